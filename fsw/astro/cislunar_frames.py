"""Between GCRF, the rotating frame of `three_body`, and the Sun-referenced LVLH frame.

Times are from the start of the flight. By an ephemeris, the rotating frame follows the real Moon.
"""

import math

from fsw.astro.ephemeris import Ephemeris, moon_at
from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, offset_to_gcrf, offset_to_ric, ric_to_gcrf
from fsw.astro.matrices import map_motion, set_column, unit_motion
from fsw.astro.three_body import DISTANCE, RATE, coast_by_moon, coast_rotating, rotating_transition, transition_by_moon
from fsw.astro.vectors import AT_REST, X_AXIS, Z_AXIS, ZERO, Mat3, Motion, Vec3, cross, transpose, unit, vec
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.memory import numbers_of
from fsw.kernels.scratch import scratch_matrix
from telemetry_defs.records import Array3, Record


class EarthMoon(Record):
    """Unit vectors in GCRF, at the start. All zero, the Earth is alone."""

    on: bool
    moon: Array3
    ahead: Array3  # the Moon's direction of motion
    sun: Array3
    sun_rate: Array3
    ephemeris: Ephemeris  # in the place of the circle. A flight about one body may have it too, and is not `on`


@kernel
def dcm_rotating_from_gcrf(system: EarthMoon, time: float) -> Mat3:
    if system.ephemeris.lead:
        return dcm_ric_from_gcrf(moon_state(system, time))
    moon, ahead, c, s = vec(system.moon), vec(system.ahead), math.cos(RATE * time), math.sin(RATE * time)
    return Mat3(moon * c + ahead * s, ahead * c - moon * s, cross(moon, ahead))


@kernel
def moon_position(system: EarthMoon, time: float) -> Vec3:
    if system.ephemeris.lead:
        return moon_state(system, time).position
    return dcm_rotating_from_gcrf(system, time).x * DISTANCE


@kernel
def moon_state(system: EarthMoon, time: float) -> Motion:
    """By the ephemeris, in GCRF."""
    return moon_at(numbers_of(system.ephemeris), time)


@kernel
def earth_shift(system: EarthMoon) -> Motion:
    """Where the Earth is in the rotating frame at the start, from its place in the circular problem."""
    return (
        gcrf_to_rotating(system, 0.0, AT_REST) + Motion(X_AXIS * DISTANCE, ZERO) if system.ephemeris.lead else AT_REST
    )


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
    if system.ephemeris.lead:
        return gcrf_to_ric(moon_state(system, time), state)
    return _turned_in(dcm_rotating_from_gcrf(system, time), state) - Motion(X_AXIS * DISTANCE, ZERO)


@kernel
def rotating_to_gcrf(system: EarthMoon, time: float, state: Motion) -> Motion:
    if system.ephemeris.lead:
        return ric_to_gcrf(moon_state(system, time), state)
    return _turned_out(dcm_rotating_from_gcrf(system, time), state + Motion(X_AXIS * DISTANCE, ZERO))


@kernel
def coast_in_frame(system: EarthMoon, time: float, state: Motion, duration: float) -> Motion:
    """Coast a state of the rotating frame from `time`, forward or back."""
    if not system.ephemeris.lead:
        return coast_rotating(state, duration)
    numbers = numbers_of(system.ephemeris)
    end = coast_by_moon(numbers, time, offset_to_gcrf(moon_at(numbers, time), state), duration)
    return offset_to_ric(moon_at(numbers, time + duration), end)


@kernel
def transition_in_frame(system: EarthMoon, time: float, state: Motion, duration: float, out: Matrix) -> Motion:
    """Coast likewise, and fill the 6 x 6 transition matrix."""
    if not system.ephemeris.lead:
        return rotating_transition(state, duration, out)
    numbers, inertial = numbers_of(system.ephemeris), scratch_matrix(6, 6)
    before, after = moon_at(numbers, time), moon_at(numbers, time + duration)
    end = transition_by_moon(numbers, time, offset_to_gcrf(before, state), duration, inertial)
    for column in range(6):
        set_column(out, column, offset_to_ric(after, map_motion(inertial, offset_to_gcrf(before, unit_motion(column)))))
    return offset_to_ric(after, end)


@kernel
def sun_lvlh_point(system: EarthMoon, time: float, target_gcrf: Motion, arrival: float, offset: Vec3) -> Vec3:
    """The position [m, rotating] at time `arrival` that is `offset` [m, Sun-referenced LVLH] from the target."""
    there = coast_in_frame(system, time, gcrf_to_rotating(system, time, target_gcrf), arrival - time).position
    offset_gcrf = transpose(dcm_sun_lvlh_from_gcrf(system, arrival)) @ offset
    return there + dcm_rotating_from_gcrf(system, arrival) @ offset_gcrf


@kernel
def gcrf_transition(system: EarthMoon, time: float, state: Motion, duration: float, out: Matrix) -> Motion:
    """Coast a GCRF state from `time`, and fill its 6 x 6 transition matrix."""
    if system.ephemeris.lead:
        numbers = numbers_of(system.ephemeris)
        from_moon = transition_by_moon(numbers, time, state - moon_at(numbers, time), duration, out)
        return from_moon + moon_at(numbers, time + duration)
    rotating = scratch_matrix(6, 6)
    end = rotating_transition(gcrf_to_rotating(system, time, state), duration, rotating)
    before, after = dcm_rotating_from_gcrf(system, time), dcm_rotating_from_gcrf(system, time + duration)
    for column in range(6):
        set_column(out, column, _turned_out(after, map_motion(rotating, _turned_in(before, unit_motion(column)))))
    return rotating_to_gcrf(system, time + duration, end)
