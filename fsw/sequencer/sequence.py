"""Which step is active, and whether a pulse is due. Every discrete decision of a cycle is made here."""

import math

from fsw.astro.port_frame import StoredFrame, frame_of
from fsw.astro.vectors import Vec3, store
from fsw.kernels.kernel import kernel
from fsw.sequencer.steps import COAST, DOCK, INSTANT_KINDS, Table
from fsw.sequencer.triggers import trigger_margin
from telemetry_defs.records import Array3, Record

_ROUNDING = 1e-6  # of a cycle


class Sequence(Record):
    time: float
    step_count: int
    step: int  # the active row: -1 before the first cycle of a table, step_count after its last
    first_step: int  # the row that was active when this cycle began
    triggered: bool  # first_step ended in this cycle, on its trigger
    schedule: float  # when the active step was due; kept apart from leg_start so that rounding never adds up
    leg_start: float  # the cycles on which the active step starts and, at the latest, ends
    leg_end: float
    pulses_fired: int
    pulse_due: bool
    next_pulse: float  # the cycle of the next pulse; after the last, leg_end
    unfinished: bool  # the thrusters' limit cut this cycle's pulse short, or it waits for its aim
    burning: bool  # the last cycle's pulse was unfinished, so it is steered again
    owing: int  # 1 + the ended row whose final velocity the pulse is for; 0 if none
    owed_since: float
    aimed_cycles: int  # cycles left in which that pulse is not retargeted, since targeting is costly
    remainder: Array3  # what is left of that pulse
    released: bool  # a go or a contact ends the active step in this cycle
    port: StoredFrame  # as estimated in this cycle
    entry_rate: Array3  # of the port's frame in its own axes, when the active step began


@kernel
def cycle_time(time: float, rate_hz: float) -> float:
    """The time of the first cycle at or after `time`."""
    return math.ceil(time * rate_hz - _ROUNDING) / rate_hz


@kernel
def _enter(sequence: Sequence, table: Table, schedule: float, rate_hz: float) -> None:
    if sequence.step >= 0 and table[sequence.step].kind != COAST:
        ended = table[sequence.step]
        stops = ended.stop and sequence.step == sequence.first_step and not sequence.triggered
        sequence.owing = sequence.step + 1 if stops or ended.kind in INSTANT_KINDS else 0
        sequence.owed_since = sequence.time
    sequence.step += 1
    sequence.schedule = schedule
    sequence.leg_start = sequence.next_pulse = sequence.time
    sequence.pulses_fired = sequence.aimed_cycles = 0
    frame = frame_of(sequence.port)
    store(sequence.entry_rate, frame.axes @ frame.rate)
    if sequence.step < sequence.step_count:
        sequence.leg_end = cycle_time(schedule + table[sequence.step].duration_s, rate_hz)


@kernel
def advance(sequence: Sequence, table: Table, time: float, position: Vec3, rate_hz: float) -> None:
    """Pass every step that has ended, on the clock or on the estimated position."""
    now = time + _ROUNDING / rate_hz
    sequence.time = time
    sequence.first_step = sequence.step
    sequence.triggered = sequence.pulse_due = False
    sequence.burning, sequence.unfinished = sequence.unfinished, False
    sequence.owing *= sequence.burning
    if sequence.step < 0:
        _enter(sequence, table, time, rate_hz)
    while sequence.step < sequence.step_count:
        step = table[sequence.step]
        if step.trigger and trigger_margin(step, position) < 0.0:
            sequence.triggered |= sequence.step == sequence.first_step
            _enter(sequence, table, time, rate_hz)
        elif sequence.released and sequence.step == sequence.first_step:
            _enter(sequence, table, time, rate_hz)
        elif now >= sequence.leg_end and not (step.wait_for_go or step.kind == DOCK):  # see gates.py
            _enter(sequence, table, sequence.schedule + step.duration_s, rate_hz)
        else:
            sequence.pulse_due = sequence.burning and sequence.pulses_fired > 0
            while sequence.pulses_fired < step.pulses and now >= sequence.next_pulse:
                sequence.pulse_due, sequence.aimed_cycles = True, 0
                sequence.pulses_fired += 1
                share = sequence.pulses_fired / step.pulses
                sequence.next_pulse = cycle_time(sequence.schedule + share * step.duration_s, rate_hz)
            break


@kernel
def is_over(sequence: Sequence, time: float, rate_hz: float) -> bool:
    """True if the active step's time has run out."""
    return time + _ROUNDING / rate_hz >= sequence.leg_end


@kernel
def has_timed_out(sequence: Sequence, table: Table, time: float, position: Vec3, rate_hz: float) -> bool:
    """True if `advance` would end the active step on the clock, though it has a trigger."""
    step = table[sequence.step]
    return bool(step.trigger and is_over(sequence, time, rate_hz) and trigger_margin(step, position) >= 0)


@kernel
def stand_still(sequence: Sequence) -> None:
    """In the place of `advance`, for a cycle in which the table is stopped."""
    sequence.first_step = sequence.step
    sequence.triggered = sequence.pulse_due = sequence.released = False
    sequence.aimed_cycles = 0


@kernel
def postpone(sequence: Sequence, delay: float) -> None:
    sequence.schedule += delay
    sequence.leg_start += delay
    sequence.leg_end += delay
    sequence.next_pulse += delay
