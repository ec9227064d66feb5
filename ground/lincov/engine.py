"""The algebra of the augmented covariance: propagate, update, correct, reshape and reset.

After Stastny (2022), ch. 3, with one change of variables: beside the true dispersion it carries the
navigation error, not the estimate's dispersion. A millimetre's error under a kilometre's dispersion is
then a state, and not the difference of two large ones.
"""

from typing import Annotated

import numpy as np

from fsw.astro.matrices import add_diagonal, add_random_walk, gather_covariance
from fsw.astro.port_frame import StoredFrame
from fsw.astro.vectors import IDENTITY, Vec3
from fsw.astro.wide import combine_rows, mirror_columns, multiply_wide, set_diagonal, transform_wide
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import blank_matrix, scratch_matrix
from fsw.navigation.core import MAX_STATES
from telemetry_defs.records import Array3x3, Array6, Array6x6, Floats, Record

MAX_SIZE = MAX_STATES + 72
Square = Annotated[Floats, np.dtype((np.float64, (MAX_SIZE, MAX_SIZE)))]
Column = Annotated[Floats, np.dtype((np.float64, MAX_SIZE))]

# Where each part starts. All are departures from the nominal at the same time within the step.
DISPERSION = 0  # true position and velocity, of the kind that the filter has first: relative, or the chaser's
ORIGIN = 6  # of the active step's path
CLOCK = 9  # time from the start of the flight, which triggers disperse
ERROR = 10  # truth minus estimate, as the filter orders it; then true biases, where that does not tell them


class View(Record):
    """How dispersions are written down. In the port's frame, each flight is first turned as its target is."""

    manner: int  # of the step; IN_RIC leaves them as they are
    port: StoredFrame
    zone_port: StoredFrame  # as a DriftStart has it
    blur: float
    partials: Annotated[Floats, np.dtype((np.float64, (6, 12)))]  # by the relative state, and the target's rotation
    body_from_target: Array3x3


class Augmented(Record):
    state_count: int
    target: int  # where the target's true dispersion starts; 0 under the relative filter, which has none
    target_error: int  # and its error, among the filter's
    turn_rates: Array6  # of the nominal's attitude and its rate, for a trigger
    attitude: int  # where the true attitude's dispersion starts, before its rate's; 0 if attitude is ideal
    spin: int  # where the dispersion of the target's rotation starts, laid out as the filter's errors of it; or 0
    spin_error: int
    spin_count: int
    spin_rates: Array6  # of the nominal's, for a trigger
    seen: View
    relative: Annotated[Floats, np.dtype((np.float64, (6, 12)))]  # partials of the relative state by the two
    estimate_bend: Array6x6  # partials of the estimate's coast that the filter's transition matrix leaves out
    covariance: Square
    mapping: Square  # the identity between operations; each one adds its partials, then calls `transform`
    work: Square


@kernel
def transform(augmented: Augmented) -> None:
    transform_wide(augmented.covariance, augmented.mapping, augmented.work, augmented.state_count)
    set_diagonal(augmented.mapping, 1.0, augmented.state_count)


@kernel
def variance_of(augmented: Augmented, row: Vector) -> float:
    """Of the sum of the states weighted by `row`."""
    total = 0.0
    for i in range(augmented.state_count):
        if row[i] != 0.0:
            for j in range(augmented.state_count):
                total += row[i] * augmented.covariance[i, j] * row[j]
    return 0.0 if total < 0.0 else total


@kernel
def relative_dispersion(augmented: Augmented, out: Matrix) -> None:
    gather_covariance(augmented.covariance, DISPERSION, augmented.target, augmented.relative, out)


@kernel
def relative_error(augmented: Augmented, out: Matrix) -> None:
    gather_covariance(augmented.covariance, ERROR, augmented.target_error, augmented.relative, out)


@kernel
def add_by_target_estimate(augmented: Augmented, row: Vector, axis: int, partial: float) -> None:
    """Add a partial by one of the target's six estimated states, which is dispersion minus error."""
    row[augmented.target + axis] += partial
    row[augmented.target_error + axis] -= partial


@kernel
def add_by_rotation_estimate(augmented: Augmented, row: Vector, state: int, partial: float) -> None:
    """Add a partial by one of the estimated states of the target's rotation."""
    row[augmented.spin + state] += partial
    row[augmented.spin_error + state] -= partial


@kernel
def add_by_truth(augmented: Augmented, row: Vector, axis: int, partial: float) -> None:
    """Add a partial by one of the six true relative states."""
    for j in range(6):
        row[DISPERSION + j] += partial * augmented.relative[axis, j]
        row[augmented.target + j] += partial * augmented.relative[axis, 6 + j]


@kernel
def add_by_estimate(augmented: Augmented, row: Vector, axis: int, partial: float) -> None:
    """Add a partial by one of the six estimated relative states."""
    for j in range(6):
        row[DISPERSION + j] += partial * augmented.relative[axis, j]
        row[ERROR + j] -= partial * augmented.relative[axis, j]
        add_by_target_estimate(augmented, row, j, partial * augmented.relative[axis, 6 + j])


