"""What the filter estimates.

The relative filter has Okasha's 18 states (2012, eq. 5.33), or the first six with ideal attitude. The inertial
filter has the chaser's own position and velocity in those six, and more states after the 18. On three-body
dynamics it has six more, for optical navigation and ranging.
"""

import numpy as np

from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, relative_partials, ric_to_gcrf
from fsw.astro.matrices import copy_corner, gather_covariance
from fsw.astro.rotations import body_axes, compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import IDENTITY, Mat3, Motion, motion, product, store, store_motion, transpose, vec, vec_at
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.core import RELATIVE_STATES, Square, Update
from fsw.parameters import FlightParameters, InitialState
from telemetry_defs.records import Array3, Array4, Array6, Floats, Record

# Where each three-vector starts in the error state, which is truth minus estimate.
POSITION, VELOCITY, ATTITUDE, GYRO_BIAS, STAR_TRACKER_MISALIGNMENT, LIDAR_MISALIGNMENT = range(0, 18, 3)
TARGET_POSITION, TARGET_VELOCITY, ACCELEROMETER_BIAS = range(18, 27, 3)
# From here to INERTIAL_STATES they are consider states: they weigh each update, and no update corrects them.
CONSIDERED = 27
LIDAR_BIAS = 27  # range, azimuth, elevation
GPS_BIASES = 30  # the chaser's position and velocity, then the target's
INERTIAL_STATES = 42
OPNAV_POINTING, RADIUS_BIASES, RANGE_BIAS = 42, 45, 47  # the radii are the Earth's and the Moon's
CISLUNAR_STATES = 48


class Estimate(Record):
    time: float
    state_count: int
    relative_ric: Array6  # the inertial filter derives it from the next two
    chaser_gcrf: Array6
    target_gcrf: Array6  # the relative filter only carries it along
    attitude: Array4
    gyro_bias: Array3
    star_tracker_misalignment: Array3
    lidar_misalignment: Array3
    accelerometer_bias: Array3
    opnav_pointing: Array3
    length_biases: Array3  # the two radii, and the range
    covariance: Square

    # Carried along, not estimated.
    ignored: int  # the parts whose readings are taken as absent
    rate_body: Array3
    rate_doubt: float  # rad/s, built up since the gyro's last reading
    commanded_spin_up: Array3  # rad/s^2, body
    target_attitude: Array4
    target_rate_body: Array3
    awaits_accelerometer: bool  # the last cycle's burn stands in the estimate as it was commanded
    commanded_burn_body: Array3
    thruster_variance: float
    lag_variance: float  # added to the position's in each of the next `lag_cycles`, for a burn that may be late
    lag_cycles: int
    earth_moon: EarthMoon
    tracked: int  # the cameras of the active step's pass, as a mask of parts
    pass_start: float
    pass_end: float

    # The linearisation of the latest cycle, for telemetry and for LinCov.
    transition: Square
    star_tracker: Update
    lidar: Update
    position: Update
    camera: Update
    gps_position: Update
    gps_velocity: Update
    target_gps_position: Update
    target_gps_velocity: Update
    camera_earth: Update
    camera_moon: Update
    ranging: Update

    work: Square


def inertial_spread(start: InitialState) -> Floats:
    """12 x 12: each column is one sigma of an initial error, in the chaser's and the target's GCRF states."""
    target, partials = motion(start.target_gcrf), np.zeros((6, 12))
    relative_partials(target, motion(start.relative_ric), partials)
    of_target = np.kron(np.eye(2), np.transpose(dcm_ric_from_gcrf(target)))
    of_target *= np.r_[start.target_position_sigma, start.target_velocity_sigma]
    of_relative = np.diag(np.r_[start.position_sigma, start.velocity_sigma])
    if start.own_axes:
        own_axes = dcm_ric_from_gcrf(ric_to_gcrf(target, motion(start.relative_ric)))
        of_chaser = np.hstack([np.kron(np.eye(2), np.transpose(own_axes)) @ of_relative, np.zeros((6, 6))])
    else:
        of_chaser = np.linalg.solve(partials[:, :6], np.hstack([of_relative, -partials[:, 6:] @ of_target]))
    return np.block([[of_chaser], [np.zeros((6, 6)), of_target]])


