"""Which way the chaser should face."""

from typing import NamedTuple

from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.rotations import attitude_of, quaternion, rotate, turn, turn_between, turn_onto
from fsw.astro.vectors import X_AXIS, ZERO, Vec3, cross, dot, motion, unit, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.state import Estimate, dcm_body_from_ric
from telemetry_defs.dictionary import code

AT_TARGET = code("pointing", "target")
ALONG_RIC = code("pointing", "ric")
MATCH_TARGET = code("pointing", "match_target")
INERTIAL = code("pointing", "inertial")

_NEAREST_M = 1.0  # inside this range the direction of the target is too unsteady to follow


class Aim(NamedTuple):
    """In body axes."""

    error: Vec3  # rotation vector [rad] to the wanted attitude
    rate: Vec3  # wanted inertial rate [rad/s]


@kernel
def aim(estimate: Estimate, pointing: int) -> Aim:
    """At the target, the body's x axis follows it and roll is left free, so no direction is singular."""
    attitude = quaternion(estimate.attitude)
    if pointing == INERTIAL:
        return Aim(ZERO, ZERO)
    if pointing == MATCH_TARGET:
        error = turn_between(attitude, quaternion(estimate.target_attitude))
        return Aim(error, rotate(turn(error), vec(estimate.target_rate_body)))
    target = motion(estimate.target_gcrf)
    dcm = dcm_body_from_ric(estimate)
    if pointing == ALONG_RIC:
        return Aim(turn_between(attitude, attitude_of(dcm_ric_from_gcrf(target))), dcm @ rate_ric(target))
    position, velocity = motion(estimate.relative_ric)
    range_squared = dot(position, position)
    if range_squared < _NEAREST_M**2:
        return Aim(ZERO, dcm @ rate_ric(target))
    sight_rate = rate_ric(target) + cross(position, velocity) / range_squared
    return Aim(turn_onto(X_AXIS, unit(dcm @ -position)), dcm @ sight_rate)
