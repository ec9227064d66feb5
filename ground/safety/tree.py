"""The safety tree: the plan is its trunk, and each missed burn starts a branch. Stastny (2022), section 8.1.2."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.kernels.kernel import Vector, kernel
from ground.safety.drift import DriftStart, DriftStarts, Search, Worst, Worsts, longest_step, search_drift
from ground.safety.metrics import (
    MAHALANOBIS,
    RANGE_BOUND,
    SADDLEPOINT,
    SCORE_COUNT,
    SIMPLIFIED,
    TOUCH_LEVEL,
    bounded_probability,
    collision_probability,
)
from ground.safety.zones import Zone, Zones

_CLOSER_LOOKS, _SAMPLES_IN_A_LOOK = 3, 40


@dataclass(frozen=True)
class Extreme:
    """The worst value of something in the whole tree, and where it is."""

    value: float
    time_s: float
    step: int  # from 1
    missed_burn_at_s: float | None  # None if it is on the plan itself

    def describe(self) -> str:
        if self.missed_burn_at_s is None:
            return f"at {self.time_s:.0f} s, in step {self.step}"
        return f"at {self.time_s:.0f} s, if step {self.step}'s burn at {self.missed_burn_at_s:.0f} s is missed"


@dataclass(frozen=True)
class Risk:
    """The measures of chapter 8. A probability is None where the scenario gives no radius for it."""

    hard_body_radius_m: float
    collision_probability: Extreme | None
    simplified_collision_probability: Extreme | None
    range_less_sigmas_m: Extreme
    mahalanobis_distance: Extreme
    bounded_probability: Extreme


@kernel
def search_drifts(
    starts: DriftStarts, durations: Vector, longest: float, search: Search, zones: Zones, worst: Worsts
) -> None:
    for i in range(len(starts)):
        search_drift(starts[i], durations[i], longest, search, zones, worst)


def _extreme(found: Worst, value: float) -> Extreme:
    at = found.at
    return Extreme(float(value), float(at.time), int(at.step) + 1, float(found.drift_start) if at.missed_burn else None)


class SafetyTree:
    """Takes the drifts in batches, in order of time, so that memory does not grow with the plan."""

    def __init__(self, search: Search, zones: Zones, horizon_s: float) -> None:
        centre = Zone.new(scale=[1.0, 1.0, 1.0], last_step=2**31)  # its margin is the distance from the target
        self.branch_count = 0
        self._search, self._horizon_s = search, horizon_s
        self._zones = np.concatenate([centre.base, zones], dtype=zones.dtype)  # type: ignore[attr-defined]
        self._worst = self._nothing_found()
        self._open_stretch = DriftStart.array(0)

    def _nothing_found(self) -> Worsts:
        worst = Worst.array(SCORE_COUNT + len(self._zones))
        worst["value"] = math.inf
        return worst

    def add(self, starts: DriftStarts) -> None:
        settings = (longest_step(self._search), self._search, self._zones, self._worst)
        missed = starts["missed_burn"]
        trunk = np.concatenate([self._open_stretch, starts[~missed]], dtype=starts.dtype)
        search_drifts(trunk, np.diff(trunk["time"], append=trunk["time"][-1:]), *settings)
        self._open_stretch = trunk[-1:]
        if self._horizon_s > 0.0:
            branches = starts[missed]
            search_drifts(branches, np.full(len(branches), self._horizon_s), *settings)
            self.branch_count += len(branches)

    @property
    def nearest(self) -> Extreme:
        """The distance [m] of the ellipsoid from the target's centre. NaN if a drift could not be computed."""
        return self.margins[0]

    @property
    def margins(self) -> list[Extreme]:
        """The centre's, then each zone's."""
        return [_extreme(found, found.value) for found in self._worst[SCORE_COUNT:]]

    def risk(self, integrates: bool = True) -> Risk:
        found = [self._closer_look(index) for index in range(SCORE_COUNT)]
        radius, exact, simplified = float(self._search.body_radius), None, None
        if integrates and radius > 0.0 and math.isfinite(self.nearest.value):
            moments = [found[index] for index in (SADDLEPOINT, SIMPLIFIED, TOUCH_LEVEL)]
            chances = [collision_probability(m.at.relative_ric[:3], m.at.dispersion[:3, :3], radius) for m in moments]
            exact = _extreme(moments[int(np.argmax(chances))], max(chances))
            simplified = _extreme(found[SIMPLIFIED], math.exp(-max(found[SIMPLIFIED].value, 0.0)))
        return Risk(
            radius,
            exact,
            simplified,
            _extreme(found[RANGE_BOUND], found[RANGE_BOUND].value),
            _extreme(found[MAHALANOBIS], found[MAHALANOBIS].value),
            _extreme(found[TOUCH_LEVEL], bounded_probability(found[TOUCH_LEVEL].value)),
        )

    def _closer_look(self, index: int) -> Worst:
        """A score's worst moment lies between the samples on either side of its worst sample."""
        found = self._worst[index]
        for _ in range(_CLOSER_LOOKS if math.isfinite(found.value) and found.span > 0.0 else 0):
            start, closer = DriftStart.array(1), self._nothing_found()
            start[0] = found.before
            search_drifts(
                start, np.array([found.span]), found.span / _SAMPLES_IN_A_LOOK, self._search, self._zones, closer
            )
            if closer[index].value <= found.value:
                closer[index].drift_start, found = found.drift_start, closer[index]
        result: Worst = found
        return result
