"""The `[[thruster]]` tables of a scenario, the ready layouts, and the record that either becomes."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from ground.files.tables import Section, SmallError, Three

STANDARD_GRAVITY = 9.80665

Thrust = Annotated[float, Field(ge=1e-9, le=1e7)]
SpecificImpulse = Annotated[float, Field(ge=1, le=1e5)]
OnTime = Annotated[float, Field(ge=0, le=100)]
Place = Three[Annotated[float, Field(ge=-1e3, le=1e3)]]
Spots = Iterator[tuple[Any, Any]]  # each nozzle's position, in arms, and the direction of its force


def _as_unit(direction: list[float]) -> list[float]:
    if max(map(abs, direction)) < 1e-9:
        raise ValueError("must not be zero")
    return [part / math.hypot(*direction) for part in direction]


Direction = Annotated[Place, AfterValidator(_as_unit)]


class Nozzle(Section):
    """One nozzle. These tables add to a `thrusters.layout`, or stand alone. A chaser may have 32 nozzles. They are
    numbered from 1, and the layout's come first."""

    position_m: Place
    """Where the nozzle is, in body axes from the centre of mass."""
    direction: Direction
    """The direction of its force, in body axes."""
    thrust_n: Thrust | None = None
    """Its thrust. Default: as in `[thrusters]`."""
    isp_s: SpecificImpulse | None = None
    """Its specific impulse. Default: as in `[thrusters]`."""
    min_on_s: OnTime | None = None
    """Its shortest firing. Default: as in `[thrusters]`."""
    proportional_noise: SmallError | None = None
    """Its noise, as a fraction of its thrust. It is new in each cycle. Default: as in `[thrusters]`."""
    scale_error: SmallError | None = None
    """Its error of thrust, as a fraction. It is drawn once for each flight. Default: as in `[thrusters]`."""
    misalignment_rad: SmallError | None = None
    """Its error of direction. It is drawn once for each flight. Default: as in `[thrusters]`."""


SHARED_KEYS = tuple(key for key in Nozzle.model_fields if key not in ("position_m", "direction"))
_X, _Y, _Z = _AXES = np.eye(3)
_SIGNS = (1.0, -1.0)
_CANT_RAD = math.radians(10.0)


def _box(sides: int) -> Spots:
    """On each face, a pair to either side of its middle; or two pairs."""
    for k, sign, side, way in itertools.product(range(3), _SIGNS, range(1, sides + 1), _SIGNS):
        yield _AXES[(k + side) % 3] * way - _AXES[k] * sign, _AXES[k] * sign


def _quads() -> Spots:
    """Four clusters round the waist, each with two nozzles along x and two round it."""
    for place in (_Y, _Z, -_Y, -_Z):
        yield from ((place, direction * sign) for direction in (_X, np.cross(_X, place)) for sign in _SIGNS)


def _corners() -> Spots:
    """One at each corner of a cube, canted so that the eight give every force and torque."""
    for x, y, z in itertools.product(_SIGNS, repeat=3):
        yield np.array([x, y, z]), -np.array([2.0 * x, 0.8 * y * x, -0.8 * z * x]) - 0.3 * np.array([0.0, y, z])


def _one_face() -> Spots:
    """At the corners of the -x face. They are canted, so that they can roll the chaser too."""
    for y, z in itertools.product(_SIGNS, repeat=2):
        yield np.array([-1.0, 0.5 * y, 0.5 * z]), _X * math.cos(_CANT_RAD) + _Y * y * math.sin(_CANT_RAD)


LAYOUTS: dict[str, Callable[[], Spots]] = {
    "single": lambda: iter([(-_X, _X)]),
    "one-face-4": _one_face,
    "corners-8": _corners,
    "box-12": lambda: _box(1),
    "quads-16": _quads,
    "box-24": lambda: _box(2),
}


def laid_out(name: str, arm_m: float) -> list[Nozzle]:
    return [
        Nozzle(position_m=(place * arm_m + 0.0).tolist(), direction=(direction + 0.0).tolist())
        for place, direction in LAYOUTS[name]()
    ]
