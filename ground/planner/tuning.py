"""Tunes the numbers of a scenario that `[goal.free]` names."""

import contextlib
import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.planner.coarse import coarse_factor
from ground.planner.full_search import Family, FullSearch, Work
from ground.planner.limits import EARLIEST, LATEST, standing
from ground.scenario.goal import EPOCH, Goal
from ground.scenario.load import Scenario, changed_by
from ground.scenario.plan import Plan
from ground.scenario.settings import set_value
from ground.scenario.steps import AnyStep
from ground.verification.verdict import Search, Verdict
from ground.verification.verify import check_flyable
from telemetry_defs.records import Floats

_STRIDE, _ROUNDS = 0.12, 10
_ON_EACH_AXIS = ("_error_m", "_error_m_s", "_error_deg_s")  # keys that take one number for all three
_DIGITS = 5  # of the span between the bounds


@dataclass(frozen=True)
class _Number:
    key: str
    low: float
    high: float
    start: float
    is_whole: bool = False
    since: Epoch | None = None  # the number counts seconds from then

    @property
    def of_step(self) -> bool:
        return self.key.startswith("step.")

    @property
    def is_duration(self) -> bool:
        return self.of_step and self.key.endswith(".duration_s")

    def value(self, share: float) -> Any:
        value = self.low + share * (self.high - self.low)
        if self.since:
            return self.since.plus(round(value)).utc_text()
        if math.isclose(value, self.start, rel_tol=1e-12) and not self.is_whole:
            return self.start
        digits = max(_DIGITS - math.ceil(math.log10(self.high - self.low)), 3 * self.is_duration)
        return round(value) if self.is_whole else min(max(round(value, digits), self.low), self.high)


def _given(scenario: Scenario, key: str) -> Any:
    value: Any = scenario.file
    for name in key.split("."):
        if isinstance(value, list) and name.isdecimal() and 1 <= int(name) <= len(value):
            value = value[int(name) - 1]
        else:
            value = getattr(value, name, None) if isinstance(value, BaseModel) else None
    return value


def _number(scenario: Scenario, key: str, bounds: tuple[Any, Any]) -> _Number:
    if key == EPOCH:
        first, last = map(parse_epoch, bounds)
        if (span_s := last.seconds_since(first)) < 1.0:
            raise InputError("its earliest time must be before its latest")
        for epoch in (first, last):
            changed_by(scenario, [f'{key}="{epoch.utc_text()}"'])
        return _Number(key, 0.0, span_s, min(max(scenario.orbits.epoch.seconds_since(first), 0.0), span_s), True, first)
    if isinstance(given := _given(scenario, key), list) and not (key.endswith(_ON_EACH_AXIS) and len(set(given)) == 1):
        raise InputError(f'it is a list: name one of its numbers, as in "{key}.1"')
    ends = [_given(changed_by(scenario, [f"{key}={bound!r}"]), key) for bound in bounds]
    if isinstance(given, list):
        given, ends = given[0], ends[0]
    if not isinstance(ends[0], int | float) or isinstance(ends[0], bool):
        raise InputError("it is not a number of the scenario")
    low, high = bounds
    start = 0.5 * (low + high) if given is None else min(max(given, low), high)
    return _Number(key, low, high, start, isinstance(ends[0], int))


def _numbers(scenario: Scenario, goal: Goal) -> list[_Number]:
    numbers = []
    for key, bounds in goal.free.items():
        try:
            numbers.append(_number(scenario, key, bounds))
        except InputError as error:
            cause = str(error).removeprefix(f"{scenario.source}: ").replace("--set ", "")
            raise InputError(f'{scenario.source}: goal.free."{key}": {cause}') from None
        if scenario.departure and not numbers[-1].of_step:
            raise InputError(f'--at: goal.free."{key}": in a flight under way, only the steps can change')
    return numbers


