"""The orbits of both vehicles: each in GCRF, or the chaser's linearised about the target's."""

import math
from typing import NamedTuple

from fsw.astro.earth import MU
from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.astro.vectors import ZERO, Motion, Vec3, cross, dot, norm
from fsw.kernels.kernel import inlined, kernel
from sim.dynamics.atmosphere import drag
from sim.dynamics.cislunar import coast_cislunar
from sim.dynamics.gravity import gravity
from sim.dynamics.sun_and_moon import MOON_MU, SUN_MU, Sky, light_pressure, sky_at, tide
from sim.noise import Stream, gaussian
from sim.parameters import Environment, TruthParameters, Vehicle

LONGEST_STEP_S = 2.0


class Pair(NamedTuple):
    target: Motion  # GCRF
    chaser: Motion  # relative, in RIC; within a nonlinear integration, GCRF


@inlined
def _orbit_slope(environment: Environment, vehicle: Vehicle, sky: Sky, state: Motion) -> Motion:
    acceleration = gravity(state.position, environment.zonal_degree)
    if environment.drag:
        acceleration += drag(state, vehicle.ballistic)
    if environment.sun_and_moon:
        acceleration += tide(sky.sun, SUN_MU, state.position) + tide(sky.moon, MOON_MU, state.position)
    if environment.solar_pressure:
        acceleration += light_pressure(sky.sun, vehicle.sunlit_area, state.position)
    return Motion(state.velocity, acceleration)


@kernel
def _linear_slope(target: Motion, relative: Motion) -> Motion:
    """The tide of a point mass, seen from the turning frame. On a circle, Stastny (2022), eq. 4.3."""
    square = dot(target.position, target.position)
    turning = Vec3(0.0, 0.0, norm(cross(target.position, target.velocity)) / square)
    quickening = turning * (-2.0 * dot(target.position, target.velocity) / square)
    position, velocity = relative
    tide = Vec3(2.0 * position.x, -position.y, -position.z) * (MU / (square * math.sqrt(square)))
    apparent = cross(turning, velocity * 2.0 + cross(turning, position)) + cross(quickening, position)
    return Motion(velocity, tide - apparent)


@inlined
def _slope(world: TruthParameters, sky: Sky, pair: Pair) -> Pair:
    target = _orbit_slope(world.environment, world.target, sky, pair.target)
    if world.environment.linear:
        return Pair(target, _linear_slope(pair.target, pair.chaser))
    return Pair(target, _orbit_slope(world.environment, world.chaser, sky, pair.chaser))


@kernel
def _step(pair: Pair, slope: Pair, h: float) -> Pair:
    return Pair(pair.target + slope.target * h, pair.chaser + slope.chaser * h)


@kernel
def coast_from(world: TruthParameters, pair: Pair, time: float, duration: float, longest_step: float) -> Pair:
    """Fourth-order Runge-Kutta, forward or back from that flight time, with no random acceleration."""
    environment, linear, sky = world.environment, world.environment.linear, Sky(ZERO, ZERO)
    if not linear:
        pair = Pair(pair.target, ric_to_gcrf(pair.target, pair.chaser))
    if environment.earth_moon.on:
        target = coast_cislunar(environment.earth_moon, pair.target, time, duration)
        return Pair(target, gcrf_to_ric(target, coast_cislunar(environment.earth_moon, pair.chaser, time, duration)))
    steps = math.ceil(abs(duration) / longest_step)
    for step in range(steps):
        h = duration / steps
        if environment.sun_and_moon or environment.solar_pressure:
            sky = sky_at(environment.since_j2000 + time + (step + 0.5) * h)
        k1 = _slope(world, sky, pair)
        k2 = _slope(world, sky, _step(pair, k1, h / 2.0))
        k3 = _slope(world, sky, _step(pair, k2, h / 2.0))
        k4 = _slope(world, sky, _step(pair, k3, h))
        pair = _step(pair, _step(_step(k1, k4, 1.0), _step(k2, k3, 1.0), 2.0), h / 6.0)
    return pair if linear else Pair(pair.target, gcrf_to_ric(pair.target, pair.chaser))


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
