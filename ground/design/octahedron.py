"""The safety octahedron, and what it must stay out of. Gaylor and Barbee, eq. 1, 19 and 20."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from scipy.special import chdtri

from telemetry_defs.records import Floats

PROTOTYPE = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]], float)  # their Table 1
EDGES = np.array([(a, b) for a, b in itertools.permutations(range(6), 2) if a // 2 != b // 2])  # each both ways
_FACE = np.full(3, 3.0**-0.5)


def sigmas_for(collision_probability: float) -> float:
    """Of the ellipsoid outside which a position in three dimensions lies with that probability."""
    return math.sqrt(chdtri(3, collision_probability))


def padded(shape: Floats, pad_m: float) -> Floats:
    """An ellipsoid that holds every point within that distance of the given one, and is tight on its shortest axis.

    A shape is the matrix whose eigenvalues are the squares of the semi-axes.
    """
    shortest = math.sqrt(max(np.linalg.eigvalsh(shape)[0], 0.01 * pad_m**2, 1e-12))
    return (1.0 + pad_m / shortest) * shape + pad_m * (pad_m + shortest) * np.eye(3) + 1e-6 * np.eye(3)


def clearance(paths: Floats, shape: Floats) -> Floats:
    """For each path of straight pieces, how many times the ellipsoid could grow before it touched."""
    scaled = paths @ np.linalg.cholesky(np.linalg.inv(shape))
    starts, chords = scaled[..., :-1, :], np.diff(scaled, axis=-2)
    shares = np.clip(-np.sum(starts * chords, axis=-1) / (np.sum(chords**2, axis=-1) + 1e-300), 0.0, 1.0)
    return np.asarray(np.linalg.norm(starts + shares[..., None] * chords, axis=-1).min(axis=-1))


def axis_clearance(paths: Floats) -> Floats:
    """Each path's least distance from the velocity axis."""
    return clearance(paths * [1.0, 0.0, 1.0], np.eye(3))


def _facing(direction: Floats) -> Rotation:
    return Rotation.align_vectors([direction], [_FACE])[0]


def _fitted(shape: Floats) -> Floats:
    """The long axis goes through two faces, so the edges can come close. Of equal fits, one clear of the track wins."""
    longest = np.linalg.eigh(shape)[1][:, -1]

    def crowding(rotation: Floats) -> float:
        edges = Rotation.from_rotvec(rotation).apply(PROTOTYPE)[EDGES]
        return -float(clearance(edges, shape).min() * (1.0 + 0.05 * axis_clearance(edges).min()))

    starts = (Rotation.from_rotvec(longest * angle) * _facing(longest) for angle in np.radians([0, 15, 30, 45]))
    fits = (minimize(crowding, start.as_rotvec(), method="Nelder-Mead") for start in starts)
    return np.asarray(Rotation.from_rotvec(min(fits, key=lambda fit: fit.fun).x).apply(PROTOTYPE))


def turned(turn: str, shape: Floats) -> Floats:
    """The six waypoints, at a range of 1."""
    if turn == "fitted":
        return _fitted(shape)
    if turn == "face":  # seen along the track it is a hexagon, and no edge comes within 0.41 of the axis
        return np.asarray(_facing(np.array([0.0, 1.0, 0.0])).apply(PROTOTYPE))
    return np.asarray(Rotation.from_euler("x" if turn == "radial" else "z", 45.0, degrees=True).apply(PROTOTYPE))


def orders(closed: bool) -> NDArray[np.int64]:
    """Every way round the six waypoints along edges. A closed one ends with its first again."""
    tours = ([*order, *order[:1] * closed] for order in itertools.permutations(range(6)))
    return np.array([tour for tour in tours if all(a // 2 != b // 2 for a, b in itertools.pairwise(tour))])


def manifold(waypoints: Floats) -> tuple[float, float, float]:
    """The radial and cross-track semi-axes of the tube that they lie on, and the worst one's share of error."""
    squares = waypoints[:, [0, 2]] ** 2
    weights = np.linalg.lstsq(squares, np.ones(6))[0]
    if weights.min() <= 0.01 * weights.max():
        weights = np.full(2, 1.0 / squares.sum(axis=1).mean())
    radial, cross_track = (weights**-0.5).tolist()
    return radial, cross_track, float(np.abs(np.sqrt(squares @ weights) - 1.0).max())
