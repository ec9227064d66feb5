"""The onboard model of an orbit: J2 to J4, an exponential atmosphere and any ephemeris, in Cartesian coordinates.

Okasha uses Gauss's equations, which fail on circular and equatorial orbits. Times are from the start of the flight.
"""

import math
from typing import NamedTuple

from fsw.astro.bodies import EARTH, MARS, constants_of, pole_of
from fsw.astro.earth import MU, ROTATION_RATE
from fsw.astro.ephemeris import SUN_MU, moon_at, sun_at
from fsw.astro.three_body import MOON_MU
from fsw.astro.vectors import Z_AXIS, ZERO, Motion, Vec3, cross, dot, norm, vec
from fsw.kernels.kernel import apart, inlined, kernel
from fsw.kernels.memory import numbers_of
from fsw.parameters import ForceModel

LONGEST_STEP_S = 5.0


@kernel
def air_density(forces: ForceModel, radius: float) -> float:
    if forces.density == 0.0:
        return 0.0
    return forces.density * math.exp((forces.reference_radius - radius) / forces.scale_height)


@kernel
def density_at(forces: ForceModel, position: Vec3) -> float:
    radius, bulge = norm(position), vec(forces.bulge)
    if bulge == ZERO and not forces.polar_thinning:
        return air_density(forces, radius)
    sine = dot(position, pole_of(forces.primary)) / radius
    return air_density(forces, radius) * math.exp(dot(bulge, position) / radius - forces.polar_thinning * sine * sine)


@kernel
def airspeed(state: Motion, pole: Vec3 = Z_AXIS) -> Vec3:
    return state.velocity - cross(pole * ROTATION_RATE, state.position)


@kernel
def drag_acceleration(forces: ForceModel, ballistic: float, state: Motion) -> Vec3:
    if forces.density == 0.0:
        return ZERO
    wind = airspeed(state, pole_of(forces.primary))
    return wind * (-0.5 * ballistic * density_at(forces, state.position) * norm(wind))


class Neighbours(NamedTuple):
    """The other bodies that pull, from the central one. `near` is the Moon or the Earth."""

    near: Vec3
    near_mu: float
    sun: Vec3
    sun_mu: float  # 0 without an ephemeris


_ALONE = Neighbours(ZERO, 0.0, ZERO, 0.0)


@kernel
def _placed_neighbours(forces: ForceModel, time: float) -> Neighbours:
    numbers, body = numbers_of(forces.earth_moon.ephemeris), forces.primary.body
    sun = sun_at(numbers, time)
    if body == MARS:
        return Neighbours(sun, 0.0, sun, SUN_MU)
    moon = moon_at(numbers, time).position
    return Neighbours(moon, MOON_MU, sun, SUN_MU) if body == EARTH else Neighbours(-moon, MU, sun, SUN_MU)


@inlined
def neighbours_at(forces: ForceModel, time: float) -> Neighbours:
    return _placed_neighbours(forces, time) if forces.earth_moon.ephemeris.lead else _ALONE


@kernel
def _pull_of(others: Neighbours, position: Vec3) -> Vec3:
    """Less their pull on the central body."""
    pull = ZERO
    for place, mu in ((others.near, others.near_mu), (others.sun, others.sun_mu)):
        pull += (place - position) * (mu / norm(place - position) ** 3) - place * (mu / norm(place) ** 3)
    return pull


@kernel
def tide_of(others: Neighbours, position: Vec3, offset: Vec3) -> Vec3:
    """The change of their pull over `offset`, to first order."""
    tide = ZERO
    for place, mu in ((others.near, others.near_mu), (others.sun, others.sun_mu)):
        distance = norm(place - position)
        toward = (place - position) / distance
        tide += (toward * (3.0 * dot(toward, offset)) - offset) * (mu / distance**3)
    return tide


@inlined
def acceleration_among(forces: ForceModel, others: Neighbours, ballistic: float, state: Motion) -> Vec3:
    radius, body, pole = norm(state.position), constants_of(forces.primary.body), pole_of(forces.primary)
    up = state.position / radius
    s, ratio = dot(up, pole), body.radius / radius
    j2 = body.j2 * ratio**2 if forces.zonal_degree >= 2 else 0.0
    j3 = body.j3 * ratio**3 if forces.zonal_degree >= 3 else 0.0
    j4 = body.j4 * ratio**4 if forces.zonal_degree >= 4 else 0.0
    # Slopes of the Legendre polynomials of degree 2 to 5.
    p2, p3, p4 = 3.0 * s, 7.5 * s * s - 1.5, (17.5 * s * s - 7.5) * s
    p5 = (39.375 * s * s - 26.25) * s * s + 1.875
    gravity = up * (j2 * p3 + j3 * p4 + j4 * p5 - 1.0) - pole * (j2 * p2 + j3 * p3 + j4 * p4)
    acceleration = gravity * (body.mu / radius**2)
    if forces.density:
        acceleration += drag_acceleration(forces, ballistic, state)
    return acceleration + _pull_of(others, state.position) if others.sun_mu else acceleration


@kernel
def orbit_acceleration(forces: ForceModel, ballistic: float, state: Motion, time: float = 0.0) -> Vec3:
    return acceleration_among(forces, neighbours_at(forces, time), ballistic, state)


@inlined
def _slope(forces: ForceModel, others: Neighbours, ballistic: float, state: Motion) -> Motion:
    return Motion(state.velocity, acceleration_among(forces, others, ballistic, state))


@kernel
def steps_over(duration: float) -> int:
    return math.ceil(abs(duration) / LONGEST_STEP_S) if math.isfinite(duration) else 1


@apart
def orbit_steps(
    forces: ForceModel, ballistic: float, state: Motion, h: float, time: float, first: int, last: int
) -> Motion:
    """Some of the steps of fourth-order Runge-Kutta, each of length `h`, in a coast that began at that time."""
    for step in range(first, last):
        others = neighbours_at(forces, time + (step + 0.5) * h)
        k1 = _slope(forces, others, ballistic, state)
        k2 = _slope(forces, others, ballistic, state + k1 * (0.5 * h))
        k3 = _slope(forces, others, ballistic, state + k2 * (0.5 * h))
        k4 = _slope(forces, others, ballistic, state + k3 * h)
        state += (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0)
    return state


@kernel
def propagate_orbit(forces: ForceModel, ballistic: float, state: Motion, duration: float, time: float = 0.0) -> Motion:
    """Forward or back from that time."""
    steps = steps_over(duration)
    return orbit_steps(forces, ballistic, state, duration / max(steps, 1), time, 0, steps)


@kernel
def propagate_target(forces: ForceModel, state: Motion, duration: float, time: float = 0.0) -> Motion:
    return propagate_orbit(forces, forces.target_ballistic, state, duration, time)
