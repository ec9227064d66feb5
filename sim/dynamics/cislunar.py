"""A point-mass Earth, and a point-mass Moon on a circle round it, seen from the Earth's centre in GCRF.

That is the circular restricted three-body problem, which the flight software solves in the rotating frame. With an
ephemeris the Moon follows that, and the Sun pulls too.
"""

import math

from fsw.astro.cislunar_frames import EarthMoon, moon_position
from fsw.astro.earth import RADIUS
from fsw.astro.ephemeris import SUN_MU, sun_at
from fsw.astro.three_body import DISTANCE, EARTH_MU, MOON_MU, MOON_RADIUS
from fsw.astro.vectors import ZERO, Motion, Vec3, norm
from fsw.kernels.kernel import kernel, on_demand
from fsw.kernels.memory import numbers_of
from sim.dynamics.sun_and_moon import tide

BODIES = ("", "Earth", "Moon", "target")
_STEP_SHARE = 0.002  # of the time of one radian round the nearer body
_MOON_WEIGHT = 16.0  # quarters the step near the Moon, which is passed faster than it is orbited
_MOST_STEPS = 1_000_000


@kernel
def _pull(mu: float, radius: float, offset: Vec3) -> float:
    """Over the distance. Below the surface it stays finite."""
    return mu / max(norm(offset), radius) ** 3


@kernel
def _slope(moon: Vec3, sun: Vec3, state: Motion) -> Motion:
    """The Sun is zero where the Moon is on its circle."""
    position, toward = state.position, moon - state.position
    others = toward * _pull(MOON_MU, MOON_RADIUS, toward)
    if sun == ZERO:
        others -= moon * (MOON_MU / DISTANCE**3)
    else:
        others += tide(sun, SUN_MU, position) - moon * (MOON_MU / norm(moon) ** 3)
    return Motion(state.velocity, others - position * _pull(EARTH_MU, RADIUS, position))


@on_demand
def coast_cislunar(system: EarthMoon, state: Motion, time: float, duration: float) -> Motion:
    """Fourth-order Runge-Kutta, forward or back from that flight time."""
    moon = moon_position(system, time)
    for _ in range(_MOST_STEPS):
        pulls = _pull(EARTH_MU, RADIUS, state.position)
        pulls += _MOON_WEIGHT * _pull(MOON_MU, MOON_RADIUS, moon - state.position)
        h = math.copysign(min(abs(duration), _STEP_SHARE / math.sqrt(pulls + EARTH_MU / DISTANCE**3)), duration)
        middle, end = moon_position(system, time + 0.5 * h), moon_position(system, time + h)
        sun = sun_at(numbers_of(system.ephemeris), time + 0.5 * h) if system.ephemeris.lead else ZERO
        k1 = _slope(moon, sun, state)
        k2 = _slope(middle, sun, state + k1 * (0.5 * h))
        k3 = _slope(middle, sun, state + k2 * (0.5 * h))
        k4 = _slope(end, sun, state + k3 * h)
        state, moon = state + (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0), end
        time, duration = time + h, duration - h
        if not abs(duration) > 0.0:
            break
    return state


@kernel
def body_struck(system: EarthMoon, time: float, position: Vec3) -> int:
    """Its place in BODIES."""
    return 1 if norm(position) < RADIUS else 2 if norm(position - moon_position(system, time)) < MOON_RADIUS else 0
