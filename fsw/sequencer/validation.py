"""The checks that an uploaded table must pass before it may fly. The ground makes the same ones before it uploads.

The rules are in rules.py and certificate.py. Here they are applied to plain values, and an objection is a Refusal.
"""

from typing import Any

import numpy as np

import fsw.objections as no
from fsw.objections import OBJECTIONS, Status, text_of
from fsw.parameters import FlightParameters
from fsw.plugins.registry import Part, is_need, part_named, part_with
from fsw.protection.tube import MAX_SEGMENTS, WIDTH, is_tube
from fsw.sequencer.certificate import MOST_PARTS, Digests, is_for, judge_record, judge_start
from fsw.sequencer.images import certificate_of, identity_of, put_step, put_text
from fsw.sequencer.rules import FASTEST_LOOP as FASTEST_LOOP, MAX_CYCLES as MAX_CYCLES, Tally, judge_step
from fsw.sequencer.steps import MAX_STEPS
from telemetry_defs.codec import MalformedMessage, Message, check_fields
from telemetry_defs.declarations import Guidance
from telemetry_defs.dictionary import Step, code, label
from telemetry_defs.failures import Refusal
from telemetry_defs.records import digest
from telemetry_defs.slices import Sliced, finished, sliced_digest

_BAD_TUBE = f"verification.tube must be up to {MAX_SEGMENTS} rows of {WIDTH} finite numbers"


def table_hash(steps: list[Message]) -> str:
    return digest(steps)


def _sealed_part(verification: Message) -> Message:
    return {key: value for key, value in verification.items() if key != "record_hash"}


def record_hash(verification: Message) -> str:
    return digest(_sealed_part(verification))


def kind_of(step: Any) -> str:
    """A row's kind by name, which for a plug-in's step is its own."""
    kind = label("step_kind", step["kind"])
    part = (
        part_with(int(step["law"]))
        if kind.startswith("plugin_") and (type(step) is not dict or "law" in step)
        else None
    )
    return part.name if part else kind


def law_kind(part: Part | None) -> int:
    """The kind of step that a plug-in's part makes; -1 if it makes none."""
    if part and isinstance(part.declaration, Guidance):
        return code("step_kind", "plugin_path" if part.declaration.path else "plugin_burn")
    return -1


def names_parameters(named: Message, parameters: FlightParameters) -> bool:
    """Whether a snapshot or a record is of these parameters, whichever install worked them out."""
    own: Message = {key: named[key] for key in ("parameters_hash", "inputs_hash", "origin_m") if key in named}
    return is_for(certificate_of(own), identity_of(parameters))


def refuse(objection: int, status: Status, steps: list[Message], verification: Message) -> None:
    """Raise the Refusal for an objection to a table, if there is one."""
    if not objection:
        return
    names, where = {}, f"step {status.step} ({kind_of(steps[status.step - 1])}): " if status.step else ""
    if objection in (no.PLUGIN_MISSING, no.PLUGIN_CHANGED):
        need = verification["plugins"][int(status.values[0])]
        names = {"name": need["name"], "file": (part.file if (part := part_named(need["name"])) else need["file"])}
    raise Refusal(OBJECTIONS[objection].reason, where + text_of(objection, status, **names))


def checking_form(steps: list[Any], verification: Message) -> Sliced[None]:
    if not 1 <= len(steps) <= MAX_STEPS:
        no.check(no.TABLE_LENGTH, Status.new(values=[MAX_STEPS, len(steps), 0]))
    tube = verification.get("tube", [])
    try:
        for step in steps:
            check_fields("step", step)
            yield
        if verification:
            check_fields("verification", verification | {"tube": []} if type(tube) is list else verification)
    except MalformedMessage as error:
        raise Refusal("malformed", str(error)) from None
    if not all(map(is_need, needs := verification.get("plugins", []))):
        raise Refusal("malformed", "each of verification.plugins must have a name, a file and a code")
    if len(needs) > MOST_PARTS:
        raise Refusal("malformed", f"a plan rests on at most {MOST_PARTS} parts of plug-ins, not {len(needs)}")
    for row in tube:
        if len(tube) > MAX_SEGMENTS or not is_tube([row]):
            raise Refusal("malformed", _BAD_TUBE)
        yield


def checking_record(steps_hash: str, verification: Message, parameters: FlightParameters) -> Sliced[None]:
    digests, status = Digests.new(), Status.new()
    put_text(digests.steps, steps_hash)
    put_text(digests.record, (yield from sliced_digest(_sealed_part(verification), 2)))
    certificate = certificate_of(verification)
    yield
    loaded = [part.need for need in verification.get("plugins", []) if (part := part_named(need["name"]))]
    with np.errstate(all="ignore"):
        objection = judge_record(certificate, digests, identity_of(parameters, loaded), status)
    refuse(objection, status, [], verification)


def checking_steps(steps: list[Message], parameters: FlightParameters) -> Sliced[None]:
    tally, status, row = Tally.new(), Status.new(), Step.array(1)
    for step in steps:
        put_step(row, 0, step)
        with np.errstate(all="ignore"):  # what overflows is infinite, and so over its limit
            objection = judge_step(
                tally, row[0], len(steps), law_kind(part_with(step.get("law", 0))), parameters, status
            )
        refuse(objection, status, steps, {})
        yield


def check_form(steps: list[Any], verification: Message) -> None:
    finished(checking_form(steps, verification))


def check_verification(steps: list[Message], verification: Message, parameters: FlightParameters) -> None:
    finished(checking_record(table_hash(steps), verification, parameters))


def check_steps(steps: list[Message], parameters: FlightParameters) -> None:
    finished(checking_steps(steps, parameters))


@np.errstate(all="ignore")
def check_start(verification: Message, parameters: FlightParameters, time: float, relative_ric: Any) -> None:
    state, status = np.asarray(relative_ric, float), Status.new()
    no.check(judge_start(certificate_of(verification), parameters, time, state, status), status)
