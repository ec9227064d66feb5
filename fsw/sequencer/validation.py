"""The checks that a table must pass before it may fly. The ground makes the same ones before it uploads."""

import math
from typing import Any

import numpy as np

from fsw.guidance.safety_ellipse import LEAST_TILT
from fsw.navigation.opnav import TRACK_ALL
from fsw.parameters import FlightParameters, parameters_hash
from fsw.protection.tube import MAX_SEGMENTS, WIDTH, is_tube
from fsw.sequencer.steps import (
    CISLUNAR_KINDS,
    COAST,
    COELLIPTIC,
    CORRECTION,
    FLYAROUND,
    GLIDESLOPE,
    HOLD,
    LAMBERT,
    MATCH_VELOCITY,
    MAX_STEPS,
    NATURAL_FLYAROUND,
    SAFETY_ELLIPSE,
    TRANSFER,
    WAYPOINT,
)
from telemetry_defs.codec import MalformedMessage, Message, check_fields
from telemetry_defs.dictionary import label
from telemetry_defs.records import digest
from telemetry_defs.sockets import Refusal

MAX_CYCLES = 10**8
# Frequency times cycle time. A sampled PD loop rings well before it goes unstable, near 1.
FASTEST_LOOP = 0.5


def table_hash(steps: list[Message]) -> str:
    return digest(steps)


def record_hash(verification: Message) -> str:
    return digest({key: value for key, value in verification.items() if key != "record_hash"})


def check_form(steps: list[Any], verification: Message) -> None:
    if not 1 <= len(steps) <= MAX_STEPS:
        raise Refusal("malformed", f"a table has 1 to {MAX_STEPS} steps, not {len(steps)}")
    try:
        for step in steps:
            check_fields("step", step)
        if verification:
            check_fields("verification", verification)
    except MalformedMessage as error:
        raise Refusal("malformed", str(error)) from None
    if not is_tube(verification.get("tube", [])):
        raise Refusal("malformed", f"verification.tube must be up to {MAX_SEGMENTS} rows of {WIDTH} finite numbers")


def check_verification(steps: list[Message], verification: Message, parameters: FlightParameters) -> None:
    """The hashes catch mistakes. They are no signature, and do not stop a forger."""
    again = "Run `proxops verify` on it"
    if not verification:
        raise Refusal("not_verified", f"the plan has no verification record. {again}, with -o")
    if not verification["verified"]:
        raise Refusal("not_verified", "the plan's record says that it fails its requirements")
    if verification["table_hash"] != table_hash(steps):
        raise Refusal("table_edited", f"the steps were edited after verification. {again} again")
    if verification["record_hash"] != record_hash(verification):
        raise Refusal("record_edited", f"the verification record was edited. {again} again")
    if verification["parameters_hash"] != parameters_hash(parameters):
        raise Refusal("other_parameters", f"the plan was verified for other parameters. {again} with this scenario")


@np.errstate(all="ignore")  # what overflows is infinite, and so over its limit
def check_steps(steps: list[Message], parameters: FlightParameters) -> None:
    has_aim = False
    for number, step in enumerate(steps, 1):
        has_aim |= step["kind"] == TRANSFER
        where = f"step {number} ({label('step_kind', step['kind'])})"
        if fault := _fault_of(step, parameters) or _cislunar_fault(step, has_aim, parameters):
            raise Refusal("bad_step", f"{where}: {fault}")
        if excess := _excess_of(step, parameters):
            raise Refusal("outside_limits", f"{where}: {excess}")
    cycles = sum(step["duration_s"] for step in steps) * parameters.rate_hz
    if cycles > MAX_CYCLES:
        raise Refusal("outside_limits", f"the plan takes {cycles:.3g} cycles, over the limit of {MAX_CYCLES:.0e}")


