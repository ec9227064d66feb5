"""The bodies that a flight may orbit, in SI units. States are about the body's centre, in GCRF axes."""

from typing import NamedTuple

from fsw.astro.earth import J2, J3, J4, MU, RADIUS
from fsw.astro.vectors import Z_AXIS, ZERO, Vec3, vec
from fsw.kernels.kernel import inlined
from telemetry_defs.records import Array3, Record


class Constants(NamedTuple):
    mu: float
    radius: float  # at the equator
    j2: float
    j3: float
    j4: float


EARTH, MOON, MARS = 0, 1, 2
NAMES = ("earth", "moon", "mars")
TITLES = ("the Earth", "the Moon", "Mars")
_EARTH = Constants(MU, RADIUS, J2, J3, J4)
_MOON = Constants(4.9028001e12, 1_738_000.0, 2.032204e-4, 8.459536e-6, -9.70438e-6)  # GRGM660PRIM
_MARS = Constants(4.2828375e13, 3_396_000.0, 1.956609e-3, 3.1476e-5, -1.5387e-5)  # MRO110
CONSTANTS = (_EARTH, _MOON, _MARS)


class Primary(Record):
    """All zero, it is the Earth, with its pole along the z axis."""

    body: int
    pole: Array3


@inlined
def constants_of(body: int) -> Constants:
    return _MOON if body == MOON else _MARS if body == MARS else _EARTH


@inlined
def mu_of(primary: Primary) -> float:
    return constants_of(primary.body).mu


@inlined
def radius_of(primary: Primary) -> float:
    return constants_of(primary.body).radius


@inlined
def pole_of(primary: Primary) -> Vec3:
    pole = vec(primary.pole)
    return Z_AXIS if pole == ZERO else pole
