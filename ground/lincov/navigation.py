"""Coasting and measurements: the filter's own matrices, against the true dynamics and errors."""

from fsw.astro.kernel import Matrix, kernel
from fsw.astro.matrices import add_block, add_diagonal, block, set_column
from fsw.astro.scratch import scratch_matrix
from fsw.astro.vectors import Motion, Vec3, cross_matrix, diagonal, vec
from fsw.navigation.estimate import ATTITUDE, Estimate
from fsw.navigation.filter import CAMERA, LIDAR, POSITION_SENSOR, update_of
from ground.lincov.engine import CLOCK, ERROR, MAX_SIZE, Augmented, propagate, update, variance_of
from ground.lincov.error_model import ErrorModel
from sim.parameters import TruthParameters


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
    rate = vec(estimate.rate_body)
    if model.gyro_scale:
        add_block(mapping, ERROR + ATTITUDE, model.gyro_scale, diagonal(rate), -duration)
    if model.gyro_misalignment:
        add_block(mapping, ERROR + ATTITUDE, model.gyro_misalignment, cross_matrix(rate), -duration)
    density = world.environment.accel_noise**2
    propagate(augmented, true_coast, estimate.transition, estimate.state_count, density, duration)
    for i in range(ERROR, augmented.state_count):
        augmented.covariance[i, i] += model.noise[i]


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
    misalignment = 0
    if sensor == LIDAR:
        sigma = Vec3(world.lidar.range_noise, world.lidar.angle_noise, world.lidar.angle_noise)
        misalignment = model.lidar_misalignment
        if model.lidar_range_bias:
            innovation[0, model.lidar_range_bias] = 1.0
    elif sensor == CAMERA:
        sigma = Vec3(0.0, world.camera.noise, world.camera.noise)
        misalignment = model.camera_misalignment
    elif sensor == POSITION_SENSOR:
        sigma = Vec3(1.0, 1.0, 1.0) * world.position.noise
        if model.position_bias:
            add_diagonal(innovation, 0, model.position_bias, 1.0)
    else:
        sigma = Vec3(1.0, 1.0, 1.0) * world.star_tracker.noise
    if misalignment:
        add_block(innovation, 0, misalignment, block(made.turn_jacobian, 0, 0), 1.0)

    noise = Vec3(sigma.x**2, sigma.y**2, sigma.z**2)
    surprise = 0.0
    for k in range(3):
        mean_square = variance_of(augmented, innovation[k]) + noise[k] + made.innovation[k] ** 2
        surprise = max(surprise, mean_square / made.innovation_variance[k])
    update(augmented, made.gain, estimate.state_count, innovation, noise)
    return surprise
