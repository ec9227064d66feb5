"""What the operator's commands, and a restart, do to the flight state. Each acts between two cycles."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fsw.astro.port_frame import frame_of, port_to_ric, ric_to_port
from fsw.astro.vectors import ZERO, Motion, motion, vec
from fsw.cycle import ABORTED, FLYING, FlightState
from fsw.navigation.layout import ATTITUDE, POSITION, VELOCITY
from fsw.navigation.state import Estimate, forget_biases, initialise
from fsw.parameters import FlightParameters
from fsw.parts import (
    THRUSTERS_BIT,
    bit_of,
    bits_within,
    fitted_parts,
    fitted_sensors,
    shown_name,
)
from fsw.protection.repair import SETTLING_READINGS, TURN_DOUBT, reset_doubts
from fsw.protection.state import HOLDING, ON_TABLE, RESUMING, RETREATING
from fsw.sequencer.gates import MAX_GATES, go_deadline
from fsw.sequencer.steps import Table
from telemetry_defs.declarations import Measurement
from telemetry_defs.dictionary import label
from telemetry_defs.sockets import Refusal
from telemetry_defs.suite import MEASUREMENTS

_NEAR_ENOUGH = 0.05  # of the range: how far from its hold point a chaser may resume, where the tube is no wider
_RESTART_SPEED_DOUBT = 0.05  # m/s, for thrust between the last checkpoint and the crash
_RESTART_RATE_DOUBT = 0.002  # rad/s, for the turning while nothing steered


def _check_flying(state: FlightState) -> None:
    if state.mode != FLYING:
        raise Refusal("wrong_mode", f"no table is being flown: the mode is {label('mode', state.mode)}")


def _take_charge(state: FlightState, activity: int) -> None:
    """The ground has seen what tripped. A cause that lasts trips its monitor again."""
    _check_flying(state)
    protection = state.protection
    if protection.activity == RETREATING:
        raise Refusal(
            "flight_aborted", "the chaser is retreating. Only a new plan, verified from the flight, ends that"
        )
    protection.activity, protection.tripped, protection.limited = activity, 0, False
    protection.looks[:] = 0


def hold(state: FlightState) -> None:
    _take_charge(state, HOLDING)


def resume(state: FlightState) -> None:
    protection, position = state.protection, state.estimate.relative_ric[:3]
    if protection.activity not in (HOLDING, RETREATING):
        raise Refusal("wrong_mode", "the chaser is not holding")
    if protection.activity == HOLDING:
        if state.health.inhibited & THRUSTERS_BIT:
            raise Refusal("wrong_mode", "the thrusters are inhibited: enable them first")
        keeps_a_point = protection.paused and not state.estimate.blocks.coasts_in_hold
        point = protection.paused_state[:3]
        if protection.by_port:
            point = np.array(port_to_ric(frame_of(state.sequence.port), Motion(vec(protection.port_point), ZERO))[0])
        offset = math.dist(position, point) if keeps_a_point else 0.0
        if not offset <= max(protection.allowance, _NEAR_ENOUGH * math.hypot(*position)):
            raise Refusal(
                "outside_dispersion", f"the chaser is still {offset:.1f} m from where the table stopped: wait"
            )
    _take_charge(state, RESUMING)


def go(state: FlightState, table: Table, waits_s: list[Any]) -> None:
    """With waits it is a standing go, which may come before the flight."""
    if waits_s:
        if len(waits_s) > MAX_GATES or not all(type(wait) in (int, float) and wait >= 0 for wait in waits_s):
            raise Refusal("malformed", f"waits_s must be up to {MAX_GATES} times in seconds")
        state.gates.standing, state.gates.waits = True, np.array(waits_s + waits_s[-1:] * (MAX_GATES - len(waits_s)))
        return
    _check_flying(state)
    if state.protection.activity == RETREATING:
        raise Refusal("flight_aborted", "it is too late for go: the chaser is retreating")
    if not go_deadline(state.sequence, table):
        raise Refusal("wrong_mode", f"step {state.sequence.step + 1} does not wait for go")
    if state.protection.activity != ON_TABLE:
        raise Refusal("wrong_mode", "the table is stopped: send `resume` first")
    state.gates.go = True


def abort(state: FlightState) -> str | None:
    _check_flying(state)
    state.protection.activity = RETREATING
    if state.health.inhibited & THRUSTERS_BIT:
        return "the thrusters are inhibited, so there is no abort burn until they are enabled"
    return None


def _measures(parameters: FlightParameters, what: Callable[[Measurement], bool]) -> bool:
    fitted = fitted_sensors(parameters)
    return any(what(taken.measurement) and taken.sensor.name in fitted for taken in MEASUREMENTS)


def _measures_position(parameters: FlightParameters) -> bool:
    return _measures(parameters, lambda measurement: measurement.locates)


def set_inhibited(state: FlightState, parameters: FlightParameters, part: str, inhibited: bool) -> None:
    parts, health = {shown_name(parameters, name): name for name in fitted_parts(parameters)}, state.health
    if part not in parts and part not in parts.values():
        raise Refusal("no_such_part", f"this chaser has no {part}. It has: {', '.join(parts)}")
    part = parts.get(part, part)
    health.inhibited = health.inhibited | bit_of(part) if inhibited else health.inhibited & ~bits_within(part)
    health.strikes[:] = 0
    health.altered = True


def _doubt(state: FlightState, parameters: FlightParameters, time: float, sigmas: dict[int, float]) -> None:
    """Add to the covariance, where there is a sensor to take it down again."""
    health, covariance = state.health, state.estimate.covariance
    has_tracker = _measures(parameters, lambda measurement: measurement.trust == "attitude")
    for first, sigma in sigmas.items():
        if has_tracker if first == ATTITUDE else _measures_position(parameters):
            axes = range(first, first + 3)
            covariance[axes, axes] += sigma**2
    health.unsettled = SETTLING_READINGS * _measures_position(parameters)
    health.settled_by = time + parameters.protection.settling
    health.strikes[:] = health.signature[:] = health.echo[:] = 0
    health.evidence = health.information = health.excess = 0.0
    health.watching, health.altered = False, True


def reset_filter(state: FlightState, parameters: FlightParameters) -> None:
    estimate, fresh = state.estimate, Estimate.new()
    if state.mode == ABORTED:
        raise Refusal("flight_aborted", "the flight has aborted")
    if not _measures_position(parameters):
        raise Refusal("no_such_part", "no sensor measures the position, so a reset filter would never recover")
    initialise(fresh, parameters)
    estimate.covariance = fresh.covariance
    forget_biases(estimate)
    estimate.awaits_accelerometer = False
    position_doubt, speed_doubt = reset_doubts(estimate.earth_moon.on, math.hypot(*estimate.relative_ric[:3]))
    _doubt(state, parameters, estimate.time, {POSITION: position_doubt, VELOCITY: speed_doubt, ATTITUDE: TURN_DOUBT})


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
            cycle, (position, velocity) = 1.0 / parameters.rate_hz, np.split(estimate.relative_ric, 2)
            protection.paused, protection.paused_at = True, estimate.time + cycle
            protection.paused_state[:] = np.r_[position + velocity * cycle, velocity]
            protection.port_point[:] = ric_to_port(
                frame_of(state.sequence.port), motion(protection.paused_state)
            ).position


def bridge_restart(state: FlightState, parameters: FlightParameters, time: float) -> None:
    """Before the first cycle after a restart, which is at `time`."""
    estimate = state.estimate
    turn = (_RESTART_RATE_DOUBT + math.hypot(*estimate.rate_body)) * (time - estimate.time)
    _doubt(state, parameters, time, {VELOCITY: _RESTART_SPEED_DOUBT, ATTITUDE: min(turn, TURN_DOUBT)})
    estimate.awaits_accelerometer = state.protection.restarted = False
    state.nozzle_watch.cycles = 0
