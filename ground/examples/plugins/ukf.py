"""An unscented Kalman filter, in the place of the EKF. A scenario takes it with `fsw.estimator = "ukf"`.

After Wan and van der Merwe, "The Unscented Kalman Filter for Nonlinear Estimation" (2000). It works on whatever
states and sensors the scenario has. Every point is an offset from the estimate, so the central one is zero, and its
weight only shows in the term for the mean.
"""

import math
from typing import Any

from proxops.parts import Belief, Coast, Filter, Key, Mat3, Reading, Vec3, cross, dot


def points(belief: Belief, keys: Any) -> int:
    """Two for each state, along the columns of the covariance's Cholesky factor."""
    covariance, root, size = belief.covariance, belief.work, len(belief.correction)
    reach = keys.alpha * math.sqrt(size)
    for column in range(size):
        for row in range(column, size):
            rest = covariance[row, column]
            for k in range(column):
                rest -= root[row, k] * root[column, k]
            if row > column:
                root[row, column] = rest / root[column, column]
            elif rest > 1e-14 * covariance[row, row]:
                root[row, row] = math.sqrt(rest)
            else:  # this state follows from those before it
                break
            belief.points[2 * column, row] = reach * root[row, column]
            belief.points[2 * column + 1, row] = -reach * root[row, column]
    return 2 * size


def weight(rows: Any, keys: Any) -> float:
    return 1.0 / (float(keys.alpha) ** 2 * len(rows))


def mean(rows: Any, i: int, keys: Any) -> float:
    total = 0.0
    for point in range(len(rows)):
        total += rows[point, i]
    return weight(rows, keys) * total


def moment(first: Any, i: int, second: Any, j: int, keys: Any) -> float:
    """Of two columns, about zero."""
    total = 0.0
    for point in range(len(first)):
        total += first[point, i] * second[point, j]
    return weight(first, keys) * total


def propagate(belief: Belief, coast: Coast, keys: Any) -> None:
    shift = belief.correction
    for i in range(len(shift)):
        shift[i] = mean(coast.points, i, keys)
        for j in range(i + 1):
            spread = moment(coast.points, i, coast.points, j, keys) + (keys.beta - keys.alpha**2) * shift[i] * shift[j]
            belief.covariance[i, j] = belief.covariance[j, i] = spread + coast.noise[i, j]


def row_of(matrix: Any, i: int) -> Vec3:
    return Vec3(matrix[i, 0], matrix[i, 1], matrix[i, 2])


def inverse(matrix: Any) -> Mat3:
    """Of a symmetric 3 x 3 one."""
    x, y, z = row_of(matrix, 0), row_of(matrix, 1), row_of(matrix, 2)
    determinant = dot(x, cross(y, z))
    return Mat3(cross(y, z) / determinant, cross(z, x) / determinant, cross(x, y) / determinant)


def update(belief: Belief, reading: Reading, keys: Any) -> None:
    seen, states = reading.points, belief.points
    shift = Vec3(mean(seen, 0, keys), mean(seen, 1, keys), mean(seen, 2, keys))
    for i in range(3):
        reading.innovation[i] -= shift[i]
        for j in range(3):
            reading.spread[i, j] = moment(seen, i, seen, j, keys) + (keys.beta - keys.alpha**2) * shift[i] * shift[j]
        reading.spread[i, i] += reading.noise[i]
    weights = inverse(reading.spread)
    innovation = Vec3(reading.innovation[0], reading.innovation[1], reading.innovation[2])
    for i in range(len(belief.correction)):
        shared = Vec3(
            moment(states, i, seen, 0, keys), moment(states, i, seen, 1, keys), moment(states, i, seen, 2, keys)
        )
        gain = weights @ shared
        reading.gain[i, 0], reading.gain[i, 1], reading.gain[i, 2] = gain
        belief.correction[i] = dot(gain, innovation)
        for j in range(i + 1):
            belief.covariance[i, j] -= dot(shared, row_of(reading.gain, j))
            belief.covariance[j, i] = belief.covariance[i, j]


ukf = Filter(
    "ukf",
    points=points,
    propagate=propagate,
    update=update,
    keys=[
        Key("alpha", 0.5, low=0.01, high=1),  # the points lie alpha times the root of the state count out, in sigmas
        Key("beta", 2.0, low=1),  # 2 is best for a Gaussian
    ],
)
