"""A command in fixed memory, and what carries it out."""

import fsw.objections as no
from fsw.cycle import ABORTED, FLYING
from fsw.executive.actions import abort, go, hold, note_restart, reset_filter, resume, set_inhibited, standing_go
from fsw.executive.buffers import activate, cancel_schedule, flown_at, is_loaded, schedule
from fsw.executive.memory import executive_at, late_packets, steps_at
from fsw.kernels.kernel import Bytes, portable
from fsw.objections import Status, noted
from fsw.parameters import FlightParameters
from fsw.parts import THRUSTERS_BIT
from fsw.sequencer.certificate import ShortText
from fsw.sequencer.gates import Waits
from telemetry_defs.dictionary import DEFINITIONS
from telemetry_defs.records import Record

# What each does, in the order of their numbers.
_OF_THE_GROUND = "validate_table activate_table schedule_table hold resume abort go inhibit enable reset_filter"
KINDS = {name: DEFINITIONS[name]["doc"] for name in _OF_THE_GROUND.split()} | {
    "restart": "Time has run on without the flight software, whose memory was kept. It holds.",
    "forget_packets": "Wait no longer for sensor packets that are late.",
}
VALIDATE, ACTIVATE, SCHEDULE, HOLD, RESUME, ABORT, GO, INHIBIT, ENABLE, RESET_FILTER, RESTART, FORGET = range(
    len(KINDS)
)


class Command(Record):
    kind: int
    table: ShortText  # the name in its certificate, for the commands on a table
    part: int  # to inhibit or enable
    wait_count: int  # with any, a go is a standing one
    waits_s: Waits


@portable
def _start_table(memory: Bytes, parameters: FlightParameters, command: Command, status: Status) -> int:
    executive = executive_at(memory, 0)
    state, time = executive.state, executive.time_s + 1.0 / parameters.rate_hz if executive.cycles else 0.0
    if state.mode == ABORTED:
        return no.NO_ESTIMATE
    if command.kind == SCHEDULE and state.mode != FLYING:
        return no.TIME_STANDS
    if not is_loaded(memory, command.table):
        return no.NO_TABLE
    if not executive.validated:
        return no.NOT_VALIDATED
    status.remark = no.THRUSTERS_INHIBITED if state.health.inhibited & THRUSTERS_BIT else 0
    if command.kind == SCHEDULE:
        return schedule(memory, parameters, time, status)
    return activate(memory, parameters, executive.loaded, time, status)


@portable
def _forget_packets(memory: Bytes) -> None:
    """Drop the late packets and any unfinished targeting, to match a computer that is restored from a snapshot."""
    executive = executive_at(memory, 0)
    executive.state.aim.work.is_short = False
    if executive.setup.keeps_history:
        late = late_packets(memory)
        late.history.waiting, late.history.end = False, -1
        for past in late.pasts:
            past.arrived = False


@portable
def obey(memory: Bytes, parameters: FlightParameters, command: Command, status: Status) -> int:
    """Carry out any command but a table's validation. Gives the objection, or 0."""
    executive, kind = executive_at(memory, 0), command.kind
    state, setup, objection = executive.state, executive.setup, 0
    if kind in (ACTIVATE, SCHEDULE):
        objection = _start_table(memory, parameters, command, status)
    elif kind == HOLD:
        objection = hold(state, status)
    elif kind == RESUME:
        objection = resume(state, status)
    elif kind == ABORT:
        objection = abort(state, status)
    elif kind == GO and command.wait_count:
        objection = standing_go(state, command.waits_s, command.wait_count, status)
    elif kind == GO:
        objection = go(state, steps_at(memory, flown_at(executive), setup.most_steps + 1), status)
    elif kind in (INHIBIT, ENABLE):
        objection = set_inhibited(state, setup, command.part, kind == INHIBIT)
    elif kind == RESET_FILTER:
        objection = reset_filter(state, setup, parameters)
    elif kind == RESTART:
        note_restart(state, parameters)
    elif kind == FORGET:
        _forget_packets(memory)
    else:
        objection = noted(status, no.UNKNOWN_COMMAND, kind, 0.0, 0.0)
    if kind in (HOLD, ABORT, RESTART) and not objection:
        cancel_schedule(executive, status)
    return objection
