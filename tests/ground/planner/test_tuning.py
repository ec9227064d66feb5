import math

import pytest

from ground.errors import InputError
from ground.verification.verify import verify
from tests.ground.planner.searches import planned, scenario_of

pytestmark = pytest.mark.usefixtures("compiled")
HOP = """
target.mean_motion_rad_s = 0.001
chaser = { position_m = [0, -1000, 0], position_error_m = 1, velocity_error_m_s = 1e-4 }
environment = { dynamics = "linear", sun_direction = [0, 1, 0] }
fsw.rate_hz = 0.2
sensors.position = { period_s = 10, noise_m = 0.05 }
thrusters.proportional_noise = 0.002
step = [
    { do = "coast", duration_s = 300 },
    { do = "waypoint", position_m = [0, -200, 0], duration_s = 3600 },
    { do = "match_velocity" },
    { do = "coast", duration_s = 100 },
]
"""


def free(**bounds):
    return (
        "goal.free={" + ", ".join(f'"step.{key[1:].replace("__", ".")}" = {pair}' for key, pair in bounds.items()) + "}"
    )


def test_it_finds_the_hop_of_one_orbit():
    """Two burns along the track, each of n L / (6 pi)."""
    verdict = planned(HOP, free(s2__duration_s=[3500, 6200]), effort=1.0, deterministic=True)[1]
    assert verdict.search.values == {"step.2.duration_s": pytest.approx(6200, abs=100)}
    assert verdict.dv_nominal_m_s == pytest.approx(2 * 0.001 * 800 / (6 * math.pi), rel=0.03)


def test_it_is_the_same_on_any_number_of_cores_and_keeps_whole_numbers_whole():
    limit = "requirements.final_dispersion_3sigma_m=1.5"
    assert not verify(scenario_of(HOP, limit), linear=True).verified
    found = [planned(HOP, limit, free(s2__pulses=[1, 8], s2__duration_s=[2000, 4000]), cores=n)[1] for n in (1, 3)]
    assert found[0].verified and found[0].plan == found[1].plan
    assert type(pulses := found[0].search.values["step.2.pulses"]) is int and pulses > 1


def test_a_hold_point_moves_up_to_the_keep_out_sphere():
    """On its way out, the cheapest place to stop is the nearest that is allowed."""
    _, verdict = planned(
        HOP,
        "chaser.position_m=[0,-50,0]",
        "requirements.keep_out_radius_m=20",
        "step.2.duration_s=600",
        "step.2.position_m=[0,-400,0]",
        'requirements.zone=[{ kind = "keep_out", radius_m = 150, first_step = 4 }]',
        free(s2__position_m__2=[-500, -60]),
        effort=1.0,
    )
    assert verdict.verified and -160 < verdict.search.values["step.2.position_m.2"] < -150


def test_the_start_waits_for_the_light():
    """The target is in shadow from 3,665 to 5,760 s, and the plan takes 3,700 s after its first step."""
    verdict = planned(HOP, "requirements.lighting={}", free(s1__duration_s=[100, 4000]))[1]
    assert verdict.verified and verdict.search.values["step.1.duration_s"] > 5760 - 3700


def test_the_epoch_can_be_free():
    orbit = "target={ elements = { semi_major_axis_m = 7000e3 }, epoch = 2025-03-20T00:00:00Z }"
    settings = (orbit, "environment={}", "step.2.duration_s=2500", "requirements.lighting={}")
    assert not verify(scenario_of(HOP, *settings), linear=True).verified  # half an orbit from noon
    verdict = planned(HOP, *settings, 'goal.free={ "target.epoch" = [2025-03-20T00:00:00Z, 2025-09-20T00:00:00Z] }')[1]
    assert verdict.verified and verdict.search.settings[0].startswith("target.epoch=")


def test_a_time_too_short_for_the_bounds_is_the_obstacle():
    verdict = planned(HOP, free(s2__duration_s=[2000, 4000]), "goal.time_s=2000", explains=True)[1]
    assert (verdict.search.obstacles, verdict.remedy) == (["goal.time_s"], ["goal.time_s=2400.0"])


@pytest.mark.long
def test_a_plan_that_only_lincov_passes_is_still_flown_and_refused():
    """It is so near its corridor that the search, which aims 8 % inside, takes it for hopeless."""
    corridor = """
    target.mean_motion_rad_s = 0.0011
    chaser = { position_m = [0, -60, 0], position_error_m = 2, velocity_error_m_s = 0.002 }
    sensors.lidar = { period_s = 2, range_noise_m = 0.1, angle_noise_rad = 0.002 }
    requirements.zone = [{ kind = "corridor", axis = [0, -1, 0], half_angle_deg = 7.8, radius_m = 80 }]
    step = [
        { do = "hold", position_m = [0, -60, 0], duration_s = 100, wait_for_go = true },
        { do = "coast", duration_s = 20 },
    ]
    """
    scenario, verdict = planned(corridor, free(s2__duration_s=[10, 40]))
    assert verify(scenario, verdict.plan, linear=True).verified
    assert verdict.flights and not verdict.verified


@pytest.mark.long
def test_it_saves_a_tenth_of_the_iss_approach_in_the_same_time():
    scenario, verdict = planned("iss-approach", "fsw.rate_hz=1", effort=1.0)
    own = verify(scenario)
    assert verdict.verified and verdict.dv_3sigma_m_s < 0.9 * own.dv_3sigma_m_s
    assert verdict.duration_s == pytest.approx(own.duration_s, abs=1.0)
    for tuned, given in zip(verdict.plan.steps, scenario.plan.steps, strict=True):
        assert getattr(tuned, "position_m", None) == getattr(given, "position_m", None)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("{}", "give keys and their bounds"),
        ('{ "step.2.duration_s" = 600 }', "needs its least and its greatest value"),
        ('{ "step.2.duration_s" = [600, nan] }', "needs its least and its greatest value"),
        ('{ "step.2.duration_s" = [900, 600] }', "must be under its greatest"),
        ('{ "step.2.duration_s" = [1, 2], step.2.duration_s = [1, 3] }', "given twice"),
        ('{ "step.9.duration_s" = [600, 900] }', 'goal.free."step.9.duration_s": .* from 1 to 4'),
        ('{ "step.2.duration" = [600, 900] }', "Did you mean 'duration_s'"),
        ('{ "step.2.duration_s" = [0, 900] }', "must be greater than 0"),
        ('{ "step.2.position_m" = [0, 900] }', 'as in "step.2.position_m.1"'),
        ('{ "step.2.pulses" = [1.5, 4] }', "step.2.pulses"),
        ('{ "goal.time_s" = [600, 900] }', "cannot tune its own limits"),
        ('{ "requirements.keep_out_radius_m" = [1, 9] }', "cannot tune its own limits"),
    ],
)
def test_a_bad_key_or_bound_is_named(table, cause):
    with pytest.raises(InputError, match=cause):
        planned(HOP, f"goal.free={table}")
