"""The gyro and the accelerometer, which integrate over each cycle and err alike.

Okasha (2012), eq. 5.19; Sievers, Zanetti and Woffinden, eq. 12-15.
"""

import math

from fsw.astro.rotations import rotate, turn
from fsw.astro.vectors import Vec3, times, vec
from fsw.kernels.kernel import kernel
from sim.noise import Bias, Stream, draw, gaussian, wander
from sim.parameters import InertialSensor
from telemetry_defs.records import Record


class InertialErrors(Record):
    noise: Stream
    bias: Bias
    constant_bias: Bias
    scale: Bias
    markov_scale: Bias
    misalignment: Bias


@kernel
def start_inertial(errors: InertialErrors, sensor: InertialSensor) -> None:
    draw(errors.bias, sensor.bias)
    draw(errors.constant_bias, sensor.constant_bias)
    draw(errors.scale, sensor.scale_error)
    draw(errors.markov_scale, sensor.markov_scale_error)
    draw(errors.misalignment, sensor.misalignment)


@kernel
def age_inertial(errors: InertialErrors, sensor: InertialSensor, duration: float) -> None:
    wander(errors.bias, sensor.bias, sensor.time_constant, duration)
    wander(errors.markov_scale, sensor.markov_scale_error, sensor.time_constant, duration)


@kernel
def read_inertial(errors: InertialErrors, sensor: InertialSensor, mean: Vec3, duration: float) -> Vec3:
    """What it makes of the mean rate or acceleration of the last cycle."""
    scaled = mean + times(vec(errors.scale.value) + vec(errors.markov_scale.value), mean)
    bias = vec(errors.bias.value) + vec(errors.constant_bias.value)
    noise = gaussian(errors.noise, sensor.random_walk / math.sqrt(duration))
    return rotate(turn(-vec(errors.misalignment.value)), scaled) + bias + noise
