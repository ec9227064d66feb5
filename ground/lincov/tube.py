"""Builds the tube that the flight software's monitors hold a flight to."""

import math
from typing import Annotated

import numpy as np

from fsw.astro.vectors import Motion, store_motion
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.protection.tube import CLOSING, MUST_TRIGGER, STEP
from ground.lincov.engine import Augmented, relative_dispersion, relative_error
from telemetry_defs.records import Floats

SAMPLES_AT_A_TIME = 500
_STEP, _ELAPSED, _POSITION, _VELOCITY, _POSITION_SIGMA, _VELOCITY_SIGMA, _AGE, _WIDTH = 0, 1, 2, 5, 8, 9, 10, 11
Samples = Annotated[Floats, np.dtype((np.float64, (SAMPLES_AT_A_TIME, _WIDTH)))]

_SEGMENTS = 100
# Beyond its sigmas, the tube allows what does no harm: a share of the clearance from the keep-out sphere and of the
# speed, and the speed that would use up the clearance in this time.
_CLEARANCE_SHARE, _LEAST_RADIUS_M, _SPEED_SHARE, _LEISURE_S = 0.05, 0.1, 0.2, 5000.0
_MOST_CLEARANCE_M = 1e6  # on the way to the Moon, there is more to hit than the target


@kernel
def _root_trace(covariance: Matrix, first: int) -> float:
    return math.sqrt(
        abs(covariance[first, first] + covariance[first + 1, first + 1] + covariance[first + 2, first + 2])
    )


@kernel
def note_sample(out: Vector, augmented: Augmented, step: int, elapsed: float, estimate: Motion, age: float) -> None:
    """The estimate as the monitors see it. Its sigma is at most the dispersion's plus the navigation error's."""
    dispersion, error = scratch_matrix(6, 6), scratch_matrix(6, 6)
    relative_dispersion(augmented, dispersion)
    relative_error(augmented, error)
    out[_STEP], out[_ELAPSED], out[_AGE] = step, elapsed, age
    store_motion(out[_POSITION:], estimate)
    out[_POSITION_SIGMA] = _root_trace(dispersion, 0) + _root_trace(error, 0)
    out[_VELOCITY_SIGMA] = _root_trace(dispersion, 3) + _root_trace(error, 3)


class TubeBuilder:
    """Takes a sample of every cycle, in order, and keeps only those of the segment in hand."""

    def __init__(self, duration_s: float, sigmas: float, keep_out_m: float) -> None:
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
        radii = self._sigmas * samples[:, _POSITION_SIGMA] + _CLEARANCE_SHARE * clearance + _LEAST_RADIUS_M
        closing = -np.sum(positions * velocities, axis=1) / ranges
        turned = np.linalg.norm(velocities, axis=1) * np.minimum(_SPEED_SHARE + 2.0 * radii / ranges, 2.0)
        limits = np.maximum(closing + turned, 0.0) + self._sigmas * samples[:, _VELOCITY_SIGMA] + clearance / _LEISURE_S
        self.fastest_closing_m_s = max(self.fastest_closing_m_s, float(closing.max()))
        self.longest_gap_s = max(self.longest_gap_s, float(samples[:, _AGE].max()))
        times, ends = elapsed[[0, -1]].round(6), positions[[0, -1]].round(3).ravel() + 0.0
        bounds = np.ceil([(radii + off_line).max() * 1e3, limits.max() * 1e3]) / 1e3
        self._rows.append([float(samples[0, _STEP]), *times.tolist(), *ends.tolist(), *bounds.tolist(), 0.0])

    def finish(self, triggered: list[bool]) -> list[list[float]]:
        """A finite burn ends later in some flights, so each segment allows its neighbours' closing speeds too."""
        if self._open:
            self._close()
        closing = [row[CLOSING] for row in self._rows]
        for index, row in enumerate(self._rows):
            row[CLOSING], row[MUST_TRIGGER] = (
                max(closing[max(index - 1, 0) : index + 2]),
                float(triggered[int(row[STEP])]),
            )
        return self._rows
