"""A point of the path that guidance asks for."""

from typing import NamedTuple

from fsw.astro.vectors import Vec3


class Reference(NamedTuple):
    """In the RIC frame."""

    position: Vec3
    velocity: Vec3
    acceleration: Vec3
