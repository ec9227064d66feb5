"""The abort burn, against scipy's integration of both orbits."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fsw.astro.earth import MU
from fsw.cycle import initial_state
from fsw.guidance.escape import escape
from ground.scenario.load import scenario_from_text
from tests.fsw.mechanics import ric_axes

ORBITS = {"low": (6800e3, 0.0), "elliptic": (7600e3, 0.1), "geostationary": (42164e3, 0.0)}
RADIUS_M = 25


def ranges_after(target, position, velocity, duration):
    axes, spin = ric_axes(target), np.cross(target[:3], target[3:]) / (target[:3] @ target[:3])
    offset = axes.apply(position)
    chaser = target + np.r_[offset, axes.apply(velocity) + np.cross(spin, offset)]

    def slope(_, both):
        states = both.reshape(2, 6)
        return np.c_[states[:, 3:], -MU * states[:, :3] / np.linalg.norm(states[:, :3], axis=1)[:, None] ** 3].ravel()

    times = np.linspace(0, 1, 3000) ** 2 * duration
    path = solve_ivp(slope, (0, duration), np.r_[target, chaser], "DOP853", times, rtol=1e-11, atol=1e-6).y
    return np.linalg.norm(path[6:9] - path[:3], axis=0)


def escape_from(orbit, position, velocity, anomaly_deg=0.0):
    axis, eccentricity = ORBITS[orbit]
    scenario = scenario_from_text(f"""
        target.elements.semi_major_axis_m = {axis}
        target.elements.eccentricity = {eccentricity}
        target.elements.true_anomaly_deg = {anomaly_deg}
        chaser = {{ position_m = {list(map(float, position))}, velocity_m_s = {list(map(float, velocity))} }}
        requirements.keep_out_radius_m = {RADIUS_M}
    """)
    burn = np.array(escape(initial_state(scenario.flight).estimate, scenario.flight, False, 0.0).delta_v)
    period = 2 * np.pi * np.sqrt(axis**3 / MU)
    return burn, ranges_after(scenario.flight.start.target_gcrf, position, velocity + burn, 6 * period)


@pytest.mark.parametrize("orbit", ORBITS)
def test_from_any_state_the_drift_keeps_its_distance_and_leaves(orbit):
    random = np.random.default_rng(1)
    for _ in range(25):
        direction, start = random.normal(size=3), random.uniform(35, 400)
        position, velocity = direction * start / np.linalg.norm(direction), random.normal(size=3) * 0.2
        burn, ranges = escape_from(orbit, position, velocity, random.uniform(0, 360))
        assert ranges.min() > RADIUS_M + 0.7 * (start - RADIUS_M)
        assert ranges[-200:].min() > start
        assert np.linalg.norm(burn) < np.linalg.norm(velocity) + 0.5


def test_a_chaser_that_is_passing_far_below_fires_nothing():
    burn, ranges = escape_from("low", np.array([-2000, -5000, 0]), np.array([0, 1.5 * 2000 * 1.1259e-3, 0]))
    assert (burn.any(), ranges.min() > 1900) == (False, True)


def test_from_inside_the_zone_it_goes_no_deeper():
    _, ranges = escape_from("low", np.array([0, -15, 0]), np.array([0, 0.3, 0]))
    assert ranges.min() > 14
    assert ranges[-1] > 200
