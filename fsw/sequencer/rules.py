"""What each step of a table must satisfy. The ground, the flight process and the C library all apply these rules."""

import math

import numpy as np

import fsw.objections as no
from fsw.astro.lengths import length_of
from fsw.guidance.pointing import AT_PORT
from fsw.kernels.dispatch import dispatch, part_from
from fsw.kernels.kernel import portable
from fsw.kernels.memory import integers_of, numbers_of, places
from fsw.navigation.passes import TRACK_ALL
from fsw.objections import Status, noted
from fsw.parameters import CONTROLLER_FIELDS, ControlTuning, FlightParameters
from fsw.sequencer.gates import MAX_GATES
from fsw.sequencer.steps import (
    AIMED_KINDS,
    CISLUNAR_KINDS,
    CORRECTION,
    DOCK,
    FLYAROUND,
    HOLD,
    INSTANT_KINDS,
    MATCH_VELOCITY,
    PATH_KINDS,
    PORT,
    TRANSFER,
)
from telemetry_defs.dictionary import DICTIONARY, Step, fields_of, type_of
from telemetry_defs.dictionary.guidance import LAWS
from telemetry_defs.records import Record, offset_of

MAX_CYCLES = 10**8
# Frequency times cycle time. A sampled PD loop rings well before it goes unstable, near 1.
FASTEST_LOOP = 0.5

_WITH_AIM_POINT = tuple(kind for kind, law in enumerate(LAWS) if law.aims)
_WITH_PULSES = tuple(kind for kind, law in enumerate(LAWS) if law.needs_pulses)
_IN_ORBIT = tuple(kind for kind, law in enumerate(LAWS) if law.dynamics == "orbit")
_OF_PLUGINS = tuple(kind for kind, law in enumerate(LAWS) if law.name.startswith("plugin_"))

