"""Recovery of the filter: inhibiting a sensor, inflating the covariance, and taking back a missed burn."""

import numpy as np

from fsw.astro.matrices import add_diagonal
from fsw.astro.vectors import dot, norm, vec, vec_at
from fsw.kernels.kernel import kernel, portable
from fsw.kernels.memory import numbers_of, places
from fsw.navigation.imu import GYRO
from fsw.navigation.layout import ATTITUDE, POSITION, VELOCITY
from fsw.navigation.state import MEASUREMENT_COUNT, Estimate, correct
from fsw.parameters import FilterTuning, FlightParameters
from fsw.parts import bit_of
from fsw.protection.health import Health, forget_burn
from telemetry_defs.suite import MEASUREMENTS, fitted_path

# The sigmas that a reset adds: a fraction of the range, then m/s, rad and rad/s.
RANGE_SHARE, SPEED_DOUBT, TURN_DOUBT, RATE_DOUBT = 0.3, 0.5, 0.3, 0.01
# On three-body dynamics the range may be the Moon's distance, and an error may have grown since the last pass.
_WIDEST_CISLUNAR_DOUBT_M, _BETWEEN_PASSES_S = 300e3, 1e5
SETTLING_READINGS = 5
_ERRATIC_REVERSALS = 2
_OF_ATTITUDE, _OF_VELOCITY = 0, 1
_TRUST = np.array([("attitude", "velocity", "bearing", "fix").index(each.measurement.trust) for each in MEASUREMENTS])
_OWN_BITS = np.array([bit_of(taken.part) for taken in MEASUREMENTS])
_VELOCITY_BITS = int(_OWN_BITS[_TRUST == _OF_VELOCITY].sum())
_FITTED = places(FilterTuning, (fitted_path(taken.sensor) for taken in MEASUREMENTS))


@kernel
def _is_outvoted(health: Health, sensor: int) -> bool:
    for other in range(MEASUREMENT_COUNT):
        agrees = health.strikes[other] == 0 and health.accepted_at[other] > health.accepted_at[sensor]
        if agrees and _TRUST[other] > _TRUST[sensor] > _OF_ATTITUDE:
            return True
    return False


@kernel
def isolate_outvoted(health: Health, rejections: int, acts: bool) -> bool:
    """Inhibit each sensor that keeps being rejected while a more trusted one is not. True if others are left."""
    left = False
    for sensor in range(MEASUREMENT_COUNT):
        if health.strikes[sensor] >= rejections:
            if acts and _is_outvoted(health, sensor):
                health.inhibited |= _OWN_BITS[sensor]
                health.strikes[sensor], health.altered = 0, True
            else:
                left = True
    return left


@kernel
def blames_sensors(health: Health, rejections: int) -> bool:
    """True, and their strikes are wiped, if the sensors that keep being rejected contradict themselves too."""
    for sensor in range(MEASUREMENT_COUNT):
        if health.strikes[sensor] >= rejections and health.reversals[sensor] < _ERRATIC_REVERSALS:
            return False
    for sensor in range(MEASUREMENT_COUNT):
        if health.strikes[sensor] >= rejections:
            health.strikes[sensor], health.altered = 0, True
    return True


@portable
def reset_doubts(cislunar: bool, distance: float) -> tuple[float, float]:
    """The sigmas of position and velocity that a reset adds, at that range from the target."""
    if not cislunar:
        return RANGE_SHARE * distance, SPEED_DOUBT
    doubt = min(RANGE_SHARE * distance, _WIDEST_CISLUNAR_DOUBT_M)
    return doubt, max(SPEED_DOUBT, doubt / _BETWEEN_PASSES_S)


@kernel
def doubt_filter(health: Health, estimate: Estimate, parameters: FlightParameters) -> None:
    """Inflate the covariance, so that readings pass the gate again. It may inhibit GPS velocities, a likely cause."""
    doubt, speed_doubt = reset_doubts(estimate.earth_moon.on, norm(vec(estimate.relative_ric)))
    add_diagonal(estimate.covariance, POSITION, POSITION, doubt**2)
    add_diagonal(estimate.covariance, VELOCITY, VELOCITY, speed_doubt**2)
    is_turned = measures_velocity = False
    for sensor in range(MEASUREMENT_COUNT):
        is_turned |= _TRUST[sensor] == _OF_ATTITUDE and health.strikes[sensor] > 0
        measures_velocity |= _TRUST[sensor] == _OF_VELOCITY and numbers_of(parameters.filter)[_FITTED[sensor]] != 0.0
        health.strikes[sensor] = 0
    if is_turned and estimate.blocks.has_attitude:
        bias = estimate.blocks.first[GYRO.bias]
        add_diagonal(estimate.covariance, ATTITUDE, ATTITUDE, TURN_DOUBT**2)
        add_diagonal(estimate.covariance, bias, bias, RATE_DOUBT**2)
    elif measures_velocity:
        health.inhibited |= _VELOCITY_BITS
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
