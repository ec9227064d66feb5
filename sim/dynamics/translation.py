"""The orbits of both vehicles: each in GCRF, or the chaser's linearised about the target's."""

import math
from typing import NamedTuple

from fsw.astro.bodies import EARTH, mu_of, pole_of, radius_of
from fsw.astro.earth import RADIUS
from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.astro.listed_burns import ListedBurns, burn_count, burn_part, share_between
from fsw.astro.matrices import block
from fsw.astro.vectors import Z_AXIS, ZERO, Mat3, Motion, Vec3, cross, dot, norm, transpose
from fsw.kernels.held import held_at, place_of
from fsw.kernels.kernel import apart, inlined, kernel, on_demand
from sim.dynamics.atmosphere import density, drag_in, drag_of
from sim.dynamics.cislunar import coast_cislunar
from sim.dynamics.gravity import gravity
from sim.dynamics.harmonics import field_gravity
from sim.dynamics.sun_and_moon import Sky, light_pressure, sky_in, tides
from sim.dynamics.track import track_at
from sim.noise import Stream, gaussian
from sim.parameters import Environment, GravityField, TruthParameters, Vehicle

LONGEST_STEP_S = 2.0
_NUDGE_S = 1e-7  # a time this near before a change counts as after it


class Pair(NamedTuple):
    target: Motion  # GCRF
    chaser: Motion  # relative, in RIC; within a nonlinear integration, GCRF


class DragShares(NamedTuple):
    """Of each vehicle's nominal drag."""

    target: float
    chaser: float


class Push(NamedTuple):
    """An acceleration [GCRF] of both vehicles: at the start of a coast, and its rate of change."""

    start: Vec3
    jerk: Vec3


NOMINAL_DRAG, NO_PUSH = DragShares(1.0, 1.0), Push(ZERO, ZERO)


class _Now(NamedTuple):
    """What changes too slowly to be worked out for each stage of a step."""

    time: float
    sky: Sky
    push: Vec3
    is_light: bool  # the default world, which has a loop of its own: that is half as quick again


@kernel
def _full_gravity(field: GravityField, time: float, position: Vec3) -> Vec3:
    (x, y, z), c, s = block(field.axes, 0, 0), math.cos(field.rate * time), math.sin(field.rate * time)
    axes, (address, length) = Mat3(x * c + y * s, y * c - x * s, z), place_of(field.table)
    return transpose(axes) @ field_gravity(held_at(address, length), field.degree, axes @ position)


@inlined
def _orbit_slope(environment: Environment, vehicle: Vehicle, drag: float, now: _Now, state: Motion) -> Motion:
    primary, position = environment.primary, state.position
    if now.is_light:
        acceleration = gravity(position, environment.zonal_degree, EARTH, Z_AXIS)
        if environment.drag:
            acceleration += drag_of(state, Z_AXIS, density(norm(position) - RADIUS), vehicle.ballistic * drag)
        return Motion(state.velocity, acceleration)
    if environment.gravity_field.table:
        acceleration = _full_gravity(environment.gravity_field, now.time, position)
    else:
        acceleration = gravity(position, environment.zonal_degree, primary.body, pole_of(primary))
    if environment.drag:
        acceleration += drag_in(environment, now.time, state, vehicle.ballistic * drag)
    if environment.sun_and_moon:
        acceleration += tides(now.sky, primary.body, position)
    if environment.solar_pressure:
        acceleration += light_pressure(now.sky.sun, vehicle.sunlit_area, position, radius_of(primary))
    return Motion(state.velocity, acceleration + now.push)


@kernel
def _linear_slope(target: Motion, relative: Motion, mu: float) -> Motion:
    """The differential gravity of a point mass, seen from the turning frame. On a circle, Stastny (2022), eq. 4.3."""
    square = dot(target.position, target.position)
    turning = Vec3(0.0, 0.0, norm(cross(target.position, target.velocity)) / square)
    quickening = turning * (-2.0 * dot(target.position, target.velocity) / square)
    position, velocity = relative
    tide = Vec3(2.0 * position.x, -position.y, -position.z) * (mu / (square * math.sqrt(square)))
    apparent = cross(turning, velocity * 2.0 + cross(turning, position)) + cross(quickening, position)
    return Motion(velocity, tide - apparent)


@inlined
def _slope(world: TruthParameters, drag: DragShares, now: _Now, pair: Pair) -> Pair:
    target = _orbit_slope(world.environment, world.target, drag.target, now, pair.target)
    if world.environment.linear:
        return Pair(target, _linear_slope(pair.target, pair.chaser, mu_of(world.environment.primary)))
    return Pair(target, _orbit_slope(world.environment, world.chaser, drag.chaser, now, pair.chaser))


@kernel
def _step(pair: Pair, slope: Pair, h: float) -> Pair:
    return Pair(pair.target + slope.target * h, pair.chaser + slope.chaser * h)


@inlined
def _runge_kutta(world: TruthParameters, drag: DragShares, now: _Now, pair: Pair, h: float) -> Pair:
    k1 = _slope(world, drag, now, pair)
    k2 = _slope(world, drag, now, _step(pair, k1, h / 2.0))
    k3 = _slope(world, drag, now, _step(pair, k2, h / 2.0))
    k4 = _slope(world, drag, now, _step(pair, k3, h))
    return _step(pair, _step(_step(k1, k4, 1.0), _step(k2, k3, 1.0), 2.0), h / 6.0)


