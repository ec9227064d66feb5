"""The multiplicative extended Kalman filter: predict, then take each measurement."""

import math

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import add_block, add_diagonal, add_random_walk, block, copy_corner, map_motion
from fsw.astro.rotations import attitude_of, store_quaternion
from fsw.astro.vectors import ZERO, Motion, Vec3, dot, motion, store, store_motion, vec, vec_at
from fsw.astro.wide import set_diagonal
from fsw.kernels.kernel import kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.attitude_motion import add_attitude_noise, propagate_attitude
from fsw.navigation.burns import sense_burn
from fsw.navigation.camera import linearise_camera
from fsw.navigation.core import (
    ABSENT,
    ACCEPTED,
    MAX_STATES,
    REJECTED,
    UNUSABLE,
    Update,
    consider,
    joseph_update,
    propagate_covariance,
    state_correction,
    weigh,
)
from fsw.navigation.estimate import (
    CONSIDERED,
    INERTIAL_STATES,
    LIDAR_BIAS,
    POSITION,
    TARGET_POSITION,
    Estimate,
    correct,
    has_attitude,
    is_inertial,
)
from fsw.navigation.gps import linearise_gps
from fsw.navigation.inertial import add_vehicle_noise, propagate_vehicles, sight_to_inertial
from fsw.navigation.lidar import linearise_lidar
from fsw.navigation.opnav import linearise_opnav
from fsw.navigation.position_sensor import linearise_position
from fsw.navigation.ranging import linearise_ranging
from fsw.navigation.relative_motion import coast_transition, second_order_tide
from fsw.navigation.star_tracker import linearise_star_tracker
from fsw.navigation.target_attitude import propagate_target_attitude
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FilterTuning, FlightParameters
from fsw.parts import (
    CAMERA_BIT,
    CAMERA_EARTH_BIT,
    CAMERA_MOON_BIT,
    GPS_BIT,
    GPS_VELOCITY_BIT,
    LIDAR_BIT,
    POSITION_BIT,
    RANGING_BIT,
    STAR_TRACKER_BIT,
    TARGET_GPS_BIT,
    TARGET_GPS_VELOCITY_BIT,
)
from telemetry_defs.dictionary import SensorPacket

# In the order of processing: attitude first, since the lines of sight depend on it.
SENSORS = (
    "star_tracker",
    "lidar",
    "position",
    "camera",
    "gps_position",
    "gps_velocity",
    "target_gps_position",
    "target_gps_velocity",
    "camera_earth",
    "camera_moon",
    "ranging",
)
SENSOR_COUNT = len(SENSORS)
STAR_TRACKER, LIDAR, POSITION_SENSOR, CAMERA, FIRST_GPS = range(5)
CAMERA_EARTH, CAMERA_MOON, RANGING = range(8, 11)
# The part that gives each, and the one to which that part belongs.
OWN_BITS = (
    *(STAR_TRACKER_BIT, LIDAR_BIT, POSITION_BIT, CAMERA_BIT),
    *(GPS_BIT, GPS_VELOCITY_BIT, TARGET_GPS_BIT, TARGET_GPS_VELOCITY_BIT),
    *(CAMERA_EARTH_BIT, CAMERA_MOON_BIT, RANGING_BIT),
)
_WHOLE_BITS = (*OWN_BITS[:FIRST_GPS], GPS_BIT, GPS_BIT, TARGET_GPS_BIT, TARGET_GPS_BIT, *OWN_BITS[CAMERA_EARTH:])

_MOST_PASSES = 8
_SETTLED = 0.01  # of the angular noise: the second-order error that a linearisation may leave


