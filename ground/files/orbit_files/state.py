"""What every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ground.errors import InputError
from ground.files.epochs import Epoch

Array = NDArray[np.float64]
# (position and velocity in GCRF, seconds) -> position and velocity that much later
Propagator = Callable[[Array, float], Array]

KILOMETRE = 1000.0
DAY = 86400.0

# From the Earth's polar radius out to its Hill sphere [m]. A state outside is most often in the wrong unit.
_NEAREST, _FARTHEST = 6.356e6, 1.5e9
# Nothing bound to the Sun passes the Earth faster [m/s].
_FASTEST = 75e3


@dataclass(frozen=True)
class OrbitState:
    """Position [m] and velocity [m/s] in GCRF, with what the user should know about their accuracy."""

    epoch: Epoch
    position: Array
    velocity: Array
    name: str
    warnings: tuple[str, ...]

    def require_earth_orbit(self) -> None:
        radius, speed = np.linalg.norm(self.position), np.linalg.norm(self.velocity)
        if not np.isfinite(radius + speed):
            raise InputError(
                f"{self.name} has no finite state at {self.epoch.utc_text()}. Check the numbers in the file."
            )
        if not (_NEAREST <= radius <= _FARTHEST and speed <= _FASTEST):
            raise InputError(
                f"{self.name} is {radius / KILOMETRE:.6g} km from the Earth's centre and moves at "
                f"{speed / KILOMETRE:.6g} km/s, which is no Earth orbit. "
                "Check that the file is in km and km/s."
            )
