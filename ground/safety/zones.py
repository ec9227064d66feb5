"""The zones about the target, and how well a sigma ellipsoid keeps each one's rule. Stastny (2022), section 8.1.1."""

import math
from typing import Annotated, Any, NamedTuple

from numpy.typing import NDArray

from fsw.astro.matrices import symmetric_eigen
from fsw.astro.vectors import Mat3, Motion, Vec3, cross, diagonal, dot, norm, perpendicular, product, times, vec
from fsw.kernels.kernel import kernel, rows_of
from ground.safety.ellipsoid import ellipsoid_distance
from telemetry_defs.records import Array3, Record

# The last is no scenario's: it is the keep-out sphere of the steps in the port's frame, open along the port's cone.
KINDS = ("keep_out", "speed_limit", "corridor", "exclusion", "clearance")
KEEP_OUT, SPEED_LIMIT, CORRIDOR, EXCLUSION, CLEARANCE = range(len(KINDS))
_CONE_STRIDE = 0.002  # of the range, between looks at an exclusion zone
MAX_ZONES = 16
_CONE_SIDES = 64


class Zone(Record):
    """An ellipsoid on the axes of RIC or of the port. Times `scale`, positions see it as a sphere of `radius`."""

    kind: int
    radius: float  # the shortest semi-axis
    scale: Array3
    first_step: int  # from 0; it applies from the first to the last
    last_step: int
    max_speed: float
    axis: Array3  # unit vector from the target along the middle of a cone
    half_angle: float
    tip: Array3  # of that cone
    in_port: bool


Zones = Annotated[NDArray[Any], rows_of(Zone)]


class Standing(NamedTuple):
    distance: float  # of the ellipsoid from the centre, in the zone's scaled metres; or a lower bound on it
    margin: float  # m, or m/s for a speed limit. Negative where the rule is broken; infinite where it does not apply


@kernel
def applies(zone: Zone, step: int, missed_burn: bool) -> bool:
    """A drifting chaser cannot steer, so only the zones that it must stay out of bind it."""
    return zone.first_step <= step <= zone.last_step and (zone.kind in (KEEP_OUT, EXCLUSION) or not missed_burn)


@kernel
def cone_margin(zone: Zone, position: Vec3, covariance: Mat3, sigmas: float) -> float:
    """A cone is the common part of the half-spaces behind its tangent planes.

    The ellipsoid is inside a corridor if it is behind them all, and outside an exclusion zone if it is beyond any one.
    """
    axis, position, is_out = vec(zone.axis), position - vec(zone.tip), zone.kind == EXCLUSION
    margin = -dot(axis, position) - sigmas * math.sqrt(abs(dot(axis, covariance @ axis))) if is_out else math.inf
    offset = position - axis * dot(axis, position)
    first = offset / norm(offset) if norm(offset) > 1e-9 * norm(position) else perpendicular(axis)
    for side in range(_CONE_SIDES):
        angle = 2.0 * math.pi * side / _CONE_SIDES
        outward = first * math.cos(angle) + cross(axis, first) * math.sin(angle)
        inward = axis * math.sin(zone.half_angle) - outward * math.cos(zone.half_angle)
        depth, spread = dot(inward, position), sigmas * math.sqrt(abs(dot(inward, covariance @ inward)))
        margin = max(margin, -depth - spread) if is_out else min(margin, depth - spread)
    return margin


@kernel
def standing(zone: Zone, state: Motion, of_position: Mat3, of_velocity: Mat3, sigmas: float, beyond: float) -> Standing:
    """A keep-out margin that a cheap bound shows to be over `beyond` is given as that bound."""
    scale = vec(zone.scale)
    position, squeezed = times(scale, state.position), times(scale, scale)
    variances = Vec3(of_position.x.x, of_position.y.y, of_position.z.z)
    distance = norm(position) - sigmas * math.sqrt(abs(dot(squeezed, variances)))
    if not distance >= zone.radius + (beyond if zone.kind in (KEEP_OUT, EXCLUSION) else 0.0):
        distance = ellipsoid_distance(position, product(product(diagonal(scale), of_position), diagonal(scale)), sigmas)
    if zone.kind == KEEP_OUT or math.isnan(distance):
        return Standing(distance, distance - zone.radius)
    if zone.kind == EXCLUSION:
        return Standing(distance, max(distance - zone.radius, cone_margin(zone, state.position, of_position, sigmas)))
    if distance >= zone.radius:
        return Standing(distance, math.inf)
    if zone.kind in (CORRIDOR, CLEARANCE):
        return Standing(distance, cone_margin(zone, state.position, of_position, sigmas))
    x, y, z = symmetric_eigen(of_velocity).values
    return Standing(distance, zone.max_speed - norm(state.velocity) - sigmas * math.sqrt(abs(max(x, y, z))))


@kernel
def room(zone: Zone, now: Standing, least_margin: float, tolerance: float) -> float:
    """How far [m] the ellipsoid may move before the next look, if no margin is to be missed by over `tolerance`."""
    if zone.kind == KEEP_OUT and least_margin <= -zone.radius:
        return math.inf  # it has reached the centre, and can do no worse
    if zone.kind == EXCLUSION:
        return max(now.margin - least_margin, _CONE_STRIDE * now.distance, 10.0 * tolerance)
    clear = now.distance - zone.radius - (least_margin if zone.kind == KEEP_OUT else 0.0)
    return max(clear, math.sqrt(8.0 * tolerance * max(now.distance, 0.0)), tolerance)


@kernel
def _breaks(zone: Zone, state: Motion, onward: Vec3) -> bool:
    exact = diagonal(Vec3(0.0, 0.0, 0.0))
    start, chord = times(vec(zone.scale), state.position), times(vec(zone.scale), onward - state.position)
    nearest = min(max(-dot(start, chord) / (dot(chord, chord) + 1e-300), 0.0), 1.0)
    aside, across = (
        cross(vec(zone.axis), state.position - vec(zone.tip)),
        cross(vec(zone.axis), onward - state.position),
    )
    abeam = min(max(-dot(aside, across) / (dot(across, across) + 1e-300), 0.0), 1.0) if zone.kind == EXCLUSION else 0.0
    for share in (0.0, nearest, abeam):
        if norm(start + chord * share) < zone.radius:
            there = Motion(state.position + (onward - state.position) * share, state.velocity)
            if standing(zone, there, exact, exact, 0.0, 0.0).margin < 0.0:
                return True
    return False


@kernel
def first_broken_by(zones: Zones, step: int, state: Motion, onward: Vec3, in_port: Motion, onward_in_port: Vec3) -> int:
    """The first zone whose rule a true flight breaks, from its state to its next cycle's position; or -1."""
    for index in range(len(zones)):
        zone = zones[index]
        start, end = (in_port, onward_in_port) if zone.in_port else (state, onward)
        if applies(zone, step, False) and _breaks(zone, start, end):
            return index
    return -1


@kernel
def first_broken(zones: Zones, step: int, state: Motion, onward: Vec3) -> int:
    """As `first_broken_by`, for zones in RIC alone."""
    return first_broken_by(zones, step, state, onward, state, onward)
