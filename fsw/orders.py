"""Puts the ground's commands in the executive's fixed memory."""

import math

from fsw.executive.commands import KINDS, Command
from fsw.parameters import FlightParameters
from fsw.parts import fitted_parts, shown_name
from fsw.sequencer.gates import MAX_GATES
from fsw.sequencer.images import put_text
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import code, label


def _part_in(values: Message) -> str:
    return str(values.get("sensor") or label("part", values["part"]))


def part_code(name: str, parameters: FlightParameters) -> int:
    """The code of a fitted part, given its own name or its slot's; -1 if there is none."""
    for part in fitted_parts(parameters):
        if name in (part, shown_name(parameters, part)):
            return code("part", part)
    return -1


def part_names(values: Message, parameters: FlightParameters) -> dict[str, str]:
    """For the text of an objection to that command's part."""
    return {"part": _part_in(values), "parts": ", ".join(shown_name(parameters, p) for p in fitted_parts(parameters))}


def command_of(name: str, values: Message, parameters: FlightParameters) -> Command:
    command, waits_s = Command.new(kind=list(KINDS).index(name)), values.get("waits_s", [])
    put_text(command.table, values.get("table_hash", ""))
    if name in ("inhibit", "enable"):
        command.part = part_code(_part_in(values), parameters)
    command.wait_count = len(waits_s)
    for gate, wait in enumerate(waits_s[:MAX_GATES]):
        command.waits_s[gate] = wait if type(wait) in (int, float) else math.nan
    return command
