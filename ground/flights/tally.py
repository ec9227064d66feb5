"""Running sums over flights. They are all floats, so tallies merge by addition."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.vectors import ZERO, Motion, Vec3, dot, store, store_motion, vec
from fsw.kernels.kernel import Matrix, Vector, kernel, rows_of
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.sequencer.gates import Waits
from telemetry_defs.records import Array3, Array6, Array6x6, Array12, Record

OUTCOMES = ("failed", "completed", "aborted", "collision")
FAILED, COMPLETED, ABORTED, COLLISION = range(len(OUTCOMES))


class Sums(Record):
    first: Array6
    second: Array6x6


class MomentTally(Record):
    """Truth and time are summed as departures from the nominal, which keeps their digits."""

    flights: float
    truth: Sums
    error: Sums
    attitude: Sums  # at a step's end: the turn from the nominal's attitude in RIC, in the first three
    time: float
    time_squared: float
    nees: float  # normalised estimation error squared, for each degree of freedom
    nees_flights: float


class BurnTally(Record):
    flights: float
    first: Array3
    second: float


class RunResult(Record):
    run: int
    outcome: int
    cycles: int
    rejected: int  # readings
    broken_zone: int  # the first whose rule it broke, from 1; 0 if none
    final_position: Array3
    final_velocity: Array3
    believed_velocity: Array3  # at the end, and the filter's sigma of it
    believed_sigma: Array3
    min_range: float
    drift_range: float  # the least in the free drift after an abort
    alarms: int  # a bit for each monitor that tripped
    delta_v: float
    strikes: int  # the most that a sensor had against it, and the most evidence of a missed burn
    evidence: float
    longest_gap: float  # s between measurements of the position
    nozzle_evidence: float
    last_state: Array6  # its final position and velocity, turned as the nominal's are seen
    outside_range: float  # the least, but for what lies in the cone of a port
    propellant: float
    waits: Waits
    touched: bool
    contact: Array12
    retreated: bool  # it was aborted on purpose, and not for a number that is not finite
    end_time: float
    end_target: Array6  # GCRF


MomentTallies = Annotated[NDArray[Any], rows_of(MomentTally)]
BurnTallies = Annotated[NDArray[Any], rows_of(BurnTally)]


@dataclass
class Tally:
    ends: MomentTallies  # of each step
    moments: MomentTallies
    burns: BurnTallies

    @classmethod
    def empty(cls, steps: int, moments: int, burns: int) -> "Tally":
        return cls(MomentTally.array(steps), MomentTally.array(moments), BurnTally.array(burns))

    def add(self, other: "Tally") -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine.view(np.float64)[:] += theirs.view(np.float64)


@kernel
def _add(sums: Sums, state: Motion) -> None:
    values = scratch_vector(6)
    store_motion(values, state)
    for i in range(6):
        sums.first[i] += values[i]
        for j in range(6):
            sums.second[i, j] += values[i] * values[j]


@kernel
def add_moment(tally: MomentTally, departure: Motion, error: Motion, delay: float) -> None:
    tally.flights += 1.0
    _add(tally.truth, departure)
    _add(tally.error, error)
    tally.time += delay
    tally.time_squared += delay * delay


@kernel
def add_attitude(tally: MomentTally, departure: Vec3) -> None:
    _add(tally.attitude, Motion(departure, ZERO))


@kernel
def normalised_square(covariance: Matrix, error: Vector) -> float:
    """e' inv(P) e over the rank of the 6 x 6 P, by elimination. NaN if the filter claims to have no error at all."""
    rest, left = scratch_matrix(6, 6), scratch_vector(6)
    for i in range(6):
        left[i] = error[i]
        for j in range(6):
            rest[i, j] = covariance[i, j]
    total, rank = 0.0, 0
    for k in range(6):
        if rest[k, k] > 1e-12 * covariance[k, k] > 0.0:
            total, rank = total + left[k] ** 2 / rest[k, k], rank + 1
            for i in range(k + 1, 6):
                left[i] -= rest[i, k] / rest[k, k] * left[k]
                for j in range(k + 1, 6):
                    rest[i, j] -= rest[i, k] / rest[k, k] * rest[k, j]
    return total / rank if rank else math.nan


@kernel
def add_consistency(tally: MomentTally, covariance: Matrix, error: Motion) -> None:
    values = scratch_vector(6)
    store_motion(values, error)
    nees = normalised_square(covariance, values)
    if math.isfinite(nees):
        tally.nees += nees
        tally.nees_flights += 1.0


@kernel
def add_burn(tally: BurnTally, delta_v: Vec3) -> None:
    tally.flights += 1.0
    store(tally.first, vec(tally.first) + delta_v)
    tally.second += dot(delta_v, delta_v)
