"""Multipulse control: each burn coasts to where the path will be at the next. Okasha (2012), eq. 4.23."""

from fsw.astro.vectors import Motion, Vec3
from fsw.guidance.port import wanted_at
from fsw.guidance.waypoint import Departure, aim_at
from fsw.guidance.work import Work
from fsw.kernels.dispatch import dispatch, part_from
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import AIMED_KINDS, PORT, Table
from telemetry_defs.dictionary.guidance import LAWS


@dispatch({kind: part_from("fsw.guidance", str(LAWS[kind].burn)) for kind in AIMED_KINDS})
def _burn_of(  # type: ignore[empty-body]
    kind: int,
    work: Work,
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
) -> Departure: ...


@kernel
def due_pulse(
    work: Work,
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
    origin: Vec3,
) -> Departure:
    """The active step's own burn, if its law gives one."""
    step = table[sequence.step]
    if step.kind in AIMED_KINDS and step.frame != PORT:
        return _burn_of(step.kind, work, parameters, table, sequence, target, relative)
    arrival = sequence.leg_end if step.kind in AIMED_KINDS else sequence.next_pulse
    aim_point = wanted_at(parameters, table, sequence, origin, arrival).position
    return aim_at(work, parameters, target, relative, aim_point, arrival - sequence.time, sequence.time)
