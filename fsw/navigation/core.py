"""The Kalman filter's algebra. It knows no state and no sensor."""

from typing import Annotated

import numpy as np

from fsw.astro.kernel import Matrix, Vector, kernel
from fsw.astro.matrices import block
from fsw.astro.scratch import scratch_matrix
from fsw.astro.vectors import Mat3, Vec3, cross, dot, store, vec
from telemetry_defs.dictionary import code
from telemetry_defs.records import Array3, Floats, Record

MAX_STATES = 18
Square = Annotated[Floats, np.dtype((np.float64, (MAX_STATES, MAX_STATES)))]
ThreeRows = Annotated[Floats, np.dtype((np.float64, (3, MAX_STATES)))]

ABSENT = code("measurement", "absent")
ACCEPTED = code("measurement", "accepted")
REJECTED = code("measurement", "rejected")
UNUSABLE = code("measurement", "unusable")


class Update(Record):
    """One measurement of three values. One of two leaves a row of the Jacobian and its innovation zero."""

    status: int
    innovation: Array3
    noise_variance: Array3
    jacobian: ThreeRows
    turn_jacobian: Annotated[Floats, np.dtype((np.float64, (3, 3)))]  # by a turn of the sensor's own axes
    innovation_variance: Array3
    distance_squared: float  # Mahalanobis
    gain: ThreeRows  # transposed: one row for each value


@kernel
def _project(jacobian: Matrix, covariance: Matrix, size: int, out: Matrix) -> None:
    """out = H P."""
    for row in range(3):
        for j in range(size):
            out[row, j] = 0.0
        for k in range(size):
            factor = jacobian[row, k]
            if factor != 0.0:
                for j in range(size):
                    out[row, j] += factor * covariance[k, j]


@kernel
def _invert_symmetric(m: Mat3) -> Mat3:
    determinant = dot(m.x, cross(m.y, m.z))
    return Mat3(cross(m.y, m.z) / determinant, cross(m.z, m.x) / determinant, cross(m.x, m.y) / determinant)


@kernel
def weigh(covariance: Matrix, size: int, update: Update) -> None:
    """From the innovation, its Jacobian and its noise, find the gain and the test statistic."""
    projected = scratch_matrix(3, MAX_STATES)
    _project(update.jacobian, covariance, size, projected)
    spread = scratch_matrix(3, 3)
    for row in range(3):
        spread[row, row] = update.noise_variance[row]
        for column in range(row + 1):
            for k in range(size):
                spread[row, column] += projected[row, k] * update.jacobian[column, k]
            spread[column, row] = spread[row, column]
    store(update.innovation_variance, Vec3(spread[0, 0], spread[1, 1], spread[2, 2]))
    weight = _invert_symmetric(block(spread, 0, 0))
    update.distance_squared = dot(vec(update.innovation), weight @ vec(update.innovation))
    for k in range(size):
        gain = weight @ Vec3(projected[0, k], projected[1, k], projected[2, k])
        update.gain[0, k], update.gain[1, k], update.gain[2, k] = gain


@kernel
def state_correction(update: Update, size: int, out: Vector) -> None:
    innovation = vec(update.innovation)
    for k in range(size):
        out[k] = dot(Vec3(update.gain[0, k], update.gain[1, k], update.gain[2, k]), innovation)


@kernel
def joseph_update(covariance: Matrix, size: int, update: Update) -> None:
    """P = (I - K H) P (I - K H)' + K R K', which stays positive where Okasha's eq. 4.10 may not."""
    gain = update.gain
    projected = scratch_matrix(3, MAX_STATES)
    _project(update.jacobian, covariance, size, projected)
    for i in range(size):  # the transpose of (I - K H) P
        a, b, c = projected[0, i], projected[1, i], projected[2, i]
        for j in range(size):
            covariance[i, j] -= a * gain[0, j] + b * gain[1, j] + c * gain[2, j]
    _project(update.jacobian, covariance, size, projected)
    for row in range(3):
        for j in range(size):
            projected[row, j] -= update.noise_variance[row] * gain[row, j]
    for i in range(size):
        a, b, c = gain[0, i], gain[1, i], gain[2, i]
        for j in range(size):
            covariance[i, j] -= a * projected[0, j] + b * projected[1, j] + c * projected[2, j]
    for i in range(size):
        for j in range(i):
            covariance[i, j] = covariance[j, i] = 0.5 * (covariance[i, j] + covariance[j, i])
