"""The Kalman filter's algebra. It knows no state and no sensor."""

import math
from typing import Annotated

import numpy as np

from fsw.astro.matrices import block
from fsw.astro.vectors import IDENTITY, Mat3, Vec3, cross, dot, store, vec
from fsw.astro.wide import combine_rows, copy_transposed, mirror_columns, multiply_columns, multiply_wide
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel
from fsw.kernels.lanes import scale_row
from fsw.kernels.scratch import blank_matrix, scratch_matrix
from telemetry_defs.dictionary import code
from telemetry_defs.records import Array3, Floats, Record
from telemetry_defs.suite import SOURCES

MAX_STATES = math.ceil((27 + sum(source.size for source in SOURCES)) / 12) * 12  # whole triples, and whole lanes
_LEAST_SIZE, _USUAL_SIZE, _USUAL_MOVING = 6, 18, 9  # for which the loops are unrolled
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
    bias_jacobian: Annotated[Floats, np.dtype((np.float64, (3, 3)))]  # by a bias on each of the values read
    innovation_variance: Array3
    weight: Annotated[Floats, np.dtype((np.float64, (3, 3)))]  # the inverse of the innovation's covariance
    distance_squared: float  # Mahalanobis
    gain: ThreeRows  # transposed: one row for each value
    withheld: ThreeRows  # the gain that the considered states would have had
    considered: int  # how many of the last states have no gain
    resolution: float  # the sensor's noise as an angle, if a large correction calls for a new linearisation


@kernel
def invert_symmetric(m: Mat3) -> Mat3:
    determinant = dot(m.x, cross(m.y, m.z))
    return Mat3(cross(m.y, m.z) / determinant, cross(m.z, m.x) / determinant, cross(m.x, m.y) / determinant)


@inlined
def _weigh(covariance: Matrix, size: int, update: Update) -> None:
    projected, spread = blank_matrix(3, MAX_STATES), scratch_matrix(3, 3)
    multiply_wide(update.jacobian, covariance, projected, 3, size)
    for row in range(3):
        for column in range(row + 1):
            total = update.noise_variance[row] if row == column else 0.0
            for k in range(size):
                total += projected[row, k] * update.jacobian[column, k]
            spread[row, column] = spread[column, row] = total
    store(update.innovation_variance, Vec3(spread[0, 0], spread[1, 1], spread[2, 2]))
    weight = invert_symmetric(block(spread, 0, 0))
    update.distance_squared = dot(vec(update.innovation), weight @ vec(update.innovation))
    for row in range(3):
        store(update.weight[row], weight[row])
        combine_rows(update.gain, row, False, weight[row], projected, 0, size)


@kernel
def weigh(covariance: Matrix, size: int, update: Update) -> None:
    """From the innovation, its Jacobian and its noise, find the gain and the test statistic."""
    if size == _USUAL_SIZE:
        _weigh(covariance, _USUAL_SIZE, update)
    else:
        _weigh(covariance, size, update)


@kernel
def consider(update: Update, first: int, size: int) -> None:
    """Schmidt's filter: leave the states from `first` on as they are. The Joseph form holds for such a gain too."""
    for k in range(first, size):
        for row in range(3):
            update.withheld[row, k], update.gain[row, k] = update.gain[row, k], 0.0


@kernel
def _column(rows: Matrix, k: int) -> Vec3:
    return Vec3(rows[0, k], rows[1, k], rows[2, k])


@kernel
def state_correction(update: Update, size: int, out: Vector) -> None:
    innovation = vec(update.innovation)
    for k in range(size):
        out[k] = dot(_column(update.gain, k), innovation)


@inlined
def _joseph_update(covariance: Matrix, size: int, corrected: int, update: Update) -> None:
    """It works out the lower triangle, and passes over the rows and columns whose gain is zero."""
    gain, projected = blank_matrix(3, MAX_STATES), blank_matrix(3, MAX_STATES)
    for row in range(3):  # the compiler knows that no store can touch a copy, and keeps it in registers
        for k in range(size + -size % 4):
            gain[row, k] = update.gain[row, k]
    multiply_wide(update.jacobian, covariance, projected, 3, size)
    for i in range(size):  # the transpose of (I - K H) P
        combine_rows(covariance, i, True, -_column(projected, i), gain, 0, corrected)
    multiply_columns(update.jacobian, covariance, projected, 3, size, corrected)
    for row in range(3):
        combine_rows(projected, row, True, IDENTITY[row] * -update.noise_variance[row], gain, 0, corrected)
    for i in range(corrected):
        combine_rows(covariance, i, True, -_column(gain, i), projected, 0, i + 1)
    mirror_columns(covariance, size, corrected)


@kernel
def joseph_update(covariance: Matrix, size: int, update: Update) -> None:
    """P = (I - K H) P (I - K H)' + K R K', which stays positive where Okasha's eq. 4.10 may not."""
    if size == _USUAL_SIZE and not update.considered:
        _joseph_update(covariance, _USUAL_SIZE, _USUAL_SIZE, update)
    else:
        _joseph_update(covariance, size, size - update.considered, update)


@inlined
def _propagate_states(covariance: Matrix, size: int, moving: int, transition: Matrix, work: Matrix) -> None:
    decays = blank_matrix(1, MAX_STATES)
    for i in range(size + -size % 4):
        decays[0, i] = transition[i, i] if moving <= i < size else 1.0
    multiply_wide(transition, covariance, work, moving, size)
    copy_transposed(work, covariance, moving, size)
    corner = work[moving:]
    multiply_columns(transition, covariance, corner, moving, size, moving)
    mirror_columns(corner, moving, moving)
    for i in range(moving if size > moving else 0):
        scale_row(work, i, decays, size, covariance)
    copy_transposed(corner, covariance, moving, moving)
    for i in range(moving, size):
        scale_row(covariance, i, decays, size, covariance)


@kernel
def propagate_states(covariance: Matrix, size: int, moving: int, transition: Matrix, work: Matrix) -> None:
    """P = F P F', where the states from `moving` on only decay, so that their rows of F are diagonal."""
    if size == _USUAL_SIZE and moving == _USUAL_MOVING:
        _propagate_states(covariance, _USUAL_SIZE, _USUAL_MOVING, transition, work)
    elif size == _LEAST_SIZE:
        _propagate_states(covariance, _LEAST_SIZE, _LEAST_SIZE, transition, work)
    else:
        _propagate_states(covariance, size, moving, transition, work)
