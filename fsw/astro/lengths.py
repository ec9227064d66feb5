"""The length of a vector as Python's `math.hypot` gives it, for rules that Python and kernels both apply."""

import math

from fsw.kernels.kernel import Vector, portable

_SPLITTER = 2.0**27 + 1.0
_HUGE, _SCALE = 2.0**400, 2.0**600


@portable
def _square(value: float) -> tuple[float, float]:
    """Rounded, and what rounding lost. Dekker, "A floating-point technique for extending the available precision"."""
    scaled = value * _SPLITTER
    high = scaled - (scaled - value)
    low, square = value - high, value * value
    return square, high * high - square + 2.0 * high * low + low * low


@portable
def length(x: float, y: float, z: float) -> float:
    """It does not overflow, and is correctly rounded but for the nearest of ties."""
    bound = abs(x) + abs(y) + abs(z)
    if not 0.0 < max(abs(x), abs(y), abs(z)) < math.inf or math.isnan(bound):
        return bound
    scale = 1.0 / _SCALE if bound > _HUGE else _SCALE if bound < 1.0 / _HUGE else 1.0
    total = lost = 0.0
    for value in (x, y, z):
        square, error = _square(value * scale)
        larger, smaller = max(total, square), min(total, square)
        total = larger + smaller
        lost += error + (smaller - (total - larger))
    root = math.sqrt(total)
    square, error = _square(root)
    return (root + (total - square - error + lost) / (2.0 * root)) / scale


@portable
def length_of(vector: Vector) -> float:
    """Of its first three numbers."""
    return length(vector[0], vector[1], vector[2])
