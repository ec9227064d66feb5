"""Turns a sensor's partials into those by the filter's own states, so that no sensor asks which filter flies."""

from fsw.astro.frames import dcm_ric_from_gcrf, relative_partials
from fsw.astro.matrices import add_block, block
from fsw.astro.vectors import ZERO, Mat3, Motion, Vec3, cross_matrix, motion, product, store, vec
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.core import Update
from fsw.navigation.layout import ATTITUDE, POSITION, VELOCITY
from fsw.navigation.state import Estimate


@kernel
def add_by_turn(estimate: Estimate, by_turn: Mat3, update: Update) -> None:
    """Partials by a turn of the sensor's axes are those by its misalignment, and by the attitude."""
    add_block(update.turn_jacobian, 0, 0, by_turn, 1.0)
    if estimate.blocks.has_attitude:
        add_block(update.jacobian, 0, ATTITUDE, by_turn, 1.0)


@kernel
def add_by_sight(estimate: Estimate, by_sight: Mat3, sight: Vec3, axes: Mat3, shift: Vec3, update: Update) -> None:
    """From partials by the line of sight to the target, in the sensor's `axes` [from RIC]. Okasha, eq. 5.51-5.55.

    The line was taken from the estimated position moved by `shift`, and the innovation is carried back from there.
    """
    add_by_turn(estimate, product(by_sight, cross_matrix(sight)), update)
    add_block(update.jacobian, 0, POSITION, product(by_sight, axes), -1.0)
    by_relative = block(update.jacobian, 0, POSITION)
    store(update.innovation, vec(update.innovation) + by_relative @ shift)
    if estimate.blocks.inertial:
        by_chaser = product(by_relative, dcm_ric_from_gcrf(motion(estimate.target_gcrf)))
        add_block(update.jacobian, 0, POSITION, by_relative, -1.0)
        add_block(update.jacobian, 0, POSITION, by_chaser, 1.0)
        add_block(update.jacobian, 0, estimate.blocks.target, by_chaser, -1.0)


@kernel
def add_by_mount(estimate: Estimate, by_sight: Mat3, mount: Vec3, update: Update) -> None:
    """After `add_by_sight`, for a sensor off the centre of mass: a turn of the chaser moves it too."""
    if estimate.blocks.has_attitude and mount != ZERO:
        add_block(update.jacobian, 0, ATTITUDE, product(by_sight, cross_matrix(mount)), 1.0)


@kernel
def add_by_relative(estimate: Estimate, by_relative: Matrix, update: Update) -> None:
    """From partials by the relative position and velocity in RIC: the first six columns of three rows."""
    chain, target = scratch_matrix(6, 12), estimate.blocks.target
    if estimate.blocks.inertial:
        relative_partials(motion(estimate.target_gcrf), motion(estimate.relative_ric), chain)
    for row in range(3):
        for k in range(6):
            if not estimate.blocks.inertial:
                update.jacobian[row, POSITION + k] += by_relative[row, k]
                continue
            for j in range(6):
                update.jacobian[row, POSITION + j] += by_relative[row, k] * chain[k, j]
                update.jacobian[row, target + j] += by_relative[row, k] * chain[k, 6 + j]


@kernel
def separation(estimate: Estimate) -> Motion:
    """Chaser minus target in the filter's own axes, for what does not depend on the axes."""
    if estimate.blocks.inertial:
        return motion(estimate.chaser_gcrf) - motion(estimate.target_gcrf)
    return motion(estimate.relative_ric)


@kernel
def add_by_separation(estimate: Estimate, by_position: Mat3, by_velocity: Mat3, update: Update) -> None:
    add_block(update.jacobian, 0, POSITION, by_position, 1.0)
    add_block(update.jacobian, 0, VELOCITY, by_velocity, 1.0)
    if estimate.blocks.inertial:
        add_block(update.jacobian, 0, estimate.blocks.target, by_position, -1.0)
        add_block(update.jacobian, 0, estimate.blocks.target + VELOCITY, by_velocity, -1.0)
