import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.guidance.pointing import ALONG_RIC, AT_TARGET, MATCH_TARGET, aim
from tests.fsw.mechanics import as_rotation, differences, offset_from_ric, ric_axes, scalar_first, two_body
from tests.fsw.navigation.error_state import some_estimate


def wanted(estimate, pointing):
    """The attitude aimed for, and the rate in GCRF."""
    error, rate = aim(estimate, pointing)
    attitude = as_rotation(estimate.attitude)
    return attitude * Rotation.from_rotvec(error), attitude.apply(rate)


def test_pointing_at_the_target_puts_the_x_axis_on_it_and_turns_with_the_line_of_sight():
    estimate = some_estimate()
    sight, sight_rate = -(offset_from_ric(estimate.target_gcrf) @ estimate.relative_ric).reshape(2, 3)
    attitude, rate = wanted(estimate, AT_TARGET)
    assert_allclose(attitude.apply([np.linalg.norm(sight), 0, 0]), sight)
    assert_allclose(np.cross(sight, sight_rate - np.cross(rate, sight)), 0, atol=1e-10)
    assert aim(estimate, AT_TARGET).error.x == 0


def test_pointing_at_the_target_asks_for_no_turn_within_a_metre():
    assert not any(aim(some_estimate(relative_ric=[0.5, 0.5, 0, 0.1, 0, 0]), AT_TARGET).error)


def test_pointing_along_ric_follows_the_frame():
    estimate = some_estimate()
    target = estimate.target_gcrf
    turning = differences(
        lambda time: (ric_axes(two_body(target, time[0])) * ric_axes(target).inv()).as_rotvec(), [0.1]
    )
    attitude, rate = wanted(estimate, ALONG_RIC)
    assert_allclose(attitude.as_matrix(), ric_axes(target).as_matrix(), atol=1e-14)
    assert_allclose(rate, turning[:, 0], rtol=1e-7)


def test_matching_the_target_takes_its_attitude_and_its_inertial_rate():
    target, spin = Rotation.from_rotvec([-2, 0.5, 1]), [0.01, 0.02, -0.03]
    attitude, rate = wanted(some_estimate(target_attitude=scalar_first(target), target_rate_body=spin), MATCH_TARGET)
    assert_allclose(attitude.as_matrix(), target.as_matrix(), atol=1e-14)
    assert_allclose(rate, target.apply(spin))
