"""Where a flown path first breaks the rule of a zone."""

from typing import NamedTuple

from fsw.astro.vectors import motion, vec_at
from fsw.kernels.kernel import Matrix, Vector, kernel
from ground.safety.zones import Zones, first_broken_by


class Breach(NamedTuple):
    time: float  # of the cycle
    zone: int  # -1 if every rule is kept


@kernel
def first_breach(zones: Zones, step_ends: Vector, path: Matrix) -> Breach:
    """Each row of `path` is a time, a position and a velocity [RIC], and may then have both in the port's frame.

    The last row only ends the cycle before it.
    """
    step, port = 0, 7 if path.shape[1] > 7 else 1
    for index in range(len(path) - 1):
        row = path[index]
        while step < len(step_ends) and step_ends[step] <= row[0]:
            step += 1
        onward = path[index + 1]
        zone = first_broken_by(
            zones, step, motion(row[1:]), vec_at(onward, 1), motion(row[port:]), vec_at(onward, port)
        )
        if zone >= 0:
            return Breach(row[0], zone)
    return Breach(0.0, -1)
