"""Searches a family of plans by the full LinCov at a coarse cycle, and settles the winner by the whole verdict."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from ground.compute.workers import Workers
from ground.errors import InputError
from ground.planner.coarse import Assessment, assessed, slowed
from ground.planner.descent import Descent, Point, Trial
from ground.planner.limits import OTHER, TRIPS, missed, standing, with_goal
from ground.planner.options import PlanOptions, Progress
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.linearity import can_fly, needs_flights
from ground.verification.requirements import DELTA_V, DISPERSION, DV_SPREAD, VELOCITY
from ground.verification.verdict import LINCOV, Verdict
from ground.verification.verify import verify
from telemetry_defs.records import Floats

_MOST_LINEAR, _MOST_FLOWN, _MOST_MENDED = 4, 3, 3  # verdicts
_HOPELESS = 0.1  # an excess
_MENDING_STRIDE, _MENDING_ROUNDS = 0.03, 2
_MARGIN, FLOWN_MARGIN = 2e-3, 0.03  # of a limit that a verdict misses: so that rounding, or scatter, does not undo it
_CAUTION = 1.08  # where flights will decide: their figures are upper bounds
_SAMPLES = 8  # for each number, where the start misses a limit


class Judged(NamedTuple):
    point: Floats
    scenario: Scenario  # whose limits the verdict has
    verdict: Verdict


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
        """The excess of each limit that `mended` can remove without a search."""
        return {}

    def mended(self, point: Floats, verdict: Verdict) -> Floats | None:
        """The point to judge in its place, if the verdict shows a miss that needs no search."""
        return None


def judged(scenario: Scenario, plan: Plan, linear: bool) -> Verdict:
    """The verdict, with the goal's limits among its requirements."""
    return with_goal(scenario, verify(scenario, plan, linear=linear, recalls=True))


def cautious(scenario: Scenario, plan: Plan, options: PlanOptions) -> Scenario:
    """The scenario for LinCov to search on. Its limits are tighter if flights will decide the verdict."""
    if options.linear or not (can_fly(scenario) and any(needs_flights(scenario, plan))):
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
        return slowed(cautious(scenario, plan, self.work.options), self.family.factor, self._span_s)

    def _attempt(self, point: Point) -> Trial:
        try:
            scenario, plan = self.family.case(np.array(point))
            found = assessed(self._slow if scenario is self._scenario else self._slowed(scenario, plan), plan)
        except InputError:
            return Trial(math.nan, {})
        excess = {key: value for key, value in found.excess.items() if key not in self.family.ignored}
        return Trial(self.work.cost_of(found) + self.family.surcharge(found), excess)

    def _worst_excess(self) -> float:
        return max(self.descent.excess(self.descent.best).values(), default=1.0)

    def _tell(self, share: float) -> None:
        self.work.report(Progress(0, share, self.descent.known[self.descent.best].cost, self._worst_excess() <= 0.0))

    def calibrate(self, found: Judged) -> None:
        """Move each limit by what the coarse cycle gets wrong there, and further if the verdict misses it."""
        point, scenario, verdict = found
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
        if samples and self._worst_excess() > 0.0:
            count = math.ceil(options.effort * _SAMPLES * (len(self.family.start) + 1))
            descent.evaluate(qmc.LatinHypercube(len(self.family.start), seed=options.seed).random(count))
        descent.descend(stride, max(round(rounds * options.effort), min(rounds, 2)), self._tell)

    def by_lincov(self, point: Floats) -> Judged:
        for _ in range(_MOST_MENDED):
            scenario, plan = self.family.case(point)
            scenario = cautious(scenario, plan, self.work.options)
            found = Judged(point, scenario, judged(scenario, plan, True))
            if not found.verdict.steps or (mended := self.family.mended(point, found.verdict)) is None:
                break
            point = mended
        return found

    def distance(self, found: Judged) -> tuple[bool, float, float]:
        """A key to rank plans by: verified ones first, then the least excess, then the least cost."""
        limits, yielding = standing(found.scenario, found.verdict), self.work.options.yielding
        excess = sum(limits[key].excess * (1e-3 if key == yielding else 1.0) for key in missed(limits))
        return (
            not found.verdict.verified,
            excess if limits else math.inf,
            np.nan_to_num(self.work.cost_of(found.verdict)),
        )

    def mending(self) -> Iterator[Judged]:
        """LinCov's verdicts on the best point, and on those that follow from correcting the coarse cycle by each."""
        for _ in range(_MOST_LINEAR):
            before = self.descent.best
            yield (found := self.by_lincov(np.array(before)))
            if found.verdict.verified or self.work.options.deterministic or self.work.should_stop():
                return
            if self._worst_excess() > _HOPELESS:
                return
            self.calibrate(found)
            self.descent.descend(_MENDING_STRIDE, _MENDING_ROUNDS)
            if self.descent.best == before:
                return

    def _whole(self, found: Judged) -> Judged:
        """The verdict that counts, on the true limits. Nothing is flown for a plan that LinCov refuses by far."""
        scenario = self.family.case(found.point)[0]
        if scenario.file.requirements != found.scenario.file.requirements:
            is_sure = found.verdict.verified and not self.work.options.linear  # so it meets the looser limits too
            found = found if is_sure else Judged(found.point, scenario, judged(scenario, found.verdict.plan, True))
        limits = standing(scenario, found.verdict)
        is_far = any(limits[key].excess > _HOPELESS for key in limits if key not in (OTHER, TRIPS))
        if self.work.options.linear or (is_far and not found.verdict.verified):
            return found
        return Judged(found.point, scenario, judged(scenario, found.verdict.plan, False))

    def settled(self, rivals: list[Judged], mends: bool = True) -> Judged:
        """The best plan, with its whole verdict. `rivals` have LinCov's. Without `mends`, they fly first."""
        final: list[Judged] = []
        for turn in range(_MOST_FLOWN):
            tried = [
                each for each in rivals if all(each.verdict.plan.steps != done.verdict.plan.steps for done in final)
            ]
            try:
                tried += self.mending() if mends or turn else ()
            except InputError:  # as at a singular time that the coarse cycle passes over
                if not (tried or final):
                    raise
            best = min(tried, key=self.distance, default=None)
            if best is None or (final and not best.verdict.verified):
                break
            final.append(found := self._whole(best))
            if found.verdict.verified or not found.verdict.flights or self.work.should_stop():
                break
            self.calibrate(found)
            before = self._worst_excess()
            self.descent.descend(_MENDING_STRIDE, _MENDING_ROUNDS)
            if self._worst_excess() > max(0.5 * before, 0.0) and not any(
                each.verdict.verified for each in tried if each is not best
            ):
                break  # these numbers do not reach what the flights missed
        return min(final, key=self.distance)
