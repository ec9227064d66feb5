"""How the gyro and the accelerometer err, alike. Sievers, Zanetti and Woffinden, eq. 12-15."""

from typing import NamedTuple

from fsw.astro.vectors import ZERO, Mat3, Vec3, cross, cross_matrix, diagonal, product, times
from fsw.kernels.kernel import Indices, Matrix, kernel
from fsw.navigation.biases import add_by_block
from fsw.navigation.state import Estimate, bias_of
from telemetry_defs.suite import source_number


class ImuSources(NamedTuple):
    bias: int
    constant_bias: int
    scale: int
    markov_scale: int
    misalignment: int


GYRO, ACCELEROMETER = (
    ImuSources(*(source_number(f"{sensor}.{error}") for error in ImuSources._fields))
    for sensor in ("gyro", "accelerometer")
)


@kernel
def compensated(estimate: Estimate, sources: ImuSources, reading: Vec3, duration: float) -> Vec3:
    """A reading less its estimated errors. It is an integral over `duration` or, if that is 1, a rate."""
    scale = bias_of(estimate, sources.scale) + bias_of(estimate, sources.markov_scale)
    bias = bias_of(estimate, sources.bias) + bias_of(estimate, sources.constant_bias)
    reading, misalignment = reading - bias * duration, bias_of(estimate, sources.misalignment)
    if scale == ZERO and misalignment == ZERO:
        return reading
    return reading - times(scale, reading) - cross(reading, misalignment)


@kernel
def add_proportional_partials(
    out: Matrix, row: int, first: Indices, sources: ImuSources, axes: Mat3, integral: Vec3
) -> None:
    """Of truth minus the `integral` over a cycle, turned by `axes`. `first` says where each bias's states start."""
    if first[sources.scale] or first[sources.markov_scale] or first[sources.misalignment]:
        by_scale = product(axes, diagonal(integral))
        add_by_block(out, row, first[sources.scale], by_scale, -1.0)
        add_by_block(out, row, first[sources.markov_scale], by_scale, -1.0)
        add_by_block(out, row, first[sources.misalignment], product(axes, cross_matrix(integral)), -1.0)
