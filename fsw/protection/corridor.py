"""Holds and retreats in the port's frame. A hold keeps its place in that frame, and a retreat first backs out."""

import math

from fsw.astro.port_frame import PortFrame, is_in_cone, mated_offset, ric_to_port
from fsw.astro.rotations import compose, inverse, quaternion, rotate, turn_between
from fsw.astro.vectors import X_AXIS, ZERO, Motion, Vec3, cross, motion, norm, transpose, unit, vec
from fsw.control.port_pd import port_acceleration
from fsw.guidance.port import carried_into_ric
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import Vector, kernel, on_demand
from fsw.navigation.state import Estimate, dcm_body_from_ric
from fsw.parameters import Alignment, FlightParameters
from fsw.protection.health import Health
from fsw.protection.state import HOLDING, RETREATING, Protection

NEAREST_HOLD_M = 2.0  # nearer to the port than this, a hold becomes a retreat
_CLEAR_SHARE, _CLEAR_M = 1.1, 1.0  # of the keep-out radius, and beyond it
_CORIOLIS_SHARE = 0.15  # of the thrust, that backing out of a turning corridor may take
_BACKING_S, _LEAST_SPEED_M_S = 150.0, 0.05  # near the port it backs out no faster than its distance over that time
_PATIENCE, _LEAST_PATIENCE_S = 3.0, 900.0
_MOST_STRIKES = 3
_LAST_S = 20.0  # before contact, in which the alignment is watched


@on_demand
def store_mating(estimate: Estimate, parameters: FlightParameters, frame: PortFrame, out: Vector) -> None:
    """Twelve numbers in the port's frame: the place and velocity of the chaser's port, the turn and the rate."""
    ports, relative, back = parameters.ports, motion(estimate.relative_ric), transpose(dcm_body_from_ric(estimate))
    own, others = quaternion(estimate.attitude), quaternion(estimate.target_attitude)
    port = compose(others, quaternion(ports.target.frame))
    rate = rotate(own, vec(estimate.rate_body)) - rotate(others, vec(estimate.target_rate_body))
    rate, arm = rotate(inverse(port), rate), frame.axes @ (back @ vec(ports.chaser.position))
    centre = ric_to_port(frame, relative)
    place = centre.position + arm - rotate(inverse(quaternion(ports.chaser.frame)), vec(ports.chaser.position))
    turned = turn_between(port, compose(own, quaternion(ports.chaser.frame)))
    for first, value in ((0, place), (3, centre.velocity + cross(rate, arm)), (6, turned), (9, rate)):
        out[first], out[first + 1], out[first + 2] = value


@kernel
def is_misaligned(limits: Alignment, mating: Vector, health: Health) -> bool:
    """True if contact is near, and either it would be far outside its limits or a sensor keeps giving bad readings."""
    if not 0.0 < mating[0] < -mating[3] * _LAST_S:
        return False
    strikes = 0
    for sensor in range(len(health.strikes)):
        strikes = max(strikes, health.strikes[sensor])
    return bool(
        strikes >= _MOST_STRIKES
        or 0.0 < limits.offset < math.hypot(mating[1], mating[2])
        or 0.0 < limits.speed < math.hypot(mating[4], mating[5])
        or 0.0 < limits.roll < abs(mating[6])
        or 0.0 < limits.tilt < math.hypot(mating[7], mating[8])
        or 0.0 < limits.rate < norm(vec(mating[9:]))
    )


@kernel
def _clear_range(parameters: FlightParameters) -> float:
    radius = max(parameters.protection.keep_out_radius, norm(mated_offset(parameters.ports)) + NEAREST_HOLD_M)
    return _CLEAR_SHARE * radius + _CLEAR_M


@kernel
def _back_out_speed(parameters: FlightParameters, frame: PortFrame) -> float:
    speed, turning = parameters.protection.back_out_speed, 2.0 * norm(frame.rate)
    spare = _CORIOLIS_SHARE * parameters.actuators.max_delta_v * parameters.rate_hz
    return spare / turning if 0.0 < spare < speed * turning else speed


@on_demand
def keep_to_corridor(
    protection: Protection, estimate: Estimate, parameters: FlightParameters, frame: PortFrame
) -> None:
    """Call it before `keep_time`. The retreat proper, with its abort burn, begins once the chaser has backed out."""
    position, time = vec(estimate.relative_ric), estimate.time
    if not protection.paused:
        point = frame.axes @ (position - frame.origin)
        protection.port_point[0], protection.port_point[1], protection.port_point[2] = point
    if protection.activity == HOLDING and norm(vec(protection.port_point)) < NEAREST_HOLD_M:
        protection.activity = RETREATING
    if protection.activity == RETREATING:
        left = _clear_range(parameters) - norm(position)
        if not protection.backed_by:
            usual = max(left, 0.0) / max(_back_out_speed(parameters, frame), 1e-3)
            protection.backed_by = time + _PATIENCE * usual + _LEAST_PATIENCE_S
        protection.backed_out = left <= 0.0 or time >= protection.backed_by
        protection.by_port, protection.under_way = not protection.backed_out, False


@kernel
def port_response(
    protection: Protection, parameters: FlightParameters, frame: PortFrame, target: Motion, relative: Motion
) -> Vec3:
    """The acceleration of a hold or a retreat. Outside the cone, the way out is straight away from the target."""
    wanted = Reference(vec(protection.port_point), ZERO, ZERO)
    if protection.activity == RETREATING:
        place, speed = ric_to_port(frame, relative).position, _back_out_speed(parameters, frame)
        speed = min(speed, max(norm(place) / _BACKING_S, _LEAST_SPEED_M_S))
        wanted = Reference(place, frame.axes @ unit(relative.position) * speed, ZERO)
        if is_in_cone(parameters.ports, place):
            wanted = Reference(X_AXIS * place.x, X_AXIS * speed, ZERO)
    return port_acceleration(parameters, target, relative, carried_into_ric(frame, wanted))
