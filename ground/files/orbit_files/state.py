"""What every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.bodies import BODIES

Array = NDArray[np.float64]
# (position and velocity in GCRF, seconds) -> position and velocity that much later
Propagator = Callable[[Array, float], Array]

KILOMETRE = 1000.0
DAY = 86400.0

# Nothing bound to the Sun passes the Earth faster [m/s].
_FASTEST = 75e3


@dataclass(frozen=True)
class Burn:
    """A velocity change [m/s], spread evenly over its duration. It starts `start_s` after the state's epoch.

    "ric" is radial, in-track and cross-track. "tnw" is along the velocity, the in-plane normal on the side
    of the central body, and the orbit normal.
    """

    start_s: float
    duration_s: float
    delta_v: Array
    axes: Literal["gcrf", "ric", "tnw"]
    inferred: bool  # from a jump in a table of states


def no_burns(seconds: float) -> tuple[Burn, ...]:
    return ()


def no_propagator(state: Array, seconds: float) -> Array:
    raise ValueError("this needs the propagator, and none was given to the reader")


@dataclass(frozen=True)
class OrbitState:
    """Position [m] and velocity [m/s] in GCRF axes, with what the user should know about their accuracy.

    The parts that not every flight needs are functions. Each raises InputError if its part is unusable.
    """

    epoch: Epoch
    position: Array
    velocity: Array
    name: str
    warnings: tuple[str, ...]
    source: Literal["elements", "state", "table"] = "table"
    # From the epoch of the elements or of the state to `epoch`.
    propagated_s: float = 0.0
    # The 6 x 6 covariance at `epoch`, in GCRF axes, m and m/s. None if the file has none.
    covariance_of: Callable[[], Array] | None = None
    # The burns that start within so many seconds of `epoch`, in time order.
    burns_of: Callable[[float], tuple[Burn, ...]] = no_burns
    # A table's segments over so many seconds: times from `epoch`, and N x 6 states. The first and the last
    # have spare states for interpolation. Segments never overlap, but the file may leave gaps between them.
    track_of: Callable[[float], list[tuple[Array, Array]]] | None = None
    # How long after `epoch` a table ends.
    covers_s: float = 0.0

    def require_earth_orbit(self) -> None:
        self.require_orbit("earth")

    def require_orbit(self, centre: str) -> None:
        body = BODIES[centre]
        radius, speed = np.linalg.norm(self.position), np.linalg.norm(self.velocity)
        if not np.isfinite(radius + speed):
            raise InputError(
                f"{self.name} has no finite state at {self.epoch.utc_text()}. Check the numbers in the file."
            )
        if not (body.nearest <= radius <= body.farthest and speed <= _FASTEST):
            raise InputError(
                f"{self.name} is {radius / KILOMETRE:.6g} km from the centre of {body.title} and moves at "
                f"{speed / KILOMETRE:.6g} km/s, which is no {body.name} orbit. "
                "Check that the file is in km and km/s, or in the units that it states."
            )
