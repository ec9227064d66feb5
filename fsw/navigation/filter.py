"""The multiplicative extended Kalman filter: predict, take each measurement, account for a burn."""

import math

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.kernel import kernel
from fsw.astro.matrices import (
    add_block,
    add_diagonal,
    add_random_walk,
    block,
    copy_corner,
    fill,
    map_motion,
    set_identity,
    transform_covariance,
)
from fsw.astro.rotations import attitude_of, store_quaternion
from fsw.astro.scratch import scratch_matrix, scratch_vector
from fsw.astro.vectors import (
    ZERO,
    Mat3,
    Motion,
    Vec3,
    cross_matrix,
    dot,
    motion,
    product,
    store,
    store_motion,
    transpose,
    vec,
)
from fsw.navigation.attitude_motion import add_attitude_noise, propagate_attitude
from fsw.navigation.camera import linearise_camera
from fsw.navigation.core import (
    ABSENT,
    ACCEPTED,
    MAX_STATES,
    REJECTED,
    UNUSABLE,
    Update,
    joseph_update,
    state_correction,
    weigh,
)
from fsw.navigation.estimate import (
    ATTITUDE,
    POSITION,
    VELOCITY,
    Estimate,
    correct,
    dcm_body_from_ric,
    has_attitude,
)
from fsw.navigation.lidar import linearise_lidar
from fsw.navigation.position_sensor import linearise_position
from fsw.navigation.relative_motion import coast_transition
from fsw.navigation.star_tracker import linearise_star_tracker
from fsw.navigation.target_attitude import propagate_target_attitude
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import STEADY_ERROR_TIME_S, FilterTuning, FlightParameters
from telemetry_defs.dictionary import SensorPacket

# In the order of processing: attitude first, since the lines of sight depend on it.
SENSORS = ("star_tracker", "lidar", "position", "camera")
SENSOR_COUNT = len(SENSORS)
STAR_TRACKER, LIDAR, POSITION_SENSOR, CAMERA = range(SENSOR_COUNT)

_MOST_PASSES = 8
_SETTLED = 0.01  # of the angular noise: the second-order error that a linearisation may leave


@kernel
def predict(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """Advance the estimate and its covariance to the packet's time."""
    duration = sensors.time_s - estimate.time
    estimate.time = sensors.time_s
    target = motion(estimate.target_gcrf)
    coast = scratch_matrix(6, 6)
    forced = coast_transition(parameters, target, duration, coast)
    store_motion(estimate.relative_ric, map_motion(coast, motion(estimate.relative_ric)) + forced)
    fill(estimate.transition, 0.0)
    copy_corner(coast, estimate.transition, 6)
    target = propagate_target(parameters.forces, target, duration)
    if has_attitude(estimate):
        propagate_attitude(estimate, parameters.filter, sensors, duration)
        propagate_target_attitude(estimate, parameters, duration)
    else:
        store_quaternion(estimate.attitude, attitude_of(dcm_ric_from_gcrf(target)))
    store_motion(estimate.target_gcrf, target)

    work = scratch_matrix(MAX_STATES, MAX_STATES)
    transform_covariance(estimate.covariance, estimate.transition, work, estimate.state_count)
    add_random_walk(estimate.covariance, POSITION, POSITION, parameters.filter.accel_noise**2, duration)
    if has_attitude(estimate):
        add_attitude_noise(estimate, parameters.filter, duration)


@kernel
def update_of(estimate: Estimate, sensor: int) -> Update:
    return (estimate.star_tracker, estimate.lidar, estimate.position, estimate.camera)[sensor]


@kernel
def _linearise(sensor: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, position: Vec3) -> bool:
    update = update_of(estimate, sensor)
    if sensor == STAR_TRACKER:
        return linearise_star_tracker(estimate, tuning, sensors, update)
    if sensor == LIDAR:
        return linearise_lidar(estimate, tuning, sensors, position, update)
    if sensor == POSITION_SENSOR:
        return linearise_position(tuning, sensors, position, update)
    return linearise_camera(estimate, tuning, sensors, position, update)


@kernel
def _take(sensor: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket) -> int:
    """Process one reading, and return its status.

    A lidar reading that moves the estimate far is linearised again about the new position. Otherwise
    the first one, from tens of metres of error, leaves the filter sure of a wrong state.
    """
    update = update_of(estimate, sensor)
    correction = scratch_vector(MAX_STATES)
    prior = vec(estimate.relative_ric)
    shift = ZERO
    for _ in range(_MOST_PASSES):
        if not _linearise(sensor, estimate, tuning, sensors, prior + shift):
            return UNUSABLE
        store(update.innovation, vec(update.innovation) + block(update.jacobian, 0, POSITION) @ shift)
        weigh(estimate.covariance, estimate.state_count, update)
        state_correction(update, estimate.state_count, correction)
        moved = vec(correction) - shift
        shift = vec(correction)
        if sensor != LIDAR or dot(moved, moved) < _SETTLED * tuning.lidar_angle_noise * dot(prior, prior):
            break
    if not math.isfinite(update.distance_squared):
        return UNUSABLE
    if update.distance_squared > tuning.gate**2:
        return REJECTED
    correct(estimate, correction)
    joseph_update(estimate.covariance, estimate.state_count, update)
    return ACCEPTED


@kernel
def take_measurements(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket) -> None:
    valid = (sensors.star_tracker_valid, sensors.lidar_valid, sensors.position_valid, sensors.camera_valid)
    for sensor in range(SENSOR_COUNT):
        update_of(estimate, sensor).status = _take(sensor, estimate, tuning, sensors) if valid[sensor] else ABSENT


@kernel
def burn_error_by_attitude(estimate: Estimate, delta_v_ric: Vec3) -> Mat3:
    """Partials of the burn [RIC] by the error in the attitude [body] with which it is aimed."""
    return product(cross_matrix(-delta_v_ric), transpose(dcm_body_from_ric(estimate)))


@kernel
def _repeats(parameters: FlightParameters, continuous: bool) -> float:
    """Under continuous control the same thruster error recurs in every cycle, and adds up faster than noise."""
    return STEADY_ERROR_TIME_S * parameters.rate_hz if continuous else 0.0


@kernel
def proportional_burn_variance(parameters: FlightParameters, continuous: bool) -> float:
    """The variance that the filter allows on each axis, over the square of the burn."""
    tuning = parameters.filter
    return tuning.burn_proportional_noise**2 + tuning.burn_proportional_bias**2 * _repeats(parameters, continuous)


@kernel
def apply_burn(estimate: Estimate, parameters: FlightParameters, delta_v_ric: Vec3, continuous: bool) -> None:
    """Add a commanded burn to the estimate, and its errors to the covariance. Stastny (2022), eq. 4.43-4.44."""
    store_motion(estimate.relative_ric, motion(estimate.relative_ric) + Motion(ZERO, delta_v_ric))
    if has_attitude(estimate):
        mapping, work = scratch_matrix(MAX_STATES, MAX_STATES), scratch_matrix(MAX_STATES, MAX_STATES)
        set_identity(mapping)
        add_block(mapping, VELOCITY, ATTITUDE, burn_error_by_attitude(estimate, delta_v_ric), 1.0)
        transform_covariance(estimate.covariance, mapping, work, estimate.state_count)
    variance = proportional_burn_variance(parameters, continuous) * dot(delta_v_ric, delta_v_ric)
    variance += parameters.filter.burn_noise**2 + parameters.filter.burn_bias**2 * _repeats(parameters, continuous)
    add_diagonal(estimate.covariance, VELOCITY, VELOCITY, variance)
