"""Burns at fixed times, such as the target's."""

from typing import Annotated

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.vectors import ZERO, Motion, Vec3, cross, dot, norm, transpose, unit, vec
from fsw.kernels.kernel import kernel
from telemetry_defs.records import Floats, Record

MAX_BURNS = 16
SHORTEST_S = 1e-3  # an impulse lasts this long, so that no rounding of a time can give it twice
AXES = ("ric", "gcrf", "tnw")
_GCRF, _TNW = AXES.index("gcrf"), AXES.index("tnw")
_ForEach = Annotated[Floats, np.dtype((np.float64, MAX_BURNS))]


class ListedBurns(Record):
    """Each has a steady acceleration in its axes."""

    count: int
    start: _ForEach
    duration: _ForEach
    delta_v: Annotated[Floats, np.dtype((np.float64, (MAX_BURNS, 3)))]
    axes: _ForEach  # its place in AXES
    error: _ForEach  # one standard deviation on each axis, as a share of the burn


@kernel
def burn_count(burns: ListedBurns) -> int:
    return min(burns.count, MAX_BURNS)


@kernel
def share_between(burns: ListedBurns, index: int, start: float, end: float) -> tuple[float, float]:
    """How much of it falls between those times, below zero if they run back; and the middle of that part."""
    first, duration = float(burns.start[index]), float(burns.duration[index])
    since, until = min(max(start - first, 0.0), duration), min(max(end - first, 0.0), duration)
    return (until - since) / duration, first + 0.5 * (since + until)


@kernel
def burn_gcrf(burns: ListedBurns, index: int, state: Motion) -> Vec3:
    """Its whole delta-v, for a vehicle in that state."""
    delta_v, axes = vec(burns.delta_v[index]), dcm_ric_from_gcrf(state)
    if burns.axes[index] == _TNW:
        along = unit(state.velocity)
        return along * delta_v.x + cross(axes.z, along) * delta_v.y + axes.z * delta_v.z
    return delta_v if burns.axes[index] == _GCRF else transpose(axes) @ delta_v


@kernel
def burn_part(burns: ListedBurns, index: int, state: Motion, share: float) -> Vec3:
    """That share of its delta-v. A burn turns its own axes, so they are taken halfway through it."""
    halfway = state + Motion(ZERO, burn_gcrf(burns, index, state) * (0.5 * share))
    return burn_gcrf(burns, index, halfway) * share


@kernel
def delta_v_between(burns: ListedBurns, start: float, end: float) -> float:
    total = 0.0
    for index in range(burn_count(burns)):
        total += share_between(burns, index, start, end)[0] * norm(vec(burns.delta_v[index]))
    return total


@kernel
def error_density(burns: ListedBurns, start: float, duration: float) -> float:
    """[m^2/s^3] of the white acceleration that stands for their errors in that time."""
    variance = 0.0
    for index in range(burn_count(burns)):
        delta_v, share = vec(burns.delta_v[index]), share_between(burns, index, start, start + duration)[0]
        variance += share * dot(delta_v, delta_v) * burns.error[index] ** 2
    return variance / duration if variance else 0.0
