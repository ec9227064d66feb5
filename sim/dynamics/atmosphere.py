"""Drag in air that turns with the Earth: exponential layers, or a table by height, latitude and local time."""

import math

import numpy as np

from fsw.astro.bodies import pole_of
from fsw.astro.earth import MU, RADIUS, ROTATION_RATE
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.vectors import Motion, Vec3, cross, dot, norm, vec
from fsw.kernels.held import held_at, place_of
from fsw.kernels.kernel import Vector, inlined, kernel
from sim.parameters import Environment

# Base altitude [km], density there [kg/m^3] and scale height [km]: the exponential model of
# Vallado, Fundamentals of Astrodynamics and Applications. Real density varies severalfold with the Sun.
_LAYERS = np.array(
    [
        (100.0, 5.297e-7, 5.877),
        (110.0, 9.661e-8, 7.263),
        (120.0, 2.438e-8, 9.473),
        (130.0, 8.484e-9, 12.636),
        (140.0, 3.845e-9, 16.149),
        (150.0, 2.070e-9, 22.523),
        (180.0, 5.464e-10, 29.740),
        (200.0, 2.789e-10, 37.105),
        (250.0, 7.248e-11, 45.546),
        (300.0, 2.418e-11, 53.628),
        (350.0, 9.518e-12, 53.298),
        (400.0, 3.725e-12, 58.515),
        (450.0, 1.585e-12, 60.828),
        (500.0, 6.967e-13, 63.822),
        (600.0, 1.454e-13, 71.835),
        (700.0, 3.614e-14, 88.667),
        (800.0, 1.170e-14, 124.64),
        (900.0, 5.245e-15, 181.05),
        (1000.0, 3.019e-15, 268.00),
    ]
)
LOWEST_ALTITUDE_M = 100e3
_FLATTENING = 1.0 / 298.257223563
# A table holds its lowest height and their step, then the density's logarithm from pole to pole and from noon to noon.
LATITUDES, HOURS, _HEAD = 19, 25, 2


@kernel
def density(altitude: float) -> float:
    """Density [kg/m^3] at an altitude [m]."""
    height, layer = altitude / 1e3, 0
    while layer + 1 < len(_LAYERS) and height >= _LAYERS[layer + 1, 0]:
        layer += 1
    return float(_LAYERS[layer, 1]) * math.exp((_LAYERS[layer, 0] - height) / _LAYERS[layer, 2])


@kernel
def _between(place: float, count: int) -> tuple[int, float]:
    first = int(min(place, count - 2.0)) if place > 0.0 else 0
    return first, place - first


@kernel
def _tabled_density(table: Vector, altitude: float, latitude: float, hour_angle: float) -> float:
    """Beyond the table's heights it goes on with the last scale height."""
    heights = (len(table) - _HEAD) // (LATITUDES * HOURS)
    if heights < 2:
        return math.nan
    i, up = _between((altitude - table[0]) / table[1], heights)
    j, north = _between((latitude / math.pi + 0.5) * (LATITUDES - 1), LATITUDES)
    k, east = _between(hour_angle / (2.0 * math.pi) % 1.0 * (HOURS - 1), HOURS)
    logarithm = 0.0
    for corner in range(8):
        a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
        weight = (up if a else 1.0 - up) * (north if b else 1.0 - north) * (east if c else 1.0 - east)
        logarithm += weight * table[_HEAD + ((i + a) * LATITUDES + j + b) * HOURS + k + c]
    return math.exp(logarithm)


@kernel
def density_in(environment: Environment, time: float, position: Vec3) -> float:
    radius, pole = norm(position), pole_of(environment.primary)
    altitude, sine = radius - RADIUS, dot(position, pole) / radius
    if environment.geodetic:
        altitude += RADIUS * _FLATTENING * sine**2 * (1.0 + 1.5 * _FLATTENING * (1.0 - sine**2))
    if not environment.air_table:
        return density(altitude)
    east = cross(pole, vec(environment.sun_gcrf) + vec(environment.sun_rate_gcrf) * time)
    hour_angle = math.atan2(dot(position, east), dot(position, cross(east, pole)))
    address, length = place_of(environment.air_table)
    return _tabled_density(held_at(address, length), altitude, math.asin(min(max(sine, -1.0), 1.0)), hour_angle)


@inlined
def drag_of(state: Motion, pole: Vec3, air: float, ballistic: float) -> Vec3:
    """In air of that density."""
    through_air = state.velocity + cross(state.position, pole) * ROTATION_RATE
    return through_air * (-0.5 * ballistic * air * norm(through_air))


@kernel
def drag_in(environment: Environment, time: float, state: Motion, ballistic: float) -> Vec3:
    return drag_of(state, pole_of(environment.primary), density_in(environment, time, state.position), ballistic)


def fit_at_perigee(state: Motion, span_m: float) -> tuple[float, float, float]:
    """One exponential, where drag is greatest: the radius, the density and the scale height. In no air, 0 for both."""
    p, e, _ = osculating_ellipse(state, MU)
    perigee = p / (1.0 + e)
    low, high = density(perigee - RADIUS), density(perigee - RADIUS + span_m)
    return (perigee, low, span_m / math.log(low / high)) if high > 0.0 else (perigee, 0.0, 0.0)
