"""What the filter estimates: Okasha's 18 states (2012, eq. 5.33), or the first six with ideal attitude."""

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.kernel import Vector, kernel
from fsw.astro.rotations import body_axes, compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import IDENTITY, Mat3, motion, product, store, store_motion, transpose, vec, vec_at
from fsw.navigation.core import MAX_STATES, Square, Update
from fsw.parameters import FlightParameters
from telemetry_defs.records import Array3, Array4, Array6, Floats, Record

# Where each three-vector starts in the error state, which is truth minus estimate.
POSITION, VELOCITY, ATTITUDE, GYRO_BIAS, STAR_TRACKER_MISALIGNMENT, LIDAR_MISALIGNMENT = range(0, MAX_STATES, 3)


class Estimate(Record):
    time: float
    state_count: int
    relative_ric: Array6
    attitude: Array4
    gyro_bias: Array3
    star_tracker_misalignment: Array3
    lidar_misalignment: Array3
    covariance: Square

    # Carried along, not estimated.
    rate_body: Array3
    rate_doubt: float  # rad/s, built up since the gyro's last reading
    commanded_spin_up: Array3  # rad/s^2, body
    target_gcrf: Array6
    target_attitude: Array4
    target_rate_body: Array3

    # The linearisation of the latest cycle, for telemetry and for LinCov.
    transition: Square
    star_tracker: Update
    lidar: Update
    position: Update
    camera: Update


def initialise(estimate: Estimate, parameters: FlightParameters) -> None:
    """Start on the nominal state."""
    start, tuning = parameters.start, parameters.filter
    estimate.state_count = MAX_STATES if tuning.estimates_attitude else ATTITUDE
    estimate.relative_ric = start.relative_ric
    estimate.attitude = start.attitude
    estimate.target_gcrf = start.target_gcrf
    estimate.target_attitude = start.target_attitude
    estimate.target_rate_body = start.target_rate_body
    sigmas: dict[int, float | Floats] = {
        POSITION: start.position_sigma,
        VELOCITY: start.velocity_sigma,
        ATTITUDE: start.attitude_sigma,
        GYRO_BIAS: tuning.gyro_bias.sigma,
        STAR_TRACKER_MISALIGNMENT: tuning.star_tracker_misalignment.sigma,
        LIDAR_MISALIGNMENT: tuning.lidar_misalignment.sigma,
    }
    for first in range(0, estimate.state_count, 3):
        axes = range(first, first + 3)
        estimate.covariance[axes, axes] = sigmas[first] ** 2


@kernel
def has_attitude(estimate: Estimate) -> bool:
    return estimate.state_count > ATTITUDE


@kernel
def dcm_body_from_ric(estimate: Estimate) -> Mat3:
    if not has_attitude(estimate):
        return IDENTITY
    gcrf_from_ric = transpose(dcm_ric_from_gcrf(motion(estimate.target_gcrf)))
    return product(body_axes(quaternion(estimate.attitude)), gcrf_from_ric)


@kernel
def _add(state: Vector, correction: Vector, first: int) -> None:
    store(state, vec(state) + vec_at(correction, first))


@kernel
def correct(estimate: Estimate, correction: Vector) -> None:
    """Fold an error state into the estimate; attitude by multiplication (eq. 5.37)."""
    store_motion(estimate.relative_ric, motion(estimate.relative_ric) + motion(correction))
    if has_attitude(estimate):
        turned = compose(quaternion(estimate.attitude), turn(vec_at(correction, ATTITUDE)))
        store_quaternion(estimate.attitude, turned)
        _add(estimate.gyro_bias, correction, GYRO_BIAS)
        _add(estimate.star_tracker_misalignment, correction, STAR_TRACKER_MISALIGNMENT)
        _add(estimate.lidar_misalignment, correction, LIDAR_MISALIGNMENT)
