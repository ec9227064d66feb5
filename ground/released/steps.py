"""A pulse for one row."""

from fsw.astro.vectors import Motion, Vec3
from fsw.control.multipulse import due_pulse
from fsw.guidance.waypoint import Departure
from fsw.guidance.work import UNLIMITED, Work
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from telemetry_defs.dictionary import Step
from telemetry_defs.records import copy_of


def pulse(
    parameters: FlightParameters, step: Step, sequence: Sequence, target: Motion, relative: Motion, origin: Vec3
) -> Departure:
    table, at_first = Step.array(1), copy_of(sequence)
    table[0], at_first.step = step, 0
    return due_pulse(Work.new(left=UNLIMITED), parameters, table, at_first, target, relative, origin)
