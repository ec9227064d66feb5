"""What the operator's commands, and a restart, do to the flight state. Each acts between two cycles."""

import math

import numpy as np

from fsw.cycle import ABORTED, FLYING, FlightState
from fsw.navigation.estimate import ATTITUDE, POSITION, VELOCITY, Estimate, initialise
from fsw.parameters import FlightParameters
from fsw.parts import GPS_BIT, GPS_VELOCITY_BIT, TARGET_GPS_BIT, TARGET_GPS_VELOCITY_BIT, THRUSTERS_BIT
from fsw.protection.repair import SETTLING_READINGS, TURN_DOUBT, reset_doubts
from fsw.protection.state import HOLDING, RESUMING, RETREATING
from telemetry_defs.dictionary import code, label
from telemetry_defs.sockets import Refusal

_BIASES = (
    "gyro_bias",
    "star_tracker_misalignment",
    "lidar_misalignment",
    "accelerometer_bias",
    "opnav_pointing",
    "length_biases",
)
_NEAR_ENOUGH = 0.05  # of the range: how far from its hold point a chaser may resume, where the tube is no wider
_RESTART_SPEED_DOUBT = 0.05  # m/s, for thrust between the last checkpoint and the crash
_RESTART_RATE_DOUBT = 0.002  # rad/s, for the turning while nothing steered
_WITH_VELOCITY = {GPS_BIT: GPS_BIT | GPS_VELOCITY_BIT, TARGET_GPS_BIT: TARGET_GPS_BIT | TARGET_GPS_VELOCITY_BIT}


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
        keeps_a_point = protection.paused and not state.estimate.earth_moon.on
        offset = math.dist(position, protection.paused_state[:3]) if keeps_a_point else 0.0
        if not offset <= max(protection.allowance, _NEAR_ENOUGH * math.hypot(*position)):
            raise Refusal(
                "outside_dispersion", f"the chaser is still {offset:.1f} m from where the table stopped: wait"
            )
    _take_charge(state, RESUMING)


def abort(state: FlightState) -> str | None:
    _check_flying(state)
    state.protection.activity = RETREATING
    if state.health.inhibited & THRUSTERS_BIT:
        return "the thrusters are inhibited, so there is no abort burn until they are enabled"
    return None


def _parts(parameters: FlightParameters) -> dict[str, float]:
    """Each is non-zero if the chaser has it."""
    tuning = parameters.filter
    receivers = {"gps": tuning.gps.position_noise, "target_gps": tuning.target_gps.position_noise}
    return {
        "lidar": tuning.lidar_range_noise,
        "position": tuning.position_noise,
        "camera": tuning.camera_noise,
        "gyro": tuning.estimates_attitude,
        "star_tracker": tuning.star_tracker_noise,
        "thrusters": True,
        "accelerometer": tuning.has_accelerometer,
        **receivers,
        **{f"{name}_velocity": noise for name, noise in receivers.items()},
        "camera_earth": tuning.opnav.cameras,
        "camera_moon": tuning.opnav.cameras,
        "ranging": tuning.ranging.range_noise,
    }


def _measures_position(parameters: FlightParameters) -> bool:
    return any(_parts(parameters)[name] for name in ("lidar", "position", "camera", "gps", "camera_moon", "ranging"))


def set_inhibited(state: FlightState, parameters: FlightParameters, part: str, inhibited: bool) -> None:
    parts, bit, health = _parts(parameters), 1 << code("part", part), state.health
    if not parts[part]:
        raise Refusal("no_such_part", f"this chaser has no {part}. It has: {', '.join(filter(parts.get, parts))}")
    health.inhibited = health.inhibited | bit if inhibited else health.inhibited & ~_WITH_VELOCITY.get(bit, bit)
    health.strikes[:] = 0
    health.altered = True


def _doubt(state: FlightState, parameters: FlightParameters, time: float, sigmas: dict[int, float]) -> None:
    """Add to the covariance, where there is a sensor to take it down again."""
    health, covariance = state.health, state.estimate.covariance
    for first, sigma in sigmas.items():
        if parameters.filter.star_tracker_noise if first == ATTITUDE else _measures_position(parameters):
            axes = range(first, first + 3)
            covariance[axes, axes] += sigma**2
    health.unsettled = SETTLING_READINGS * _measures_position(parameters)
    health.settled_by = time + parameters.protection.settling
    health.strikes[:] = health.signature[:] = 0
    health.watching, health.evidence, health.altered = False, 0.0, True


def reset_filter(state: FlightState, parameters: FlightParameters) -> None:
    estimate, fresh = state.estimate, Estimate.new()
    if state.mode == ABORTED:
        raise Refusal("flight_aborted", "the flight has aborted")
    if not _measures_position(parameters):
        raise Refusal("no_such_part", "no sensor measures the position, so a reset filter would never recover")
    initialise(fresh, parameters)
    for name in ("covariance", *_BIASES):
        setattr(estimate, name, getattr(fresh, name))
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
        if not protection.paused:
            cycle, (position, velocity) = 1.0 / parameters.rate_hz, np.split(estimate.relative_ric, 2)
            protection.paused, protection.paused_at = True, estimate.time + cycle
            protection.paused_state[:] = np.r_[position + velocity * cycle, velocity]


def bridge_restart(state: FlightState, parameters: FlightParameters, time: float) -> None:
    """Before the first cycle after a restart, which is at `time`."""
    estimate = state.estimate
    turn = (_RESTART_RATE_DOUBT + math.hypot(*estimate.rate_body)) * (time - estimate.time)
    _doubt(state, parameters, time, {VELOCITY: _RESTART_SPEED_DOUBT, ATTITUDE: min(turn, TURN_DOUBT)})
    estimate.awaits_accelerometer = state.protection.restarted = False
