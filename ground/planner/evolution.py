"""Differential evolution (Storn and Price), of several populations at once.

Unlike scipy's, it tells the cost function which score each trial must beat. So the inner loop can leave out most
checks of the zones, and each of its calls is large enough to outweigh Python's share.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from telemetry_defs.records import Floats

Scorer = Callable[[Floats, Floats | None], Floats]  # of points in the unit cube, and of the scores to beat
_MUTATION, _CROSSOVER = (0.5, 0.9), 0.9
_SETTLED = 2e-4  # the spread of a population's scores


class Populations(NamedTuple):
    points: Floats  # by population, member and gene
    scores: Floats

    @classmethod
    def of(cls, points: Floats, score: Scorer) -> "Populations":
        points = points.clip(0.0, 1.0)
        return cls(points, score(points.reshape(-1, points.shape[-1]), None).reshape(points.shape[:2]))

    @property
    def leaders(self) -> Floats:
        return np.asarray(self.points[np.arange(len(self.points)), self.scores.argmin(axis=1)])

    def fittest(self, members: int) -> "Populations":
        order = np.argsort(self.scores, axis=1, kind="stable")[:, :members]
        return Populations(
            np.take_along_axis(self.points, order[..., None], 1), np.take_along_axis(self.scores, order, 1)
        )


def evolved(start: Populations, score: Scorer, generations: int, random: np.random.Generator) -> Populations:
    """Each trial goes from a member toward the leader, and along the difference of two others."""
    found = Populations(start.points.copy(), start.scores.copy())
    _, size, genes = found.points.shape
    for _ in range(generations):
        if not len(live := np.flatnonzero(found.scores.std(axis=1) > _SETTLED)):
            break
        points, scores, count = found.points[live], found.scores[live], len(live)
        base, first, second = points[np.arange(count)[:, None], random.integers(size, size=(3, count, size))]
        mutants = base + random.uniform(*_MUTATION, (count, 1, 1)) * (found.leaders[live, None] - base + first - second)
        trials = np.where(random.random((count, size, genes)) < _CROSSOVER, mutants, points)
        trials = np.where(trials < 0.0, 0.2 * points, np.where(trials > 1.0, 0.8 + 0.2 * points, trials))
        tried = score(trials.reshape(-1, genes), scores.ravel()).reshape(count, size)
        found.points[live] = np.where((tried < scores)[..., None], trials, points)
        found.scores[live] = np.minimum(tried, scores)
    return found