@kernel
def _propagate_relative(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    target, coast = motion(estimate.target_gcrf), scratch_matrix(6, 6)
    forced = coast_transition(parameters, target, duration, coast)
    if parameters.forces.curved:
        tide = second_order_tide(target, vec(estimate.relative_ric))
        forced += Motion(tide * (0.5 * duration), tide) * duration
    store_motion(estimate.relative_ric, map_motion(coast, motion(estimate.relative_ric)) + forced)
    copy_corner(coast, estimate.transition, 6)
    store_motion(estimate.target_gcrf, propagate_target(parameters.forces, target, duration))


@kernel
def predict(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """Advance the estimate and its covariance to the packet's time."""
    tuning, duration = parameters.filter, sensors.time_s - estimate.time
    estimate.time = sensors.time_s
    sense_burn(estimate, parameters, sensors, duration)
    set_diagonal(estimate.transition, 0.0, estimate.state_count)
    if has_attitude(estimate):
        propagate_attitude(estimate, tuning, sensors, duration)
        propagate_target_attitude(estimate, parameters, duration)
    if is_inertial(estimate):
        propagate_vehicles(estimate, parameters, duration)
    else:
        _propagate_relative(estimate, parameters, duration)

    propagate_covariance(estimate.covariance, estimate.state_count, estimate.transition, estimate.work)
    if is_inertial(estimate):
        add_vehicle_noise(estimate.covariance, tuning, duration)
    else:
        add_random_walk(estimate.covariance, POSITION, POSITION, tuning.accel_noise**2, duration)
    if estimate.lag_cycles > 0:
        estimate.lag_cycles -= 1
        add_diagonal(estimate.covariance, POSITION, POSITION, estimate.lag_variance)
    if has_attitude(estimate):
        add_attitude_noise(estimate, tuning, duration)
    else:
        store_quaternion(estimate.attitude, attitude_of(dcm_ric_from_gcrf(motion(estimate.target_gcrf))))


@kernel
def update_of(estimate: Estimate, sensor: int) -> Update:
    return (
        estimate.star_tracker,
        estimate.lidar,
        estimate.position,
        estimate.camera,
        estimate.gps_position,
        estimate.gps_velocity,
        estimate.target_gps_position,
        estimate.target_gps_velocity,
        estimate.camera_earth,
        estimate.camera_moon,
        estimate.ranging,
    )[sensor]


@kernel
def _linearise(sensor: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, shift: Vec3) -> bool:
    """About the estimate, with its relative position moved by `shift`."""
    update, position = update_of(estimate, sensor), vec(estimate.relative_ric) + shift
    if sensor == RANGING:
        return linearise_ranging(estimate, tuning, sensors, update)
    if sensor >= CAMERA_EARTH:
        return linearise_opnav(estimate, tuning, sensors, sensor == CAMERA_MOON, update)
    if sensor >= FIRST_GPS:
        return linearise_gps(estimate, tuning, sensors, sensor - FIRST_GPS, update)
    if sensor == STAR_TRACKER:
        return linearise_star_tracker(estimate, tuning, sensors, update)
    if sensor == POSITION_SENSOR:
        return not is_inertial(estimate) and linearise_position(tuning, sensors, position, update)
    if sensor == LIDAR:
        usable = linearise_lidar(estimate, tuning, sensors, position, update)
    else:
        usable = linearise_camera(estimate, tuning, sensors, position, update)
    if usable:
        store(update.innovation, vec(update.innovation) + block(update.jacobian, 0, POSITION) @ shift)
        if is_inertial(estimate):
            sight_to_inertial(estimate, update)
            add_block(update.jacobian, 0, LIDAR_BIAS, block(update.bias_jacobian, 0, 0), 1.0)
    return usable


@kernel
def _take(sensor: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket) -> int:
    """Process one reading, and return its status.

    A lidar reading that moves the estimate far is linearised again about the new position. Otherwise
    the first one, from tens of metres of error, leaves the filter sure of a wrong state.
    """
    update, correction = update_of(estimate, sensor), scratch_vector(MAX_STATES)
    prior, shift = vec(estimate.relative_ric), ZERO
    for _ in range(_MOST_PASSES):
        if not _linearise(sensor, estimate, tuning, sensors, shift):
            return UNUSABLE
        weigh(estimate.covariance, estimate.state_count, update)
        consider(update, CONSIDERED, min(estimate.state_count, INERTIAL_STATES))
        state_correction(update, estimate.state_count, correction)
        before, shift = shift, vec(correction)
        if is_inertial(estimate):
            shift = dcm_ric_from_gcrf(motion(estimate.target_gcrf)) @ (shift - vec_at(correction, TARGET_POSITION))
        moved = shift - before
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
    own, other = sensors.gps_valid, sensors.target_gps_valid
    relative = (sensors.star_tracker_valid, sensors.lidar_valid, sensors.position_valid, sensors.camera_valid)
    flags = (*relative, own, own, other, other, sensors.earth_valid, sensors.moon_valid, sensors.ranging_valid)
    for sensor in range(SENSOR_COUNT):
        valid = flags[sensor] and not estimate.ignored & (OWN_BITS[sensor] | _WHOLE_BITS[sensor])
        update_of(estimate, sensor).status = _take(sensor, estimate, tuning, sensors) if valid else ABSENT
