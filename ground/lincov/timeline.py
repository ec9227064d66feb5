"""Where in a flight statistics are kept. LinCov and Monte Carlo share it, so that they compare like with like.

Moments and burns are counted from the start of their step, since triggers move the steps in time.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.guidance.path import has_path
from fsw.kernels.kernel import kernel, rows_of
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import COAST, Table
from telemetry_defs.records import Record

_MOMENTS = 200
_MOST_BURNS = 100_000  # beyond this, the burns of PD control are sampled


class StepSlots(Record):
    first_moment: int
    moment_count: int
    moment_stride: int  # cycles
    first_burn: int
    burn_count: int
    burn_stride: int


Slots = Annotated[NDArray[Any], rows_of(StepSlots)]


class BurnCounter(Record):
    step: int
    burns: int


@dataclass(frozen=True)
class Timeline:
    slots: Slots
    moment_count: int
    burn_count: int

    @classmethod
    def of(cls, table: Table, rate_hz: float) -> "Timeline":
        cycles = [math.ceil(step.duration_s * rate_hz) for step in table]
        burns = [(step.pulses or length * has_path(step)) + 2 for step, length in zip(table, cycles, strict=True)]
        moment_stride, burn_stride = max(sum(cycles) // _MOMENTS, 1), (sum(burns) // _MOST_BURNS + 1) | 1
        slots, moment_count, burn_count = StepSlots.array(len(table)), 0, 0
        for slot, step, length, count in zip(slots, table, cycles, burns, strict=True):
            slot.moment_stride, slot.burn_stride = moment_stride, 1 if step.pulses else burn_stride
            slot.first_moment, slot.moment_count = moment_count, length // moment_stride + 1
            slot.first_burn, slot.burn_count = burn_count, count // slot.burn_stride + 1
            moment_count += int(slot.moment_count)
            burn_count += int(slot.burn_count)
        return cls(slots, moment_count, burn_count)


@kernel
def moment_slot(slots: Slots, sequence: Sequence, rate_hz: float) -> int:
    """Where this cycle's state is kept, or -1."""
    if sequence.step >= sequence.step_count:
        return -1
    slot = slots[sequence.step]
    index, phase = divmod(round((sequence.time - sequence.leg_start) * rate_hz), slot.moment_stride)
    return int(slot.first_moment + index) if phase == slot.moment_stride // 2 and index < slot.moment_count else -1


@kernel
def burn_owner(sequence: Sequence, table: Table) -> int:
    """The step to which this cycle's burn is charged: the last one touched that is not a coast."""
    index = min(sequence.step, sequence.step_count - 1)
    first = min(sequence.first_step, sequence.owing - 1) if sequence.burning and sequence.owing else sequence.first_step
    while index > max(first, 0) and table[index].kind == COAST:
        index -= 1
    return index


@kernel
def burn_slot(slots: Slots, counter: BurnCounter, owner: int) -> int:
    """Count a burn, and say where it is kept, or -1."""
    if owner != counter.step:
        counter.step, counter.burns = owner, 0
    slot = slots[owner]
    index, phase = divmod(counter.burns, slot.burn_stride)
    counter.burns += 1
    return int(slot.first_burn + index) if phase == 0 and index < slot.burn_count else -1
