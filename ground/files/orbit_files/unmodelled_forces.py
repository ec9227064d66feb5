"""Bounds the natural accelerations that a propagator may lack.

It is taken to have J2 to J4 at the Earth, and only the point mass at the Moon and at Mars.
"""

import erfa
import numpy as np

from ground.files.epochs import Epoch
from ground.files.orbit_files.bodies import BODIES
from ground.files.orbit_files.state import DAY, Array

# The rest of the gravity field [m/s^2], as terms that fall off with a power of the radius from the ground up.
# They lie above EGM2008 to degree 70 from 250 km up, and GRGM660PRIM to degree 150 from 30 km up.
_FIELD = {"earth": ((5.5e-4, 4), (1.2e-3, 20)), "moon": ((2e-3, 4), (8e-3, 20)), "mars": ((3e-2, 4), (1e-2, 20))}
# Drag on a light vehicle in a dense atmosphere: the radius [m] at which it is 1e-3 m/s^2, and its scale height.
_DRAG = {"earth": (6.578e6, 5e4), "mars": (3.55e6, 1.5e4)}
_SUN_TIDE = 1e-13  # 1/s^2, at the Earth; it is less at Mars
_MARGIN = 2.0  # on the tides, which are known only at the ends of a step


def largest_unmodelled(times: Array, states: Array, when: Epoch, centre: str) -> Array:
    """The largest acceleration [m/s^2] in each step between states, whose `times` are seconds from `when`."""
    body = BODIES[centre]
    lowest = np.maximum(_lowest_radii(states, body.mu), body.nearest)
    total = sum(size * (body.nearest / lowest) ** power for size, power in _FIELD[centre])
    if centre in _DRAG:
        radius, scale_height = _DRAG[centre]
        total += 1e-3 * np.exp((radius - lowest) / scale_height)
    tides = _SUN_TIDE * np.linalg.norm(states[:, :3], axis=1)
    if centre != "mars":
        day, fraction = when.tt_julian_date()
        moon = erfa.moon98(day, fraction + times / DAY)["p"] * erfa.DAU
        other, mu = (moon, BODIES["moon"].mu) if centre == "earth" else (-moon, BODIES["earth"].mu)
        tides += mu * np.linalg.norm(_inverse_square(other - states[:, :3]) - _inverse_square(other), axis=1)
    return np.asarray(total + _MARGIN * np.maximum(tides[:-1], tides[1:]))


def _inverse_square(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True) ** 3)


def _lowest_radii(states: Array, mu: float) -> Array:
    """The lower of each step's ends, or the periapsis if the step passes it."""
    position, velocity = states[:, :3], states[:, 3:]
    radii, climbs = np.linalg.norm(position, axis=1), np.sum(position * velocity, axis=1)
    momentum = np.cross(position, velocity)
    eccentricity = np.linalg.norm(np.cross(velocity, momentum) / mu - position / radii[:, None], axis=1)
    periapsis = np.sum(momentum**2, axis=1) / mu / (1.0 + eccentricity)
    passes = (climbs[:-1] < 0.0) & (climbs[1:] > 0.0)
    return np.asarray(np.where(passes, periapsis[:-1], np.minimum(radii[:-1], radii[1:])))
