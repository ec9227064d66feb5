"""Verdicts on plans that LinCov gets wrong, held against campaigns on other seeds."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from fsw.protection.tube import RADIUS
from ground.compute.workers import Cores
from ground.flights.samples import POSITION
from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.linear import by_lincov
from ground.verification.verify import verify
from ground.verification.witness.flying import Witnesses
from ground.verification.witness.rounds import witnessed
from ground.verification.witness.spreads import spreads_of
from ground.verification.witness.trips import tail_chance
from tests.command_line import SHORT_FLIGHT
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

CASES = Path(__file__).with_name("cases")
# The trigger's time spreads over a tenth of an orbit, in which the radial dispersion swings.
LATE = """
target.mean_motion_rad_s = 0.001
environment.dynamics = "linear"
fsw.cycle_s = 20
sensors.position = { period_s = 20, noise_m = 1 }
chaser.position_m = [-100, -1000, 0]
chaser.velocity_m_s = [0, 0.15, 0]
chaser.position_error_m = [2, 100, 0]
chaser.velocity_error_m_s = 0.004
step = [{ do = "coast", duration_s = 30000, until = { downrange_above_m = -500 } }]
"""
# Most corrections are under half the minimum impulse, and are not fired.
DEADBAND = """
target.mean_motion_rad_s = 0.001
fsw.cycle_s = 5
sensors.position = { period_s = 5, noise_m = 0.01 }
chaser = { position_m = [0, -200, 0], position_error_m = 0.01, velocity_error_m_s = 0.0004, mass_kg = 100 }
thrusters.min_impulse_n_s = 1
step = [{ do = "hold", duration_s = 300, pulses = 3 }]
"""


def case(name, *settings):
    return load_scenario(CASES / f"{name}.toml", settings)


def test_a_linear_plan_is_settled_by_a_few_flights_and_keeps_lincovs_figures():
    scenario = scenario_from_text(SHORT_FLIGHT)
    verdict, linear = verify(scenario), verify(scenario, linear=True)
    assert (verdict.verified, verdict.basis, verdict.flights, linear.flights) == (True, "lincov", 96, 0)
    assert verdict.steps == linear.steps
    assert (verdict.plan.verification["basis"], verdict.plan.verification["flights"]) == ("lincov", 96)


def test_burn_errors_on_the_planned_burn_stay_with_lincov():
    assert verify(load_scenario("vbar-hop")).flights == 0


def test_a_twin_is_its_flight_made_small():
    text = SHORT_FLIGHT.replace("proportional_noise = 0.01", "noise_m_s = 0.001")
    verdict = verify(scenario := scenario_from_text(text), linear=True)
    with contextlib.closing(Cores()) as workers:
        witnesses = Witnesses(scenario, verdict.plan, verdict.analysis, workers, lambda *_: None)
        witnesses.fly(4, 4)
    ends = witnesses.flights.ends[..., POSITION]
    assert 30 * witnesses.twins.ends[..., POSITION] == pytest.approx(ends, abs=0.05 * np.abs(ends).max())


def test_the_number_of_cores_changes_no_bit():
    scenario, verdicts = scenario_from_text(DEADBAND), []
    for cores in (1, 3):
        with contextlib.closing(Cores(cores)) as workers:
            verdicts.append(witnessed(scenario, by_lincov(scenario, scenario.plan), workers, lambda *_: None, False))
    assert verdicts[0].basis == "flights"
    assert verdicts[0].as_json() == verdicts[1].as_json()
    assert verdicts[0].analysis.tube == verdicts[1].analysis.tube


def test_a_long_check_is_recalled_to_the_bit_and_only_for_the_same_scenario():
    scenario, flown = scenario_from_text(DEADBAND), []
    first = verify(scenario)
    again = verify(scenario, recalls=True, flying=lambda *progress: flown.append(progress))
    assert (again.as_json(), again.plan, flown) == (first.as_json(), first.plan, [])
    other = verify(scenario_from_text(DEADBAND.replace("0.0004", "0.0008")), recalls=True)
    assert other.final_dispersion_3sigma_m > 1.5 * first.final_dispersion_3sigma_m


def test_a_plan_that_lincov_wrongly_fails_is_verified_and_its_figure_is_the_flights():
    """No burn is fired, so the chaser coasts: 3 sigma of 0.4 mm/s for 300 s, and a little for the orbit."""
    verdict = verify(scenario_from_text(DEADBAND + "requirements.final_dispersion_3sigma_m = 0.46"))
    assert (verdict.verified, verdict.basis, verdict.linear.verified) == (True, "flights", False)
    assert 0.36 < verdict.final_dispersion_3sigma_m < 0.36 * 1.25


def test_a_plan_that_lincov_cannot_follow_passes_on_its_flights():
    """Its trigger fires in some flights only, so no monitor waits for it."""
    scenario = scenario_from_text(LATE.replace("30000", "3000"))
    assert "fires in some flights and not in others" in verify(scenario, linear=True).failures[0]
    result = campaign_of(scenario, 500)
    assert (result.verdict.verified, result.verdict.basis) == (True, "flights")
    assert (result.agrees, result.lincov_agrees, result.failures, result.alarms) == (True, False, [], {})


def test_flights_decide_the_zones_and_the_missed_burns():
    text = DEADBAND + "requirements = { keep_out_radius_m = 150, drift_horizon_s = 3000 }"
    verdict = verify(scenario_from_text(text))
    coast = verify(
        scenario_from_text(text.replace('"hold", duration_s = 300, pulses = 3', '"coast", duration_s = 3300'))
    )
    assert verdict.basis == "flights"
    assert 200 - verdict.min_safe_distance_m == pytest.approx(200 - coast.min_safe_distance_m, rel=0.2)
    assert abs(verdict.min_safe_distance_m - verdict.linear.min_safe_distance_m) > 2


@pytest.mark.long
def test_the_scale_error_of_a_correction_is_within_lincov():
    step = campaign_of(case("scale-error"), 600).steps[1].dispersion_3sigma_m
    assert step.lincov == pytest.approx(step.flown, rel=0.12)


@pytest.mark.long
def test_long_burns_get_the_flights_figures():
    result = campaign_of(case("long-burns"), 500)
    assert (result.verdict.verified, result.agrees, result.lincov_agrees, result.alarms) == (True, True, False, {})
    assert result.verdict.final_dispersion_3sigma_m == pytest.approx(result.final_dispersion_3sigma_m, rel=0.2)


@pytest.mark.long
def test_a_late_trigger_is_refused_for_its_true_dispersion():
    result = campaign_of(case("late-trigger"), 300)
    assert result.lincov.final_dispersion_3sigma_m < 1000 < result.steps[-1].dispersion_3sigma_m.low
    assert "final dispersion" in result.verdict.failures[0]


@pytest.mark.long
def test_the_tube_after_a_trigger_holds_the_flights_that_meet_perigee_elsewhere():
    result = campaign_of(case("eccentric-trigger-abort"), 1000)
    assert (result.verdict.verified, result.alarms, result.failures) == (True, {}, [])


@pytest.mark.long
def test_the_tight_coelliptic_plan_gets_its_true_navigation_error():
    result = campaign_of(load_scenario("coelliptic-tight", ["thrusters.proportional_to=commanded"]), 500)
    assert (result.agrees, result.lincov_agrees) == (True, False)
    flown = result.steps[1].navigation_error_3sigma_m
    assert result.verdict.steps[1].navigation_error_3sigma_m == pytest.approx(flown.flown, rel=0.3)
    assert flown.flown > 2 * flown.lincov


def test_the_fair_spread_of_a_sphere_has_no_bias_and_its_error_is_the_scatter():
    values = np.random.default_rng(0).normal(size=(200, 400, 3))
    spreads = spreads_of(values, np.tile(np.eye(3), (400, 1, 1)))
    assert spreads.sigma.mean() > 1.06
    assert spreads.fair_sigma.mean() == pytest.approx(1.0, abs=0.03)
    line = spreads_of(values * [1, 0, 0], np.tile(np.diag([1.0, 0, 0]), (400, 1, 1)))
    assert line.error.mean() == pytest.approx(line.sigma.std(), rel=0.15)


def test_a_tail_is_followed_beyond_the_sample():
    random = np.random.default_rng(0)
    exponential = [tail_chance(random.exponential(size=1000), 11.5) for _ in range(50)]
    assert np.exp(-11.5) / 2 < np.median(exponential) < 10 * np.exp(-11.5)
    heavy = [tail_chance(1 / random.random(1000), 1e5, True) for _ in range(50)]
    assert 1e-5 / 3 < np.median(heavy) < 3e-5


def test_a_last_burn_that_never_ends_is_refused():
    """Holding 20 km below takes 0.06 m/s², which is six times what the thrusters give."""
    verdict = verify(
        scenario_from_text("""
        target.mean_motion_rad_s = 0.001
        chaser.position_m = [-20000, 0, 0]
        thrusters.max_thrust_n = 10
        step = [{ do = "coast", duration_s = 10 }, { do = "match_velocity" }]
        """)
    )
    assert "the last burn never ends" in verdict.failures[0]


def test_flights_too_rare_to_be_witnesses_count_where_they_miss_a_sensor():
    """Blind, it ends as far off as it began. Unless that is over 3 sigma, the lidar reads before the last pulse."""
    text = """
    target.mean_motion_rad_s = 0.001
    environment.dynamics = "linear"
    fsw.cycle_s = 5
    chaser = { position_m = [0, -1000, 0], position_error_m = [0, 30, 0] }
    requirements.final_dispersion_3sigma_m = 0.5
    sensors.lidar = { period_s = 5, range_noise_m = 0.05, angle_noise_rad = 1e-4, max_range_m = 855 }
    step = [{ do = "waypoint", position_m = [0, -500, 0], duration_s = 600, pulses = 2 }]
    """
    verdict = verify(scenario_from_text(text))
    assert (verdict.basis, verdict.verified, verdict.linear.verified) == ("flights", False, True)
    assert 3 * 30 * norm.sf(3.7) ** 0.5 < verdict.final_dispersion_3sigma_m < 3 * 100 * norm.sf(3.0) ** 0.5
    assert verdict.analysis.tube[-1][RADIUS] > 4.3 * 30
