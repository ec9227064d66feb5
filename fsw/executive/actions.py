"""What the operator's commands, and a restart, do to the flight state. Each acts between two cycles.

Those that can be refused give their objection, or 0.
"""

import numpy as np

import fsw.objections as no
from fsw.astro.lengths import length_of
from fsw.astro.port_frame import frame_of, port_to_ric, ric_to_port
from fsw.astro.vectors import ZERO, Motion, motion, store, vec
from fsw.cycle import ABORTED, FLYING, FlightState
from fsw.executive.memory import Setup, start_covariance
from fsw.kernels.kernel import Vector, kernel, portable
from fsw.kernels.scratch import scratch_vector
from fsw.navigation.layout import ATTITUDE, POSITION, VELOCITY
from fsw.navigation.state import forget_biases
from fsw.objections import Status, noted
from fsw.parameters import FlightParameters
from fsw.parts import PARTS, THRUSTERS_BIT, bits_within
from fsw.protection.health import forget_burn
from fsw.protection.repair import SETTLING_READINGS, TURN_DOUBT, reset_doubts
from fsw.protection.state import HOLDING, ON_TABLE, RESUMING, RETREATING
from fsw.sequencer.certificate import distance
from fsw.sequencer.gates import MAX_GATES, go_deadline
from fsw.sequencer.steps import Table

_NEAR_ENOUGH = (
    0.05  # fraction of the range: how far from its hold point a chaser may resume, where the tube is no wider
)
_RESTART_SPEED_SIGMA = 0.05  # m/s, for thrust between the last checkpoint and the crash
_RESTART_RATE_SIGMA = 0.002  # rad/s, for the turning while nothing steered
_BITS_WITHIN = np.array([bits_within(part) for part in PARTS])


@portable
def _idle(state: FlightState, status: Status) -> int:
    return 0 if state.mode == FLYING else noted(status, no.NOT_FLYING, state.mode, 0.0, 0.0)


@portable
def _take_charge(state: FlightState, activity: int, status: Status) -> int:
    """Set the activity and clear the trips, which the ground has seen. A lasting cause trips its monitor again."""
    protection = state.protection
    objection = _idle(state, status)
    if objection:
        return objection
    if protection.activity == RETREATING:
        return no.RETREATING
    protection.activity, protection.tripped, protection.limited = activity, 0, False
    protection.looks[:] = 0
    return 0


@portable
def hold(state: FlightState, status: Status) -> int:
    return _take_charge(state, HOLDING, status)


@kernel
def distance_by_port(port: Vector, point: Vector, position: Vector) -> float:
    """From a point in the port's frame to a position in RIC."""
    held = scratch_vector(3)
    store(held, port_to_ric(frame_of(port), Motion(vec(point), ZERO)).position)
    return distance(position, held)


@portable
def resume(state: FlightState, status: Status) -> int:
    protection, position = state.protection, state.estimate.relative_ric
    if protection.activity not in (HOLDING, RETREATING):
        return no.NOT_HOLDING
    if protection.activity == HOLDING:
        if state.health.inhibited & THRUSTERS_BIT:
            return no.ENABLE_THRUSTERS
        offset = 0.0
        if protection.paused and not state.estimate.blocks.coasts_in_hold:
            offset = distance(position, protection.paused_state)
            if protection.by_port:
                offset = distance_by_port(state.sequence.port, protection.port_point, position)
        if not offset <= max(protection.allowance, _NEAR_ENOUGH * length_of(position)):
            return noted(status, no.AWAY_FROM_HOLD, offset, 0.0, 0.0)
    return _take_charge(state, RESUMING, status)


@portable
def go(state: FlightState, table: Table, status: Status) -> int:
    objection = _idle(state, status)
    if objection:
        return objection
    if state.protection.activity == RETREATING:
        return no.LATE_GO
    if not go_deadline(state.sequence, table):
        return noted(status, no.NO_GATE, state.sequence.step + 1, 0.0, 0.0)
    if state.protection.activity != ON_TABLE:
        return no.STOPPED
    state.gates.go = True
    return 0