# For each field of those kinds: its number among a step's fields, and its place in the step's memory.
_FIELDS = [(number, offset_of(Step, key) // 8, field) for number, (key, field) in enumerate(fields_of("step").items())]
_FLOATS = tuple(
    (number, place + item)
    for number, place, field in _FIELDS
    for item in range(field.get("size", 1) if type_of(field) == "float" else 0)
)
_ENUMS = tuple(
    (number, place, len(DICTIONARY["enums"][field["enum"]])) for number, place, field in _FIELDS if "enum" in field
)
_UNSIGNED = np.array(
    [
        list(fields_of("step")).index(key)
        for key in ("duration_s", "pulses", "start_speed_m_s", "radius_m", "revolutions")
    ]
)
_CONTROLLERS = places(ControlTuning, (f"{name}.label" for name in CONTROLLER_FIELDS))


class Tally(Record):
    """Running totals over the steps that have been checked."""

    steps: int
    has_aim: bool
    gates: int
    duration_s: float


@portable
def _no_fault(step: Step) -> int:
    return 0


@dispatch(
    {kind: part_from("fsw.guidance", law.fault) for kind, law in enumerate(LAWS) if law.fault} | {-1: _no_fault},
    compiled=portable,
)
def _own_fault(kind: int, step: Step) -> int: ...  # type: ignore[empty-body]


@portable
def _number_fault(step: Step, status: Status) -> int:
    numbers, integers = numbers_of(step), integers_of(step)
    for field, place, count in _ENUMS:
        if not 0 <= integers[place] < count:
            return noted(status, no.UNKNOWN_VALUE, field, 0.0, 0.0)
    for field, place in _FLOATS:
        if not math.isfinite(numbers[place]):
            return noted(status, no.NOT_FINITE, field, 0.0, 0.0)
    unsigned = step.duration_s, float(step.pulses), step.start_speed_m_s, step.radius_m, step.revolutions
    for index in range(len(_UNSIGNED)):
        if unsigned[index] < 0.0:
            return noted(status, no.NEGATIVE, _UNSIGNED[index], 0.0, 0.0)
    return 0


@portable
def _control_fault(step: Step, parameters: FlightParameters) -> int:
    control, in_port = parameters.control, step.frame == PORT
    if step.controller:
        for place in _CONTROLLERS:
            if integers_of(control)[place] == step.controller:
                return 0
        return no.UNKNOWN_CONTROLLER
    frequency = control.port_frequency if in_port else control.translation_frequency
    if frequency * max(1.0, control.damping_ratio) / parameters.rate_hz > FASTEST_LOOP:
        return no.SLOW_CYCLE_BY_PORT if in_port else no.SLOW_CYCLE
    return 0


@portable
def _law_fault(step: Step, law_kind: int, parameters: FlightParameters) -> int:
    kind, pulses = step.kind, step.pulses
    has_path = kind in PATH_KINDS
    if step.controller != 0 and (pulses != 0 or not has_path):
        return no.CONTROLLER_WITH_PULSES
    if not (has_path or kind in AIMED_KINDS):
        lasts = step.duration_s != 0.0 or step.trigger != 0
        return no.STRAY_FIELD if pulses != 0 or step.stop or (kind in INSTANT_KINDS and lasts) else 0
    if step.duration_s * parameters.rate_hz < max(pulses, 1) * (1 - 1e-9):
        return no.TOO_SHORT
    if kind in _WITH_AIM_POINT and not step.has_position:
        return no.NO_POSITION
    if kind in _WITH_PULSES and pulses == 0:
        return no.NO_PULSES
    if kind in _OF_PLUGINS and kind != law_kind:
        return no.UNKNOWN_LAW
    return _own_fault(kind, step) or (_control_fault(step, parameters) if has_path and pulses == 0 else 0)


@portable
def _cislunar_fault(step: Step, has_aim: bool, parameters: FlightParameters) -> int:
    kind, track, cameras = step.kind, step.track, parameters.filter.opnav.cameras
    if not parameters.forces.earth_moon.on:
        return no.NEEDS_THREE_BODY if kind in CISLUNAR_KINDS or track != 0 else 0
    if kind in _IN_ORBIT or step.trigger != 0:
        return no.NEEDS_ORBIT
    if kind in CISLUNAR_KINDS and (step.pulses != 1 or step.stop):
        return no.NOT_ONE_BURN
    if kind == CORRECTION and not has_aim:
        return no.NO_AIM
    if track != 0 and cameras == 0:
        return no.NO_CAMERA
    return no.ONE_CAMERA if track == TRACK_ALL and cameras < 2 else 0


@portable
def _port_fault(step: Step, is_last: bool, parameters: FlightParameters) -> int:
    kind, in_port = step.kind, step.frame == PORT
    if step.wait_for_go and (kind != HOLD or step.trigger != 0):
        return no.CANNOT_WAIT
    if (in_port or step.pointing == AT_PORT) and not parameters.ports.on:
        return no.NO_PORT
    if in_port and not ((kind in PATH_KINDS and kind not in _WITH_PULSES) or kind == MATCH_VELOCITY):
        return no.NOT_BY_PORT
    if kind == DOCK and step.pointing != AT_PORT:
        return no.DOCKING_POINTS_AWAY
    return no.DOCKING_NOT_LAST if kind == DOCK and not is_last else 0


@portable
def _excess(step: Step, parameters: FlightParameters, status: Status) -> int:
    limits = parameters.limits
    distance = max(length_of(step.position_m), step.radius_m)
    if distance > limits.max_range:
        return noted(status, no.TOO_FAR, distance, limits.max_range, 0.0)
    speed = max(length_of(step.velocity_m_s), step.start_speed_m_s, abs(step.walk_m_s))
    if step.kind == FLYAROUND:
        speed = 2.0 * math.pi * step.revolutions * step.radius_m / step.duration_s
    return noted(status, no.TOO_FAST, speed, limits.max_speed, 0.0) if speed > limits.max_speed else 0


@portable
def judge_step(
    tally: Tally, step: Step, step_count: int, law_kind: int, parameters: FlightParameters, status: Status
) -> int:
    """The objection to the next step of a table, or after its last step to the whole.

    `law_kind` is the kind of step that the plug-in's law in `step.law` makes, or -1 if there is no such law.
    """
    tally.steps += 1
    tally.has_aim |= step.kind == TRANSFER
    tally.gates += step.wait_for_go
    tally.duration_s += step.duration_s
    is_last = tally.steps == step_count
    objection = _number_fault(step, status) or _law_fault(step, law_kind, parameters)
    objection = objection or _cislunar_fault(step, tally.has_aim, parameters) or _port_fault(step, is_last, parameters)
    objection = objection or _excess(step, parameters, status)
    status.step = tally.steps if objection else 0
    if objection or not is_last:
        return objection
    if tally.gates > MAX_GATES:
        return noted(status, no.TOO_MANY_GATES, MAX_GATES, 0.0, 0.0)
    cycles = tally.duration_s * parameters.rate_hz
    return noted(status, no.TOO_LONG, cycles, MAX_CYCLES, 0.0) if cycles > MAX_CYCLES else 0
