"""The pull of the Sun and the Moon, and the push of sunlight.

Without an ephemeris, their places come from the Astronomical Almanac's low-precision series, which are
good to about 0.01 and 0.4 degrees.
"""

import math
from typing import NamedTuple

from fsw.astro.bodies import CONSTANTS, EARTH, MARS, MOON
from fsw.astro.earth import MU, RADIUS
from fsw.astro.ephemeris import SUN_MU as SUN_MU, moon_at, sun_at
from fsw.astro.vectors import ZERO, Vec3, cross, dot, norm, unit
from fsw.kernels.kernel import kernel
from fsw.kernels.memory import numbers_of
from sim.parameters import Environment

MOON_MU = CONSTANTS[MOON].mu
ASTRONOMICAL_UNIT = 149_597_870_700.0
SOLAR_PRESSURE = 4.54e-6  # N/m^2 at one astronomical unit
_CENTURY_S = 36525.0 * 86400.0
_OBLIQUITY, _PRECESSION_DEG = math.radians(23.4393), 1.397  # the series are of date, and GCRF is of 2000
# Each term's size, phase, and rate in a century, in degrees. The first four of longitude have a term of parallax.
_MOON_LONGITUDE = (
    (6.29, 135.0, 477198.87),
    (-1.27, 259.3, -413335.36),
    (0.66, 235.7, 890534.22),
    (0.21, 269.9, 954397.74),
    (-0.19, 357.5, 35999.05),
    (-0.11, 186.5, 966404.03),
)
_MOON_PARALLAX = (0.0518, 0.0095, 0.0078, 0.0028, 0.0, 0.0)
_MOON_LATITUDE = (
    (5.13, 93.3, 483202.02),
    (0.28, 228.2, 960400.89),
    (-0.28, 318.3, 6003.15),
    (-0.17, 217.6, -407332.21),
)


class Sky(NamedTuple):
    """From the central body, in GCRF. From the Moon, the Earth takes the Moon's place."""

    sun: Vec3
    moon: Vec3


@kernel
def _direction(longitude_deg: float, latitude_deg: float, centuries: float) -> Vec3:
    longitude, latitude = math.radians(longitude_deg - _PRECESSION_DEG * centuries), math.radians(latitude_deg)
    x, y, z = math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude), math.sin(latitude)
    return Vec3(
        x, y * math.cos(_OBLIQUITY) - z * math.sin(_OBLIQUITY), y * math.sin(_OBLIQUITY) + z * math.cos(_OBLIQUITY)
    )


@kernel
def sky_at(since_j2000: float) -> Sky:
    """The time is in seconds of Terrestrial Time."""
    centuries = since_j2000 / _CENTURY_S
    anomaly = math.radians(357.528 + 35999.050 * centuries)
    longitude = 280.460 + 36000.771 * centuries + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2.0 * anomaly)
    distance = ASTRONOMICAL_UNIT * (1.00014 - 0.01671 * math.cos(anomaly) - 0.00014 * math.cos(2.0 * anomaly))
    sun = _direction(longitude, 0.0, centuries) * distance

    longitude, latitude, parallax = 218.32 + 481267.881 * centuries, 0.0, 0.9508
    for index in range(len(_MOON_LONGITUDE)):
        size, phase, rate = _MOON_LONGITUDE[index]
        angle = math.radians(phase + rate * centuries)
        longitude, parallax = longitude + size * math.sin(angle), parallax + _MOON_PARALLAX[index] * math.cos(angle)
    for size, phase, rate in _MOON_LATITUDE:
        latitude += size * math.sin(math.radians(phase + rate * centuries))
    return Sky(sun, _direction(longitude, latitude, centuries) * (RADIUS / math.sin(math.radians(parallax))))


@kernel
def sky_in(environment: Environment, time: float) -> Sky:
    if not environment.earth_moon.ephemeris.lead:
        return sky_at(environment.since_j2000 + time)
    numbers = numbers_of(environment.earth_moon.ephemeris)
    moon = moon_at(numbers, time).position
    return Sky(sun_at(numbers, time), moon if environment.primary.body == EARTH else -moon)


@kernel
def tide(body: Vec3, mu: float, position: Vec3) -> Vec3:
    """Its pull on the vehicle, less that on the central body."""
    toward = body - position
    return (toward / norm(toward) ** 3 - body / norm(body) ** 3) * mu


@kernel
def tides(sky: Sky, body: int, position: Vec3) -> Vec3:
    """At Mars, the Sun's alone."""
    of_sun = tide(sky.sun, SUN_MU, position)
    return of_sun if body == MARS else of_sun + tide(sky.moon, MOON_MU if body == EARTH else MU, position)


@kernel
def light_pressure(sun: Vec3, area_per_mass: float, position: Vec3, radius: float = RADIUS) -> Vec3:
    """On a sphere. The area includes the reflectivity, and the central body's shadow is a cylinder."""
    if dot(position, sun) < 0.0 and norm(cross(position, unit(sun))) < radius:
        return ZERO
    away = position - sun
    return away * (SOLAR_PRESSURE * area_per_mass * ASTRONOMICAL_UNIT**2 / norm(away) ** 3)
