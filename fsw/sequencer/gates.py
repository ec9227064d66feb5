"""The steps that end on something from outside: a hold on the operator's go, and a docking on contact."""

from typing import Annotated

import numpy as np

from fsw.kernels.kernel import kernel, portable
from fsw.sequencer.sequence import Sequence, is_over
from fsw.sequencer.steps import DOCK, Table
from telemetry_defs.records import Floats, Record

MAX_GATES = 16
NO_GO = -1.0  # in the place of a wait

Waits = Annotated[Floats, np.dtype((np.float64, MAX_GATES))]


class Gates(Record):
    go: bool  # it has been given for the active hold
    standing: bool  # a go is given for every hold, after its wait or at its limit
    waits: Waits
    passed: int  # holds of this table
    expired: bool  # the active step ran out of time in this cycle


@kernel
def watch_gates(gates: Gates, sequence: Sequence, table: Table, time: float, contact: bool, rate_hz: float) -> None:
    """Call it before `advance`, which must not follow once the step has expired."""
    sequence.released = False
    if 0 <= sequence.step < sequence.step_count:
        step, is_due = table[sequence.step], is_over(sequence, time, rate_hz)
        if step.wait_for_go:
            wait = gates.waits[min(gates.passed, MAX_GATES - 1)]
            has_waited = wait != NO_GO and (is_due or time - sequence.leg_start >= wait)
            sequence.released = gates.go or (gates.standing and has_waited)
            gates.passed += sequence.released
        elif step.kind == DOCK:
            sequence.released = contact
        gates.expired = (step.wait_for_go or step.kind == DOCK) and is_due and not sequence.released
    gates.go = False


@portable
def go_deadline(sequence: Sequence, table: Table) -> float:
    """The time until which the active step waits for go; 0 if it does not."""
    waits = 0 <= sequence.step < sequence.step_count and table[sequence.step].wait_for_go
    return float(sequence.leg_end) if waits else 0.0
