"""Where a flown path first breaks the rule of a zone."""

from typing import NamedTuple

from fsw.astro.vectors import Motion, vec_at
from fsw.kernels.kernel import Matrix, Vector, kernel
from ground.safety.zones import Zones, first_broken


class Breach(NamedTuple):
    time: float  # of the cycle
    zone: int  # -1 if every rule is kept


@kernel
def first_breach(zones: Zones, step_ends: Vector, path: Matrix) -> Breach:
    """Each row of `path` is a time, a position and a velocity [RIC]. The last row only ends the cycle before it."""
    step = 0
    for index in range(len(path) - 1):
        row = path[index]
        while step < len(step_ends) and step_ends[step] <= row[0]:
            step += 1
        zone = first_broken(zones, step, Motion(vec_at(row, 1), vec_at(row, 4)), vec_at(path[index + 1], 1))
        if zone >= 0:
            return Breach(row[0], zone)
    return Breach(0.0, -1)
