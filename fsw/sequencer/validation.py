"""The checks that a table must pass before it may fly. The ground makes the same ones before it uploads."""

import math
from typing import Any

import numpy as np

from fsw.format_3 import as_of_format_3
from fsw.guidance.pointing import AT_PORT
from fsw.kernels.dispatch import part_from
from fsw.navigation.passes import TRACK_ALL
from fsw.parameters import FlightParameters, parameters_hash, plugin_controllers
from fsw.plugins.registry import is_need, missing, part_named, part_with
from fsw.protection.tube import MAX_SEGMENTS, WIDTH, is_tube
from fsw.sequencer.gates import MAX_GATES
from fsw.sequencer.steps import (
    CISLUNAR_KINDS,
    CORRECTION,
    DOCK,
    FLYAROUND,
    HOLD,
    MATCH_VELOCITY,
    MAX_STEPS,
    PORT,
    TRANSFER,
)
from telemetry_defs.codec import MalformedMessage, Message, check_fields
from telemetry_defs.dictionary import label
from telemetry_defs.dictionary.guidance import LAWS
from telemetry_defs.records import digest
from telemetry_defs.sockets import Refusal

MAX_CYCLES = 10**8
# Frequency times cycle time. A sampled PD loop rings well before it goes unstable, near 1.
FASTEST_LOOP = 0.5
EARLIER_RELEASE = "the plan was verified by an earlier release, which flew this scenario with another filter"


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
    if not all(map(is_need, verification.get("plugins", []))):
        raise Refusal("malformed", "each of verification.plugins must have a name, a file and a code")
    if not is_tube(verification.get("tube", [])):
        raise Refusal("malformed", f"verification.tube must be up to {MAX_SEGMENTS} rows of {WIDTH} finite numbers")


def kind_of(step: Any) -> str:
    """A row's kind by name, which for a plug-in's step is its own."""
    kind = label("step_kind", step["kind"])
    part = (
        part_with(int(step["law"]))
        if kind.startswith("plugin_") and (type(step) is not dict or "law" in step)
        else None
    )
    return part.name if part else kind


def _check_plugins(verification: Message, again: str) -> None:
    for need in verification.get("plugins", []):
        now = part_named(need["name"])
        if now and now.code != need["code"]:
            changed = f"the plug-in {now.file} is not as it was when the plan was verified"
            raise Refusal("other_plugin", f"{changed}. {again} again")
        if not now:
            raise Refusal("other_plugin", f"the plan {missing(need['name'], need['file'])}")


def check_verification(steps: list[Message], verification: Message, parameters: FlightParameters) -> None:
    """The hashes catch mistakes. They are no signature, and do not stop a forger."""
    again = "Run `proxops verify` on it"
    if not verification:
        raise Refusal("not_verified", f"the plan has no verification record. {again}, with -o")
    if not verification["verified"]:
        raise Refusal("not_verified", "the plan's record says that it fails its requirements")
    _check_plugins(verification, again)
    if verification["table_hash"] != table_hash(steps):
        raise Refusal("table_edited", f"the steps were edited after verification. {again} again")
    if verification["record_hash"] != record_hash(verification):
        raise Refusal("record_edited", f"the verification record was edited. {again} again")
    if verification["parameters_hash"] != parameters_hash(parameters):
        if verification["parameters_hash"] == parameters_hash(as_of_format_3(parameters)):
            raise Refusal("earlier_release", f"{EARLIER_RELEASE}. {again} again")
        raise Refusal("other_parameters", f"the plan was verified for other parameters. {again} with this scenario")


