"""Between GCRF, the rotating frame of `three_body`, and the Sun-referenced LVLH frame.

Times are from the start of the flight.
"""

import math

from fsw.astro.matrices import map_motion, set_column, unit_motion
from fsw.astro.three_body import DISTANCE, RATE, coast_rotating, rotating_transition
from fsw.astro.vectors import X_AXIS, Z_AXIS, ZERO, Mat3, Motion, Vec3, cross, transpose, unit, vec
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from telemetry_defs.records import Array3, Record


class EarthMoon(Record):
    """Unit vectors in GCRF, at the start. All zero, the Earth is alone."""

    on: bool
    moon: Array3
    ahead: Array3  # the Moon's direction of motion
    sun: Array3
    sun_rate: Array3


@kernel
def dcm_rotating_from_gcrf(system: EarthMoon, time: float) -> Mat3:
    moon, ahead, c, s = vec(system.moon), vec(system.ahead), math.cos(RATE * time), math.sin(RATE * time)
    return Mat3(moon * c + ahead * s, ahead * c - moon * s, cross(moon, ahead))


@kernel
def moon_position(system: EarthMoon, time: float) -> Vec3:
    return dcm_rotating_from_gcrf(system, time).x * DISTANCE


@kernel
def dcm_sun_lvlh_from_gcrf(system: EarthMoon, time: float) -> Mat3:
    """z toward the Sun, y against the normal of the Earth's orbit, and x along the Earth's motion."""
    sun = unit(vec(system.sun) + vec(system.sun_rate) * time)
    south = unit(cross(vec(system.sun_rate), sun))
    return Mat3(cross(south, sun), south, sun)


@kernel
def _turned_in(dcm: Mat3, state: Motion) -> Motion:
    position = dcm @ state.position
    return Motion(position, dcm @ state.velocity - cross(Z_AXIS * RATE, position))


@kernel
def _turned_out(dcm: Mat3, state: Motion) -> Motion:
    back = transpose(dcm)
    return Motion(back @ state.position, back @ (state.velocity + cross(Z_AXIS * RATE, state.position)))


@kernel
def gcrf_to_rotating(system: EarthMoon, time: float, state: Motion) -> Motion:
    return _turned_in(dcm_rotating_from_gcrf(system, time), state) - Motion(X_AXIS * DISTANCE, ZERO)


@kernel
def rotating_to_gcrf(system: EarthMoon, time: float, state: Motion) -> Motion:
    return _turned_out(dcm_rotating_from_gcrf(system, time), state + Motion(X_AXIS * DISTANCE, ZERO))


@kernel
def sun_lvlh_point(system: EarthMoon, time: float, target_gcrf: Motion, arrival: float, offset: Vec3) -> Vec3:
    """The position [m, rotating] at time `arrival` that is `offset` [m, Sun-referenced LVLH] from the target."""
    there = coast_rotating(gcrf_to_rotating(system, time, target_gcrf), arrival - time).position
    offset_gcrf = transpose(dcm_sun_lvlh_from_gcrf(system, arrival)) @ offset
    return there + dcm_rotating_from_gcrf(system, arrival) @ offset_gcrf


@kernel
def gcrf_transition(system: EarthMoon, time: float, state: Motion, duration: float, out: Matrix) -> Motion:
    """Coast a GCRF state from `time`, and fill its 6 x 6 transition matrix."""
    rotating = scratch_matrix(6, 6)
    end = rotating_transition(gcrf_to_rotating(system, time, state), duration, rotating)
    before, after = dcm_rotating_from_gcrf(system, time), dcm_rotating_from_gcrf(system, time + duration)
    for column in range(6):
        set_column(out, column, _turned_out(after, map_motion(rotating, _turned_in(before, unit_motion(column)))))
    return rotating_to_gcrf(system, time + duration, end)
