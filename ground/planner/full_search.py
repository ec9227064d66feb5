"""Searches a family of plans by the full LinCov at a coarse cycle, and settles the winner by the whole verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import qmc

from ground.compute.workers import Workers
from ground.errors import InputError
from ground.planner.coarse import Assessment, assessed, slowed
from ground.planner.descent import Descent, Point, Trial
from ground.planner.limits import OTHER, missed, standing, with_goal
from ground.planner.options import PlanOptions, Progress
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.linearity import needs_flights
from ground.verification.requirements import DELTA_V, DISPERSION, DV_SPREAD, VELOCITY
from ground.verification.verdict import LINCOV, Verdict
from ground.verification.verify import verify
from ground.verification.witness.flying import can_fly
from telemetry_defs.records import Floats

_MOST_LINEAR, _MOST_FLOWN = 4, 3  # verdicts
_MENDING_STRIDE, _MENDING_ROUNDS = 0.03, 2
_MARGIN, FLOWN_MARGIN = 2e-3, 0.03  # of a limit that a verdict misses: so that rounding, or scatter, does not undo it
_CAUTION = 1.08  # where flights will decide: their figures are upper bounds
_Judged = tuple[Floats, Scenario, Verdict]
_SAMPLES = 8  # for each number, where the start misses a limit


@dataclass(frozen=True)
class Work:
    """What every search is given."""

    options: PlanOptions
    workers: Workers
    should_stop: Callable[[], bool]
    report: Callable[[Progress], None]

    def cost_of(self, figures: Assessment | Verdict) -> float:
        if self.options.least_dispersion:
            return figures.final_dispersion_3sigma_m
        return figures.dv_nominal_m_s if self.options.deterministic else figures.dv_3sigma_m_s


class Family:
    """A plan for each point of the unit cube."""

    start: Floats
    grains: Floats  # the least change of each number that counts
    factor: int  # of the coarse cycle
    ignored: frozenset[str] = frozenset()  # limits that the family keeps by itself

    def case(self, point: Floats) -> tuple[Scenario, Plan]:
        raise NotImplementedError

    def snapped(self, point: Floats) -> Floats:
        return point

    def surcharge(self, assessment: Assessment) -> float:
        """What the plan costs elsewhere."""
        return 0.0

    def slack(self) -> dict[str, float]:
        """The excess of each limit that `mended` can take out."""
        return {}

    def mended(self, point: Floats, verdict: Verdict) -> Floats | None:
        """The point to judge in its place, if the verdict shows a miss that needs no search."""
        return None


def judged(scenario: Scenario, plan: Plan, linear: bool) -> Verdict:
    """Against the goal's limits too."""
    return with_goal(scenario, verify(scenario, plan, linear=linear, recalls=True))


def _cautious(scenario: Scenario, plan: Plan) -> Scenario:
    if not (can_fly(scenario) and any(needs_flights(scenario, plan))):
        return scenario
    required = scenario.file.requirements
    names = [key.removeprefix("requirements.") for key in (DISPERSION, VELOCITY, DELTA_V, DV_SPREAD)]
    tighter = {name: getattr(required, name) / _CAUTION for name in names if getattr(required, name)}
    required = required.model_copy(update=tighter | {"safety_sigma": required.safety_sigma * _CAUTION})
    return replace(scenario, file=scenario.file.model_copy(update={"requirements": required}))


