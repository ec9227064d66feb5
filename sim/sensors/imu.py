"""The gyro and the accelerometer, which integrate over each cycle and err alike.

Okasha (2012), eq. 5.19; Sievers, Zanetti and Woffinden, eq. 12-15.
"""

import math

from fsw.astro.rotations import rotate, turn
from fsw.astro.vectors import Vec3, store, times, vec
from fsw.kernels.kernel import kernel
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import GYRO, SENSORS

_GYRO = SENSORS.index(GYRO)


class InertialSensor(SensorFigures):
    sensor = GYRO


class InertialErrors(SensorDraws):
    sensor = GYRO


@kernel
def read_inertial(errors: InertialErrors, sensor: InertialSensor, mean: Vec3, duration: float) -> Vec3:
    """What it makes of the mean rate or acceleration of the last cycle."""
    scaled = mean + times(vec(errors.scale.value) + vec(errors.markov_scale.value), mean)
    bias = vec(errors.bias.value) + vec(errors.constant_bias.value)
    noise = gaussian(errors.noise, sensor.random_walk / math.sqrt(duration))
    return rotate(turn(-vec(errors.misalignment.value)), scaled) + bias + noise


@kernel
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    rate_hz = world.rate_hz
    if which == _GYRO and not world.ideal_attitude:
        out.gyro_valid = True
        store(out.gyro_rate_rad_s, read_inertial(errors.gyro, world.gyro, scene.mean_rate, 1.0 / rate_hz))
    elif which != _GYRO and world.has_accelerometer:
        mean = read_inertial(errors.accelerometer, world.accelerometer, scene.sensed_delta_v * rate_hz, 1.0 / rate_hz)
        out.accelerometer_valid = True
        store(out.accelerometer_delta_v_m_s, mean / rate_hz)
