"""Coasting and measurements: the filter's own matrices, against the true dynamics and errors."""

import math

from fsw.astro.matrices import add_block, add_diagonal, block, set_column
from fsw.astro.vectors import IDENTITY, Mat3, Motion, Vec3, cross_matrix, diagonal, product, vec
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.estimate import ATTITUDE, Estimate
from fsw.navigation.filter import (
    CAMERA,
    CAMERA_EARTH,
    FIRST_GPS,
    LIDAR,
    POSITION_SENSOR,
    RANGING,
    STAR_TRACKER,
    update_of,
)
from ground.lincov.engine import CLOCK, ERROR, MAX_SIZE, Augmented, propagate, update, variance_of
from ground.lincov.error_model import ErrorModel, InertialSensorStates
from sim.parameters import TruthParameters


@kernel
def add_integration_error(
    out: Matrix, row: int, states: InertialSensorStates, axes: Mat3, integral: Vec3, duration: float
) -> None:
    """Partials of truth minus a gyro's or accelerometer's `integral` over a cycle, turned by `axes`."""
    if states.constant_bias:
        add_block(out, row, states.constant_bias, axes, -duration)
    for scale in (states.scale, states.markov_scale):
        if scale:
            add_block(out, row, scale, product(axes, diagonal(integral)), -1.0)
    if states.misalignment:
        add_block(out, row, states.misalignment, product(axes, cross_matrix(integral)), -1.0)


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
    add_integration_error(mapping, ERROR + ATTITUDE, model.gyro, IDENTITY, vec(estimate.rate_body) * duration, duration)
    density = world.environment.accel_noise**2
    propagate(augmented, true_coast, estimate.transition, estimate.state_count, density, duration)
    for i in range(ERROR, augmented.state_count):
        augmented.covariance[i, i] += model.noise[i]


@kernel
def _true_noise(world: TruthParameters, sensor: int) -> Vec3:
    lidar, tracker = world.lidar, world.star_tracker
    if sensor == STAR_TRACKER:
        return Vec3(tracker.noise, tracker.noise, math.hypot(tracker.noise, tracker.roll_noise))
    if sensor == LIDAR:
        return Vec3(lidar.range_noise, lidar.angle_noise, lidar.angle_noise)
    if sensor == CAMERA:
        return Vec3(0.0, world.camera.noise, world.camera.noise)
    if sensor == POSITION_SENSOR:
        return Vec3(1.0, 1.0, 1.0) * world.position.noise
    if sensor == RANGING:
        return Vec3(world.ranging.range_noise, world.ranging.rate_noise, 0.0)
    if sensor >= CAMERA_EARTH:
        return Vec3(world.opnav.diameter_noise, world.opnav.centroid_noise, world.opnav.centroid_noise)
    gps = world.gps if sensor < FIRST_GPS + 2 else world.target_gps
    return Vec3(1.0, 1.0, 1.0) * (gps.velocity_noise if (sensor - FIRST_GPS) % 2 else gps.position_noise)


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
    if sensor == LIDAR and model.lidar_bias:
        add_block(innovation, 0, model.lidar_bias, block(made.bias_jacobian, 0, 0), 1.0)
    if sensor == POSITION_SENSOR and model.position_bias:
        add_diagonal(innovation, 0, model.position_bias, 1.0)
    misalignment = model.lidar_misalignment if sensor == LIDAR else model.camera_misalignment if sensor == CAMERA else 0
    if misalignment:
        add_block(innovation, 0, misalignment, block(made.turn_jacobian, 0, 0), 1.0)

    sigma = _true_noise(world, sensor)
    noise = Vec3(sigma.x**2, sigma.y**2, sigma.z**2)
    surprise = 0.0
    for k in range(3):
        mean_square = variance_of(augmented, innovation[k]) + noise[k] + made.innovation[k] ** 2
        surprise = max(surprise, mean_square / made.innovation_variance[k])
    update(augmented, made.gain, estimate.state_count, innovation, noise)
    return surprise
