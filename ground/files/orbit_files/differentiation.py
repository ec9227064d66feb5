"""Derives velocities for a table that holds only positions."""

import numpy as np
from numpy.typing import NDArray

from ground.files.orbit_files.state import Array

_MOST_POINTS = 11
# One divided difference can be small by chance, so a window must be this much smoother to displace the central one.
_CLEARLY_SMOOTHER = 30.0


def velocities_of(times: Array, positions: Array) -> tuple[Array, Array]:
    """The slope at each time, and its likely error [m/s].

    Each is the slope of Lagrange's polynomial through the points around it. Beside a burn, the window moves
    to the side where the highest divided difference is least, and so does not reach across.
    """
    count = len(times)
    size = min(_MOST_POINTS, count)
    differences = positions
    for order in range(1, size):
        differences = np.diff(differences, axis=0) / (times[order:] - times[:-order])[:, None]
    roughness, rows = np.linalg.norm(differences, axis=1), np.arange(count)
    starts = (rows[:, None] - np.arange(size)).clip(0, count - size)
    central, smoothest = starts[:, size // 2], starts[rows, roughness[starts].argmin(axis=1)]
    first = np.where(roughness[smoothest] * _CLEARLY_SMOOTHER < roughness[central], smoothest, central)
    windows = first[:, None] + np.arange(size)
    slopes = _slopes(times, positions, windows)
    # The error is taken as the change when the window loses its farthest point.
    shorter = np.where((rows - first >= size // 2)[:, None], windows[:, 1:], windows[:, :-1])
    return slopes, np.linalg.norm(slopes - _slopes(times, positions, shorter), axis=1)


def _slopes(times: Array, positions: Array, rows: NDArray[np.int_]) -> Array:
    """By the barycentric weights (Berrut and Trefethen, SIAM Review 46, 2004, eq. 9.4). Row i's window holds i."""
    offsets = times[rows] - times[:, None]
    products = np.ones_like(offsets)
    for column in range(offsets.shape[1]):
        gaps = offsets - offsets[:, [column]]
        gaps[:, column] = 1.0
        products *= gaps
    is_own = offsets == 0.0
    weights = -products[is_own][:, None] / (products * np.where(is_own, np.inf, offsets))
    return np.asarray(np.einsum("ij,ijk->ik", weights, positions[rows] - positions[:, None]))
