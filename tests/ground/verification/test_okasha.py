"""Okasha's navigation result at his own conditions (section 4.5.1), and his scenarios of section 5.6."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import proxops
from ground.scenario.load import load_scenario
from ground.verification.verify import verify
from tests.textbook_filter import filtered_covariances, steady_covariance

pytestmark = pytest.mark.usefixtures("compiled")

N = math.sqrt(3.986004418e14 / 7642374.0**3)
ACCEL_NOISE, NOISE_M = 1e-4, [584 * math.radians(0.06), 0.5, 584 * math.radians(0.06)]  # Table 4.1, at his range
CLAIMED_M, CLAIMED_M_S = 0.5, 0.005
SETTLED_S = 200


def coasting(model, duration_s):
    return [f"fsw.model={model}", f"step=[{{do='coast', duration_s={duration_s}}}]", "requirements={}"]


def three_sigma(covariance):
    """Of position and of velocity, along their longest axes."""
    return [3 * math.sqrt(np.linalg.eigvalsh(block)[-1]) for block in (covariance[:3, :3], covariance[3:, 3:])]


@pytest.mark.parametrize("model", ["th", "ltv"])
def test_coasting_at_580_m_the_navigation_error_settles_where_the_riccati_equation_says(model):
    """That steady state is for a circular orbit and a fixed range. This range grows by 5 % in the coast."""
    last = verify(load_scenario("elliptic-approach", coasting(model, 600)), linear=True).analysis.last
    found, steady = three_sigma(last.navigation_error), three_sigma(steady_covariance(N, ACCEL_NOISE, NOISE_M, 1.0))
    print(f"{model}: {found}; Riccati: {steady}")
    assert found == pytest.approx(steady, rel=0.05)
    assert found[0] < CLAIMED_M and found[1] < CLAIMED_M_S


def test_the_filter_takes_two_minutes_to_reach_5_mm_s_and_so_does_an_optimal_one():
    moments = verify(load_scenario("elliptic-approach", coasting("th", 200)), linear=True).analysis.every_moment
    optimal = filtered_covariances(N, [33.3] * 3 + [0.01] * 3, ACCEL_NOISE, NOISE_M, 1.0, 200)
    claimed = [CLAIMED_M, CLAIMED_M_S]
    found_s = moments["time"][np.argmax(np.less([*map(three_sigma, moments["navigation_error"])], claimed), axis=0)]
    least_s = 1 + np.argmax(np.less([*map(three_sigma, optimal)], claimed), axis=0)
    print(f"Position and velocity within the claim after {found_s} s; an optimal filter's after {least_s} s")
    assert found_s == pytest.approx(least_s, abs=2)
    assert least_s[1] > 120


@pytest.mark.parametrize("model", ["th", "ltv"])
@pytest.mark.long
def test_coasting_flights_hold_his_navigation_result_at_his_range_once_settled(model):
    """On the nominal the range stays within about 10 % of its start. These flights start dispersed, and drift away.

    A Gaussian error has no bound, so his figures are held as 3 sigma. Some 100 independent samples give it to 7 %.
    """
    scenario = proxops.load_scenario("elliptic-approach", coasting(model, 6650))
    flights = [proxops.fly(scenario, run=run).channels for run in range(5)]
    ranges, *errors = (
        np.concatenate([each[name][10 * SETTLED_S :] for each in flights])
        for name in ("truth.range_m", "error.position_m", "error.velocity_m_s")
    )
    near = np.abs(ranges - 580) < 120
    flown = [3 * np.sqrt(np.mean(each[near] ** 2, axis=0)).max() for each in errors]
    print(f"{model}: over {near.sum() / 10:.0f} s, 3 rms {flown}, at most {[abs(e[near]).max() for e in errors]}")
    print(f"Out to {ranges.max():.0f} m, at most {[abs(each).max() for each in errors]}")
    assert near.sum() > 70_000
    assert flown == pytest.approx(three_sigma(steady_covariance(N, ACCEL_NOISE, NOISE_M, 1.0)), rel=0.2)
    assert flown[0] < CLAIMED_M and flown[1] < CLAIMED_M_S


@pytest.mark.parametrize(
    ("name", "end_m"), [("six-dof-flyaround", [0, -1000, 0]), ("six-dof-oblique", [200, -500, -200])]
)
def test_his_six_dof_scenarios_verify_and_reach_his_last_waypoint(name, end_m):
    verdict = verify(load_scenario(name), linear=True)
    assert (verdict.failures, verdict.warnings) == ([], [])
    assert verdict.steps[-2].position_m == pytest.approx(end_m, abs=0.5)


def test_the_chaser_starts_with_his_attitude_error_and_removes_it_as_his_gains_say():
    """A second-order loop with a frequency of 1/30 rad/s and a damping ratio of 0.7."""
    steps = "step=[{do='coast', duration_s=300, pointing='match_target'}]"
    channels = proxops.fly(proxops.load_scenario("six-dof-flyaround", [steps, "requirements={}"])).channels
    errors = np.linalg.norm(channels["navigation.pointing_error_rad"], axis=1)
    times, damped = np.arange(len(errors)) / 10, math.sqrt(1 - 0.7**2) / 30
    response = np.exp(-0.7 / 30 * times) * (np.cos(damped * times) + 0.7 / 30 / damped * np.sin(damped * times))
    first = Rotation.from_euler("ZYX", [7.5, -7.5, 7.5], degrees=True).magnitude()
    assert errors == pytest.approx(first * np.abs(response), abs=0.05 * first)
