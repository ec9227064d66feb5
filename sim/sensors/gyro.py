"""The body's rate, as an integrating gyro gives it. Okasha (2012), eq. 5.19."""

import math

from fsw.astro.kernel import kernel
from fsw.astro.rotations import rotate, turn
from fsw.astro.vectors import Vec3, store, times, vec
from sim.noise import Bias, Stream, draw, gaussian
from sim.parameters import Gyro
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class GyroErrors(Record):
    noise: Stream
    bias: Bias
    scale: Bias
    misalignment: Bias


@kernel
def start_gyro(errors: GyroErrors, gyro: Gyro) -> None:
    draw(errors.bias, gyro.bias)
    draw(errors.scale, gyro.scale_error)
    draw(errors.misalignment, gyro.misalignment)


@kernel
def read_gyro(errors: GyroErrors, gyro: Gyro, mean_rate: Vec3, duration: float, out: SensorPacket) -> None:
    noise = gaussian(errors.noise, gyro.random_walk / math.sqrt(duration))
    reading = mean_rate + times(vec(errors.scale.value), mean_rate) + vec(errors.bias.value) + noise
    out.gyro_valid = True
    store(out.gyro_rate_rad_s, rotate(turn(-vec(errors.misalignment.value)), reading))
