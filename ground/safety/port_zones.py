"""Zones that are fixed to the target's port, and so turn with the target."""

import math

import numpy as np

from fsw.astro.port_frame import PortFrame, ric_to_port
from fsw.astro.vectors import Mat3, Motion, Vec3, cross_matrix, norm, product, transpose, vec
from fsw.kernels.kernel import kernel, on_demand
from ground.safety.ellipsoid import ellipsoid_distance
from ground.safety.zones import (
    CLEARANCE,
    EXCLUSION,
    KEEP_OUT,
    SPEED_LIMIT,
    Standing,
    Zone,
    Zones,
    cone_margin,
    standing,
)
from telemetry_defs.vehicle_records import Ports

# If the target's attitude is less certain than this, a zone to stay out of is taken to lie all round the target.
_ANY_ATTITUDE_RAD = 0.5


def clearance_zone(ports: Ports, radius: float) -> Zones:
    cone = {"axis": [1.0, 0.0, 0.0], "half_angle": math.atan(ports.spread), "tip": [-ports.throat / ports.spread, 0, 0]}
    zone = Zone.array(1)
    zone[0] = Zone.new(kind=CLEARANCE, in_port=True, radius=radius, scale=np.ones(3), last_step=2**31, **cone)
    return zone


@kernel
def arc_sag(zone: Zone, position: Vec3, angle: float) -> float:
    """The margin [m] lost because a covariance takes an arc about the target's centre for a straight line."""
    return 0.0 if zone.kind == SPEED_LIMIT else 0.5 * norm(position) * min(angle, 2.0) ** 2


@on_demand
def port_standing(
    zone: Zone, frame: PortFrame, blur: float, state: Motion, of_position: Mat3, of_velocity: Mat3, sigmas: float
) -> Standing:
    """From RIC. `blur` is the sigma of the target's attitude, as far as the covariances do not allow for it."""
    if zone.kind in (KEEP_OUT, EXCLUSION) and not max(sigmas, 1.0) * blur <= _ANY_ATTITUDE_RAD:
        reach = norm(frame.origin) + zone.radius / min(vec(zone.scale))
        margin = ellipsoid_distance(state.position, of_position, sigmas) - reach
        return Standing(margin + zone.radius, margin)
    swept = cross_matrix(state.position * min(blur, math.pi))
    swept, back = product(swept, transpose(swept)), transpose(frame.axes)
    blurred = Mat3(of_position.x + swept.x, of_position.y + swept.y, of_position.z + swept.z)
    there, spread = ric_to_port(frame, state), product(product(frame.axes, blurred), back)
    sag = arc_sag(zone, state.position, sigmas * blur)
    if zone.kind != CLEARANCE:
        found = standing(zone, there, spread, product(product(frame.axes, of_velocity), back), sigmas, math.inf)
        return Standing(found.distance, found.margin - sag)
    distance = ellipsoid_distance(state.position, of_position, sigmas)
    if distance >= zone.radius:
        return Standing(distance, math.inf)
    return Standing(distance, max(distance - zone.radius, cone_margin(zone, there.position, spread, sigmas) - sag))