@on_demand
def _fuller_step(world: TruthParameters, drag: DragShares, time: float, push: Vec3, pair: Pair, h: float) -> Pair:
    environment = world.environment
    sky = sky_in(environment, time) if environment.sun_and_moon or environment.solar_pressure else Sky(ZERO, ZERO)
    return _runge_kutta(world, drag, _Now(time, sky, push, False), pair, h)


@inlined
def _is_light(environment: Environment) -> bool:
    has_tables = environment.gravity_field.table or environment.air_table
    has_more = environment.geodetic or environment.sun_and_moon or environment.solar_pressure
    return environment.primary.body == EARTH and pole_of(environment.primary) == Z_AXIS and not (has_tables or has_more)


@kernel
def coast_smoothly(
    world: TruthParameters, pair: Pair, time: float, duration: float, longest_step: float, drag: DragShares, push: Push
) -> Pair:
    """Fourth-order Runge-Kutta, without the target's burns or its track."""
    environment, linear = world.environment, world.environment.linear
    if not linear:
        pair = Pair(pair.target, ric_to_gcrf(pair.target, pair.chaser))
    if environment.earth_moon.on:
        target = coast_cislunar(environment.earth_moon, pair.target, time, duration)
        return Pair(target, gcrf_to_ric(target, coast_cislunar(environment.earth_moon, pair.chaser, time, duration)))
    steps, is_light = math.ceil(abs(duration) / longest_step), _is_light(environment) and push == NO_PUSH
    for step in range(steps):
        h = duration / steps
        if is_light:
            pair = _runge_kutta(world, drag, _Now(0.0, Sky(ZERO, ZERO), ZERO, True), pair, h)
        else:
            middle = (step + 0.5) * h
            pair = _fuller_step(world, drag, time + middle, push.start + push.jerk * middle, pair, h)
    return pair if linear else Pair(pair.target, gcrf_to_ric(pair.target, pair.chaser))


@kernel
def kick_target(pair: Pair, delta_v: Vec3) -> Pair:
    """The chaser goes on as it was, and is seen from the target's new frame."""
    target = pair.target + Motion(ZERO, delta_v)
    return Pair(target, gcrf_to_ric(target, ric_to_gcrf(pair.target, pair.chaser)))


@kernel
def _burn(burns: ListedBurns, pair: Pair, start: float, end: float) -> Pair:
    """All that the target burns between those times, at once."""
    for index in range(burn_count(burns)):
        share = share_between(burns, index, start, end)[0]
        if share:
            pair = kick_target(pair, burn_part(burns, index, pair.target, share))
    return pair


@kernel
def _smooth_span(burns: ListedBurns, time: float, sign: float) -> float:
    """How long, in that direction, until a burn starts or ends. Within one, a step."""
    span = math.inf
    for index in range(burn_count(burns)):
        first, last = sign * (burns.start[index] - time), sign * (burns.start[index] + burns.duration[index] - time)
        if min(first, last) > _NUDGE_S:
            span = min(span, first, last)
        elif max(first, last) > _NUDGE_S:
            span = min(span, max(first, last), LONGEST_STEP_S)
    return span


@apart
def coast_from(
    world: TruthParameters,
    pair: Pair,
    time: float,
    duration: float,
    longest_step: float,
    drag: DragShares = NOMINAL_DRAG,
) -> Pair:
    """Forward or back from that flight time, with no random acceleration. The target makes its burns."""
    burns, track = world.target_burns, world.environment.track.table
    if not (burns.count or track) or not 0.0 < abs(duration) < math.inf:
        return coast_smoothly(world, pair, time, duration, longest_step, drag, NO_PUSH)
    sign, left, push = math.copysign(1.0, duration), abs(duration), NO_PUSH
    while left > 0.0:
        span = min(left, _smooth_span(burns, time, sign))
        if track:
            start, jerk, since, until = track_at(track, time + sign * _NUDGE_S)
            push, span = Push(start, jerk), min(span, max(until - time if sign > 0.0 else time - since, _NUDGE_S))
        middle, end = time + 0.5 * sign * span, time + sign * span
        pair = coast_smoothly(world, _burn(burns, pair, time, middle), time, sign * span, longest_step, drag, push)
        pair, time, left = _burn(burns, pair, middle, end), end, left - span
    return pair


@kernel
def coast(world: TruthParameters, pair: Pair, duration: float) -> Pair:
    """From the start of the flight."""
    return coast_from(world, pair, 0.0, duration, LONGEST_STEP_S)


@kernel
def _white_acceleration(stream: Stream, strength: float, duration: float) -> Motion:
    """What it adds to position and velocity in one cycle, with their correlation."""
    velocity = gaussian(stream, strength * math.sqrt(duration))
    return Motion(velocity * (duration / 2.0) + gaussian(stream, strength * math.sqrt(duration**3 / 12.0)), velocity)


@kernel
def jostle(environment: Environment, pair: Pair, target: Stream, chaser: Stream, duration: float) -> Pair:
    """Add one cycle's random acceleration. The vehicles share its power, but in the linear model."""
    if environment.accel_noise == 0.0:
        return pair
    if environment.linear:
        return Pair(pair.target, pair.chaser + _white_acceleration(chaser, environment.accel_noise, duration))
    share = environment.accel_noise / math.sqrt(2.0)
    chaser_gcrf = ric_to_gcrf(pair.target, pair.chaser) + _white_acceleration(chaser, share, duration)
    target_gcrf = pair.target + _white_acceleration(target, share, duration)
    return Pair(target_gcrf, gcrf_to_ric(target_gcrf, chaser_gcrf))
