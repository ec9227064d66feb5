"""The Earth-Moon circular restricted three-body problem. It is not an ephemeris model.

States are in SI units, in the frame that turns with the Moon and has its origin at the Moon's centre: x points away
from the Earth, and z along the normal of the Moon's orbit. Within either body gravity is that of a uniform ball, so a
path that strikes one can still be integrated.
"""

import math

from fsw.astro.earth import RADIUS
from fsw.astro.vectors import X_AXIS, Motion, Vec3, dot, motion, norm, store, store_motion, vec, vec_at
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
def _slope(values: Vector, count: int, out: Vector) -> None:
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
def _pace(state: Motion) -> float:
    """The inverse of the time in which the motion changes. It is smooth, so that results can be differenced."""
    to_moon, to_earth = max(norm(state.position), MOON_RADIUS), max(norm(state.position + X_AXIS * DISTANCE), RADIUS)
    passing = dot(state.velocity, state.velocity) * (1.0 / to_moon**2 + 1.0 / to_earth**2)
    return math.sqrt(MOON_MU / to_moon**3 + EARTH_MU / to_earth**3 + passing + RATE**2)


@kernel
def _step(values: Vector, count: int, duration: float, stages: int) -> None:
    """Gragg's midpoint rule with 2, 4, ... substeps, extrapolated to none. The order is twice the stages."""
    first, slope, point, total = scratch_vector(42), scratch_vector(42), scratch_vector(42), scratch_vector(42)
    before, now = scratch_vector(42), scratch_vector(42)  # as changes from `values`, which keeps their digits
    _slope(values, count, first)
    for stage in range(1, stages + 1):
        h, weight = duration / (2 * stage), 1.0
        for other in range(1, stages + 1):
            weight *= 1.0 if other == stage else stage**2 / (stage**2 - other**2)
        for i in range(count):
            before[i], now[i] = 0.0, first[i] * h
        for _ in range(2 * stage - 1):
            for i in range(count):
                point[i] = values[i] + now[i]
            _slope(point, count, slope)
            for i in range(count):
                before[i], now[i] = now[i], before[i] + 2.0 * h * slope[i]
        for i in range(count):
            total[i] += weight * now[i]
    for i in range(count):
        values[i] += total[i]


@kernel
def _integrate(values: Vector, count: int, duration: float) -> None:
    for _ in range(_MOST_STEPS):
        span = abs(duration) * _pace(motion(values))
        if not span > _LONGEST_STEP:
            _step(values, count, duration, 2 if span < _SHORT_STEP else 4)
            return
        _step(values, count, duration * _LONGEST_STEP / span, 4)
        duration -= duration * _LONGEST_STEP / span
    store(values, vec(values) * math.nan)


@kernel
def coast_rotating(state: Motion, duration: float) -> Motion:
    """Forward or back."""
    values = scratch_vector(6)
    store_motion(values, state)
    _integrate(values, 6, duration)
    return motion(values)


@kernel
def rotating_transition(state: Motion, duration: float, out: Matrix) -> Motion:
    """Coast, and fill the 6 x 6 transition matrix."""
    values = scratch_vector(42)
    store_motion(values, state)
    for column in range(6):
        values[6 + 7 * column] = 1.0
    _integrate(values, 42, duration)
    for i in range(6):
        for j in range(6):
            out[i, j] = values[6 + 6 * j + i]
    return motion(values)