class Tuning(Family):
    def __init__(self, scenario: Scenario, goal: Goal) -> None:
        if not scenario.file.step:
            raise InputError(f"{scenario.source}: goal.free tunes the scenario's own steps, and it has none")
        if goal.then and scenario.file.step[1:][-len(goal.then) :] != goal.then:
            raise InputError(
                f"{scenario.source}: goal.then: with goal.free, the scenario's own steps must end with those"
            )
        self._scenario, self._goal, self._numbers = scenario, goal, _numbers(scenario, goal)
        self._steps = TypeAdapter(list[AnyStep])
        self._tables = [step.model_dump(exclude_unset=True) for step in scenario.file.step]
        self._low, high, start = np.transpose([(each.low, each.high, each.start) for each in self._numbers])
        self._spans, self._durations = high - self._low, np.array([each.is_duration for each in self._numbers])
        self.start = (start - self._low) / self._spans
        check_flyable(*(first := self.case(self.start)))
        self.factor = coarse_factor(*first)
        self._cycle_s = self.factor / scenario.file.fsw.rate_hz
        self.grains = np.where(self._durations, self._cycle_s, [each.is_whole for each in self._numbers]) / self._spans

    def values(self, point: Floats) -> dict[str, Any]:
        return {each.key: each.value(share) for each, share in zip(self._numbers, point.tolist(), strict=True)}

    def settings(self, point: Floats) -> list[str]:
        """Of the keys that are not a step's."""
        return [f"{key}={value!r}" for key, value in self.values(point).items() if not key.startswith("step.")]

    def case(self, point: Floats) -> tuple[Scenario, Plan]:
        tables = {"step": copy.deepcopy(self._tables)}
        for key, value in self.values(point).items():
            if key.startswith("step."):
                set_value(tables, key, value, key)
        try:
            steps = self._steps.validate_python(tables["step"])
        except ValidationError as error:
            raise InputError(f"{self._scenario.source}: goal.free: {error.errors()[0]['msg']}") from None
        return changed_by(self._scenario, self.settings(point)), Plan(self._scenario.source, steps)

    def snapped(self, point: Floats) -> Floats:
        """Durations change by whole coarse cycles, and their sum is rounded only once."""
        grains = np.where(self.grains > 0.0, self.grains, 1e-9)
        counts = (point - self.start) / grains
        counts[self._durations] = np.diff(np.cumsum(counts[self._durations]).round(), prepend=0.0)
        return np.asarray((self.start + counts.round() * grains).clip(0.0, 1.0))

    def slack(self) -> dict[str, float]:
        bounds = zip((EARLIEST, LATEST), self._goal.window_s, strict=True)
        return {key: self._cycle_s / bound for key, bound in bounds if 0.0 < bound < math.inf and self._durations.any()}

    def mended(self, point: Floats, verdict: Verdict) -> Floats | None:
        """The longest step that has room takes up what the coarse cycle leaves of the goal's time."""
        limits = standing(self._scenario, verdict)
        for limit in (limits[key] for key in self.slack() if 0.0 < limits[key].excess < 10.0 * self.slack()[key]):
            moved = point + (limit.bound - limit.figure) / self._spans
            for index in np.argsort(-(self._low + point * self._spans) * self._durations)[: self._durations.sum()]:
                is_cut = verdict.analysis.steps[int(self._numbers[index].key.split(".")[1]) - 1].triggered
                if 0.0 <= moved[index] <= 1.0 and not is_cut:
                    return np.where(np.arange(len(point)) == index, moved, point)
        return None


def tuned(scenario: Scenario, goal: Goal, work: Work) -> Verdict:
    """It is never worse than the scenario's own steps, if those verify and lie within the bounds."""
    if work.options.genetic:
        raise InputError("--search ga: the papers' algorithm does not tune [goal.free]. Leave the option out")
    tuning = Tuning(scenario, goal)
    search, rivals = FullSearch(tuning, work), []
    with contextlib.suppress(InputError):  # its own numbers may be those of a singular transfer
        rivals.append(search.by_lincov(tuning.start))
        search.calibrate(rivals[0])
    search.search(_STRIDE, _ROUNDS, samples=True)
    point, _, verdict = search.settled(rivals)
    return replace(verdict, search=Search(search.method, tuning.values(point), tuning.settings(point)))