def _fault_of(step: Message, parameters: FlightParameters) -> str | None:
    kind, pulses = step["kind"], step["pulses"]
    for key, value in step.items():
        if not np.all(np.isfinite(value)):
            return f"{key} is not finite"
    for key in ("duration_s", "pulses", "start_speed_m_s", "radius_m", "revolutions"):
        if step[key] < 0:
            return f"{key} is negative"
    if kind in (COAST, MATCH_VELOCITY, COELLIPTIC):
        if pulses or step["stop"] or (kind != COAST and (step["duration_s"] or step["trigger"])):
            return "it has a field that this kind of step does not take"
        return None
    if step["duration_s"] * parameters.rate_hz < max(pulses, 1) * (1 - 1e-9):
        return "duration_s leaves less than one cycle for each burn: lengthen it, or raise fsw.rate_hz"
    if kind in (WAYPOINT, LAMBERT, GLIDESLOPE) and not step["has_position"]:
        return "position_m is missing"
    if kind == FLYAROUND and not (step["radius_m"] and step["revolutions"] and any(step["axis"])):
        return "radius_m, revolutions and axis must not be zero"
    if kind == FLYAROUND and 0 < pulses <= 2 * step["revolutions"]:
        return "so few pulses would cross the circle, not follow it: give at least 3 for each revolution"
    if kind in (NATURAL_FLYAROUND, LAMBERT, SAFETY_ELLIPSE) and not pulses:
        return "this kind of step needs at least one pulse"
    if kind == SAFETY_ELLIPSE and not LEAST_TILT <= abs(step.get("tilt_rad", 0.0)) <= 0.5 * math.pi - LEAST_TILT:
        return "a safety ellipse is tilted by 1 to 89 degrees, either way"
    control = parameters.control
    speed = control.translation_frequency * max(1.0, control.damping_ratio) / parameters.rate_hz
    if kind in (WAYPOINT, GLIDESLOPE, FLYAROUND, HOLD) and not pulses and speed > FASTEST_LOOP:
        return "the cycle is too slow for PD control: raise fsw.rate_hz, or lower translation_frequency_rad_s"
    return None


def _cislunar_fault(step: Message, has_aim: bool, parameters: FlightParameters) -> str | None:
    kind, track, cameras = step["kind"], step.get("track", 0), parameters.filter.opnav.cameras
    if not parameters.forces.earth_moon.on:
        return 'it needs environment.dynamics = "three_body"' if kind in CISLUNAR_KINDS or track else None
    if kind not in (*CISLUNAR_KINDS, COAST, MATCH_VELOCITY) or step["trigger"]:
        return "three-body dynamics allow only burn, transfer, correction, coast and match_velocity, and no `until`"
    if kind in CISLUNAR_KINDS and (step["pulses"] != 1 or step["stop"]):
        return "this kind of step has one burn"
    if kind == CORRECTION and not has_aim:
        return "a correction takes the aim point of the transfer before it, and there is none"
    if track and not cameras:
        return "there is no camera to track with: add [sensors.opnav], or remove track"
    if track == TRACK_ALL and cameras < 2:
        return 'one camera tracks one body in a pass: set track to "earth", "moon" or "target", or run `proxops plan`'
    return None


def _excess_of(step: Message, parameters: FlightParameters) -> str | None:
    limits = parameters.limits
    distance = max(math.hypot(*step["position_m"]), step["radius_m"])
    if distance > limits.max_range:
        return f"it goes to {distance:g} m, beyond fsw.max_range_m = {limits.max_range:g}"
    speed = max(math.hypot(*step["velocity_m_s"]), step["start_speed_m_s"], abs(step.get("walk_m_s", 0.0)))
    if step["kind"] == FLYAROUND:
        speed = 2.0 * math.pi * step["revolutions"] * step["radius_m"] / step["duration_s"]
    if speed > limits.max_speed:
        return f"it asks for {speed:g} m/s, above fsw.max_speed_m_s = {limits.max_speed:g}"
    return None


@np.errstate(all="ignore")
def check_start(verification: Message, parameters: FlightParameters, time: float, relative_ric: Any) -> None:
    """The verdict holds only from the state, and at the time, for which it was made."""
    nominal = np.array(verification["position_m"] + verification["velocity_m_s"])
    sigma = np.array(verification["position_sigma_m"] + verification["velocity_sigma_m_s"])
    offset = np.abs(relative_ric - nominal)
    if not np.all(np.isfinite(offset) & (offset <= parameters.limits.start_sigmas * sigma + 1e-6)):
        raise Refusal(
            "outside_dispersion",
            f"the estimate is {math.hypot(*offset[:3]):.1f} m and {math.hypot(*offset[3:]):.3f} m/s from the "
            f"plan's start, outside {parameters.limits.start_sigmas:g} sigma of its initial dispersion",
        )
    if not abs(time - verification["start_time_s"]) <= 0.5 / parameters.rate_hz:
        raise Refusal(
            "wrong_start_time",
            f"the plan was verified to start at {verification['start_time_s']:g} s, and it is now {time:g} s",
        )
