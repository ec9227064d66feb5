"""The bodies that an orbit file may be centred on."""

from typing import NamedTuple

from fsw.astro.bodies import CONSTANTS, EARTH, MARS, MOON, TITLES
from ground.errors import InputError


class Body(NamedTuple):
    name: str
    title: str  # as in a sentence
    labels: tuple[str, ...]  # what files call it; the digits are NAIF's codes
    mu: float  # m^3/s^2
    nearest: float  # m: the lowest ground
    farthest: float  # m: a state beyond is most often in the wrong unit


BODIES = {
    "earth": Body("Earth", TITLES[EARTH], ("EARTH", "399"), CONSTANTS[EARTH].mu, 6.356e6, 1.5e9),
    "moon": Body("Moon", TITLES[MOON], ("MOON", "LUNA", "301"), CONSTANTS[MOON].mu, 1.728e6, 5e8),
    # Phobos and Deimos put the barycentre under a metre from the centre of Mars.
    "mars": Body("Mars", TITLES[MARS], ("MARS", "MARS BARYCENTER", "499", "4"), CONSTANTS[MARS].mu, 3.37e6, 1.1e9),
}


def require_centre(label: str, centre: str, key: str = "CENTER_NAME") -> None:
    """`label` is the file's word for its centre, and `key` says where the file gives it."""
    body = BODIES[centre]
    if " ".join(label.upper().replace("_", " ").split()) not in body.labels:
        raise InputError(
            f"the orbit is about {label} ({key}), but one about {body.title} is needed. "
            f"Export it with {body.title} as its centre."
        )
