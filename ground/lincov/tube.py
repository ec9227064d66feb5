"""Builds the tube that the flight software's monitors hold a flight to."""

import math
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np

from fsw.astro.vectors import Motion, dot, norm, store_motion, unit, vec_at
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.state import Estimate, relative_covariance
from fsw.protection.tube import CLOSING, MUST_TRIGGER, RADIUS, STEP
from fsw.sequencer.steps import IN_RIC
from ground.lincov.engine import (
    CLOCK,
    MAX_SIZE,
    Augmented,
    add_by_estimate,
    relative_error,
    variance_of,
)
from ground.lincov.port import viewed_dispersion
from telemetry_defs.records import Floats

SAMPLES_AT_A_TIME = 500
_STEP, _ELAPSED, _POSITION, _VELOCITY, _POSITION_SIGMA, _VELOCITY_SIGMA, _AGE = 0, 1, 2, 5, 8, 9, 10
_POSITION_BOUND, _VELOCITY_BOUND, _CLOSING_SIGMA, _CLOCK_SIGMA, _BY_CLOCK, _WIDTH = 11, 12, 13, 14, 15, 17
Samples = Annotated[Floats, np.dtype((np.float64, (SAMPLES_AT_A_TIME, _WIDTH)))]

_SEGMENTS = 100
# Beyond its sigmas, the tube allows what does no harm: a share of the clearance from the keep-out sphere and of the
# speed, and the speed that would use up the clearance in this time.
_CLEARANCE_SHARE, _LEAST_RADIUS_M, _SPEED_SHARE, _LEISURE_S = 0.05, 0.1, 0.2, 5000.0
_MOST_CLEARANCE_M = 1e6  # on the way to the Moon, there is more to hit than the target
_STRAYING = 1e-5  # the chance that the tube is sized for, in each of its two limits
_LATEST = 4.5  # sigmas of a trigger's time
_BOUND_ROOM = 1.25  # the least radius, over the filter's 3 sigma


@kernel
def _root_trace(covariance: Matrix, first: int) -> float:
    return math.sqrt(
        abs(covariance[first, first] + covariance[first + 1, first + 1] + covariance[first + 2, first + 2])
    )


@kernel
def note_sample(out: Vector, augmented: Augmented, step: int, elapsed: float, estimate: Motion, age: float) -> None:
    """The estimate as the monitors see it. Its sigma is at most the dispersion's plus the navigation error's."""
    dispersion, error = scratch_matrix(6, 6), scratch_matrix(6, 6)
    viewed_dispersion(augmented, dispersion)
    relative_error(augmented, error)
    out[_STEP], out[_ELAPSED], out[_AGE] = step, elapsed, age
    store_motion(out[_POSITION:], estimate)
    out[_POSITION_SIGMA] = _root_trace(dispersion, 0) + _root_trace(error, 0)
    out[_VELOCITY_SIGMA] = _root_trace(dispersion, 3) + _root_trace(error, 3)


