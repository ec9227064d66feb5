"""An inertial sensor's errors in LinCov, with their states listed by name."""

import numpy as np

from fsw.astro.vectors import Mat3, Vec3
from fsw.kernels.kernel import Matrix
from fsw.navigation.imu import ImuSources
from ground.lincov.navigation import add_imu_error
from telemetry_defs.records import Record


class InertialSensorStates(Record):
    constant_bias: int
    scale: int
    markov_scale: int
    misalignment: int


def add_integration_error(
    out: Matrix, row: int, states: InertialSensorStates, axes: Mat3, integral: Vec3, duration: float
) -> None:
    first = np.array([0, states.constant_bias, states.scale, states.markov_scale, states.misalignment])
    add_imu_error(out, row, first, ImuSources(*range(5)), axes, integral, duration)
