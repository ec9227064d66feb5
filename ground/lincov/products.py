"""An engine's scale error and misalignment, times a correction that is nominally zero.

Both factors are errors, so a first-order analysis drops the term. Yet after a wide dispersion it can be the largest
error of a burn. Its covariance follows from Isserlis's theorem; the terms of two burns are taken as independent.
"""

from fsw.astro.vectors import Mat3, Vec3, diagonal, product, times, transpose
from fsw.astro.wide import multiply_wide
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import blank_matrix
from ground.lincov.engine import MAX_SIZE, Augmented


@kernel
def spread_of(augmented: Augmented, rows: Matrix, first: int, covariance: Matrix, with_states: Matrix) -> None:
    """The covariance of three sums of states, and theirs with the three states at `first`, unless that is 0."""
    size, weighted = augmented.state_count, blank_matrix(3, MAX_SIZE)
    multiply_wide(rows, augmented.covariance, weighted, 3, size)
    for k in range(3):
        for m in range(3):
            total = 0.0
            for j in range(size):
                total += weighted[k, j] * rows[m, j]
            covariance[k, m], with_states[k, m] = total, weighted[k, first + m] if first else 0.0


@kernel
def turned(covariance: Mat3, dcm: Mat3) -> Mat3:
    return product(product(dcm, covariance), transpose(dcm))


@kernel
def product_covariance(correction: Mat3, scale_variance: float, turn_variance: float) -> Mat3:
    """In the engine's axes, for errors that are independent of the correction."""
    x, y, z = correction
    own, trace = Vec3(x.x, y.y, z.z), x.x + y.y + z.z
    rest = diagonal(own * scale_variance + Vec3(trace, trace, trace) * turn_variance)
    return Mat3(rest.x - x * turn_variance, rest.y - y * turn_variance, rest.z - z * turn_variance)


@kernel
def repeated_scale(with_scale: Mat3) -> Mat3:
    """What is added where the correction makes up for the same scale error. `with_scale` is their covariance."""
    other = transpose(with_scale)
    return Mat3(times(with_scale.x, other.x), times(with_scale.y, other.y), times(with_scale.z, other.z))
