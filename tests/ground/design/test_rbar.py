"""Gaylor and Barbee's spiral against an approach in the orbit's plane."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from ground.scenario.load import load_scenario
from ground.scenario.steps import Coelliptic
from ground.verification.verify import verify
from tests.textbook_filter import hill

pytestmark = pytest.mark.usefixtures("compiled")

N, RADIUS_M = 0.00112706, 6795394.6
SHORT_DRIFTS = "requirements.drift_horizon_s=0"


def by_hill(steps):
    """The delta-v from rest 15 km ahead, through the steps' points along a straightened orbit, to rest."""
    position, velocity, total = np.array([0.0, 15_000.0]), np.zeros(2), 0.0
    for step in steps:
        x, y, _ = step.position_m or (*position, 0)
        aim, pulses = np.array([x + y * y / (2 * RADIUS_M), y]), step.pulses if step.do == "hold" else 1
        transition = expm(hill(N) * step.duration_s / pulses)[np.ix_([0, 1, 3, 4], [0, 1, 3, 4])]
        for _ in range(pulses):
            leaving = np.linalg.solve(transition[:2, 2:], aim - transition[:2, :2] @ position)
            total += np.linalg.norm(leaving - velocity)
            position, velocity = np.split(transition @ np.r_[position, leaving], 2)
    return total


@pytest.fixture(scope="module")
def spiral(compiled):
    return verify(load_scenario("iss-spiral", [SHORT_DRIFTS]), linear=True)


def test_the_hops_cost_what_hills_equations_say_and_the_spiral_saves_far_less_than_26_percent(spiral):
    scenario = load_scenario("iss-rbar")
    hops = verify(scenario, linear=True)
    print(f"Hops: {hops.dv_nominal_m_s:.2f} m/s. Spiral: {spiral.dv_nominal_m_s:.2f} m/s")
    assert hops.failures == []
    assert hops.dv_nominal_m_s == pytest.approx(by_hill(scenario.plan.steps), rel=0.01)
    assert hops.plan.rows[6:] == spiral.plan.rows[3:]
    assert spiral.duration_s / hops.duration_s == pytest.approx(1.049, abs=5e-4)
    assert 0.05 < 1 - spiral.dv_nominal_m_s / hops.dv_nominal_m_s < 0.07


def test_the_hops_are_not_passively_safe_for_a_day():
    verdict = verify(load_scenario("iss-rbar", ["requirements.drift_horizon_s=86400"]), linear=True)
    assert verdict.zones[0].margin.value < 0 and verdict.zones[0].margin.missed_burn_at_s is not None


def test_a_coelliptic_approach_is_cheaper_than_the_spiral(spiral):
    """Half an orbit lifts it by h for n h / 2, and moves it back by 3 pi h / 4. It then drifts in at 3 n h / 2."""
    scenario, height_m = load_scenario("iss-rbar", [SHORT_DRIFTS, "requirements.zone=[]"]), 3000.0
    hop, entry, *rest = scenario.plan.steps[5:]
    ahead_m = 15_000 - 0.75 * np.pi * height_m
    top = {"position_m": [height_m - ahead_m**2 / (2 * RADIUS_M), ahead_m, 0.0], "duration_s": 2760.0}
    drift = {"duration_s": 2.0 * round(ahead_m / (1.5 * N * height_m) / 2)}
    steps = [hop.model_copy(update=top), Coelliptic(do="coelliptic"), entry.model_copy(update=drift), *rest]
    verdict = verify(scenario, replace(scenario.plan, steps=steps), linear=True)
    print(f"Co-elliptic: {verdict.dv_nominal_m_s:.2f} m/s in {verdict.duration_s:.0f} s")
    assert verdict.dv_nominal_m_s == pytest.approx(by_hill([steps[0], *steps[2:]]), rel=0.01)
    assert verdict.dv_nominal_m_s < 0.8 * spiral.dv_nominal_m_s
