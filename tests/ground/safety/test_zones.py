"""Zones and the measures of risk, on motion simple enough to work out by hand."""

import math

import pytest
from scipy.stats import chi2, ncx2

from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

# So high that motion is straight for the minutes of these flights.
FAR = """
target = { mean_motion_rad_s = 1e-7, radius_m = 10 }
environment.dynamics = "linear"
"""
# It passes 40 m from the target at 70 m/s, at 2.357 s: between two cycles.
FLYBY = FAR + "chaser = { position_m = [40, -165, 0], velocity_m_s = [0, 70, 0], position_error_m = 5 }\n"
COAST = 'step = [{ do = "coast", duration_s = 6 }]\n'


def zoned(text, *zones):
    return scenario_from_text(f"{text}requirements.zone = [{', '.join(f'{{ {zone} }}' for zone in zones)}]")


def test_every_measure_finds_a_fast_pass_between_cycles():
    verdict = verify(scenario_from_text(FLYBY + COAST + "requirements.keep_out_radius_m = 15"))
    risk = verdict.risk
    assert verdict.min_safe_distance_m == pytest.approx(40 - 4 * 5, abs=0.005)
    assert (risk.range_less_sigmas_m.value, risk.mahalanobis_distance.value) == pytest.approx((20, 8), rel=1e-4)
    assert risk.bounded_probability.value == pytest.approx(chi2.sf(((40 - 15) / 5) ** 2, 3), rel=1e-3)
    assert risk.collision_probability.value == pytest.approx(ncx2.cdf(2**2, 3, 8**2), rel=1e-3)
    density = math.exp(-32) / (2 * math.pi * 25) ** 1.5
    assert risk.simplified_collision_probability.value == pytest.approx(density * 4 / 3 * math.pi * 1000, rel=1e-3)
    assert risk.collision_probability.time_s == pytest.approx(165 / 70, abs=0.002)


def test_an_ellipsoid_keeps_out_by_its_own_axis():
    shapes = ("[18, 100, 100]", "[22, 100, 100]")
    verdict = verify(zoned(FLYBY + COAST, *(f'kind = "keep_out", semi_axes_m = {shape}' for shape in shapes)))
    assert [zone.margin.value for zone in verdict.zones] == pytest.approx([2, -2], abs=0.01)
    (failure,) = verdict.failures
    assert "reaches 2 m into zone 2 (keep_out)" in failure


def test_a_speed_limit_binds_only_within_its_zone_and_counts_the_spread():
    text = FLYBY.replace("position_error_m = 5", "velocity_error_m_s = 0.5") + COAST
    limits = (f'kind = "speed_limit", radius_m = {radius}, max_speed_m_s = 71' for radius in (30, 50))
    assert [zone.margin.value for zone in verify(zoned(text, *limits)).zones] == pytest.approx([math.inf, -1], abs=1e-3)


def test_a_corridor_holds_the_ellipsoid_within_its_cone():
    text = FAR + "chaser = { position_m = [3, -100, 0], position_error_m = [0, 0, 4] }\n" + COAST
    cone = 'kind = "corridor", radius_m = 200, axis = [0, -2, 0], half_angle_deg = {}'
    wide, narrow = (zone.margin.value for zone in verify(zoned(text, cone.format(10), cone.format(9))).zones)
    for margin, angle in ((wide, math.radians(10)), (narrow, math.radians(9))):  # its end is at (3, -100, 16)
        assert margin == pytest.approx(100 * math.sin(angle) - math.hypot(3, 16) * math.cos(angle), abs=0.03)
    assert narrow < 0 < wide


ENTERING = (
    FAR
    + """chaser = { position_m = [0, -300, 0], velocity_m_s = [0, SPEED, 0] }
    requirements.drift_horizon_s = 50
    step = [{ do = "coast", duration_s = 10 }, { do = "waypoint", position_m = [0, -190, 0], duration_s = 100 }]
    """
)


@pytest.mark.parametrize(
    ("speed", "last_step", "verified"), [(0, -1, False), (0, -2, True), (0, 1, True), (2, 1, False)]
)
def test_a_zone_binds_its_own_steps_and_the_drift_after_missing_the_burn_that_ends_them(speed, last_step, verified):
    zone = f'kind = "keep_out", radius_m = 200, last_step = {last_step}'
    assert verify(zoned(ENTERING.replace("SPEED", str(speed)), zone)).verified == verified


@pytest.mark.parametrize(
    ("zone", "cause"),
    [
        ('kind = "keep_out"', r"requirements.zone 1 \(keep_out\): give exactly one of"),
        ('kind = "keepout", radius_m = 1', "Did you mean 'keep_out'"),
        ('kind = "keep_out", radius_m = 1, first_step = 0', "steps count from 1"),
        ('kind = "keep_out", radius_m = 1, first_step = 2', "none of the plan's 1 steps"),
        ('kind = "corridor", radius_m = 1, axis = [0, 0, 0], half_angle_deg = 5', "axis must not be zero"),
    ],
)
def test_a_bad_zone_names_its_cause(zone, cause):
    with pytest.raises(InputError, match=cause):
        verify(zoned(FLYBY + COAST, zone))


def test_a_campaign_names_the_runs_that_break_a_zones_rule():
    text = FAR + "chaser = { position_m = [0, -100, 0], position_error_m = [0, 10, 0] }\n" + COAST
    result = campaign_of(zoned(text, 'kind = "keep_out", name = "the fence", semi_axes_m = [5, 90, 5]'), 1000)
    assert len(result.zone_violations["the fence"]) == pytest.approx(159, abs=40)
    assert "broke the rule of the fence" in result.failures[0]


def test_a_campaign_sees_a_zone_crossed_between_cycles():
    text = FLYBY.replace("position_error_m = 5", "position_error_m = 0") + COAST
    assert campaign_of(zoned(text, 'kind = "keep_out", name = "z", radius_m = 41'), 2).zone_violations["z"] == [0, 1]


def test_a_step_of_no_length_has_its_zones():
    text = (
        FAR + 'chaser.position_m = [0, -200, 0]\nstep = [{ do = "match_velocity" }, { do = "coast", duration_s = 5 }]\n'
    )
    assert verify(zoned(text, 'kind = "keep_out", radius_m = 300, last_step = 1')).zones[
        0
    ].margin.value == pytest.approx(-100)


def test_a_flight_that_breaks_a_zones_rule_says_so(operator):
    text = (
        FAR + 'chaser = { position_m = [0, -100, 0], velocity_m_s = [0, 5, 0] }\nfault = [{ kind = "thrust_lost" }]\n'
    )
    text += 'step = [{ do = "match_velocity" }, { do = "coast", duration_s = 9 }]\n'
    operator.write("a.toml", zoned(text, 'kind = "speed_limit", radius_m = 82, max_speed_m_s = 1').text)
    assert operator.ask("run", "a.toml", code=1)["failures"][1:] == [
        "the chaser broke the rule of zone 1 (speed_limit) in the cycle at 3.0 s"
    ]
