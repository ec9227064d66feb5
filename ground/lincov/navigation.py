"""Coasting and measurements: the filter's own matrices, against the true dynamics and errors."""

import numpy as np
from numpy.typing import NDArray

from fsw.astro.matrices import set_column
from fsw.astro.vectors import IDENTITY, Mat3, Motion, Vec3, vec
from fsw.kernels.kernel import Indices, Matrix, kernel
from fsw.kernels.memory import numbers_of, places
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.biases import add_bias_partials, add_by_block
from fsw.navigation.imu import GYRO, ImuSources, add_proportional_partials
from fsw.navigation.layout import ATTITUDE, SOURCE_SIZES
from fsw.navigation.state import Estimate, update_of
from ground.lincov.attitude import add_attitude_noise, coast_attitude
from ground.lincov.engine import CLOCK, ERROR, MAX_SIZE, Augmented, propagate, update, variance_of
from ground.lincov.error_model import ErrorModel
from ground.lincov.pushes import add_burn_noise, add_drag_partials
from sim.parameters import TruthParameters
from telemetry_defs.suite import MEASUREMENTS, SOURCE_COUNT, noises_of, spoiled


def _noise_places() -> NDArray[np.int64]:
    """For each value of each measurement: where truth's parameters hold the sigmas of its white noises, or -1."""
    found = np.full((len(MEASUREMENTS), 3, max(len(noises_of(taken.sensor)) for taken in MEASUREMENTS)), -1)
    for number, taken in enumerate(MEASUREMENTS):
        for index, noise in enumerate(noises_of(taken.sensor)):
            path = f"{taken.sensor.name}.{noise.parameter}"
            found[number, spoiled(noise, taken.measurement), index] = places(TruthParameters, [path])
    return found


_NOISES = _noise_places()


@kernel
def add_imu_error(
    out: Matrix, row: int, first: Indices, sources: ImuSources, axes: Mat3, integral: Vec3, duration: float
) -> None:
    """Partials of truth minus a gyro's or accelerometer's `integral` over a cycle, turned by `axes`."""
    add_by_block(out, row, first[sources.bias], axes, -duration)
    add_by_block(out, row, first[sources.constant_bias], axes, -duration)
    add_proportional_partials(out, row, first, sources, axes, integral)


@kernel
def coast_one_cycle(
    augmented: Augmented,
    model: ErrorModel,
    world: TruthParameters,
    estimate: Estimate,
    true_coast: Matrix,
    by_clock: Motion,
) -> None:
    """`by_clock` is how the coast's end would change if the same coast came a second later in the orbit."""
    mapping, duration = augmented.mapping, 1.0 / world.rate_hz
    set_column(mapping, CLOCK, by_clock)
    for i in range(ERROR + estimate.state_count, augmented.state_count):
        mapping[i, i] = model.decay[i]
    add_imu_error(
        mapping, ERROR + ATTITUDE, model.outside, GYRO, IDENTITY, vec(estimate.rate_body) * duration, duration
    )
    for source in range(SOURCE_COUNT):  # the estimate decays as the filter has it, and the truth as it does
        error, truth = model.error[source], model.truth[source]
        for k in range(SOURCE_SIZES[source] if error != truth else 0):
            mapping[error + k, truth + k] = (
                model.decay[truth + k] - estimate.transition[error - ERROR + k, error - ERROR + k]
            )
    if augmented.attitude:
        coast_attitude(augmented, model, world, estimate)
    add_drag_partials(augmented, model, estimate)
    density = world.environment.accel_noise**2
    propagate(augmented, true_coast, estimate.transition, estimate.state_count, density, duration)
    if world.target_burns.count:
        add_burn_noise(augmented, world, estimate.time, duration)
    for i in range(ERROR, augmented.state_count):
        augmented.covariance[i, i] += model.noise[i]
    if augmented.attitude:
        add_attitude_noise(augmented, model, world)
    for source in range(SOURCE_COUNT):
        error, truth = model.error[source], model.truth[source]
        for k in range(SOURCE_SIZES[source] if error != truth else 0):
            augmented.covariance[error + k, truth + k] += model.noise[truth + k]
            augmented.covariance[truth + k, error + k] += model.noise[truth + k]


@kernel
def _true_variance(world: TruthParameters, sensor: int, value: int) -> float:
    total = 0.0
    for place in _NOISES[sensor, value]:
        total += numbers_of(world)[place] ** 2 if place >= 0 else 0.0
    return total


@kernel
def measure(augmented: Augmented, model: ErrorModel, world: TruthParameters, estimate: Estimate, sensor: int) -> float:
    """Apply the update that the filter has just made.

    Returns the largest ratio of an innovation's true mean square to the one that the filter expects.
    """
    made = update_of(estimate, sensor)
    innovation = scratch_matrix(3, MAX_SIZE)
    for k in range(3):
        for j in range(estimate.state_count):
            innovation[k, ERROR + j] = made.jacobian[k, j]
    for source in range(SOURCE_COUNT):
        if model.outside[source]:
            add_bias_partials(made, sensor, source, innovation, model.outside[source])

    noise = Vec3(_true_variance(world, sensor, 0), _true_variance(world, sensor, 1), _true_variance(world, sensor, 2))
    surprise = 0.0
    for k in range(3):
        mean_square = variance_of(augmented, innovation[k]) + noise[k] + made.innovation[k] ** 2
        surprise = max(surprise, mean_square / made.innovation_variance[k])
    update(augmented, made.gain, estimate.state_count, innovation, noise)
    return surprise
