"""Steering within a cycle's allowance of work. A pulse whose targeting takes longer fires once that is finished."""

from fsw.astro.vectors import ZERO, Motion, Vec3, motion, store, store_motion, vec
from fsw.control.steering import NO_BURN, PULSE, Steering, steer_with
from fsw.guidance.work import Work, allow
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table
from telemetry_defs.records import Array3, Array6, Record


class Aim(Record):
    work: Work
    waits: bool  # a pulse is due, but its targeting is not finished
    # As they stood when the work began.
    sequence: Sequence
    target: Array6
    relative: Array6
    origin: Array3


@kernel
def steer_in_time(
    aim: Aim,
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
    origin: Vec3,
    is_firing: bool,
) -> Steering:
    """A pulse that `is_firing` goes on as it was aimed, while it is aimed anew."""
    work, then = aim.work, aim.sequence
    if not sequence.pulse_due or sequence.aimed_cycles:
        aim.waits = work.is_short = False
        return steer_with(work, parameters, table, sequence, target, relative, origin)
    is_same = sequence.burning and sequence.leg_end == then.leg_end and sequence.pulses_fired == then.pulses_fired
    if not (is_same and work.is_short):
        aim.sequence, work.taken[:] = sequence, 0
        store_motion(aim.target, target)
        store_motion(aim.relative, relative)
        store(aim.origin, origin)
    allow(work, parameters.work_per_cycle)
    steering = steer_with(work, parameters, table, then, motion(aim.target), motion(aim.relative), vec(aim.origin))
    is_firing &= is_same
    aim.waits = work.is_short and not is_firing
    if work.is_short:
        return Steering(
            PULSE if is_firing else NO_BURN, vec(sequence.remainder) if is_firing else ZERO, steering.origin, 0.0, 0.0
        )
    fired = vec(then.remainder) - vec(sequence.remainder) if is_firing else ZERO
    return Steering(steering.burn, steering.delta_v - fired, steering.origin, steering.miss, steering.transfer_time)
