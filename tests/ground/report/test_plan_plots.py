"""The camera's angles and the collision probability, as the plan's report draws them."""

import json
import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import ncx2

from ground.report.camera_angles import camera_figures
from ground.report.collision import CollisionPlot
from ground.report.drift_risk import DriftRisk
from ground.report.plan import PlanPlots, plan_figures, plan_page
from ground.report.plotly_objects import plotly_figures
from ground.safety.drift import DriftStart
from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import search_for, verify
from tests.fsw.mechanics import offset_from_ric
from tests.shared_files import shared_file
from tests.textbook_filter import hill

pytestmark = pytest.mark.usefixtures("compiled")

SUN, LIMB, RISK = "Angle from the Sun", "Angle above the limb", "Instantaneous collision probability"
CAMERA = (
    "sensors.camera = { period_s = 10, angle_noise_rad = 1e-3, sun_exclusion_deg = 45, earth_limb_exclusion_deg = 10 }"
)
BEHIND = """
target.mean_motion_rad_s = 0.001
chaser.position_m = [0, -200, 0]
fsw.cycle_s = 10
environment = { dynamics = "linear", sun_direction = [0, 1, 0] }
step = [{ do = "coast", duration_s = 6280 }]
"""


def curves(figures):
    return {title: {t.name: (t.x, t.y) for t in each.data} for title, each in plotly_figures(figures).items()}


def drawn(scenario):
    plots = PlanPlots(scenario, scenario.plan, linear=True)
    return plots, curves(plan_figures(plots))


def drifts_of(scenario, plan=None):
    """The verdict, the plan's stretches and the missed burns. It spares the time of the report's error budget."""
    batches = []
    verdict = verify(scenario, plan, watch=lambda starts: batches.append(starts.copy()), linear=True)
    starts = np.concatenate(batches, dtype=batches[0].dtype)
    return verdict, starts[~starts["missed_burn"]], starts[starts["missed_burn"]]


def peak_of(traces):
    ((times, values),) = [trace for name, trace in traces.items() if name.startswith("Peak")]
    assert max(y.max() for _, y in traces.values()) == pytest.approx(values[0], rel=1e-4)
    return values[0], times[0]


@pytest.mark.parametrize(
    ("body", "mu", "radius_m", "n"),
    [("earth", 3.986004e14, 6378137, 1e-3), ("moon", 4.9028e12, 1738e3, 9e-4), ("mars", 4.28284e13, 3396e3, 9e-4)],
)
def test_along_the_track_the_sun_goes_round_once_an_orbit_and_the_limb_stays_at_the_dip_of_the_horizon(
    body, mu, radius_m, n
):
    text = BEHIND.replace("dynamics =", f'central_body = "{body}", dynamics =').replace("0.001", str(n))
    _, figures = drawn(scenario_from_text(text + CAMERA))
    times, angles = figures[SUN]["Sun"]
    assert angles == pytest.approx(np.degrees(np.arccos(np.cos(n * times))), abs=0.01)
    dip = math.degrees(math.acos(radius_m / (mu / n**2) ** (1 / 3)))
    assert figures[LIMB][body.capitalize()][1] == pytest.approx(dip, abs=0.01)
    assert [*figures[SUN]["Limit, 45 deg"][1], *figures[LIMB]["Limit, 10 deg"][1]] == [45, 45, 10, 10]


def test_the_camera_is_drawn_as_blind_when_the_simulator_gives_no_readings():
    plots, figures = drawn(load_scenario("resize-poor-light"))
    (times, by_sun), (_, by_limb) = (figures[title]["Camera blind"] for title in (SUN, LIMB))
    blind = np.isfinite(by_sun) | np.isfinite(by_limb)
    moments = plots.verdict.analysis.moments
    moments = moments[moments["reached"]]
    moments = moments[1:][np.diff(moments["time"]) >= 30]  # a reading was due since the moment before
    settled = np.abs(moments["time"][:, None] - times[np.flatnonzero(np.diff(blind))]).min(axis=1) > 60
    expected = np.interp(moments["time"], times, blind) > 0.5
    assert 20 < expected[settled].sum() < settled.sum() - 20
    assert (moments["readings"] == 0)[settled].tolist() == expected[settled].tolist()


def test_on_the_way_to_the_moon_both_limbs_are_drawn_and_the_approach_looks_away_from_the_sun():
    verdict, trunk, missed = drifts_of(scenario := load_scenario("nrho-rendezvous"))
    figures = curves(camera_figures(scenario, trunk) + CollisionPlot(scenario, verdict, trunk, missed).figures)
    assert figures[SUN]["Sun"][1][-1] == pytest.approx(180, abs=1)  # it ends 30 km sunward of the target
    assert all(np.isfinite(figures[LIMB][body][1]).all() for body in ("Earth", "Moon"))
    assert (list(figures[SUN]), RISK in figures) == (["Sun"], False)


