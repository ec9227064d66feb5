"""Which way the chaser should face."""

import math
from typing import NamedTuple

from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.rotations import (
    Quaternion,
    attitude_of,
    compose,
    inverse,
    quaternion,
    rotate,
    turn,
    turn_between,
    turn_onto,
)
from fsw.astro.vectors import X_AXIS, Z_AXIS, ZERO, Vec3, cross, dot, motion, unit, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.state import Estimate, dcm_body_from_ric
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code

AT_TARGET = code("pointing", "target")
ALONG_RIC = code("pointing", "ric")
MATCH_TARGET = code("pointing", "match_target")
INERTIAL = code("pointing", "inertial")
AT_PORT = code("pointing", "port")

_NEAREST_M = 1.0  # inside this range the direction of the target is too unsteady to follow


class Aim(NamedTuple):
    """In body axes."""

    error: Vec3  # rotation vector [rad] to the wanted attitude
    rate: Vec3  # wanted inertial rate [rad/s]


@kernel
def _at_target(estimate: Estimate, axis: Vec3) -> Aim:
    """The axis follows the target and roll is left free, so no direction is singular."""
    target, dcm = motion(estimate.target_gcrf), dcm_body_from_ric(estimate)
    position, velocity = motion(estimate.relative_ric)
    range_squared = dot(position, position)
    if range_squared < _NEAREST_M**2:
        return Aim(ZERO, dcm @ rate_ric(target))
    sight_rate = rate_ric(target) + cross(position, velocity) / range_squared
    return Aim(turn_onto(axis, unit(dcm @ -position)), dcm @ sight_rate)


@kernel
def aim(estimate: Estimate, pointing: int) -> Aim:
    """For a chaser that looks along its x axis, and has no port."""
    attitude = quaternion(estimate.attitude)
    if pointing == INERTIAL:
        return Aim(ZERO, ZERO)
    if pointing == MATCH_TARGET:
        error = turn_between(attitude, quaternion(estimate.target_attitude))
        return Aim(error, rotate(turn(error), vec(estimate.target_rate_body)))
    if pointing == ALONG_RIC:
        target = motion(estimate.target_gcrf)
        error = turn_between(attitude, attitude_of(dcm_ric_from_gcrf(target)))
        return Aim(error, dcm_body_from_ric(estimate) @ rate_ric(target))
    return _at_target(estimate, X_AXIS)


@kernel
def _at_port(estimate: Estimate, parameters: FlightParameters) -> Aim:
    """The target's angular acceleration is fed forward as the extra rate that makes the loop give it.

    The gyro gives the mean rate of the cycle before, so the rate that is wanted is that of half a cycle ago.
    """
    ports, control = parameters.ports, parameters.control
    target_in_body = compose(inverse(quaternion(estimate.attitude)), quaternion(estimate.target_attitude))
    mated = compose(compose(target_in_body, quaternion(ports.target.frame)), inverse(quaternion(ports.chaser.frame)))
    lead = 0.5 / (control.damping_ratio * control.attitude_frequency) - 0.5 / parameters.rate_hz
    rate = vec(estimate.target_rate_body) + vec(estimate.target_spin_up) * lead
    return Aim(turn_between(Quaternion(1.0, ZERO), mated), rotate(target_in_body, rate))


@kernel
def _levelled(estimate: Estimate, axis: Vec3, free: Aim) -> Aim:
    """Add the roll that keeps body z nearest to the orbit normal. It fades as `axis` nears that normal."""
    normal = rotate(turn(-free.error), dcm_body_from_ric(estimate) @ Z_AXIS)
    up = rotate(turn(turn_onto(X_AXIS, axis)), Z_AXIS)
    sine, cosine = dot(cross(up, normal), axis), dot(up, normal)
    roll = turn(axis * (math.atan2(sine, cosine) * (sine * sine + cosine * cosine)))
    return Aim(turn_between(Quaternion(1.0, ZERO), compose(turn(free.error), roll)), free.rate)


@kernel
def vehicle_aim(estimate: Estimate, parameters: FlightParameters, pointing: int) -> Aim:
    """Nozzle torques would make a free roll wander. So a chaser with nozzles holds it, unless the target tumbles."""
    if pointing == AT_PORT:
        return _at_port(estimate, parameters)
    if pointing != AT_TARGET:
        return aim(estimate, pointing)
    axis = X_AXIS if vec(parameters.control.sight_axis) == ZERO else vec(parameters.control.sight_axis)
    free = _at_target(estimate, axis)
    is_held = parameters.propulsion.nozzles.count and not parameters.filter.target_rotation.tumbles
    return _levelled(estimate, axis, free) if is_held else free


@kernel
def aim_along(estimate: Estimate, axis: Vec3, direction_ric: Vec3) -> Aim:
    dcm = dcm_body_from_ric(estimate)
    return Aim(turn_onto(axis, dcm @ direction_ric), dcm @ rate_ric(motion(estimate.target_gcrf)))
