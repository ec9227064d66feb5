"""What is done to the filter when the evidence is against it."""

from fsw.astro.matrices import add_diagonal
from fsw.astro.vectors import dot, norm, vec, vec_at
from fsw.kernels.kernel import kernel
from fsw.navigation.estimate import ATTITUDE, GYRO_BIAS, POSITION, VELOCITY, Estimate, correct, is_cislunar
from fsw.navigation.filter import (
    CAMERA,
    CAMERA_EARTH,
    FIRST_GPS,
    LIDAR,
    OWN_BITS,
    POSITION_SENSOR,
    SENSOR_COUNT,
    STAR_TRACKER,
)
from fsw.parameters import FlightParameters
from fsw.parts import GPS_VELOCITY_BIT, TARGET_GPS_VELOCITY_BIT
from fsw.protection.health import Health, forget_burn

# The doubt that a reset adds: a share of the range, then m/s, rad and rad/s.
RANGE_SHARE, SPEED_DOUBT, TURN_DOUBT, RATE_DOUBT = 0.3, 0.5, 0.3, 0.01
# On three-body dynamics the range may be the Moon's distance, and an error may have grown since the last pass.
_WIDEST_CISLUNAR_DOUBT_M, _BETWEEN_PASSES_S = 300e3, 1e5
SETTLING_READINGS = 5
_ERRATIC_REVERSALS = 2
_GPS_VELOCITIES = GPS_VELOCITY_BIT | TARGET_GPS_VELOCITY_BIT


@kernel
def _trust(sensor: int) -> int:
    """A direct fix ranks first, then a bearing or a GPS position. Positions can check a velocity, so that is last."""
    if sensor in (LIDAR, POSITION_SENSOR):
        return 2
    return int(sensor == CAMERA or sensor >= CAMERA_EARTH or (sensor - FIRST_GPS) % 2 == 0)


@kernel
def _is_outvoted(health: Health, sensor: int) -> bool:
    for other in range(STAR_TRACKER + 1, SENSOR_COUNT):
        agrees = health.strikes[other] == 0 and health.accepted_at[other] > health.accepted_at[sensor]
        if sensor != STAR_TRACKER and agrees and _trust(other) > _trust(sensor):
            return True
    return False


@kernel
def isolate_outvoted(health: Health, rejections: int, acts: bool) -> bool:
    """Inhibit each sensor that keeps being rejected while a more trusted one is not. True if others are left."""
    left = False
    for sensor in range(SENSOR_COUNT):
        if health.strikes[sensor] >= rejections:
            if acts and _is_outvoted(health, sensor):
                health.inhibited |= OWN_BITS[sensor]
                health.strikes[sensor], health.altered = 0, True
            else:
                left = True
    return left


@kernel
def blames_sensors(health: Health, rejections: int) -> bool:
    """True, and their strikes are wiped, if the sensors that keep being rejected contradict themselves too."""
    for sensor in range(SENSOR_COUNT):
        if health.strikes[sensor] >= rejections and health.reversals[sensor] < _ERRATIC_REVERSALS:
            return False
    for sensor in range(SENSOR_COUNT):
        if health.strikes[sensor] >= rejections:
            health.strikes[sensor], health.altered = 0, True
    return True


@kernel
def reset_doubts(cislunar: bool, distance: float) -> tuple[float, float]:
    """Of the position and the velocity, at that range from the target."""
    if not cislunar:
        return RANGE_SHARE * distance, SPEED_DOUBT
    doubt = min(RANGE_SHARE * distance, _WIDEST_CISLUNAR_DOUBT_M)
    return doubt, max(SPEED_DOUBT, doubt / _BETWEEN_PASSES_S)


@kernel
def doubt_filter(health: Health, estimate: Estimate, parameters: FlightParameters) -> None:
    """Widen the covariance, so that the readings are believed again. GPS velocities may be what led it astray."""
    doubt, speed_doubt = reset_doubts(is_cislunar(estimate), norm(vec(estimate.relative_ric)))
    add_diagonal(estimate.covariance, POSITION, POSITION, doubt**2)
    add_diagonal(estimate.covariance, VELOCITY, VELOCITY, speed_doubt**2)
    if health.strikes[STAR_TRACKER]:
        add_diagonal(estimate.covariance, ATTITUDE, ATTITUDE, TURN_DOUBT**2)
        add_diagonal(estimate.covariance, GYRO_BIAS, GYRO_BIAS, RATE_DOUBT**2)
    elif parameters.filter.gps.velocity_noise or parameters.filter.target_gps.velocity_noise:
        health.inhibited |= _GPS_VELOCITIES
    for sensor in range(SENSOR_COUNT):
        health.strikes[sensor] = 0
    forget_burn(health)
    health.unsettled, health.settled_by = SETTLING_READINGS, estimate.time + parameters.protection.settling
    health.altered = True


@kernel
def take_back_burn(health: Health, estimate: Estimate) -> None:
    """Correct the estimate for a burn that did not happen. Some of it may have, so the covariance grows too."""
    correct(estimate, health.signature)
    for first in (POSITION, VELOCITY):
        error = vec_at(health.signature, first)
        add_diagonal(estimate.covariance, first, first, 0.01 * dot(error, error))
    forget_burn(health)
    health.altered = True
