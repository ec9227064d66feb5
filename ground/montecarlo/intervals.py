"""Sampled spreads and their confidence intervals.

The intervals are those of a Gaussian, as LinCov claims. One from the sample's own tails would widen with every
diverged flight, and so excuse it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ground.verification.validity import three_sigma
from telemetry_defs.records import Floats

CONFIDENCE = 0.99
_TAILS = (0.5 - CONFIDENCE / 2.0, 0.5 + CONFIDENCE / 2.0)
_DRAWS = 4000


@dataclass(frozen=True)
class Compared:
    """A sampled value, the interval in which its true value lies, and LinCov's."""

    flown: float
    low: float
    high: float
    lincov: float

    def agrees(self, tolerance: float, floor: float) -> bool:
        """Within the share `tolerance` of LinCov's value, beyond the interval; `floor` allows for rounding."""
        slack = tolerance * self.lincov + floor
        return self.low - slack <= self.lincov <= self.high + slack


def covariance_of(sums: Any, count: float) -> Floats:
    if count < 2:
        return np.full((6, 6), math.nan)
    return np.asarray((sums["second"] - np.outer(sums["first"], sums["first"]) / count) / (count - 1))


def compare_sigma(flown: float, lincov: float, count: float) -> Compared:
    """For one standard deviation, or a sum of them, whose interval is no wider."""
    if count < 2:
        return Compared(math.nan, math.nan, math.nan, lincov)
    low, high = (flown * math.sqrt((count - 1) / special.chdtri(count - 1, tail)) for tail in _TAILS)
    return Compared(flown, low, high, lincov)


def compare_longest_axis(flown: Floats, lincov: Floats, count: float) -> Compared:
    """For 3 sigma along the longest axis of position.

    A sample's longest axis is too long where the true axes are alike. So its distribution is drawn, by Bartlett's
    decomposition, for an ellipsoid of LinCov's shape.
    """
    sampled, predicted = three_sigma(flown), three_sigma(lincov)
    if count < 4 or not predicted > 0.0:
        return compare_sigma(sampled, predicted, count)
    random = np.random.default_rng(0)
    roots = np.tril(random.normal(size=(_DRAWS, 3, 3)))
    roots[:, range(3), range(3)] = np.sqrt(random.chisquare(count - 1 - np.arange(3), (_DRAWS, 3)))
    roots *= np.sqrt(np.maximum(np.linalg.eigvalsh(lincov[:3, :3]), 0.0) / (count - 1))[:, None]
    longest = 3.0 * np.sqrt(np.linalg.eigvalsh(roots @ roots.transpose(0, 2, 1))[:, -1])
    shortest_ratio, longest_ratio = np.quantile(longest / predicted, _TAILS).tolist()
    return Compared(sampled, sampled / longest_ratio, sampled / shortest_ratio, predicted)


def compare_mean_square(flown: float, lincov: float, freedom: float) -> Compared:
    """For the mean of `freedom` squares."""
    if freedom < 1:
        return Compared(math.nan, math.nan, math.nan, lincov)
    low, high = (flown * freedom / float(special.chdtri(freedom, tail)) for tail in _TAILS)
    return Compared(flown, low, high, lincov)