@portable
def standing_go(state: FlightState, waits_s: Vector, count: int, status: Status) -> int:
    """A standing go may come before the flight. The last of the `count` waits applies to every later hold."""
    is_sound = 0 < count <= MAX_GATES
    for gate in range(count if is_sound else 0):
        is_sound &= waits_s[gate] >= 0.0
    if not is_sound:
        return noted(status, no.BAD_WAITS, MAX_GATES, 0.0, 0.0)
    for gate in range(MAX_GATES):
        state.gates.waits[gate] = waits_s[min(gate, count - 1)]
    state.gates.standing = True
    return 0


@portable
def abort(state: FlightState, status: Status) -> int:
    objection = _idle(state, status)
    if objection:
        return objection
    state.protection.activity = RETREATING
    status.remark = no.NO_ABORT_BURN if state.health.inhibited & THRUSTERS_BIT else 0
    return 0


@portable
def set_inhibited(state: FlightState, setup: Setup, part: int, inhibited: bool) -> int:
    if not (0 <= part < len(_BITS_WITHIN) and setup.fitted >> part & 1):
        return no.NO_SUCH_PART
    health = state.health
    health.inhibited = health.inhibited | 1 << part if inhibited else health.inhibited & ~_BITS_WITHIN[part]
    health.strikes[:] = 0
    health.altered = True
    return 0


@portable
def _inflate_covariance(
    state: FlightState, setup: Setup, settled_by: float, position: float, speed: float, turn: float
) -> None:
    """Add those sigmas to the covariance, where a sensor can reduce it again."""
    health, covariance = state.health, state.estimate.covariance
    for axis in range(3):
        if setup.measures_position:
            covariance[POSITION + axis, POSITION + axis] += position * position
            covariance[VELOCITY + axis, VELOCITY + axis] += speed * speed
        if setup.measures_attitude:
            covariance[ATTITUDE + axis, ATTITUDE + axis] += turn * turn
    health.unsettled, health.settled_by = SETTLING_READINGS if setup.measures_position else 0, settled_by
    health.strikes[:] = 0
    health.altered = True
    forget_burn(health)


@portable
def reset_filter(state: FlightState, setup: Setup, parameters: FlightParameters) -> int:
    estimate = state.estimate
    if state.mode == ABORTED:
        return no.ABORTED
    if not setup.measures_position:
        return no.NOTHING_LOCATES
    start_covariance(setup, estimate)
    forget_biases(estimate)
    estimate.awaits_accelerometer = False
    position, speed = reset_doubts(estimate.earth_moon.on, length_of(estimate.relative_ric))
    _inflate_covariance(state, setup, estimate.time + parameters.protection.settling, position, speed, TURN_DOUBT)
    return 0


@kernel
def locate_by_port(port: Vector, relative: Vector, point: Vector) -> None:
    store(point, ric_to_port(frame_of(port), motion(relative)).position)


@portable
def note_restart(state: FlightState, parameters: FlightParameters) -> None:
    """Stop the table where the checkpoint left it. A retreat begins again."""
    protection, estimate = state.protection, state.estimate
    protection.restarted, protection.silent = True, False
    estimate.commanded_spin_up[:] = protection.owed[:] = 0.0
    if state.mode == FLYING:
        protection.activity = RETREATING if protection.activity == RETREATING else HOLDING
        protection.under_way = protection.escaping = protection.sheltering = protection.braked = False
        protection.search.tried = protection.search.best = 0
        if not protection.paused:
            cycle, relative = 1.0 / parameters.rate_hz, estimate.relative_ric
            protection.paused, protection.paused_at = True, estimate.time + cycle
            for axis in range(3):
                protection.paused_state[axis] = relative[axis] + relative[3 + axis] * cycle
                protection.paused_state[3 + axis] = relative[3 + axis]
            if parameters.ports.on:  # only then has the kernel been prepared
                locate_by_port(state.sequence.port, protection.paused_state, protection.port_point)


@portable
def bridge_restart(state: FlightState, setup: Setup, parameters: FlightParameters, time: float) -> None:
    """Inflate the covariance for the gap of a restart. Call it before the first cycle, which is at `time`."""
    estimate = state.estimate
    turn = (_RESTART_RATE_SIGMA + length_of(estimate.rate_body)) * (time - estimate.time)
    _inflate_covariance(
        state, setup, time + parameters.protection.settling, 0.0, _RESTART_SPEED_SIGMA, min(turn, TURN_DOUBT)
    )
    estimate.awaits_accelerometer = state.protection.restarted = False
    state.nozzle_watch.cycles = 0
