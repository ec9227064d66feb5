import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.frames import frame_turn, gcrf_to_ric, relative_partials, ric_to_gcrf
from tests.fsw.mechanics import as_motion, differences, offset_from_ric, orbit, ric_axes, two_body

TARGET = np.array([1622.39, 5305.10, 3717.44, -7.29977, 0.492357, 2.48318]) * 1e3
CHASER = np.array([1612.75, 5310.19, 3750.33, -7.35321, 0.463856, 2.46920]) * 1e3
RELATIVE = np.array([20010.46, 20002.88, 20001.40, -20.2641, 21.0291, -5.2427])
STEPS = np.repeat([10, 0.01], 3)


@pytest.mark.parametrize(
    ("convert", "given", "expected"), [(gcrf_to_ric, CHASER, RELATIVE), (ric_to_gcrf, RELATIVE, CHASER)]
)
def test_conversions_match_the_example_of_curtis(convert, given, expected):
    position, velocity = convert(as_motion(TARGET), as_motion(given))
    assert_allclose(position, expected[:3], rtol=0, atol=0.01)
    assert_allclose(velocity, expected[3:], rtol=0, atol=1e-4)


def test_relative_velocity_is_the_rate_of_relative_position_on_an_ellipse():
    target = orbit(eccentricity=0.3)
    chaser = target + np.array([900, -2000, 400, 1, -2, 3])

    def relative(time):
        return gcrf_to_ric(as_motion(two_body(target, time)), as_motion(two_body(chaser, time)))

    rate = differences(lambda time: relative(time[0]).position, [0.1])[:, 0]
    assert_allclose(relative(0.0).velocity, rate, rtol=0, atol=1e-6)


@pytest.mark.parametrize("e", [0.0, 0.3])
def test_the_turn_of_the_frame_matches_finite_differences_by_the_targets_state(e):
    target = orbit(e)
    expected = differences(lambda change: (ric_axes(target).inv() * ric_axes(target + change)).as_rotvec(), STEPS)
    found = np.transpose([frame_turn(as_motion(target), as_motion(change)) for change in np.eye(6)])
    assert_allclose(found * STEPS, expected * STEPS, rtol=0, atol=1e-14)


@pytest.mark.parametrize("e", [0.0, 0.3])
def test_the_partials_of_the_relative_state_match_finite_differences_by_both_vehicles_states(e):
    target, partials, steps = orbit(e), np.full((6, 12), np.nan), np.tile(STEPS, 2)
    offset = offset_from_ric(target) @ RELATIVE

    def relative(change):
        return np.linalg.solve(offset_from_ric(target + change[6:]), offset + change[:6] - change[6:])

    relative_partials(as_motion(target), as_motion(RELATIVE), partials)
    scale = steps / STEPS[:, None]
    assert_allclose(partials * scale, differences(relative, steps) * scale, rtol=0, atol=1e-9)