@kernel
def note_allowances(out: Vector, augmented: Augmented, estimate: Estimate, watches_closing: bool) -> None:
    """After `note_sample`: the filter's 3-sigma bounds, which the monitors allow, and what earlier triggers add."""
    covariance, position = scratch_matrix(6, 6), vec_at(out, _POSITION)
    relative_covariance(estimate, covariance)
    out[_POSITION_BOUND], out[_VELOCITY_BOUND] = 3.0 * _root_trace(covariance, 0), 3.0 * _root_trace(covariance, 3)
    out[_CLOCK_SIGMA] = sigma = math.sqrt(abs(augmented.covariance[CLOCK, CLOCK]))
    out[_BY_CLOCK] = out[_BY_CLOCK + 1] = out[_CLOSING_SIGMA] = 0.0
    for axis in range(6 if sigma and augmented.seen.manner == IN_RIC else 0):
        share, clock = 0.0, augmented.covariance[CLOCK]
        for j in range(6):
            share += (
                augmented.relative[axis, j] * clock[j] + augmented.relative[axis, 6 + j] * clock[augmented.target + j]
            )
        out[_BY_CLOCK + axis // 3] = math.hypot(out[_BY_CLOCK + axis // 3], share / sigma)
    if watches_closing and augmented.seen.manner != IN_RIC:
        out[_CLOSING_SIGMA] = out[_VELOCITY_SIGMA] / math.sqrt(3.0)
    elif watches_closing:
        row, outward, velocity = scratch_vector(MAX_SIZE), unit(position), vec_at(out, _VELOCITY)
        by_position = (velocity - outward * dot(outward, velocity)) / norm(position)
        for k in range(3):
            add_by_estimate(augmented, row, k, by_position[k])
            add_by_estimate(augmented, row, 3 + k, outward[k])
        out[_CLOSING_SIGMA] = math.sqrt(variance_of(augmented, row))


def beyond(sigmas: float) -> float:
    """The chance that a Gaussian lies that far above its mean."""
    return 0.5 * math.erfc(sigmas / math.sqrt(2.0))


class _Stretch(NamedTuple):
    """What a segment's neighbours need of it, to allow for delays."""

    step: float
    start: float
    end: float
    clock_sigma: float
    most_by_clock: Floats  # the sigmas of position and of velocity that the clock's explains


class TubeBuilder:
    """Takes a sample of every cycle, in order, and keeps only those of the segment in hand."""

    def __init__(
        self, duration_s: float, sigmas: float, keep_out_m: float, cycle_s: float = 1.0, closing_m_s: float = 0.0
    ) -> None:
        """`sigmas` is the least width. `closing_m_s` is the scenario's own limit, if it has one."""
        self._looks_per_cycle, self._closing_m_s = min(cycle_s, 1.0), closing_m_s
        self._needed = -NormalDist().inv_cdf(0.5 * _STRAYING / (duration_s / max(cycle_s, 1.0) + 2 * _SEGMENTS))
        self._stretches: list[_Stretch] = []
        self.outside_chance = self.too_fast_chance = 0.0  # summed over the monitors' looks, and so upper bounds
        self.over_limit_chance = 0.0  # of closing faster than the scenario's limit, summed over the segments
        self._length_s, self._sigmas, self._keep_out_m = duration_s / _SEGMENTS, sigmas, keep_out_m
        self._open: list[Floats] = []
        self._rows: list[list[float]] = []
        self.fastest_closing_m_s = 0.0  # of the nominal
        self.longest_gap_s = 0.0  # between its measurements of the position

    def add(self, samples: Floats) -> None:
        while len(samples):
            first = (self._open[0] if self._open else samples)[0]
            same_step = samples[:, _STEP] == first[_STEP]
            inside = int(np.count_nonzero(same_step & (samples[:, _ELAPSED] - first[_ELAPSED] <= self._length_s)))
            if inside == len(samples):
                self._open.append(samples.copy())
                return
            self._open.append(samples[: inside + int(same_step[inside])])  # two segments of a step share a sample
            self._close()
            samples = samples[inside:]

    @np.errstate(all="ignore")  # a nominal that is not finite does not verify
    def _close(self) -> None:
        samples, self._open = np.concatenate(self._open), []
        elapsed, positions = samples[:, _ELAPSED], samples[:, _POSITION:_VELOCITY]
        velocities, ranges = samples[:, _VELOCITY:_POSITION_SIGMA], np.linalg.norm(positions, axis=1) + 1e-9
        share = (elapsed - elapsed[0]) / max(elapsed[-1] - elapsed[0], 1e-9)
        off_line = np.linalg.norm(positions - positions[0] - np.outer(share, positions[-1] - positions[0]), axis=1)
        clearance = np.clip(ranges - self._keep_out_m, 0.0, _MOST_CLEARANCE_M)
        of_position, of_velocity = samples[:, _POSITION_SIGMA] + 1e-12, samples[:, _VELOCITY_SIGMA] + 1e-12
        position_bound, velocity_bound = samples[:, _POSITION_BOUND], samples[:, _VELOCITY_BOUND]
        radii = self._sigmas * of_position + _CLEARANCE_SHARE * clearance + _LEAST_RADIUS_M
        radii = np.maximum.reduce([radii, self._needed * of_position - position_bound, _BOUND_ROOM * position_bound])
        closing = -np.sum(positions * velocities, axis=1) / ranges
        turned = np.linalg.norm(velocities, axis=1) * np.minimum(_SPEED_SHARE + 2.0 * radii / ranges, 2.0)
        room = np.maximum(
            self._sigmas * of_velocity + clearance / _LEISURE_S, self._needed * of_velocity - velocity_bound
        )
        limits = np.maximum(closing + turned, 0.0) + room
        looks = len(samples) * self._looks_per_cycle
        self.outside_chance += 2.0 * looks * beyond(float(((radii + position_bound) / of_position).min()))
        self.too_fast_chance += 2.0 * looks * beyond(float(((room + velocity_bound) / of_velocity).min()))
        if self._closing_m_s:
            levels = (self._closing_m_s + velocity_bound - closing) / (samples[:, _CLOSING_SIGMA] + 1e-12)
            self.over_limit_chance += beyond(float(levels.min()))
        by_clock, span = samples[:, _BY_CLOCK:], (samples[0, _STEP], elapsed[0], elapsed[-1])
        self._stretches.append(_Stretch(*span, samples[:, _CLOCK_SIGMA].max(), by_clock.max(0)))
        self.fastest_closing_m_s = max(self.fastest_closing_m_s, float(closing.max()))
        self.longest_gap_s = max(self.longest_gap_s, float(samples[:, _AGE].max()))
        times, ends = elapsed[[0, -1]].round(6), positions[[0, -1]].round(3).ravel() + 0.0
        bounds = np.ceil([(radii + off_line).max() * 1e3, limits.max() * 1e3]) / 1e3
        self._rows.append([float(samples[0, _STEP]), *times.tolist(), *ends.tolist(), *bounds.tolist(), 0.0])

    @np.errstate(all="ignore")
    def _allow_for_delays(self) -> None:
        """After a trigger, a late flight meets each part of the orbit earlier in its step than the nominal does.

        What its delay does to it is then at most what LinCov finds anywhere within that delay, as at a perigee.
        """
        for row, own in zip(self._rows, self._stretches, strict=True):
            if (reach := _LATEST * own.clock_sigma) > 0.0:
                near = [
                    other.most_by_clock
                    for other in self._stretches
                    if other.step == own.step and other.start - reach <= own.end and own.start <= other.end + reach
                ]
                more = np.ceil(1e3 * self._sigmas * (np.max(near, axis=0) - own.most_by_clock)) / 1e3
                row[RADIUS], row[CLOSING] = (
                    round(row[RADIUS] + float(more[0]), 3),
                    round(row[CLOSING] + float(more[1]), 3),
                )

    def finish(self, triggered: list[bool]) -> list[list[float]]:
        """A finite burn ends later in some flights, so each segment allows its neighbours' closing speeds too."""
        if self._open:
            self._close()
        self._allow_for_delays()
        closing = [row[CLOSING] for row in self._rows]
        for index, row in enumerate(self._rows):
            row[CLOSING], row[MUST_TRIGGER] = (
                max(closing[max(index - 1, 0) : index + 2]),
                float(triggered[int(row[STEP])]),
            )
        return self._rows