@np.errstate(all="ignore")  # what overflows is infinite, and so over its limit
def check_steps(steps: list[Message], parameters: FlightParameters) -> None:
    has_aim = False
    for number, step in enumerate(steps, 1):
        has_aim |= step["kind"] == TRANSFER
        where = f"step {number} ({kind_of(step)})"
        if fault := _fault_of(step, parameters) or _cislunar_fault(step, has_aim, parameters):
            raise Refusal("bad_step", f"{where}: {fault}")
        if fault := _port_fault(step, number == len(steps), parameters):
            raise Refusal("bad_step", f"{where}: {fault}")
        if excess := _excess_of(step, parameters):
            raise Refusal("outside_limits", f"{where}: {excess}")
    if sum(step.get("wait_for_go", False) for step in steps) > MAX_GATES:
        raise Refusal("outside_limits", f"a table has at most {MAX_GATES} holds that wait for go")
    cycles = sum(step["duration_s"] for step in steps) * parameters.rate_hz
    if cycles > MAX_CYCLES:
        raise Refusal("outside_limits", f"the plan takes {cycles:.3g} cycles, over the limit of {MAX_CYCLES:.0e}")


def _fault_of(step: Message, parameters: FlightParameters) -> str | None:
    law, pulses = LAWS[step["kind"]], step["pulses"]
    for key, value in step.items():
        if not np.all(np.isfinite(value)):
            return f"{key} is not finite"
    for key in ("duration_s", "pulses", "start_speed_m_s", "radius_m", "revolutions"):
        if step[key] < 0:
            return f"{key} is negative"
    if step.get("controller") and (pulses or not law.path):
        return "a controller follows a path by continuous thrust, so it takes no pulses"
    if not (law.path or law.burn):
        if pulses or step["stop"] or (law.finish and (step["duration_s"] or step["trigger"])):
            return "it has a field that this kind of step does not take"
        return None
    if step["duration_s"] * parameters.rate_hz < max(pulses, 1) * (1 - 1e-9):
        return "duration_s leaves less than one cycle for each burn: lengthen it, or raise fsw.rate_hz"
    if law.aims and not step["has_position"]:
        return "position_m is missing"
    if law.needs_pulses and not pulses:
        return "this kind of step needs at least one pulse"
    own_fault: str | None = part_from("fsw.guidance", law.fault)(step) if law.fault else None
    return own_fault or (_control_fault(step, parameters) if law.path and not pulses else None)


def _port_fault(step: Message, is_last: bool, parameters: FlightParameters) -> str | None:
    law, in_port = LAWS[step["kind"]], step.get("frame") == PORT
    if step.get("wait_for_go") and (step["kind"] != HOLD or step["trigger"]):
        return "only a hold without `until` can wait for go"
    if (in_port or step["pointing"] == AT_PORT) and not parameters.ports.on:
        return "the target has no port: add [target.port]"
    if in_port and not ((law.path and not law.needs_pulses) or step["kind"] == MATCH_VELOCITY):
        return "this kind of step cannot be flown in the port's frame"
    if step["kind"] == DOCK and step["pointing"] != AT_PORT:
        return 'a docking needs pointing = "port"'
    return (
        "contact ends the flight, so a docking must be the last step" if step["kind"] == DOCK and not is_last else None
    )


def _control_fault(step: Message, parameters: FlightParameters) -> str | None:
    control = parameters.control
    if wanted := step.get("controller"):
        is_set_up = any(part.label == wanted for part in plugin_controllers(parameters))
        return None if is_set_up else "the scenario does not set its controller up: add its table under [controllers]"
    name = "port_frequency" if step.get("frame") == PORT else "translation_frequency"
    if getattr(control, name) * max(1.0, control.damping_ratio) / parameters.rate_hz > FASTEST_LOOP:
        return f"the cycle is too slow for PD control: raise fsw.rate_hz, or lower {name}_rad_s"
    return None


def _cislunar_fault(step: Message, has_aim: bool, parameters: FlightParameters) -> str | None:
    kind, track, cameras = step["kind"], step.get("track", 0), parameters.filter.opnav.cameras
    if not parameters.forces.earth_moon.on:
        return 'it needs environment.dynamics = "three_body"' if kind in CISLUNAR_KINDS or track else None
    if LAWS[kind].dynamics == "orbit" or step["trigger"]:
        return (
            "three-body dynamics allow only burn, transfer, correction, coast and match_velocity, and no `until`. "
            'The other steps need environment.central_body = "moon" and dynamics = "ephemeris"'
        )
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
