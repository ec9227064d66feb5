"""What the force model lacks of a target's file, as an acceleration that both vehicles feel.

Each row of the table holds a time, the acceleration then, and its rate of change until the next row.
"""

import math

from fsw.astro.vectors import ZERO, Vec3, vec_at
from fsw.kernels.held import held_at, place_of
from fsw.kernels.kernel import kernel

WIDTH = 7


@kernel
def track_at(key: int, time: float) -> tuple[Vec3, Vec3, float, float]:
    """The acceleration, its rate of change, and the times from and until which that holds."""
    address, length = place_of(key)
    table, low, high = held_at(address, length), -1, length // WIDTH
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[middle * WIDTH] <= time else (low, middle)
    until = float(table[high * WIDTH]) if high < length // WIDTH else math.inf
    if low < 0:
        return ZERO if length else ZERO * math.nan, ZERO, -math.inf, until
    since, jerk = float(table[low * WIDTH]), vec_at(table, low * WIDTH + 4)
    return vec_at(table, low * WIDTH + 1) + jerk * (time - since), jerk, since, until
