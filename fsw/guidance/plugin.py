"""The steps that plug-ins add."""

import numpy as np

from fsw.astro.vectors import Motion, Vec3, vec, vec_at
from fsw.guidance.reference import Reference
from fsw.guidance.waypoint import Departure
from fsw.guidance.work import Work
from fsw.kernels.foreign import GIVEN_LENGTH, RESULT_LENGTH
from fsw.kernels.kernel import kernel
from fsw.kernels.scratch import scratch_vector
from fsw.parameters import FlightParameters
from fsw.plugins.calls import BURN, PATH, ask, give_keys, give_leg, give_state
from fsw.plugins.registry import Part, controller_with, part_with
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table
from telemetry_defs.dictionary import Step


@kernel
def path(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    given, result = scratch_vector(GIVEN_LENGTH), scratch_vector(RESULT_LENGTH)
    give_leg(given, origin, duration, elapsed)
    give_keys(given, step.numbers)
    ask(step.law, PATH, given, result)
    return Reference(vec(result), vec_at(result, 3), vec_at(result, 6))


@kernel
def burn(
    work: Work, parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion
) -> Departure:
    step, given, result = table[sequence.step], scratch_vector(GIVEN_LENGTH), scratch_vector(RESULT_LENGTH)
    give_state(given, sequence.time, target, relative, sequence.leg_end - sequence.time)
    give_keys(given, step.numbers)
    ask(step.law, BURN, given, result)
    return Departure(vec(result), 0.0, 0.0)


def blamed_part(step: Step, origin: Vec3, duration: float, elapsed: float) -> Part | None:
    """Which of a row's plug-ins gave a number that was not finite: its path if that does so, or else its controller."""
    law, controller = part_with(int(step.law)), controller_with(int(step.controller))
    if law and controller and np.isfinite(path(step, origin, duration, elapsed)).all():
        return controller
    return law or controller
