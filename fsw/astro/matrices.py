"""Small dense matrices, in place. At these sizes plain loops beat BLAS calls."""

import math
from typing import NamedTuple

from fsw.astro.vectors import Mat3, Motion, Vec3, motion, vec_at
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector


class Eigen(NamedTuple):
    values: Vec3
    axes: Mat3  # one eigenvector to a row


@kernel
def fill(matrix: Matrix, value: float) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = value


@kernel
def set_identity(matrix: Matrix) -> None:
    fill(matrix, 0.0)
    for i in range(matrix.shape[0]):
        matrix[i, i] = 1.0


@kernel
def copy_corner(source: Matrix, out: Matrix, size: int) -> None:
    """Copy the leading size x size block."""
    for i in range(size):
        for j in range(size):
            out[i, j] = source[i, j]


@kernel
def multiply(a: Matrix, b: Matrix, out: Matrix, size: int) -> None:
    """out = a b on the leading size x size blocks. Zeros of `a` cost almost nothing."""
    for i in range(size):
        for j in range(size):
            out[i, j] = 0.0
        for k in range(size):
            factor = a[i, k]
            if factor != 0.0:
                for j in range(size):
                    out[i, j] += factor * b[k, j]


@kernel
def transform_covariance(covariance: Matrix, mapping: Matrix, work: Matrix, size: int) -> None:
    """covariance = mapping covariance mapping', exactly symmetric."""
    multiply(mapping, covariance, work, size)
    for i in range(size):
        for j in range(i):
            work[i, j], work[j, i] = work[j, i], work[i, j]
    multiply(mapping, work, covariance, size)
    for i in range(size):
        for j in range(i):
            covariance[i, j] = covariance[j, i]


@kernel
def gather_covariance(covariance: Matrix, first: int, second: int, partials: Matrix, out: Matrix) -> None:
    """out = H P H', where the 6 x 12 `partials` are by two runs of six states, from `first` and `second`."""
    half = scratch_matrix(6, 12)
    for i in range(6):
        for k in range(12):
            row = covariance[first + k if k < 6 else second + k - 6]
            for j in range(6):
                half[i, j] += partials[i, k] * row[first + j]
                half[i, 6 + j] += partials[i, k] * row[second + j]
        for j in range(i + 1):
            total = 0.0
            for k in range(12):
                total += half[i, k] * partials[j, k]
            out[i, j] = out[j, i] = total


@kernel
def block(matrix: Matrix, row: int, column: int) -> Mat3:
    return Mat3(vec_at(matrix[row], column), vec_at(matrix[row + 1], column), vec_at(matrix[row + 2], column))


@kernel
def add_block(matrix: Matrix, row: int, column: int, value: Mat3, factor: float) -> None:
    for i in range(3):
        for j in range(3):
            matrix[row + i, column + j] += factor * value[i][j]


@kernel
def add_diagonal(matrix: Matrix, row: int, column: int, value: float) -> None:
    """Add value times the 3 x 3 identity."""
    for i in range(3):
        matrix[row + i, column + i] += value


@kernel
def unit_motion(index: int) -> Motion:
    """The state that is 1 in one of its six places."""
    state = scratch_vector(6)
    state[index] = 1.0
    return motion(state)


@kernel
def set_column(matrix: Matrix, column: int, state: Motion) -> None:
    for i in range(3):
        matrix[i, column] = state.position[i]
        matrix[3 + i, column] = state.velocity[i]


@kernel
def get_column(matrix: Matrix, column: int) -> Motion:
    position = Vec3(matrix[0, column], matrix[1, column], matrix[2, column])
    return Motion(position, Vec3(matrix[3, column], matrix[4, column], matrix[5, column]))


@kernel
def map_motion(transition: Matrix, state: Motion) -> Motion:
    """The product of a 6 x 6 matrix and a state."""
    return Motion(
        block(transition, 0, 0) @ state.position + block(transition, 0, 3) @ state.velocity,
        block(transition, 3, 0) @ state.position + block(transition, 3, 3) @ state.velocity,
    )


@kernel
def add_random_walk(covariance: Matrix, row: int, column: int, density: float, duration: float) -> None:
    """Add to a position and velocity block what a white acceleration [m^2/s^3] builds up.

    Okasha (2012), eq. 4.14.
    """
    add_diagonal(covariance, row, column, density * duration**3 / 3.0)
    add_diagonal(covariance, row, column + 3, density * duration**2 / 2.0)
    add_diagonal(covariance, row + 3, column, density * duration**2 / 2.0)
    add_diagonal(covariance, row + 3, column + 3, density * duration)


@kernel
def symmetric_eigen(matrix: Mat3) -> Eigen:
    """Eigenvalues, in no order, and eigenvectors of a symmetric matrix, by Jacobi rotations."""
    a = scratch_matrix(3, 3)
    axes = scratch_matrix(3, 3)
    add_block(a, 0, 0, matrix, 1.0)
    set_identity(axes)
    for _ in range(30):
        rotated = False
        for p, q in ((0, 1), (0, 2), (1, 2)):
            if abs(a[p, q]) <= 1e-17 * (abs(a[p, p]) + abs(a[q, q])):
                continue
            rotated = True
            ratio = (a[q, q] - a[p, p]) / (2.0 * a[p, q])
            tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1.0))
            c = 1.0 / math.sqrt(tangent * tangent + 1.0)
            s = tangent * c
            r = 3 - p - q
            a[p, p] -= tangent * a[p, q]
            a[q, q] += tangent * a[p, q]
            a[p, q] = a[q, p] = 0.0
            a[r, p], a[r, q] = c * a[r, p] - s * a[r, q], s * a[r, p] + c * a[r, q]
            a[p, r], a[q, r] = a[r, p], a[r, q]
            for k in range(3):
                axes[p, k], axes[q, k] = c * axes[p, k] - s * axes[q, k], s * axes[p, k] + c * axes[q, k]
        if not rotated:
            break
    return Eigen(Vec3(a[0, 0], a[1, 1], a[2, 2]), block(axes, 0, 0))