def test_without_a_camera_or_radii_the_page_has_neither_section():
    plots, figures = drawn(scenario := scenario_from_text(BEHIND))
    page = plan_page(scenario, plots, [])
    assert not {SUN, LIMB, RISK} & figures.keys()
    assert "<h2>Camera" not in page and "<h2>Risk" not in page


def test_a_probability_that_is_nil_is_said_and_not_drawn():
    plots, figures = drawn(scenario_from_text(BEHIND + "target.radius_m = 5"))
    assert RISK not in figures and "It stays under 1e-32" in plots.collision.section()


def test_a_pass_that_is_over_between_two_samples_has_its_peak_found():
    """It crosses the orbit's plane at 1 m/s, after a quarter of an orbit and 3 m behind the target.

    The dispersion is then a sphere of 0.5 m, whose probability is a noncentral chi-square's.
    """
    scenario, n, sigma = scenario_from_text(BEHIND + "target.radius_m = 2"), 0.001, 0.5
    start, search = DriftStart.array(1), search_for(scenario)
    start["target_gcrf"], start["relative_ric"] = np.ravel(scenario.orbits.target_gcrf), [0, -3, 1000, 0, 0, 0]
    back = expm(-hill(n) * math.pi / (2 * n))[:, :3]
    start["dispersion"] = sigma**2 * back @ back.T
    drift = DriftRisk(start, search, np.arange(0.0, 3000.0, 100.0))
    assert drift.probability(1500.0) == drift.probability(1600.0) == 0
    probability, time_s = drift.peak(drift.curve(1e-20, 20))
    assert probability == pytest.approx(ncx2.cdf((2 / sigma) ** 2, 3, (3 / sigma) ** 2), rel=1e-3)
    assert time_s == pytest.approx(math.pi / (2 * n), abs=0.05)


def alfanos_case(number, duration_s):
    """From closest approach. The vehicles are so near that the sum of their covariances drifts as one."""
    case = json.loads(shared_file("data/pc/alfano2009_cases.json").read_text())[number - 1]
    first, second = (case["tca"][name] for name in ("primary", "secondary"))
    (r, v), mu = np.array([first["r_m"], first["v_mps"]]), 3.986004418e14
    to_ric = np.linalg.inv(offset_from_ric(np.r_[r, v]))
    state = to_ric @ np.r_[second["r_m"] - r, second["v_mps"] - v]
    covariance = to_ric @ np.add(first["cov"], second["cov"]) @ to_ric.T
    e = np.cross(v, np.cross(r, v)) / mu - r / np.linalg.norm(r)
    anomaly = math.copysign(math.acos(e @ r / np.linalg.norm(e) / np.linalg.norm(r)), r @ v)
    return scenario_from_text(f"""
        fsw.cycle_s = 60
        environment.zonal_degree = 0
        step = [{{ do = "coast", duration_s = {duration_s} }}]
        [target]
        radius_m = {case["hbr_m"]}
        elements.semi_major_axis_m = {1 / (2 / np.linalg.norm(r) - v @ v / mu)}
        elements.eccentricity = {np.linalg.norm(e)}
        elements.true_anomaly_deg = {math.degrees(anomaly) % 360}
        [chaser]
        position_m = {state[:3].tolist()}
        velocity_m_s = {state[3:].tolist()}
        covariance = {((covariance + covariance.T) / 2).tolist()}
    """)


def test_alfanos_fourth_case_peaks_long_after_closest_approach():
    plots, figures = drawn(alfanos_case(4, 10_800))
    probability, time_s = peak_of(figures[RISK])
    assert (probability, time_s) == (pytest.approx(0.0341968, rel=1e-3), pytest.approx(5420, abs=20))
    assert plots.verdict.risk.collision_probability.value == pytest.approx(0.0341968, rel=1e-3)
    assert "peak is above the verdict" not in plots.collision.section()


def test_after_a_missed_burn_the_peak_is_the_verdicts():
    scenario = load_scenario("resize-safe", ["target.radius_m=10"])
    verdict, trunk, missed = drifts_of(scenario, load_scenario("resize-camera").plan)
    figures, found = curves(CollisionPlot(scenario, verdict, trunk, missed).figures), verdict.risk.collision_probability
    assert peak_of(figures[RISK]) == (pytest.approx(found.value, rel=0.01), pytest.approx(found.time_s, abs=5))
    assert figures[RISK]["Burn missed at 4229 s"][1].max() == pytest.approx(found.value, rel=0.01)  # his second branch
