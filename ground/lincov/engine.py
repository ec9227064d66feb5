"""The algebra of the augmented covariance: propagate, update, correct and reshape.

After Stastny (2022), ch. 3, with one change of variables: beside the true dispersion it carries the
navigation error, not the estimate's dispersion. A millimetre's error under a kilometre's dispersion is
then a state, and not the difference of two large ones.
"""

from typing import Annotated

import numpy as np

from fsw.astro.kernel import Matrix, Vector, kernel
from fsw.astro.matrices import add_diagonal, add_random_walk, transform_covariance
from fsw.astro.scratch import scratch_vector
from fsw.astro.vectors import Motion, Vec3, store_motion
from telemetry_defs.records import Floats, Record

MAX_SIZE = 56
Square = Annotated[Floats, np.dtype((np.float64, (MAX_SIZE, MAX_SIZE)))]
Column = Annotated[Floats, np.dtype((np.float64, MAX_SIZE))]

# Where each part starts. All are departures from the nominal at the same time within the step.
DISPERSION = 0  # true relative position and velocity
ORIGIN = 6  # of the active step's path
CLOCK = 9  # time from the start of the flight, which triggers disperse
ERROR = 10  # truth minus estimate, as the filter orders it; then the errors that it does not estimate


class Augmented(Record):
    state_count: int
    covariance: Square
    mapping: Square  # the identity between operations; each one adds its partials, then calls `transform`
    work: Square


@kernel
def transform(augmented: Augmented) -> None:
    mapping = augmented.mapping
    transform_covariance(augmented.covariance, mapping, augmented.work, augmented.state_count)
    for i in range(augmented.state_count):
        for j in range(augmented.state_count):
            mapping[i, j] = 0.0
        mapping[i, i] = 1.0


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
def add_by_estimate(row: Vector, axis: int, partial: float) -> None:
    """Add a partial by one of the six estimated relative states, which is dispersion minus error."""
    row[DISPERSION + axis] += partial
    row[ERROR + axis] -= partial


@kernel
def propagate(
    augmented: Augmented,
    true_coast: Matrix,
    filter_transition: Matrix,
    states: int,
    density: float,
    duration: float,
) -> None:
    """Eq. 3.72. The truth feels a white acceleration of `density` [m^2/s^3]; the estimate does not."""
    mapping = augmented.mapping
    for i in range(states):
        for j in range(states):
            mapping[ERROR + i, ERROR + j] = filter_transition[i, j]
    for i in range(6):
        for j in range(6):
            mapping[DISPERSION + i, DISPERSION + j] = true_coast[i, j]
            mapping[ERROR + i, DISPERSION + j] = true_coast[i, j] - filter_transition[i, j]
    transform(augmented)
    for row in (DISPERSION, ERROR):
        for column in (DISPERSION, ERROR):
            add_random_walk(augmented.covariance, row, column, density, duration)


@kernel
def update(augmented: Augmented, gain: Matrix, states: int, innovation: Matrix, noise_variance: Vec3) -> None:
    """Eq. 3.70. `innovation` holds the partials of three innovations by the states; `gain` a row for each."""
    for k in range(3):
        for i in range(states):
            for j in range(augmented.state_count):
                augmented.mapping[ERROR + i, j] -= gain[k, i] * innovation[k, j]
    transform(augmented)
    for k in range(3):
        for i in range(states):
            for j in range(states):
                augmented.covariance[ERROR + i, ERROR + j] += gain[k, i] * gain[k, j] * noise_variance[k]


@kernel
def correct(augmented: Augmented, command: Matrix, error: Matrix, noise_variance: float) -> None:
    """Eq. 3.71. The truth gets the commanded burn and its error; the estimate only the command."""
    for k in range(3):
        for j in range(augmented.state_count):
            augmented.mapping[DISPERSION + 3 + k, j] += command[k, j] + error[k, j]
            augmented.mapping[ERROR + 3 + k, j] += error[k, j]
    transform(augmented)
    for row in (DISPERSION, ERROR):
        for column in (DISPERSION, ERROR):
            add_diagonal(augmented.covariance, row + 3, column + 3, noise_variance)


@kernel
def reshape(augmented: Augmented, delay: Vector, slope: Motion, extra_variance: float) -> None:
    """Move each flight to its own event, later by `delay` times the states, along the nominal's `slope`.

    Sievers, Zanetti and Woffinden, eq. 35-42. The navigation error does not change.
    """
    rates = scratch_vector(ERROR)  # of the states before the errors
    store_motion(rates, slope)
    rates[CLOCK] = 1.0
    for i in range(len(rates)):
        for j in range(augmented.state_count):
            augmented.mapping[i, j] += rates[i] * delay[j]
    transform(augmented)
    for i in range(len(rates)):
        for j in range(len(rates)):
            augmented.covariance[i, j] += rates[i] * rates[j] * extra_variance
