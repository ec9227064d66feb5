"""The burn of one cycle, from the sequencer's decisions and the estimate."""

from typing import NamedTuple

from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import ZERO, Motion, Vec3, vec
from fsw.control.multipulse import pulse
from fsw.control.translation_pd import control_acceleration
from fsw.guidance.cislunar import cislunar_departure
from fsw.guidance.far_range import coelliptic_velocity
from fsw.guidance.path import has_path, next_origin, reference_at
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import CISLUNAR_KINDS, COELLIPTIC, MATCH_VELOCITY, Table
from telemetry_defs.dictionary import Step, code

NO_BURN = code("burn", "none")
CONTINUOUS = code("burn", "continuous")
PULSE = code("burn", "pulse")


class Steering(NamedTuple):
    burn: int
    delta_v: Vec3  # m/s, RIC
    origin: Vec3  # of the active step's path, to be passed in again
    miss: float  # m, by which a pulse at a singular transfer time must miss
    transfer_time: float  # of that pulse


@kernel
def _final_velocity(parameters: FlightParameters, ended: Step, target: Motion, relative: Motion) -> Vec3:
    if ended.kind == COELLIPTIC:
        return coelliptic_velocity(parameters.forces, target, relative)
    return vec(ended.velocity_m_s) if ended.kind == MATCH_VELOCITY else ZERO


@kernel
def steer(
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
    origin: Vec3,
) -> Steering:
    """All that falls due in one cycle becomes one burn. One that the thrusters could not finish falls due again.

    It changes nothing and is smooth in its last three arguments, so LinCov can differentiate it.
    """
    position, velocity = relative
    burn, miss, transfer_time = NO_BURN, 0.0, 0.0
    if sequence.first_step < 0:
        origin = position
    if sequence.burning and 0 < sequence.owing <= sequence.first_step:
        owed = table[sequence.owing - 1]
        burn, velocity = PULSE, _final_velocity(parameters, owed, target, relative)
        if owed.kind != COELLIPTIC:  # after an impulse, the velocity would have changed by now
            velocity += natural_acceleration(target, Motion(position, velocity)) * (sequence.time - sequence.owed_since)
    for index in range(max(sequence.first_step, 0), sequence.step):
        ended = table[index]
        stops = ended.stop and index == sequence.first_step and not sequence.triggered
        if stops or ended.kind in (MATCH_VELOCITY, COELLIPTIC):
            burn, velocity = PULSE, _final_velocity(parameters, ended, target, Motion(position, velocity))
        if index + 1 < sequence.step_count:
            origin = next_origin(ended, origin, table[index + 1], position)

    if sequence.step < sequence.step_count:
        step = table[sequence.step]
        if sequence.pulse_due and step.kind in CISLUNAR_KINDS:
            burn = PULSE
            velocity, miss, transfer_time = cislunar_departure(
                parameters, table, sequence.step, sequence.time, target, Motion(position, velocity)
            )
        elif sequence.pulse_due:
            burn = PULSE
            velocity, miss, transfer_time = pulse(
                parameters, step, sequence, target, Motion(position, velocity), origin
            )
        elif has_path(step) and step.pulses == 0:
            duration = sequence.leg_end - sequence.leg_start
            wanted = reference_at(step, origin, duration, sequence.time - sequence.leg_start)
            if sequence.step == sequence.first_step and not sequence.burning:
                burn = CONTINUOUS
            else:  # the path's velocity jumps at its start; left to the loop, that jump would overshoot
                burn, velocity = PULSE, wanted.velocity
            acceleration = control_acceleration(parameters.control, target, Motion(position, velocity), wanted)
            velocity += acceleration / parameters.rate_hz
    return Steering(burn, velocity - relative.velocity, origin, miss, transfer_time)
