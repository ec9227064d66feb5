"""The instantaneous collision probability along a drift, and its peak. Stastny (2022), eq. 8.13.

The integral is slow. So a cheap upper bound is followed first, and it says where the integral is worth working out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.astro.matrices import block, copy_corner, get_column
from fsw.astro.vectors import store_motion
from fsw.kernels.kernel import Vector, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from ground.safety.drift import DriftStarts, Search, drift_on, longest_step, start_drift
from ground.safety.metrics import SCORE_COUNT, TOUCH_LEVEL, collision_probability, score
from telemetry_defs.records import Floats

LEAST = 1e-32  # a smaller probability is given as 0
_MOST_PASSES, _CLOSER_LOOKS, _PARTS = 40, 3, 6
_MOST_PEAKS, _RIVAL = 4, 0.3  # a sampled maximum of this share of the largest may hide the peak


class Curve(NamedTuple):
    times: Floats
    probabilities: Floats


class Peak(NamedTuple):
    probability: float
    time_s: float


@kernel
def move_rows(rows: DriftStarts, times: Vector, in_turn: bool, longest: float, search: Search, levels: Vector) -> None:
    """Drift each row to its time, `in_turn` from the row before. A level is the sigmas that reach the hard body."""
    covariance, scores = scratch_matrix(7, 7), scratch_vector(SCORE_COUNT)
    for i in range(len(rows)):
        start, row = rows[max(i - 1, 0) if in_turn else i], rows[i]
        pair, duration = start_drift(start, covariance), times[i] - start.time
        steps = math.ceil(duration / longest)
        for step in range(steps):
            pair = drift_on(search, pair, covariance, start.time + duration * step / steps, duration / steps)
        row.time = times[i]
        store_motion(row.target_gcrf, pair.target)
        store_motion(row.relative_ric, pair.chaser)
        store_motion(row.with_drag, get_column(covariance, 6))
        copy_corner(covariance, row.dispersion, 6)
        score(pair.chaser.position, block(covariance, 0, 0), 0.0, search.body_radius, search.body_radius, scores)
        levels[i] = scores[TOUCH_LEVEL]


def _summits(values: Floats, most: int) -> NDArray[np.intp]:
    """The indices of the local maxima, the highest first."""
    padded = np.r_[-math.inf, values, -math.inf]
    found = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    return found[np.argsort(-values[found], kind="stable")][:most]


class DriftRisk:
    """Of rows in order of time, between which the chaser drifts freely. The samples close in on each pass."""

    def __init__(self, rows: DriftStarts, search: Search, times: Floats | None = None) -> None:
        """With `times`, the rows are replaced by the drift of the first through those."""
        self._search = search
        self._rows = rows.copy() if times is None else np.repeat(rows[:1], len(times))
        self._log_bounds = self._move(self._rows, rows["time"] if times is None else times, times is not None)
        for _ in range(_CLOSER_LOOKS):
            passes, known = _summits(self._log_bounds, _MOST_PASSES), self._rows["time"]
            parts = passes[:, None] + np.linspace(-1.0, 1.0, 2 * _PARTS + 1)
            self._add(np.interp(parts.ravel(), np.arange(len(known)), known))

    def _move(self, rows: DriftStarts, times: Floats, in_turn: bool = False) -> Floats:
        """Returns the logarithm of the bound.

        The sphere lies beyond a plane that is `level` sigmas away, and no density in it exceeds that at this level.
        """
        levels, radius = np.zeros(len(rows)), float(self._search.body_radius)
        move_rows(rows, np.array(times), in_turn, longest_step(self._search), self._search, levels)
        with np.errstate(invalid="ignore"):
            log_size = 0.5 * np.linalg.slogdet(2.0 * math.pi * rows["dispersion"][:, :3, :3])[1]
        bounds = np.minimum(math.log(4.0 / 3.0 * math.pi * radius**3) - log_size, 0.0) - 0.5 * levels**2
        return np.where(rows["by_port"] | np.isnan(bounds), -math.inf, bounds)

    def _at(self, times: Floats) -> tuple[DriftStarts, Floats]:
        rows = self._rows[np.maximum(np.searchsorted(self._rows["time"], times, side="right") - 1, 0)]
        return rows, self._move(rows, times)

    def _add(self, times: Floats) -> None:
        rows, bounds = self._at(np.setdiff1d(times, self._rows["time"]))
        rows = np.concatenate([self._rows, rows], dtype=rows.dtype)
        order = np.argsort(rows["time"], kind="stable")
        self._rows, self._log_bounds = rows[order], np.r_[self._log_bounds, bounds][order]

    @property
    def bound(self) -> float:
        """No sample has a greater probability."""
        return math.exp(self._log_bounds.max())

    @property
    def likeliest_s(self) -> float:
        """When the bound is greatest."""
        return float(self._rows["time"][self._log_bounds.argmax()])

    def probability(self, time_s: float) -> float:
        (row,), (log_bound,) = self._at(np.array([time_s]))
        if log_bound < math.log(LEAST):
            return 0.0
        radius = float(self._search.body_radius)
        return collision_probability(row["relative_ric"][:3], row["dispersion"][:3, :3], radius)

    def curve(self, floor: float, samples: int) -> Curve:
        """With about that many integrals: at each pass, evenly where the bound is over `floor`, and at the bends."""
        times, is_over = self._rows["time"], self._log_bounds >= math.log(floor)
        if not is_over.any():
            return Curve(np.zeros(0), np.zeros(0))
        edges = np.flatnonzero(np.diff(is_over))
        elapsed = np.cumsum(np.diff(times, prepend=times[0]) * is_over)
        evenly = np.searchsorted(elapsed, np.linspace(0.0, elapsed[-1], samples // 2))
        chosen = np.r_[evenly, _summits(self._log_bounds, _MOST_PASSES), edges, edges + 1]
        known = {time_s: self.probability(time_s) for time_s in times[np.unique(chosen)].tolist()}
        for _ in range(samples // 2):
            x = np.array(sorted(known))
            y = np.log(np.maximum([known[time_s] for time_s in x.tolist()], floor))
            # Twice the area of the triangle that each sample makes with its neighbours.
            bends = np.abs(np.diff(x)[:-1] * np.diff(y)[1:] - np.diff(x)[1:] * np.diff(y)[:-1])
            if not bends.any():
                break
            around = x[bends.argmax() :][:3]
            middle = float(around[np.diff(around).argmax() :][:2].mean())
            known[middle] = self.probability(middle)
        x, y = np.array(sorted(known.items())).T
        return Curve(x, y)

    def peak(self, curve: Curve) -> Peak:
        """The maximum between the samples, by Brent's method about each of the highest."""
        from scipy.optimize import minimize_scalar

        times, sampled = curve
        found = [Peak(0.0, self.likeliest_s)]
        for index in _summits(sampled, _MOST_PEAKS).tolist():
            found.append(Peak(float(sampled[index]), float(times[index])))
            low, high = times[max(index - 1, 0)], times[min(index + 1, len(times) - 1)]
            if low < high and sampled[index] > _RIVAL * sampled.max():
                best = minimize_scalar(
                    lambda share, low=low, high=high: -self.probability(low + share * (high - low)),
                    bounds=(0.0, 1.0),
                    options={"xatol": 1e-3},
                )
                found.append(Peak(-float(best.fun), float(low + best.x * (high - low))))
        return max(found, key=lambda each: each.probability)