def initialise(estimate: Estimate, parameters: FlightParameters) -> None:
    """Start on the nominal state."""
    start, tuning = parameters.start, parameters.filter
    count = INERTIAL_STATES if tuning.inertial else RELATIVE_STATES if tuning.estimates_attitude else ATTITUDE
    count = CISLUNAR_STATES if parameters.forces.earth_moon.on else count
    estimate.state_count, estimate.earth_moon = count, parameters.forces.earth_moon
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
        ACCELEROMETER_BIAS: tuning.accelerometer_bias.sigma,
        LIDAR_BIAS: np.array([tuning.lidar_range_bias.sigma, *[tuning.lidar_angle_bias.sigma] * 2]),
        GPS_BIASES: tuning.gps.position_bias.sigma,
        GPS_BIASES + 3: tuning.gps.velocity_bias.sigma,
        GPS_BIASES + 6: tuning.target_gps.position_bias.sigma,
        GPS_BIASES + 9: tuning.target_gps.velocity_bias.sigma,
        OPNAV_POINTING: tuning.opnav.pointing.sigma,
        RADIUS_BIASES: np.array(
            [tuning.opnav.earth_radius_bias.sigma, tuning.opnav.moon_radius_bias.sigma, tuning.ranging.range_bias.sigma]
        ),
    }
    for first in range(0, count, 3):
        axes = range(first, first + 3)
        estimate.covariance[axes, axes] = sigmas.get(first, 0.0) ** 2
    if tuning.inertial:
        store_motion(estimate.chaser_gcrf, ric_to_gcrf(motion(start.target_gcrf), motion(start.relative_ric)))
        both, spread = np.r_[POSITION : POSITION + 6, TARGET_POSITION : TARGET_POSITION + 6], inertial_spread(start)
        estimate.covariance[np.ix_(both, both)] = spread @ spread.T


@kernel
def has_attitude(estimate: Estimate) -> bool:
    return estimate.state_count > ATTITUDE


@kernel
def is_inertial(estimate: Estimate) -> bool:
    return estimate.state_count > RELATIVE_STATES


@kernel
def is_cislunar(estimate: Estimate) -> bool:
    return estimate.state_count > INERTIAL_STATES


@kernel
def derive_relative(estimate: Estimate) -> None:
    store_motion(estimate.relative_ric, gcrf_to_ric(motion(estimate.target_gcrf), motion(estimate.chaser_gcrf)))


@kernel
def relative_covariance(estimate: Estimate, out: Matrix) -> None:
    """The 6 x 6 covariance of the relative state, in RIC."""
    if is_inertial(estimate):
        partials = scratch_matrix(6, 12)
        relative_partials(motion(estimate.target_gcrf), motion(estimate.relative_ric), partials)
        gather_covariance(estimate.covariance, POSITION, TARGET_POSITION, partials, out)
    else:
        copy_corner(estimate.covariance, out, 6)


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
    if is_inertial(estimate):
        of_target = Motion(vec_at(correction, TARGET_POSITION), vec_at(correction, TARGET_VELOCITY))
        store_motion(estimate.chaser_gcrf, motion(estimate.chaser_gcrf) + motion(correction))
        store_motion(estimate.target_gcrf, motion(estimate.target_gcrf) + of_target)
        _add(estimate.accelerometer_bias, correction, ACCELEROMETER_BIAS)
        derive_relative(estimate)
    else:
        store_motion(estimate.relative_ric, motion(estimate.relative_ric) + motion(correction))
    if is_cislunar(estimate):
        _add(estimate.opnav_pointing, correction, OPNAV_POINTING)
        _add(estimate.length_biases, correction, RADIUS_BIASES)
    if has_attitude(estimate):
        turned = compose(quaternion(estimate.attitude), turn(vec_at(correction, ATTITUDE)))
        store_quaternion(estimate.attitude, turned)
        _add(estimate.gyro_bias, correction, GYRO_BIAS)
        _add(estimate.star_tracker_misalignment, correction, STAR_TRACKER_MISALIGNMENT)
        _add(estimate.lidar_misalignment, correction, LIDAR_MISALIGNMENT)
