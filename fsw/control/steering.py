"""The burn of one cycle, from the sequencer's decisions and the estimate."""

from typing import NamedTuple

from fsw.astro.bodies import mu_of
from fsw.astro.port_frame import frame_of
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import ZERO, Motion, Vec3, cross, transpose, vec
from fsw.control.continuous import continuous_acceleration
from fsw.control.multipulse import due_pulse
from fsw.control.port_pd import port_acceleration
from fsw.guidance.path import has_path
from fsw.guidance.port import origin_after, start_of, wanted_at
from fsw.guidance.work import WORK_NUMBERS, Work, unlimited
from fsw.kernels.dispatch import dispatch, part_from
from fsw.kernels.kernel import apart, kernel
from fsw.kernels.scratch import scratch_vector
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import COELLIPTIC, INSTANT_KINDS, PORT, Table
from telemetry_defs.dictionary import Step, code
from telemetry_defs.dictionary.guidance import LAWS

NO_BURN = code("burn", "none")
CONTINUOUS = code("burn", "continuous")
PULSE = code("burn", "pulse")


class Steering(NamedTuple):
    burn: int
    delta_v: Vec3  # m/s, RIC
    origin: Vec3  # of the active step's path, to be passed in again
    miss: float  # m, by which a pulse at a singular transfer time must miss
    transfer_time: float  # of that pulse


@dispatch({kind: part_from("fsw.guidance", LAWS[kind].finish) for kind in INSTANT_KINDS})
def _finish_of(  # type: ignore[empty-body]
    kind: int, parameters: FlightParameters, step: Step, target: Motion, relative: Motion, time: float
) -> Vec3: ...


@kernel
def _final_velocity(
    parameters: FlightParameters, sequence: Sequence, ended: Step, target: Motion, relative: Motion
) -> Vec3:
    velocity = ZERO
    if ended.kind in INSTANT_KINDS:
        velocity = _finish_of(ended.kind, parameters, ended, target, relative, sequence.time)
    if ended.frame != PORT:
        return velocity
    frame = frame_of(sequence.port)
    return transpose(frame.axes) @ velocity + cross(frame.rate, relative.position)


@apart
def steer_with(
    work: Work,
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
    origin: Vec3,
) -> Steering:
    """All that falls due in one cycle becomes one burn. One that the thrusters could not finish falls due again."""
    position, velocity = relative
    burn, miss, transfer_time, mu = NO_BURN, 0.0, 0.0, mu_of(parameters.forces.primary)
    if sequence.first_step < 0:
        origin = start_of(table, sequence, 0, position)
    if sequence.burning and 0 < sequence.owing <= sequence.first_step:
        owed = table[sequence.owing - 1]
        burn, velocity = PULSE, _final_velocity(parameters, sequence, owed, target, relative)
        if owed.kind != COELLIPTIC:  # after an impulse, the velocity would have changed by now
            velocity += natural_acceleration(target, Motion(position, velocity), mu) * (
                sequence.time - sequence.owed_since
            )
    for index in range(max(sequence.first_step, 0), sequence.step):
        ended = table[index]
        stops = ended.stop and index == sequence.first_step and not sequence.triggered
        if stops or ended.kind in INSTANT_KINDS:
            burn, velocity = PULSE, _final_velocity(parameters, sequence, ended, target, Motion(position, velocity))
        if index + 1 < sequence.step_count:
            origin = origin_after(table, sequence, index, origin, position)

    if sequence.step < sequence.step_count:
        step = table[sequence.step]
        if sequence.pulse_due and sequence.aimed_cycles:
            burn, velocity = PULSE, relative.velocity + vec(sequence.remainder)
        elif sequence.pulse_due:
            burn = PULSE
            velocity, miss, transfer_time = due_pulse(
                work, parameters, table, sequence, target, Motion(position, velocity), origin
            )
        elif has_path(step) and step.pulses == 0:
            wanted = wanted_at(parameters, table, sequence, origin, sequence.time)
            if sequence.step == sequence.first_step and not sequence.burning:
                burn = CONTINUOUS
            else:  # the path's velocity jumps at its start; left to the loop, that jump would overshoot
                burn, velocity = PULSE, wanted.velocity
            state = Motion(position, velocity)
            if step.frame == PORT and not step.controller:
                acceleration = port_acceleration(parameters, target, state, wanted)
            else:
                acceleration = continuous_acceleration(parameters.control, step, sequence, target, state, wanted, mu)
            velocity += acceleration / parameters.rate_hz
    return Steering(burn, velocity - relative.velocity, origin, miss, transfer_time)


@kernel
def steer(
    parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion, origin: Vec3
) -> Steering:
    """At once, whatever work that takes.

    It changes nothing and is smooth in its last three arguments and the port's frame, so LinCov can differentiate it.
    """
    return steer_with(unlimited(scratch_vector(WORK_NUMBERS)), parameters, table, sequence, target, relative, origin)
