"""Verdicts and flights about other bodies, under uncertain drag, and beside a target that burns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.sequencer.validation import table_hash
from ground.design.draft import drafted
from ground.design.requests import asked, worked_out
from ground.errors import InputError
from ground.safety.trace import traced
from ground.scenario.load import load_scenario, scenario_from_text
from ground.scenario.plan import Plan
from ground.scenario.steps import Coast
from ground.verification.departure import departing
from ground.verification.summary import search_for
from ground.verification.verify import verify
from sim.dynamics.translation import Pair, coast, coast_from
from telemetry_defs.codec import decode
from tests.fsw.closed_loop import Flight
from tests.fsw.mechanics import as_motion, integrate, ric_axes, two_body
from tests.ground.montecarlo.campaigns import campaign_of
from tests.ground.scenario.test_worlds import OPM
from tests.shared_files import shared_file
from tests.sim.open_loop import simulate

CIRCLE = "target.mean_motion_rad_s = 0.001\nchaser.position_m = [0, -500, 0]\n"
LIDAR = "sensors.lidar = { period_s = 2, range_noise_m = 0.2, angle_noise_rad = 0.001 }\n"
TOUR = """
chaser = { position_m = [-100, -4000, 50], position_error_m = 10, velocity_error_m_s = 0.01 }
fsw.cycle_s = 2
thrusters.proportional_noise = 0.01
requirements = { keep_out_radius_m = 20, drift_horizon_s = 100 }
step = [
    { do = "coast", duration_s = 100 },
    { do = "coelliptic" },
    { do = "lambert", position_m = [0, -600, 0], duration_s = 2000, pulses = 3 },
    { do = "glideslope", position_m = [0, -150, 0], duration_s = 1000, pulses = 5 },
    { do = "flyaround", radius_m = 150, revolutions = 0.25, duration_s = 600 },
    { do = "hold", duration_s = 300 },
    { do = "safety_ellipse", tilt_deg = 30, duration_s = 300 },
]
"""
HALO = "environment = { central_body = 'moon', dynamics = 'ephemeris' }\n"
WORLDS = {
    "moon": "target.elements = { semi_major_axis_m = 1840e3, inclination_deg = 70 }\n"
    "environment = { central_body = 'moon', sun_and_moon = true }\n",
    "mars": "target.elements = { semi_major_axis_m = 4200e3, eccentricity = 0.1, inclination_deg = 30 }\n"
    "environment.central_body = 'mars'\n",
    "apolune": "target.nrho = {}\n" + HALO,
    "perilune": "target.nrho.since_apolune_s = 281000\n" + HALO,
}
DRAG = """
target = { elements = { semi_major_axis_m = 6750e3, inclination_deg = 51 }, drag_area_m2 = 20, ballistic_error = 0.1 }
chaser = { position_m = [0, -2000, 0], position_error_m = 0.1, ballistic_error = 0.1 }
environment = { drag = true, density_error = 0.2, accel_noise_m_s_sqrt_s = 3e-6 }
fsw.cycle_s = 10
"""


def burning(**burn):
    return "target.burn = [{ " + ", ".join(f"{key} = {value}" for key, value in burn.items()) + " }]\n"


@pytest.mark.parametrize("world", WORLDS)
def test_every_kind_of_step_reaches_its_aim_and_the_filter_needs_no_process_noise(world):
    verdict = verify(scenario_from_text(WORLDS[world] + LIDAR + TOUR), linear=True)
    ends = verdict.analysis.steps["end"]
    assert verdict.failures == []
    assert_allclose(ends["truth"][2:4, :3], [[0, -600, 0], [0, -150, 0]], atol=0.05)
    assert_allclose(ends["estimate"][:, :3], ends["truth"][:, :3], atol=0.02)


@pytest.mark.long
@pytest.mark.parametrize("world", WORLDS)
def test_a_retreat_stays_clear_of_the_target(world):
    fault = 'fault = [{ kind = "sensor_outage", sensor = "lidar", start_s = 3500 }]\nprotection.stale_s = 30\n'
    result = campaign_of(scenario_from_text(WORLDS[world] + LIDAR + TOUR + fault), 50)
    assert len(result.unfinished_runs["aborted"]) == 50 and not result.keep_out_violations


@pytest.mark.long
@pytest.mark.parametrize("name", ["lunar-orbit", "gateway-docking", "angles-only"])
def test_the_examples_hold_in_flight(name):
    result = campaign_of(load_scenario(name), 200)
    assert result.failures == [] and not any(result.alarms.values())
    assert 0.7 < result.nees.flown < 1.3


@pytest.mark.long
def test_a_fuller_world_flies_in_its_own_processes_and_replays(operator):
    pytest.importorskip("pymsis")
    world = "environment = { gravity_degree = 12, drag = true, atmosphere = 'nrlmsise', density_error = 0.2, "
    world += "dynamics = 'ephemeris', accel_noise_m_s_sqrt_s = 1e-5 }\n"
    text = "target.elements = { semi_major_axis_m = 6800e3, inclination_deg = 51 }\nchaser.position_m = [0, -500, 0]\n"
    text += world + LIDAR + burning(time_s=100, delta_v_m_s=[0, 0.1, 0]) + 'step = [{ do = "hold", duration_s = 600 }]'
    flight = operator.ask("run", operator.write("a.toml", text), "--log", "a.mcap")
    scenario = load_scenario(operator.folder / "a.toml")
    end = coast(scenario.world, Pair(scenario.orbits.target_gcrf, scenario.orbits.relative_ric), flight["time_s"])
    assert flight["failures"] == [] and flight["final_target_position_m"] == pytest.approx(end.target.position, abs=1)
    assert operator.run("replay", "a.mcap").returncode == 0
    assert (
        "environment.gravity_degree: Basilisk's truth does not"
        in operator.run("run", "a.toml", "--truth", "basilisk").stderr
    )


def test_a_target_that_sinks_into_the_moons_mountains_is_not_verified():
    text = WORLDS["moon"] + "chaser.position_m = [0, -500, 0]\n" + burning(time_s=10, delta_v_m_s=[0, -25, 0])
    verdict = verify(scenario_from_text(text + 'fsw.cycle_s = 10\nstep = [{ do = "coast", duration_s = 4000 }]'))
    assert any("under 10 km above the Moon" in failure for failure in verdict.failures)


@pytest.mark.parametrize("duration", [0.001, 75.3])
@pytest.mark.parametrize("cycle_s", [0.1, 30])
def test_a_burn_moves_the_true_target_and_the_estimate_as_scipy_has_it(duration, cycle_s):
    delta_v, start_s = np.array([0.3, 1.0, -0.5]), 60.0
    text = CIRCLE + burning(time_s=start_s, delta_v_m_s=delta_v.tolist(), duration_s=duration)
    scenario = scenario_from_text(
        text + f'fsw = {{ cycle_s = {cycle_s}, model = "nonlinear" }}\nstep = [{{ do = "coast", duration_s = 300 }}]'
    )
    start = Pair(scenario.orbits.target_gcrf, scenario.orbits.relative_ric)
    target = two_body(np.ravel(start.target), start_s)
    target = integrate(
        lambda y: np.r_[
            y[3:], ric_axes(y).apply(delta_v / duration) - 3.986004418e14 * y[:3] / np.linalg.norm(y[:3]) ** 3
        ],
        target,
        duration,
    )
    target, chaser = two_body(target, 300 - start_s - duration), two_body(np.ravel(ric_to_gcrf(*start)), 300)
    expected, end = gcrf_to_ric(as_motion(target), as_motion(chaser)), verify(scenario, linear=True).analysis.last
    assert_allclose(end.truth[:3], expected.position, atol=0.002)
    assert_allclose(end.estimate[:3], expected.position, atol=0.2 if duration > 1 and cycle_s > 1 else 0.002)
    back = coast_from(scenario.world, coast(scenario.world, start, 300.0), 300.0, -300.0, 2.0)
    assert_allclose(back.chaser.position, start.chaser.position, atol=0.002)


def test_a_burn_in_the_targets_file_is_not_ignored(tmp_path):
    """scipy, with J2 to J4, brings the two within 6.9 m at 122 s."""
    manoeuvre = "MASS = 1000\nMAN_EPOCH_IGNITION = 2025-03-01T00:01:00\nMAN_DURATION = 0\nMAN_DELTA_MASS = -0.5\n"
    (tmp_path / "a.opm").write_text(
        OPM.format(6878.0) + manoeuvre + "MAN_REF_FRAME = RTN\nMAN_DV_1 = 0\nMAN_DV_2 = 0.0016\nMAN_DV_3 = 0\n"
    )
    text = "target.file = 'a.opm'\nchaser.position_m = [0, 100, 0]\nrequirements.keep_out_radius_m = 25\n"
    verdict = verify(scenario_from_text(text + 'step = [{ do = "coast", duration_s = 600 }]', folder=tmp_path))
    assert not verdict.verified and verdict.min_safe_distance_m == pytest.approx(6.9, abs=0.1)
    assert (
        "the target burns 1.6 m/s at 60 s, by a manoeuvre in target.file. The chaser is told of it" in verdict.warnings
    )


def test_the_published_case_of_it_is_not_verified():
    assert not verify(load_scenario(shared_file("cases/orbit-files/target-burns.toml"))).verified


def test_a_burn_after_the_plan_is_in_the_drift_of_a_missed_burn():
    text = CIRCLE + burning(time_s=400, delta_v_m_s=[-1.0, -5, 0]) + 'step = [{ do = "hold", duration_s = 100 }]\n'
    text += "requirements = { keep_out_radius_m = 200, drift_horizon_s = HORIZON }"
    verdicts = [verify(scenario_from_text(text.replace("HORIZON", horizon)), linear=True) for horizon in ("200", "600")]
    assert [verdict.verified for verdict in verdicts] == [True, False]


def test_an_unannounced_burn_needs_a_filter_that_can_follow_it():
    text = CIRCLE + LIDAR + burning(time_s=100, delta_v_m_s=[0, 0.1, 0], duration_s=50, announced="false")
    text += 'step = [{ do = "hold", duration_s = 600 }]\n'
    assert "The target burns unannounced" in verify(scenario_from_text(text)).failures[0]
    assert verify(scenario_from_text(text + "fsw.accel_noise_m_s_sqrt_s = 0.01")).verified


def test_the_error_of_a_burn_is_drawn_once_and_lincov_has_it():
    text = CIRCLE + burning(time_s=2.5, delta_v_m_s=[0, 1, 0], duration_s=5) + "target.burn_error = 0.02\n"
    scenario = scenario_from_text(text + 'step = [{ do = "coast", duration_s = 10 }]')
    speeds = [simulate(scenario.world, 11, run)[0][-1].velocity_m_s for run in range(400)]
    assert_allclose(np.std(speeds, axis=0), 0.02, rtol=4 / np.sqrt(800))
    end = verify(scenario, linear=True).analysis.last
    assert_allclose(np.sqrt([end.dispersion.diagonal()[3:], end.filter_covariance.diagonal()[3:]]), 0.02, rtol=0.01)


@pytest.mark.parametrize(
    "more", ["", "fsw.filter = 'inertial'\nfsw.attitude_frequency_rad_s = 0.02\nsensors.gyro = {}\n"]
)
def test_errors_of_drag_spread_a_coast_as_hills_equations_say(more):
    scenario = scenario_from_text(DRAG + more + 'step = [{ do = "coast", duration_s = 11040 }]')
    verdict = verify(scenario, linear=True, budget=True)
    still = scenario_from_text(
        DRAG.replace("drag_area_m2 = 20", "drag_area_m2 = 4") + 'step = [{ do = "coast", duration_s = 11040 }]'
    )
    by_drag = abs(verdict.analysis.last.truth[1] - verify(still, linear=True).analysis.last.truth[1])
    sigma = by_drag * np.linalg.norm([0.2 * (20 - 4), 0.1 * 20, 0.1 * 4]) / (20 - 4)
    assert verdict.final_dispersion_3sigma_m == pytest.approx(3 * sigma, rel=0.03)
    assert [share.source for share in verdict.budget][:2] == ["environment.density_error", "target.ballistic_error"]


def test_the_drift_after_a_missed_burn_has_the_errors_of_drag_that_a_coast_has():
    coasting = 'step = [{ do = "coast", duration_s = 3000 }, { do = "coast", duration_s = 8000 }]'
    missing = (
        'step = [{ do = "coast", duration_s = 3000 }, { do = "match_velocity" }]\nrequirements.drift_horizon_s = 8000'
    )
    ahead = DRAG.replace("-2000", "2000")
    whole, missed = (
        verify(scenario_from_text(ahead + steps), linear=True).min_safe_distance_m for steps in (coasting, missing)
    )
    assert whole < 1500 and missed == pytest.approx(whole, rel=0.01)


@pytest.mark.long
def test_the_filter_learns_the_differential_drag_and_flights_agree():
    steps = 'step = [{ do = "coast", duration_s = 6000 }, '
    steps += '{ do = "waypoint", position_m = [0, -500, 0], duration_s = 4000, pulses = 2 }]'
    result = campaign_of(scenario_from_text(DRAG + LIDAR.replace("period_s = 2", "period_s = 30") + steps), 500)
    assert result.disagreements == [] and result.nees.flown == pytest.approx(1, abs=0.15)


def test_an_export_about_the_moon_reads_back_with_the_targets_burn(operator):
    text = WORLDS["moon"] + "chaser.position_m = [0, -500, 0]\n" + burning(time_s=300.5, delta_v_m_s=[0, 0.5, 0])
    flight = operator.ask(
        "run", operator.write("a.toml", text + 'step = [{ do = "coast", duration_s = 900 }]'), "--log", "a.mcap"
    )
    assert operator.run("export", "a.mcap", "-o", "a.oem", "--every", 60).returncode == 0
    text = "target.file = 'a-target.oem'\nchaser.file = 'a.oem'\n" + WORLDS["moon"].split("\n")[1]
    again = scenario_from_text(text + '\nstep = [{ do = "coast", duration_s = 900 }]', folder=operator.folder)
    (burn,) = again.orbits.path.burns
    assert (burn.start_s, np.linalg.norm(burn.delta_v)) == pytest.approx((300.5, 0.5), rel=0.005)
    assert_allclose(verify(again, linear=True).analysis.last.truth[:3], flight["final_position_m"], atol=1)


@pytest.mark.parametrize("world", ["moon", "apolune"])
def test_a_safety_ellipse_is_designed_at_the_moon_and_refused_in_a_halo(world):
    text = WORLDS[world] + LIDAR + "chaser.position_m = [0, -1000, 0]\nfsw.cycle_s = 10\n"
    scenario = asked(scenario_from_text(text), "ellipse", {"radial_m": 200.0, "cross_track_m": 200.0, "walk_m_s": 0.0})
    if world == "apolune":
        with pytest.raises(InputError, match="a halo is none"):
            worked_out(scenario, "ellipse")
    else:
        end = verify(drafted(scenario, worked_out(scenario, "ellipse")), linear=True).analysis.last.truth
        assert np.hypot(end[0], end[2]) == pytest.approx(200, rel=0.02)


@pytest.mark.long
def test_the_design_under_the_ephemeris_needs_no_trim_and_its_approach_is_passively_safe():
    scenario = load_scenario("nrho-ephemeris")
    verdict = verify(drafted(scenario, worked_out(scenario, "translunar")), linear=True)
    assert verdict.verified and verdict.min_safe_distance_m > 1000
    assert verdict.analysis.steps[1].delta_v < 0.01


def test_a_chaser_that_dips_toward_the_moon_is_not_verified():
    text = WORLDS["moon"].replace("1840e3", "1753e3") + "chaser.position_m = [0, -500, 0]\nfsw.cycle_s = 10\n"
    text += 'step = [{ do = "lambert", position_m = [HEIGHT, 3000, 0], duration_s = 600 }]'
    high, low = (verify(scenario_from_text(text.replace("HEIGHT", each)), linear=True) for each in ("-3000", "-8000"))
    assert high.verified and "under 10 km above the Moon" in low.failures[0]


def test_a_wait_that_moves_a_missed_burn_against_the_targets_is_not_verified():
    text = CIRCLE.replace("-500, 0", "-300, 100") + LIDAR + burning(time_s=360, delta_v_m_s=[0, 0, 0.5])
    text += """requirements = { keep_out_radius_m = 60, drift_horizon_s = 400 }
    step = [
        { do = "hold", position_m = [0, -300, 100], WAIT },
        { do = "waypoint", position_m = [0, -150, 100], duration_s = 150 },
        { do = "hold", duration_s = 20 },
    ]"""
    waits = "duration_s = 900", "duration_s = 225", "duration_s = 900, wait_for_go = true"
    long, short, any_length = (verify(scenario_from_text(text.replace("WAIT", each)), linear=True) for each in waits)
    assert long.verified and not short.verified
    assert "against the target's burn" in any_length.failures[-1]


def test_a_fault_in_the_targets_file_refuses_only_a_plan_that_gets_there(tmp_path):
    manoeuvre = "MASS = 1000\nMAN_EPOCH_IGNITION = 2025-03-01T01:00:00\nMAN_DURATION = 0\nMAN_DELTA_MASS = -0.5\n"
    manoeuvre += "MAN_REF_FRAME = ODD\nMAN_DV_1 = 0\nMAN_DV_2 = 0.0016\nMAN_DV_3 = 0\n"
    (tmp_path / "a.opm").write_text(OPM.format(6878.0) + manoeuvre)
    text = "target.file = 'a.opm'\nchaser.position_m = [0, 100, 0]\nstep = [{ do = 'coast', duration_s = 3500 }]"
    assert verify(scenario_from_text(text, folder=tmp_path), linear=True).verified
    with pytest.raises(InputError, match="ODD"):
        verify(scenario_from_text(text.replace("3500", "3700"), folder=tmp_path), linear=True)


@pytest.mark.parametrize("run", range(3))
def test_a_plan_made_in_flight_has_the_drag_that_the_filter_found(run):
    text = DRAG.replace("ballistic_error = 0.1 }\nenv", "drag_area_m2 = 2 }\nenv") + LIDAR.replace("= 2,", "= 10,")
    text += 'step = [{ do = "hold", duration_s = 9000 }]'
    flight = Flight(text, run).begun(verify(scenario_from_text(text), linear=True).plan).until(6000)
    scenario = departing(flight.scenario, decode(flight.computer.snapshot())[1], 6050)
    plan, batches = Plan("later", [Coast(do="coast", duration_s=5000)]), []
    verdict = verify(scenario, plan, watch=lambda starts: batches.append(starts[:1].copy()), linear=True)
    drift = traced(batches[0][0], 5000.0, search_for(scenario), 2)
    assert_allclose(drift.positions[-1], verdict.analysis.last.truth[:3], atol=0.01)
    rows = verdict.plan.rows
    flight.command("load_table", steps=rows, verification=verdict.plan.verification)
    assert [flight.command(name, table_hash=table_hash(rows)) for name in ("validate_table", "schedule_table")] == [
        "none"
    ] * 2
    miss = np.linalg.norm(flight.until(11045).truth.position_m - verdict.analysis.last.truth[:3])
    assert miss < verdict.final_dispersion_3sigma_m < 20
