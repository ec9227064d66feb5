import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from fsw.navigation.burns import apply_burn, burn_error_by_attitude
from fsw.navigation.core import ABSENT, ACCEPTED, REJECTED
from fsw.navigation.ekf import predict, take_measurements
from fsw.navigation.state import correct
from fsw.parameters import STEADY_ERROR_TIME_S, FilterTuning, FlightParameters
from telemetry_defs.dictionary import SensorPacket, code
from tests.fsw.mechanics import as_rotation, as_vec, differences, ric_axes
from tests.fsw.navigation.error_state import BIASES, STEPS, displaced, error_of, some_estimate

MARKOV = {name: {"sigma": 1e-4 * n, "time_constant": 50.0 * n} for n, name in enumerate(BIASES, 1)}
RATE = np.array([0.01, -0.02, 0.015])
BURN = np.array([0.3, -0.1, 0.2])


def parameters(**tuning):
    return FlightParameters.new(rate_hz=2, model=code("model", "ltv"), target_inertia=[1, 1, 1], filter=MARKOV | tuning)


def predicted(estimate, time=2.0, rate=RATE, valid=True, **tuning):
    predict(estimate, parameters(**tuning), SensorPacket.new(time_s=time, gyro_valid=valid, gyro_rate_rad_s=rate))
    return estimate


def test_the_transition_matrix_matches_finite_differences_by_every_state():
    nominal = predicted(some_estimate())
    expected = differences(lambda error: error_of(nominal, predicted(displaced(some_estimate(), error))), STEPS)
    series_remainder = 2.0 * np.linalg.norm(2.0 * RATE) ** 3 / 24
    assert_allclose(nominal.transition[6:9, 9:12], expected[6:9, 9:12], rtol=0, atol=series_remainder)
    expected[6:9, 9:12] = nominal.transition[6:9, 9:12]
    assert_allclose(nominal.transition[:18, :18], expected, rtol=0, atol=1e-8)


def test_attitude_turns_by_the_gyros_reading_less_its_bias():
    start = some_estimate()
    expected = as_rotation(start.attitude) * Rotation.from_rotvec(2.0 * (RATE - start.gyro_bias))
    assert (expected.inv() * as_rotation(predicted(start).attitude)).magnitude() < 1e-14


@pytest.mark.parametrize(("rate", "valid"), [([9, 9, 9], False), ([np.nan, 0, 0], True)], ids=["absent", "nan"])
def test_attitude_turns_at_the_last_rate_without_a_gyro_reading(rate, valid):
    start = some_estimate(rate_body=RATE)
    expected = as_rotation(start.attitude) * Rotation.from_rotvec(2.0 * RATE)
    assert (expected.inv() * as_rotation(predicted(start, rate=rate, valid=valid).attitude)).magnitude() < 1e-14


def test_white_noise_builds_up_variance_in_proportion_to_time():
    covariance = predicted(some_estimate(), time=2.0, accel_noise=1e-3, gyro_random_walk=1e-4).covariance
    assert_allclose(np.diag(covariance)[:9], np.repeat([1e-6 * 8 / 3, 1e-6 * 2, 1e-8 * 2], 3))


def test_an_unobserved_markov_bias_decays_and_keeps_its_variance():
    variances = np.repeat([0, 0, 0, 1e-8, 4e-8, 9e-8], 3)
    estimate = some_estimate(covariance=np.diag(variances), **{name: [1e-3] * 3 for name in BIASES})
    predicted(estimate, time=50.0)
    assert_allclose([estimate[name][0] for name in BIASES], 1e-3 * np.exp([-1, -1 / 2, -1 / 3]))
    assert_allclose(np.diag(estimate.covariance)[9:18], variances[9:])


def test_a_correction_moves_every_state_by_its_own_part():
    estimate, correction = some_estimate(), np.linspace(0.01, 0.18, 18)
    correct(estimate, correction)
    assert_allclose(error_of(some_estimate(), estimate), correction)


@pytest.mark.parametrize(
    ("sigmas", "valid", "status"), [(5.99, True, ACCEPTED), (6.01, True, REJECTED), (1, False, ABSENT)]
)
def test_only_a_valid_reading_within_the_gate_changes_the_estimate(sigmas, valid, status):
    estimate = some_estimate(relative_ric=np.zeros(6), covariance=np.eye(18) * 4**2)
    reading = np.array([0.6, 0, -0.8]) * 5 * sigmas  # the innovation's sigma is hypot(4, 3)
    sensors = SensorPacket.new(position_valid=valid, position_m=reading)
    take_measurements(estimate, FilterTuning.new(gate=6, position_noise=3), sensors)
    gain = 16 / 25 if status == ACCEPTED else 0
    assert estimate.position.status == status
    assert_allclose(estimate.relative_ric[:3], gain * reading)
    assert_allclose(np.diag(estimate.covariance)[:3], (1 - gain) * 16)


def test_a_first_lidar_fix_from_far_off_leaves_an_error_within_the_filters_own_sigma():
    truth = np.array([-100.0, 0, 0])
    estimate = some_estimate(state_count=6, relative_ric=[-80, 30, -25, 0, 0, 0], covariance=np.eye(18) * 30**2)
    tuning = FilterTuning.new(gate=6, lidar_range_noise=0.1, lidar_angle_noise=1e-3)
    take_measurements(estimate, tuning, SensorPacket.new(lidar_valid=True, lidar_range_m=100))
    assert_allclose(estimate.covariance[:3, :3], np.eye(3) * 0.1**2, atol=1e-4)
    assert_allclose(estimate.relative_ric[:3], truth, rtol=0, atol=0.01)


def burn_by_attitude(estimate):
    """By differences: the burn is aimed with the estimated attitude, and fired from the true one."""
    ric_from_body = ric_axes(estimate.target_gcrf).inv() * as_rotation(estimate.attitude)
    command = ric_from_body.inv().apply(BURN)
    return differences(lambda error: (ric_from_body * Rotation.from_rotvec(error)).apply(command), [1e-5] * 3)


def test_burn_error_by_attitude_matches_finite_differences():
    estimate = some_estimate()
    assert_allclose(burn_error_by_attitude(estimate, as_vec(BURN)), burn_by_attitude(estimate), atol=1e-9)


def test_a_burn_adds_its_velocity_and_correlates_it_with_attitude():
    estimate = some_estimate(covariance=block_diag(np.zeros((6, 6)), np.eye(12) * 1e-4))
    by_attitude = burn_by_attitude(estimate)
    apply_burn(estimate, parameters(burn_proportional_noise=0.01, burn_noise=0.002), as_vec(BURN), False)
    execution = np.eye(3) * (0.01**2 * BURN @ BURN + 0.002**2)
    assert_array_equal(estimate.relative_ric, some_estimate().relative_ric + np.r_[0, 0, 0, BURN])
    assert_allclose(estimate.covariance[3:6, 6:9], 1e-4 * by_attitude, atol=1e-13)
    assert_allclose(estimate.covariance[3:6, 3:6], 1e-4 * by_attitude @ by_attitude.T + execution, atol=1e-13)


def test_continuous_burns_cover_a_steady_thrust_error_for_the_stated_time():
    estimate, flight = some_estimate(), parameters(burn_proportional_bias=0.01)
    cycles = round(STEADY_ERROR_TIME_S * flight.rate_hz)
    for _ in range(cycles):
        apply_burn(estimate, flight, as_vec(BURN), True)
    assert_allclose(np.sqrt(np.diag(estimate.covariance)[3:6]), 0.01 * cycles * np.linalg.norm(BURN))
