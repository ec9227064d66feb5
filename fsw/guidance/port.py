"""Paths in the frame of the target's port, and what they ask for in RIC.

Where the port of a tumbling target will be is not known beforehand. So the step that first aims at a point of its frame
goes round the target, from wherever it finds the chaser, and takes up the target's rate on the way.
"""

import math

from fsw.astro.port_frame import PortFrame, frame_after, frame_of, mated_offset, port_to_ric, ric_to_port
from fsw.astro.rotations import rotate, turn, turn_onto
from fsw.astro.vectors import X_AXIS, Motion, Vec3, cross, dot, norm, transpose, unit, vec
from fsw.guidance.path import has_path, next_origin, reference_at
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel, on_demand
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import DOCK, GLIDESLOPE, GOING_ROUND, IN_PORT, IN_RIC, PORT, WAYPOINT, Table

_INSTANT_S = 0.25


@kernel
def manner_of(parameters: FlightParameters, table: Table, index: int) -> int:
    """IN_RIC, IN_PORT or GOING_ROUND."""
    if table[index].frame != PORT:
        return IN_RIC
    enters = (index == 0 or table[index - 1].frame != PORT) and table[index].kind in (GLIDESLOPE, WAYPOINT)
    return GOING_ROUND if enters and parameters.filter.target_rotation.tumbles else IN_PORT


@kernel
def seen_as(manner: int, frame: PortFrame, relative: Motion) -> Motion:
    """The motion by which a step is watched. On the way round, that is the range and its rate alone."""
    if manner == GOING_ROUND:
        return Motion(X_AXIS * norm(relative.position), X_AXIS * dot(unit(relative.position), relative.velocity))
    return ric_to_port(frame, relative) if manner == IN_PORT else relative


@kernel
def _on_the_way(start: Vec3, end: Vec3, rate: Vec3, duration: float, elapsed: float) -> Vec3:
    """A position from the target's centre, in the port's axes, on a path from rest in RIC to rest in those axes.

    It takes the shortest arc in axes that spin up smoothly from the one to the other. So where the arc is flown
    fastest, only half of the target's rate adds to it.
    """
    done = elapsed / duration
    share, lag = done * done * (3.0 - 2.0 * done), elapsed - duration * done**3 * (1.0 - 0.5 * done)
    goal = rotate(turn(rate * (0.5 * duration)), unit(end))
    direction = rotate(turn(turn_onto(unit(start), goal) * share), unit(start))
    lagging = rotate(turn(rate * -lag), direction)
    return lagging * (norm(start) + (norm(end) - norm(start)) * share)


@on_demand
def _way_round(parameters: FlightParameters, sequence: Sequence, origin: Vec3, aim: Vec3, elapsed: float) -> Reference:
    offset, duration = mated_offset(parameters.ports), sequence.leg_end - sequence.leg_start
    start, end, rate = origin + offset, aim + offset, vec(sequence.entry_rate)
    before = _on_the_way(start, end, rate, duration, elapsed - _INSTANT_S)
    now = _on_the_way(start, end, rate, duration, elapsed)
    after = _on_the_way(start, end, rate, duration, elapsed + _INSTANT_S)
    return Reference(now - offset, (after - before) / (2.0 * _INSTANT_S), (after + before - now * 2.0) / _INSTANT_S**2)


@kernel
def carried_into_ric(frame: PortFrame, wanted: Reference) -> Reference:
    position, velocity = port_to_ric(frame, Motion(wanted.position, wanted.velocity))
    own, back = transpose(frame.axes) @ wanted.velocity, transpose(frame.axes)
    apparent = cross(frame.rate, velocity + own) + cross(frame.spin_up, position)
    return Reference(position, velocity, back @ wanted.acceleration + apparent)


@kernel
def wanted_at(parameters: FlightParameters, table: Table, sequence: Sequence, origin: Vec3, time: float) -> Reference:
    """The point of the active step's path, in RIC, now or at a later time."""
    step, elapsed = table[sequence.step], time - sequence.leg_start
    wanted = reference_at(step, origin, sequence.leg_end - sequence.leg_start, elapsed)
    if step.frame != PORT:
        return wanted
    if manner_of(parameters, table, sequence.step) == GOING_ROUND:
        wanted = _way_round(parameters, sequence, origin, vec(step.position_m), elapsed)
    frame = frame_of(sequence.port)
    return carried_into_ric(frame if time == sequence.time else frame_after(frame, time - sequence.time), wanted)


@kernel
def start_of(table: Table, sequence: Sequence, index: int, position: Vec3) -> Vec3:
    """Convert a position from RIC to the frame of row `index`."""
    frame = frame_of(sequence.port)
    return frame.axes @ (position - frame.origin) if table[index].frame == PORT else position


@kernel
def origin_after(table: Table, sequence: Sequence, index: int, origin: Vec3, position: Vec3) -> Vec3:
    """The origin of the row after `index`. A point that was aimed at is handed on only within one frame."""
    ended, following = table[index], table[index + 1]
    here = start_of(table, sequence, index + 1, position)
    if (ended.frame == PORT) != (following.frame == PORT):
        return here
    if following.kind == DOCK and has_path(ended) and not ended.trigger:
        return reference_at(ended, origin, ended.duration_s, ended.duration_s).position
    return next_origin(ended, origin, following, here)


@kernel
def within_braking(error: Vec3, frequency: float, damping: float, acceleration: float) -> Vec3:
    """A position's error, shortened so that a PD loop closes it no faster than it can brake from. 0 is no limit."""
    speed, fastest = norm(error) * frequency / (2.0 * damping), math.sqrt(0.5 * acceleration * norm(error))
    return error * (fastest / speed) if 0.0 < fastest < speed else error
