"""The process model of the chaser's attitude and of the sensors' biases. Okasha (2012), section 5.4."""

import math

from fsw.astro.matrices import add_block, add_diagonal
from fsw.astro.rotations import body_axes, compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import cross_matrix, dot, is_finite, norm, product, store, vec
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.navigation.estimate import (
    ATTITUDE,
    GYRO_BIAS,
    LIDAR_MISALIGNMENT,
    STAR_TRACKER_MISALIGNMENT,
    Estimate,
)
from fsw.parameters import STEADY_ERROR_TIME_S, FilterTuning, MarkovModel
from fsw.parts import GYRO_BIT
from telemetry_defs.dictionary import SensorPacket

# Without the gyro, the rate follows the controller's commands. It errs by this share of each, and by this
# angular acceleration [rad/s^2], which is some times the gravity gradient's in low orbit.
_COMMAND_ERROR, _DISTURBANCE = 0.05, 1e-5


@kernel
def markov_decay(model: MarkovModel, duration: float) -> float:
    return math.exp(-duration / model.time_constant) if model.sigma > 0.0 else 1.0


@kernel
def decay_state(estimate: Estimate, bias: Vector, first: int, model: MarkovModel, duration: float) -> None:
    decay = markov_decay(model, duration)
    store(bias, vec(bias) * decay)
    add_diagonal(estimate.transition, first, first, decay)


@kernel
def propagate_attitude(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, duration: float) -> None:
    """Turn with the gyro, or as commanded if it has no reading. Adds to a zeroed transition matrix."""
    if sensors.gyro_valid and not estimate.ignored & GYRO_BIT and is_finite(vec(sensors.gyro_rate_rad_s)):
        store(estimate.rate_body, vec(sensors.gyro_rate_rad_s) - vec(estimate.gyro_bias))
        estimate.rate_doubt = 0.0
    else:
        spin_up = vec(estimate.commanded_spin_up)
        store(estimate.rate_body, vec(estimate.rate_body) + spin_up * duration)
        estimate.rate_doubt += (_COMMAND_ERROR * norm(spin_up) + _DISTURBANCE) * duration
    angle = vec(estimate.rate_body) * duration
    step = turn(angle)
    store_quaternion(estimate.attitude, compose(quaternion(estimate.attitude), step))

    # Eq. 5.39, and eq. 5.40 as a series in the angle of one cycle.
    transition = estimate.transition
    skew = cross_matrix(angle)
    add_block(transition, ATTITUDE, ATTITUDE, body_axes(step), 1.0)
    add_diagonal(transition, ATTITUDE, GYRO_BIAS, -duration)
    add_block(transition, ATTITUDE, GYRO_BIAS, skew, duration / 2.0)
    add_block(transition, ATTITUDE, GYRO_BIAS, product(skew, skew), -duration / 6.0)

    decay_state(estimate, estimate.gyro_bias, GYRO_BIAS, tuning.gyro_bias, duration)
    tracker = tuning.star_tracker_misalignment
    decay_state(estimate, estimate.star_tracker_misalignment, STAR_TRACKER_MISALIGNMENT, tracker, duration)
    decay_state(estimate, estimate.lidar_misalignment, LIDAR_MISALIGNMENT, tuning.lidar_misalignment, duration)


@kernel
def add_markov_noise(covariance: Matrix, first: int, count: int, model: MarkovModel, duration: float) -> None:
    variance = model.sigma**2 * (1.0 - markov_decay(model, duration) ** 2)
    for i in range(first, first + count):
        covariance[i, i] += variance


@kernel
def add_attitude_noise(estimate: Estimate, tuning: FilterTuning, duration: float) -> None:
    """Eq. 5.47-5.48, for biases that are constant within a cycle and keep their variance."""
    rate = vec(estimate.rate_body)
    steady = tuning.gyro_rate_error**2 * dot(rate, rate) + estimate.rate_doubt**2
    density = tuning.gyro_random_walk**2 + steady * STEADY_ERROR_TIME_S
    covariance = estimate.covariance
    add_diagonal(covariance, ATTITUDE, ATTITUDE, density * duration)
    add_markov_noise(covariance, GYRO_BIAS, 3, tuning.gyro_bias, duration)
    add_markov_noise(covariance, STAR_TRACKER_MISALIGNMENT, 3, tuning.star_tracker_misalignment, duration)
    add_markov_noise(covariance, LIDAR_MISALIGNMENT, 3, tuning.lidar_misalignment, duration)