@kernel
def add_shared_walk(augmented: Augmented, dispersion: int, error: int, density: float, duration: float) -> None:
    for row in (dispersion, error):
        for column in (dispersion, error):
            add_random_walk(augmented.covariance, row, column, density, duration)


@kernel
def propagate(
    augmented: Augmented, true_coast: Matrix, filter_transition: Matrix, states: int, density: float, duration: float
) -> None:
    """Eq. 3.72. The true relative motion feels a white acceleration of `density` [m^2/s^3]; the estimate does not."""
    mapping, target, bend = augmented.mapping, augmented.target, augmented.estimate_bend
    for i in range(states):
        for j in range(states):
            mapping[ERROR + i, ERROR + j] = filter_transition[i, j]
    for i in range(6):
        for j in range(6):
            mapping[DISPERSION + i, DISPERSION + j] = true_coast[i, j]
            mapping[ERROR + i, DISPERSION + j] = true_coast[i, j] - filter_transition[i, j] - bend[i, j]
            mapping[ERROR + i, ERROR + j] += bend[i, j]
            if target:
                mapping[target + i, target + j] = mapping[augmented.target_error + i, augmented.target_error + j]
    for i in range(augmented.spin_count):
        for j in range(augmented.spin_count):
            mapping[augmented.spin + i, augmented.spin + j] = mapping[
                augmented.spin_error + i, augmented.spin_error + j
            ]
    transform(augmented)
    add_shared_walk(augmented, DISPERSION, ERROR, 0.5 * density if target else density, duration)
    if target:
        add_shared_walk(augmented, target, augmented.target_error, 0.5 * density, duration)


@kernel
def update(augmented: Augmented, gain: Matrix, states: int, innovation: Matrix, noise_variance: Vec3) -> None:
    """Eq. 3.70. `innovation` holds the partials of three innovations by the states; `gain` a row for each.

    It is Joseph's form, with the mapping left as a product of two thin matrices.
    """
    covariance, size, end = augmented.covariance, augmented.state_count, ERROR + states
    gains, projected = scratch_matrix(3, MAX_SIZE), blank_matrix(3, MAX_SIZE)
    for k in range(3):
        for i in range(states):
            gains[k, ERROR + i] = gain[k, i]
    multiply_wide(innovation, covariance, projected, 3, size)
    for i in range(size):
        combine_rows(covariance, i, True, -Vec3(projected[0, i], projected[1, i], projected[2, i]), gains, 0, end)
    multiply_wide(innovation, covariance, projected, 3, size)
    for k in range(3):
        combine_rows(projected, k, True, IDENTITY[k] * -noise_variance[k], gains, 0, end)
    for i in range(ERROR, end):
        combine_rows(covariance, i, True, -Vec3(gains[0, i], gains[1, i], gains[2, i]), projected, 0, size)
    mirror_columns(covariance, size, size)


@kernel
def correct(augmented: Augmented, flown: Matrix, missed: Matrix, flown_noise: float, missed_noise: float) -> None:
    """Eq. 3.71: partials of the burn that is flown, and of the part of it that the estimate misses.

    A `missed_noise` below zero says that the estimate misses the thrusters' own noise, for want of an accelerometer.
    """
    for k in range(3):
        for j in range(augmented.state_count):
            augmented.mapping[DISPERSION + 3 + k, j] += flown[k, j]
            augmented.mapping[ERROR + 3 + k, j] += missed[k, j]
    transform(augmented)
    add_diagonal(augmented.covariance, DISPERSION + 3, DISPERSION + 3, flown_noise)
    add_diagonal(augmented.covariance, ERROR + 3, ERROR + 3, flown_noise if missed_noise < 0.0 else missed_noise)
    if missed_noise < 0.0:
        add_diagonal(augmented.covariance, DISPERSION + 3, ERROR + 3, flown_noise)
        add_diagonal(augmented.covariance, ERROR + 3, DISPERSION + 3, flown_noise)


@kernel
def reshape(augmented: Augmented, delay: Vector, rates: Vector, extra_variance: float) -> None:
    """Move each flight to its own event, later by `delay` times the states, at the nominal's `rates` of change.

    Sievers, Zanetti and Woffinden, eq. 35-42. The navigation error does not change.
    """
    for i in range(augmented.state_count):
        for j in range(augmented.state_count):
            augmented.mapping[i, j] += rates[i] * delay[j]
    transform(augmented)
    for i in range(augmented.state_count):
        for j in range(augmented.state_count):
            augmented.covariance[i, j] += rates[i] * rates[j] * extra_variance


@kernel
def reset(augmented: Augmented, chaser_by_target: Matrix) -> None:
    """Move each flight's nominal onto its estimate of the target. Their section III.A, with the signs of eq. 48-49.

    `chaser_by_target` is how the chaser must move with the target for their relative state to stay as it is.
    """
    for k in range(6):
        add_by_target_estimate(augmented, augmented.mapping[augmented.target + k], k, -1.0)
        for i in range(6):
            add_by_target_estimate(augmented, augmented.mapping[DISPERSION + i], k, -chaser_by_target[i, k])
    transform(augmented)
