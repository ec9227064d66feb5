"""The process model of the chaser's attitude. Okasha (2012), section 5.4."""

from fsw.astro.matrices import add_block, add_diagonal
from fsw.astro.rotations import body_axes, compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import IDENTITY, cross_matrix, dot, is_finite, norm, product, store, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.imu import GYRO, add_proportional_partials, compensated
from fsw.navigation.layout import ATTITUDE
from fsw.navigation.state import Estimate
from fsw.parameters import STEADY_ERROR_TIME_S, FilterTuning
from fsw.parts import GYRO_BIT
from telemetry_defs.dictionary import SensorPacket

# Without the gyro, the rate follows the controller's commands. It errs by this share of each, and by this
# angular acceleration [rad/s^2], which is some times the gravity gradient's in low orbit.
_COMMAND_ERROR, _DISTURBANCE = 0.05, 1e-5


@kernel
def propagate_attitude(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, duration: float) -> None:
    """Turn with the gyro, or as commanded if it has no reading. Adds to a zeroed transition matrix."""
    if sensors.gyro_valid and not estimate.ignored & GYRO_BIT and is_finite(vec(sensors.gyro_rate_rad_s)):
        store(estimate.rate_body, compensated(estimate, GYRO, vec(sensors.gyro_rate_rad_s), 1.0))
        estimate.rate_doubt = 0.0
    else:
        spin_up = vec(estimate.commanded_spin_up)
        store(estimate.rate_body, vec(estimate.rate_body) + spin_up * duration)
        estimate.rate_doubt += (_COMMAND_ERROR * norm(spin_up) + _DISTURBANCE) * duration
    angle = vec(estimate.rate_body) * duration
    step = turn(angle)
    store_quaternion(estimate.attitude, compose(quaternion(estimate.attitude), step))

    # Eq. 5.39, and eq. 5.40 as a series in the angle of one cycle.
    transition, skew = estimate.transition, cross_matrix(angle)
    add_block(transition, ATTITUDE, ATTITUDE, body_axes(step), 1.0)
    for bias in (estimate.blocks.first[GYRO.bias], estimate.blocks.first[GYRO.constant_bias]):
        if bias:
            add_diagonal(transition, ATTITUDE, bias, -duration)
            add_block(transition, ATTITUDE, bias, skew, duration / 2.0)
            add_block(transition, ATTITUDE, bias, product(skew, skew), -duration / 6.0)
    add_proportional_partials(transition, ATTITUDE, estimate.blocks.first, GYRO, IDENTITY, angle)


@kernel
def add_attitude_noise(estimate: Estimate, tuning: FilterTuning, duration: float) -> None:
    """Eq. 5.47-5.48, for biases that are constant within a cycle."""
    rate = vec(estimate.rate_body)
    steady = tuning.gyro_rate_error**2 * dot(rate, rate) + estimate.rate_doubt**2
    density = tuning.gyro_random_walk**2 + steady * STEADY_ERROR_TIME_S
    add_diagonal(estimate.covariance, ATTITUDE, ATTITUDE, density * duration)
