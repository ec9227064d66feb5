"""Motion under the Earth and the Moon: the circular restricted three-body problem, or by an ephemeris.

States are in SI units, in the frame that turns with the Moon and has its origin at the Moon's centre: x points away
from the Earth, and z along the normal of the Moon's orbit. Within either body gravity is that of a uniform ball, so a
path that strikes one can still be integrated. By an ephemeris the Sun pulls too, and states have the axes of GCRF.
"""

import math

from fsw.astro.earth import RADIUS
from fsw.astro.ephemeris import SUN_MU, moon_at, sun_at
from fsw.astro.vectors import X_AXIS, ZERO, Motion, Vec3, dot, motion, norm, store, store_motion, vec, vec_at
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_vector

MASS_RATIO = 0.01215058560962404
DISTANCE = 384_400e3
TIME_UNIT = 375_190.262  # s, in which the Moon goes one radian round
RATE = 1.0 / TIME_UNIT
EARTH_MU = (1.0 - MASS_RATIO) * DISTANCE**3 * RATE**2
MOON_MU = MASS_RATIO * DISTANCE**3 * RATE**2
MOON_RADIUS = 1_737_400.0

_LONGEST_STEP, _SHORT_STEP = 0.1, 1e-3  # of the time in which the motion changes; a short step needs a lower order
_MOST_STEPS = 100_000


@kernel
def _circular_slope(values: Vector, count: int, out: Vector) -> None:
    """Of a state, and of the small departures from it that follow it, six values to each."""
    from_moon, velocity = motion(values)
    from_earth = from_moon + X_AXIS * DISTANCE
    to_moon, to_earth = max(norm(from_moon), MOON_RADIUS), max(norm(from_earth), RADIUS)
    moon, earth = MOON_MU / to_moon**3, EARTH_MU / to_earth**3
    outward = Vec3(from_earth.x - MASS_RATIO * DISTANCE, from_earth.y, 0.0) * RATE**2
    coriolis = Vec3(velocity.y, -velocity.x, 0.0) * (2.0 * RATE)
    store_motion(out, Motion(velocity, outward + coriolis - from_moon * moon - from_earth * earth))
    moon_tide = from_moon * (3.0 * moon / to_moon**2 * (to_moon > MOON_RADIUS))
    earth_tide = from_earth * (3.0 * earth / to_earth**2 * (to_earth > RADIUS))
    for first in range(6, count, 6):
        p, v = vec_at(values, first), vec_at(values, first + 3)
        pull = moon_tide * dot(from_moon, p) + earth_tide * dot(from_earth, p) - p * (moon + earth)
        store_motion(out[first:], Motion(v, pull + Vec3(RATE * p.x + 2.0 * v.y, RATE * p.y - 2.0 * v.x, 0.0) * RATE))


@kernel
def _ephemeris_slope(values: Vector, count: int, ephemeris: Vector, time: float, out: Vector) -> None:
    position, velocity = motion(values)
    moon = moon_at(ephemeris, time).position
    sun, pull = sun_at(ephemeris, time) - moon, ZERO
    for first in range(6, count, 6):
        store_motion(out[first:], Motion(vec_at(values, first + 3), ZERO))
    for centre, mu, radius in ((ZERO, MOON_MU, MOON_RADIUS), (-moon, EARTH_MU, RADIUS), (sun, SUN_MU, RADIUS)):
        offset = position - centre
        distance = max(norm(offset), radius)
        strength = mu / distance**3
        pull -= offset * strength + centre * (mu / max(norm(centre), radius) ** 3)
        tide = offset * (3.0 * strength / distance**2 * (distance > radius))
        for first in range(6, count, 6):
            p = vec_at(values, first)
            store(out[first + 3 :], vec_at(out, first + 3) + tide * dot(offset, p) - p * strength)
    store_motion(out, Motion(velocity, pull))


@kernel
def _slope(values: Vector, count: int, ephemeris: Vector, time: float, out: Vector) -> None:
    if ephemeris[0]:
        _ephemeris_slope(values, count, ephemeris, time, out)
    else:
        _circular_slope(values, count, out)


@kernel
def _pace(state: Motion, moon: Vec3) -> float:
    """The inverse of the time in which the motion changes. It is smooth, so that results can be differenced."""
    to_moon, to_earth = max(norm(state.position), MOON_RADIUS), max(norm(state.position + moon), RADIUS)
    passing = dot(state.velocity, state.velocity) * (1.0 / to_moon**2 + 1.0 / to_earth**2)
    return math.sqrt(MOON_MU / to_moon**3 + EARTH_MU / to_earth**3 + passing + RATE**2)


@kernel
def _step(values: Vector, count: int, ephemeris: Vector, time: float, duration: float, stages: int) -> None:
    """Gragg's midpoint rule with 2, 4, ... substeps, extrapolated to none. The order is twice the stages."""
    first, slope, point, total = scratch_vector(42), scratch_vector(42), scratch_vector(42), scratch_vector(42)
    before, now = scratch_vector(42), scratch_vector(42)  # as changes from `values`, which keeps their digits
    _slope(values, count, ephemeris, time, first)
    for stage in range(1, stages + 1):
        h, weight = duration / (2 * stage), 1.0
        for other in range(1, stages + 1):
            weight *= 1.0 if other == stage else stage**2 / (stage**2 - other**2)
        for i in range(count):
            before[i], now[i] = 0.0, first[i] * h
        for substep in range(1, 2 * stage):
            for i in range(count):
                point[i] = values[i] + now[i]
            _slope(point, count, ephemeris, time + substep * h, slope)
            for i in range(count):
                before[i], now[i] = now[i], before[i] + 2.0 * h * slope[i]
        for i in range(count):
            total[i] += weight * now[i]
    for i in range(count):
        values[i] += total[i]


@kernel
def _integrate(values: Vector, count: int, ephemeris: Vector, time: float, duration: float) -> None:
    for _ in range(_MOST_STEPS):
        moon = moon_at(ephemeris, time).position if ephemeris[0] else X_AXIS * DISTANCE
        span = abs(duration) * _pace(motion(values), moon)
        if not span > _LONGEST_STEP:
            _step(values, count, ephemeris, time, duration, 2 if span < _SHORT_STEP else 4)
            return
        step = duration * _LONGEST_STEP / span
        _step(values, count, ephemeris, time, step, 4)
        time, duration = time + step, duration - step
    store(values, vec(values) * math.nan)


@kernel
def coast_by_moon(ephemeris: Vector, time: float, state: Motion, duration: float) -> Motion:
    """Forward or back, in whichever frame goes with that ephemeris, or with none."""
    values = scratch_vector(6)
    store_motion(values, state)
    _integrate(values, 6, ephemeris, time, duration)
    return motion(values)


@kernel
def transition_by_moon(ephemeris: Vector, time: float, state: Motion, duration: float, out: Matrix) -> Motion:
    """Coast likewise, and fill the 6 x 6 transition matrix."""
    values = scratch_vector(42)
    store_motion(values, state)
    for column in range(6):
        values[6 + 7 * column] = 1.0
    _integrate(values, 42, ephemeris, time, duration)
    for i in range(6):
        for j in range(6):
            out[i, j] = values[6 + 6 * j + i]
    return motion(values)


@kernel
def coast_rotating(state: Motion, duration: float) -> Motion:
    """In the circular problem, as is the next."""
    return coast_by_moon(scratch_vector(1), 0.0, state, duration)


@kernel
def rotating_transition(state: Motion, duration: float, out: Matrix) -> Motion:
    return transition_by_moon(scratch_vector(1), 0.0, state, duration, out)