class FullSearch:
    """`reason` is why it is used, as the end of a sentence."""

    def __init__(self, family: Family, work: Work, reason: str = "") -> None:
        self.family, self.work = family, work
        self._scenario, plan = family.case(family.start)
        self._span_s = sum(row["duration_s"] for row in plan.rows)
        self._slow = self._slowed(self._scenario, plan)
        cycle_s = family.factor / self._scenario.file.fsw.rate_hz
        self.method = f"The search used the full LinCov at a cycle of {cycle_s:g} s" + f", since {reason}" * bool(
            reason
        )
        settings = work.workers, work.should_stop, work.options.yielding
        self.descent = Descent(self._attempt, family.snapped, family.grains, *settings)
        self.descent.evaluate([family.start], snaps=False)

    def _slowed(self, scenario: Scenario, plan: Plan) -> Scenario:
        return slowed(_cautious(scenario, plan), self.family.factor, self._span_s)

    def _attempt(self, point: Point) -> Trial:
        try:
            scenario, plan = self.family.case(np.array(point))
            found = assessed(self._slow if scenario is self._scenario else self._slowed(scenario, plan), plan)
        except InputError:
            return Trial(math.nan, {})
        excess = {key: value for key, value in found.excess.items() if key not in self.family.ignored}
        return Trial(self.work.cost_of(found) + self.family.surcharge(found), excess)

    def _tell(self, share: float) -> None:
        best = self.descent.best
        is_feasible = max(self.descent.excess(best).values(), default=1.0) <= 0.0
        self.work.report(Progress(0, share, self.descent.known[best].cost, is_feasible))

    def calibrate(self, point: Floats, scenario: Scenario, verdict: Verdict) -> None:
        """Move each limit by what the coarse cycle gets wrong there, and further if the verdict misses it."""
        (known,) = self.descent.evaluate([point], snaps=False)
        coarse, slack = self.descent.known.get(known, Trial(math.nan, {})).excess, self.family.slack()
        margin = _MARGIN if verdict.basis == LINCOV else FLOWN_MARGIN
        for key, limit in standing(scenario, verdict).items():
            if key in coarse and key != OTHER:
                room = (
                    -slack[key] if key in slack else margin * (limit.excess > 0.0) * min(10.0 * limit.excess + 0.2, 1.0)
                )
                shift = limit.excess - coarse[key] + room
                self.descent.shifts[key] = shift if limit.excess > 0.0 or key in slack else min(shift, -coarse[key])

    def search(self, stride: float, rounds: int, samples: bool = False) -> None:
        """With `samples`, a start that misses a limit has rivals from all over the cube."""
        descent, options = self.descent, self.work.options
        if samples and max(descent.excess(descent.best).values(), default=1.0) > 0.0:
            count = math.ceil(options.effort * _SAMPLES * (len(self.family.start) + 1))
            descent.evaluate(qmc.LatinHypercube(len(self.family.start), seed=options.seed).random(count))
        descent.descend(stride, max(round(rounds * options.effort), 2), self._tell)

    def _judged(self, point: Floats, linear: bool) -> _Judged:
        for _ in range(3 if linear else 1):
            scenario, plan = self.family.case(judged_point := point)
            verdict = judged(scenario, plan, linear)
            if not verdict.steps or (mended := self.family.mended(point, verdict)) is None:
                break
            point = mended
        return judged_point, scenario, verdict

    def nearness(self, scenario: Scenario, verdict: Verdict) -> tuple[bool, float, float]:
        """Less is better."""
        limits, yielding = standing(scenario, verdict), self.work.options.yielding
        excess = sum(limits[key].excess * (1e-3 if key == yielding else 1.0) for key in missed(limits))
        return not verdict.verified, excess if limits else math.inf, np.nan_to_num(self.work.cost_of(verdict))

    def settled(self, rivals: list[_Judged]) -> tuple[Floats, Verdict]:
        """The best point and its verdict. `rivals` are other plans, with LinCov's verdicts."""
        flies = not self.work.options.linear and can_fly(self._scenario)
        tried, flown, flown_plans = list(rivals), list[_Judged](), []
        for _ in range(_MOST_FLOWN):
            self._by_lincov(tried)
            left = [each for each in tried if each[2].plan.steps not in flown_plans]
            point, scenario, verdict = min(left or tried, key=lambda each: self.nearness(*each[1:]))
            if not flies or not left or (flown and not verdict.verified):
                break
            flown_plans.append(verdict.plan.steps)
            flown.append((point, scenario, verdict := judged(scenario, verdict.plan, False)))
            if verdict.verified or not verdict.flights or self.work.should_stop():
                break
            self.calibrate(point, scenario, verdict)
            self.descent.descend(_MENDING_STRIDE, _MENDING_ROUNDS)
            tried = list(rivals) if len(flown) + 1 == _MOST_FLOWN and any(v.verified for *_, v in rivals) else []
        point, _, verdict = min(flown or tried, key=lambda each: self.nearness(*each[1:]))
        return point, verdict

    def _by_lincov(self, tried: list[_Judged]) -> None:
        """Add LinCov's verdicts on the best point, mending it until one passes."""
        for _ in range(_MOST_LINEAR):
            before = self.descent.best
            try:
                tried.append(self._judged(np.array(before), True))
            except InputError:  # as at a singular time that the coarse cycle passes over
                if not tried:
                    raise
                return
            point, scenario, verdict = tried[-1]
            if verdict.verified or self.work.options.deterministic or self.work.should_stop():
                return
            is_hopeless = max(self.descent.excess(before).values(), default=1.0) > FLOWN_MARGIN
            self.calibrate(point, scenario, verdict)
            self.descent.descend(_MENDING_STRIDE, 0 if is_hopeless else _MENDING_ROUNDS)
            if is_hopeless or self.descent.best == before:
                return
