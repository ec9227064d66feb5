"""Burns on three-body dynamics. Woffinden, Shuster, Geller and Bieniawski's two-impulse targeting.

A transfer and its corrections aim at one point and time. The next transfer is the second impulse.
"""

import math

from fsw.astro.cislunar_frames import (
    EarthMoon,
    dcm_rotating_from_gcrf,
    gcrf_to_rotating,
    sun_lvlh_point,
    transition_in_frame,
)
from fsw.astro.frames import dcm_ric_from_gcrf, ric_to_gcrf
from fsw.astro.matrices import block
from fsw.astro.vectors import ZERO, Motion, Vec3, cross, dot, norm, transpose, vec
from fsw.guidance.waypoint import Departure
from fsw.guidance.work import Work
from fsw.kernels.kernel import kernel, on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import BURN, TRANSFER, Table
from telemetry_defs.dictionary import code

SUN_LVLH = code("frame", "sun_lvlh")

_MOST_CORRECTIONS = 30
_SETTLED_M_S = 1e-3  # Newton's method leaves about the square of its last change
_LARGEST_CHANGE_M_S = 100.0


@kernel
def burn_to_point(
    system: EarthMoon, time: float, state: Motion, guess: Vec3, aim_point: Vec3, duration: float
) -> tuple[Vec3, float]:
    """The burn [m/s] that coasts to the point, all in the rotating frame, by Newton's method from `guess`.

    The second result is zero if the method converges. If not, there is no burn, and it is the miss [m] that was left.
    """
    transition, miss = scratch_matrix(6, 6), math.inf
    for _ in range(_MOST_CORRECTIONS if duration > 0.0 else 0):
        shortfall = (
            aim_point - transition_in_frame(system, time, state + Motion(ZERO, guess), duration, transition).position
        )
        a, b, c = block(transition, 0, 3)
        determinant = dot(a, cross(b, c))
        change = (cross(b, c) * shortfall.x + cross(c, a) * shortfall.y + cross(a, b) * shortfall.z) / determinant
        if norm(change) < _SETTLED_M_S:
            return guess + change, 0.0
        if not math.isfinite(norm(change)):
            break
        guess, miss = guess + change * min(1.0, _LARGEST_CHANGE_M_S / norm(change)), norm(shortfall)
    return ZERO, miss


@kernel
def cislunar_departure(
    parameters: FlightParameters, table: Table, index: int, time: float, target: Motion, relative: Motion
) -> Departure:
    """The departure of the burn, transfer or correction in row `index`."""
    system, delta_v, miss, duration = parameters.forces.earth_moon, vec(table[index].delta_v_m_s), 0.0, 0.0
    if table[index].kind != BURN:
        while index > 0 and table[index].kind != TRANSFER:
            index -= 1
        aim_point, arrival = vec(table[index].position_m), table[index].arrival_time_s
        if table[index].frame == SUN_LVLH:
            aim_point = sun_lvlh_point(system, time, target, arrival, aim_point)
        chaser, duration = gcrf_to_rotating(system, time, ric_to_gcrf(target, relative)), arrival - time
        delta_v, miss = burn_to_point(system, time, chaser, delta_v, aim_point, duration)
    delta_v_ric = dcm_ric_from_gcrf(target) @ (transpose(dcm_rotating_from_gcrf(system, time)) @ delta_v)
    return Departure(relative.velocity + delta_v_ric, miss, duration)


@on_demand
def burn(
    work: Work, parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion
) -> Departure:
    return cislunar_departure(parameters, table, sequence.step, sequence.time, target, relative)
