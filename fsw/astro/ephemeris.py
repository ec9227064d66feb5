"""Where the Moon and the Sun are during one flight, as Chebyshev series that the ground has fitted."""

from typing import Annotated

import numpy as np

from fsw.astro.vectors import ZERO, Motion, Vec3, vec_at
from fsw.kernels.kernel import Vector, kernel
from telemetry_defs.records import Floats, Record

PIECES, TERMS, PIECE_S = 8, 12, 4.0 * 86400.0
SUN_MU = 1.32712440041e20
_Series = Annotated[Floats, np.dtype((np.float64, (PIECES, TERMS, 3)))]
_MOON, _SUN = 1, 1 + PIECES * TERMS * 3  # among the record's numbers


class Ephemeris(Record):
    """In GCRF axes. Kernels take its numbers, as `numbers_of` gives them."""

    lead: float  # s from the start of the first piece to that of the flight; 0 if there is no ephemeris
    moon: _Series  # from the Earth
    sun: _Series  # from the central body


@kernel
def _evaluate(numbers: Vector, first: int, time: float) -> Motion:
    """Beyond either end the body stands still."""
    place = (numbers[0] + time) / PIECE_S
    place = min(place, float(PIECES)) if place > 0.0 else 0.0
    piece = min(int(place), PIECES - 1)
    x, start = 2.0 * (place - piece) - 1.0, first + 3 * TERMS * piece
    value, last, slope, last_slope = ZERO, ZERO, ZERO, ZERO
    for term in range(TERMS - 1, 0, -1):  # Clenshaw's recurrence, and its derivative
        slope, last_slope = (value + slope * x) * 2.0 - last_slope, slope
        value, last = vec_at(numbers, start + 3 * term) + value * (2.0 * x) - last, value
    return Motion(vec_at(numbers, start) + value * x - last, (value + slope * x - last_slope) * (2.0 / PIECE_S))


@kernel
def moon_at(numbers: Vector, time: float) -> Motion:
    return _evaluate(numbers, _MOON, time)


@kernel
def sun_at(numbers: Vector, time: float) -> Vec3:
    return _evaluate(numbers, _SUN, time).position
