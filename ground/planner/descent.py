"""A local search for a costly function of a few numbers, under limits.

Each round takes differences as wide as its stride, so that the small steps which cycles and readings put in the
function do not mislead it. They run on all the workers, and are trials too. A parabola in each number then models
the cost and each limit, and that model's best points are tried.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ground.compute.workers import Workers, in_order
from ground.planner.limits import OTHER, cost_weight, limit_weight
from ground.planner.problem import STRICT
from telemetry_defs.records import Floats

Point = tuple[float, ...]  # in the unit cube
_REACHES = (1.0, 2.5)  # of a model's step, in strides
_WORTH_A_ROUND, _SHRINK, _LEAST_STRIDE = 3e-3, 2.5, 2e-3
_MARGIN = 5e-4  # that a model's step leaves, as a share of each limit


class Trial(NamedTuple):
    cost: float
    excess: Mapping[str, float]  # of each limit


class _Model(NamedTuple):
    """A row for the cost's logarithm, and one for each limit. Steps count in strides."""

    centre: Floats
    slopes: Floats
    curves: Floats
    low: Floats  # 1 for each number that may go down, else 0
    high: Floats

    def at(self, step: Floats) -> Floats:
        return np.asarray(self.centre + self.slopes @ step + self.curves @ step**2)


class Descent:
    """`grains` are the least changes that count, and `snapped` gives the nearest point that may be tried."""

    def __init__(
        self,
        attempt: Callable[[Point], Trial],
        snapped: Callable[[Floats], Floats],
        grains: Floats,
        workers: Workers,
        should_stop: Callable[[], bool],
        yielding: str = "",
    ) -> None:
        self._attempt, self._snapped, self._grains, self._yielding = attempt, snapped, grains, yielding
        self._workers, self._should_stop = workers, should_stop
        self.known: dict[Point, Trial] = {}
        self.shifts: dict[str, float] = {}  # added to each excess

    def excess(self, point: Point) -> dict[str, float]:
        return {key: value + self.shifts.get(key, 0.0) for key, value in self.known[point].excess.items()}

    def _weight(self, key: str) -> float:
        return STRICT * limit_weight(self._yielding, key)

    def _log_cost(self, point: Point) -> float:
        return math.log(self.known[point].cost + 1e-9) * cost_weight(self._yielding)

    def score(self, point: Point) -> float:
        if point not in self.known or not math.isfinite(self.known[point].cost):
            return math.inf
        penalties = (self._weight(key) * math.log1p(max(value, 0.0)) for key, value in self.excess(point).items())
        return self._log_cost(point) + sum(penalties)

    @property
    def best(self) -> Point:
        return min(self.known, key=self.score)

    def evaluate(self, points: Iterable[Floats], snaps: bool = True) -> list[Point]:
        """The first is tried whatever happens."""
        found = [tuple((self._snapped(point.clip(0.0, 1.0)) if snaps else point).tolist()) for point in points]
        tasks = [(point,) for point in dict.fromkeys(found) if point not in self.known]
        for (point,), trial in in_order(
            self._workers, self._attempt, tasks, lambda: bool(self.known) and self._should_stop()
        ):
            self.known |= {point: trial} if trial else {}
        return found

    def _values(self, point: Point, keys: list[str], centre: Point) -> Floats | None:
        """None where the plan cannot be flown, or has a fault that no figure shows."""
        if self.score(point) == math.inf or (excess := self.excess(point))[OTHER] > self.excess(centre)[OTHER]:
            return None
        return np.array([self._log_cost(point), *(excess.get(key, -1.0) for key in keys)])

    def _model(self, centre: Point, strides: Floats, keys: list[str]) -> _Model:
        count, here = len(centre), self._values(centre, keys, centre)
        assert here is not None
        sides = self.evaluate(np.vstack([centre - np.diag(strides), centre + np.diag(strides)]))
        model = _Model(here, *np.zeros((2, len(here), count)), *np.zeros((2, count)))
        for k in range(count):
            chords = {}
            for side, room in ((sides[k], model.low), (sides[count + k], model.high)):
                offset, values = (side[k] - centre[k]) / strides[k], self._values(side, keys, centre)
                if abs(offset) > 0.1 and values is not None:
                    chords[offset], room[k] = (values - here) / offset, 1.0
            if len(chords) == 2:
                (below, left), (above, right) = chords.items()
                curve = (right - left) / (above - below)
                model.slopes[:, k], model.curves[:, k] = right - curve * above, np.maximum(curve, 0.0)
            elif chords:
                model.slopes[:, k] = next(iter(chords.values()))
        return model

    def _step(self, model: _Model, centre: Floats, strides: Floats, reach: float, keys: list[str]) -> Floats:
        """Each limit has a slack, which costs its weight."""
        count, weights = len(centre), np.array([self._weight(key) for key in keys])
        low = np.maximum(-reach * model.low, -centre / strides)
        high = np.minimum(reach * model.high, (1.0 - centre) / strides)

        def gradients(x: Floats) -> Floats:
            return np.asarray(model.slopes + 2.0 * model.curves * x[:count])

        found = minimize(
            lambda x: model.at(x[:count])[0] + x[count:].sum(),
            np.r_[np.zeros(count), weights * np.maximum(model.centre[1:] + _MARGIN, 0.0)],
            jac=lambda x: np.r_[gradients(x)[0], np.ones(len(keys))],
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), *[(0.0, None)] * len(keys)],
            constraints={
                "type": "ineq",
                "fun": lambda x: x[count:] - weights * (model.at(x[:count])[1:] + _MARGIN),
                "jac": lambda x: np.hstack([-weights[:, None] * gradients(x)[1:], np.eye(len(keys))]),
            },
            options={"maxiter": 200, "ftol": 1e-7},
        )
        return np.asarray(centre + np.nan_to_num(found.x[:count]) * strides)

    def _round(self, centre: Point, stride: float) -> None:
        strides, keys = np.maximum(stride, self._grains), [key for key in self.excess(centre) if key != OTHER]
        model, start, again = self._model(centre, strides, keys), np.array(centre), []
        tried = self.evaluate(self._step(model, start, strides, reach, keys) for reach in _REACHES)
        for point, reach in zip(tried, _REACHES, strict=True):  # aim again, allowing for what the model missed there
            if (values := self._values(point, keys, centre)) is not None and values[1:].max() > 0.0:
                missed = values - model.at((point - start) / strides)
                again.append(self._step(model._replace(centre=model.centre + missed), start, strides, reach, keys))
        self.evaluate(again)

    def descend(self, stride: float, rounds: int, tell: Callable[[float], None] = lambda share: None) -> None:
        """From the best point so far. `tell` gets the share of the rounds that are done."""
        for done in range(rounds):
            centre = self.best
            if self.score(centre) == math.inf or stride < _LEAST_STRIDE or self._should_stop():
                return
            self._round(centre, stride)
            tell((done + 1) / rounds)
            moved = np.abs(np.subtract(self.best, centre)) / np.maximum(stride, self._grains)
            if self.score(centre) - self.score(self.best) < _WORTH_A_ROUND or moved.max() < 0.7:
                stride /= _SHRINK
