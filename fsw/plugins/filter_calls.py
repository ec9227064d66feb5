"""What a plug-in's filter is given. Its arrays lie in the one vector that it is passed, and it fills them there.

A state is an offset from the estimate: position, velocity, then whatever else the scenario's parts ask for.
"""

from typing import NamedTuple

from fsw.astro.vectors import Vec3
from fsw.kernels.foreign import GIVEN_LENGTH
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.memory import matrix_at
from fsw.plugins.calls import take_state
from telemetry_defs.plugin_records import FILTER_MEMORY, FILTER_STATES

MOST_POINTS = 2 * FILTER_STATES + 1
SIZE, COUNT, DURATION = GIVEN_LENGTH, GIVEN_LENGTH + 1, GIVEN_LENGTH + 2
_MEMORY = GIVEN_LENGTH + 4
_CORRECTION = _MEMORY + FILTER_MEMORY
_COVARIANCE = _CORRECTION + FILTER_STATES
_WORK = _COVARIANCE + FILTER_STATES**2
_POINTS = _WORK + FILTER_STATES**2
_MODELS = _POINTS + MOST_POINTS * FILTER_STATES  # a coast's, or a reading's
FILTER_LENGTH = _MODELS + (2 * FILTER_STATES + MOST_POINTS) * FILTER_STATES


class Belief(NamedTuple):
    """The filter's n states."""

    time: float  # s, from the start of the flight
    position: Vec3  # m, the estimate's, chaser minus target in RIC
    velocity: Vec3
    covariance: Matrix  # n x n. Leave the new one here
    correction: Vector  # n, zero at first. Leave here what is to be added to the estimate
    points: Matrix  # 2 n + 1 rows of n, which `points` fills. The other two functions get the rows that it filled
    work: Matrix  # n x n, for anything within one call
    memory: Vector  # 32 numbers that last from call to call, zero at the start


class Coast(NamedTuple):
    """One cycle's motion. The estimate has already been moved on by the model."""

    duration: float  # s
    transition: Matrix  # n x n
    noise: Matrix  # n x n: the covariance that the cycle adds
    points: Matrix  # where each point went, as an offset from the new estimate


class Reading(NamedTuple):
    """One measurement of three values. The last three fields start as an EKF's. The gate and monitors read them."""

    jacobian: Matrix  # 3 x n
    noise: Vector  # the three variances
    points: Matrix  # the reading predicted at each point, less that predicted at the estimate
    innovation: Vector  # the reading, less its prediction
    spread: Matrix  # 3 x 3: the innovation's covariance
    gain: Matrix  # n x 3


@kernel
def take_belief(given: Vector) -> Belief:
    size, state = int(given[SIZE]), take_state(given)
    return Belief(
        state.time,
        state.position,
        state.velocity,
        matrix_at(given, _COVARIANCE, size, size),
        given[_CORRECTION : _CORRECTION + size],
        matrix_at(given, _POINTS, int(given[COUNT]), size),
        matrix_at(given, _WORK, size, size),
        given[_MEMORY:_CORRECTION],
    )


@kernel
def take_coast(given: Vector) -> Coast:
    size = int(given[SIZE])
    return Coast(
        given[DURATION],
        matrix_at(given, _MODELS, size, size),
        matrix_at(given, _MODELS + size**2, size, size),
        matrix_at(given, _MODELS + 2 * size**2, int(given[COUNT]), size),
    )


@kernel
def take_reading(given: Vector) -> Reading:
    size, wide = int(given[SIZE]), _MODELS + 15
    return Reading(
        matrix_at(given, wide, 3, size),
        given[_MODELS : _MODELS + 3],
        matrix_at(given, wide + 6 * size, int(given[COUNT]), 3),
        given[_MODELS + 3 : _MODELS + 6],
        matrix_at(given, _MODELS + 6, 3, 3),
        matrix_at(given, wide + 3 * size, size, 3),
    )
