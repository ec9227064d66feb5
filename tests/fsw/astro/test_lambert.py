import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.astro.earth import MU
from fsw.astro.lambert import lambert_velocity
from tests.fsw.mechanics import as_vec, orbit, period, two_body


def solve(start, end, duration, normal=(0, 0, 1)):
    return np.array(lambert_velocity(as_vec(start), as_vec(end), float(duration), as_vec(normal)))


def solve_for(state, duration):
    """From the two ends of an integrated coast."""
    return solve(state[:3], two_body(state, duration)[:3], duration, np.cross(state[:3], state[3:]))


def test_the_short_way_matches_the_example_of_curtis():
    velocity = solve([5000e3, 10000e3, 2100e3], [-14600e3, 2500e3, 7000e3], 3600)
    assert_allclose(velocity, [-5992.5, 1925.4, 3245.6], rtol=0, atol=0.05)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_long_way_is_taken_where_the_normal_asks_for_it(sense):
    pace = np.sqrt(398600.4e9 / MU)  # the printed velocity is for this gravitational parameter
    velocity = pace * solve([10000e3, 0, 0], [8000e3, -5000e3 * sense, 0], 7200 * pace, [0, 0, sense])
    assert_allclose(velocity, [365.91277, 5822.8806 * sense, 0], rtol=0, atol=5e-5)


@pytest.mark.parametrize("inclination", [0.0, 0.9, np.pi])
def test_a_transfer_of_180_degrees_is_hohmanns_in_the_given_plane(inclination):
    """The time is given to half a millisecond, which is worth half a millimetre a second."""
    _, ahead, normal = Rotation.from_rotvec([inclination, 0, 0]).apply(np.eye(3))
    velocity = solve([6778137, 0, 0], [-6878137, 0, 0], 2807.594, normal)
    assert_allclose(velocity, 7696.584 * ahead, rtol=0, atol=1e-3)


@pytest.mark.parametrize("e", [0.0, 0.6])
@pytest.mark.parametrize("orbits", [1e-4, 0.1, 0.499, 0.5, 0.501, 0.8, 0.999])
def test_an_ellipse_is_recovered_at_any_transfer_angle(e, orbits):
    state = orbit(e, anomaly=0.0)
    assert_allclose(solve_for(state, orbits * period(state)), state[3:], rtol=0, atol=1e-4)


@pytest.mark.parametrize("e", [0.9, 0.95, 0.99, 1 - 1e-9, 1.0, 1 + 1e-9, 1.01, 1.05, 1.1, 3.0, 50.0])
@pytest.mark.parametrize(("anomaly", "duration"), [(0.3, 900.0), (-1.5, 5000.0)])
def test_near_parabolic_and_hyperbolic_transfers_are_recovered(e, anomaly, duration):
    state = orbit(e, anomaly)
    assert_allclose(solve_for(state, duration), state[3:], rtol=0, atol=1e-6)


def test_near_180_degrees_the_transfer_keeps_its_plane_and_misses_by_what_lies_outside_it():
    start, end = np.array([7e6, 0, 0]), np.array([-7.1e6, 300, 400])
    arrival = two_body(np.r_[start, solve(start, end, 2900)], 2900)[:3]
    assert_allclose(arrival, [-7.1e6, 300, 0], rtol=0, atol=400**2 / 7.1e6)


def test_no_degenerate_transfer_gives_nan():
    angles, radii = [0, 1e-12, -1e-12, 1e-6, 0.01, np.pi, -1e-6], [7e6, 7e6 + 1e-3, 4e7]
    for angle, radius, duration in itertools.product(angles, radii, [0, 1e-3, 1, 3e3, 1e7]):
        end = radius * np.array([np.cos(angle), np.sin(angle), 0])
        assert np.isfinite(solve([7e6, 0, 0], end, duration)).all(), (angle, radius, duration)
