"""What thrusters, wheels and attitude thrusters make of a command.

Okasha (2012), eq. 5.17-5.18; Sievers, Zanetti and Woffinden, eq. 24 and 26.
"""

import math

from fsw.astro.rotations import rotate, turn
from fsw.astro.vectors import Vec3, norm, times, vec
from fsw.kernels.kernel import kernel
from sim.noise import Bias, Stream, draw, gaussian, wander
from sim.parameters import Actuator
from telemetry_defs.records import Record


class ActuatorErrors(Record):
    noise: Stream
    bias: Bias
    scale: Bias
    misalignment: Bias


@kernel
def start_actuator(errors: ActuatorErrors, actuator: Actuator) -> None:
    draw(errors.bias, actuator.bias)
    draw(errors.scale, actuator.scale_error)
    draw(errors.misalignment, actuator.misalignment)


@kernel
def age_actuator(errors: ActuatorErrors, actuator: Actuator, duration: float) -> None:
    """Without a time constant, the biases stay as they were drawn."""
    if actuator.time_constant:
        wander(errors.bias, actuator.bias, actuator.time_constant, duration)
        wander(errors.scale, actuator.scale_error, actuator.time_constant, duration)
        wander(errors.misalignment, actuator.misalignment, actuator.time_constant, duration)


@kernel
def deliver(errors: ActuatorErrors, actuator: Actuator, command: Vec3) -> Vec3:
    """The impulse or torque that results, in body axes."""
    sigma = math.hypot(actuator.proportional_noise * norm(command), actuator.noise)
    scaled = command + times(vec(errors.scale.value), command)
    return rotate(turn(vec(errors.misalignment.value)), scaled + vec(errors.bias.value) + gaussian(errors.noise, sigma))
