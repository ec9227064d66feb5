"""Finds the best schedule, for either problem of Woffinden, Shuster, Geller and Bieniawski (eq. 15-16).

Their penalty is a step. This one grows with the violation, so that it also shows the way back.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement, islice
from typing import Any

import numpy as np

from ground.compute.workers import Workers, in_order
from ground.errors import InputError
from ground.planner.full_search import FLOWN_MARGIN
from ground.planner.genetic import genetic_algorithm
from ground.planner.limits import OTHER, cost_weight, limit_weight, missed, standing
from ground.planner.options import PlanOptions, Progress
from ground.planner.schedule import Outcome, Schedule, ScheduleProblem
from ground.scenario.load import Scenario
from ground.verification.requirements import DELTA_V, DISPERSION, DV_BUDGET, DV_SPREAD
from ground.verification.verdict import LINCOV, Verdict
from ground.verification.verify import verify

_EVALUATIONS, _LEAST_SHARE, _USUAL_CYCLES = 4000, 0.1, 600  # a longer inner loop is run less often
# A stride [s], at least one cycle, and the weight of a limit's excess against the logarithm of the objective. Long
# strides may cross a limit cheaply: a gain in one phase is often paid for in another.
_STAGES = ((43_200.0, 1.0), (14_400.0, 2.0), (3600.0, 6.0), (0.0, 100.0))
_STRICT = _STAGES[-1][1]
_POPULATION = 60
_MOST_FLOWN = 3
_OF_OUTCOME = {DISPERSION, DELTA_V, DV_SPREAD, DV_BUDGET}
_ASSESSMENT_COST = 3  # in outcomes
_MOST_ROUNDS, _MARGIN = 5, 1e-3


class _Search:
    def __init__(
        self,
        problem: ScheduleProblem,
        options: PlanOptions,
        workers: Workers,
        should_stop: Callable[[], bool],
        report: Callable[[Progress], None],
    ) -> None:
        self.problem, self._options, self._workers, self._report = problem, options, workers, report
        share = min(max(_USUAL_CYCLES / problem.first.starts[-1], _LEAST_SHARE), 1.0)
        self._should_stop, self.budget = should_stop, max(round(options.effort * share * _EVALUATIONS), 1)
        first, required = problem.outcome(problem.first), problem.scenario.file.requirements
        self.known, self._usual_spread = {problem.first: first}, first.dv_spread if first.dv_spread > 0.0 else 1.0
        of_spread = first.dv_3sigma - first.dv_spread + (required.dv_dispersion_3sigma_m_s or math.inf)
        delta_v = min(
            required.dv_3sigma_m_s or math.inf, problem.scenario.file.thrusters.budget_m_s or math.inf, of_spread
        )
        self.limits = {"dispersion": required.final_dispersion_3sigma_m or math.inf, "dv_3sigma": delta_v}
        # The excess of each further limit, once one of them is in the way, and what the slower cycle gets wrong in it.
        self._further: dict[Schedule, dict[str, float]] | None = None
        self._shifts: dict[str, float] = {}
        self._weight = partial(limit_weight, options.yielding)

    def _further_excess(self, schedule: Schedule) -> float:
        if self._further is None:
            return 0.0
        found = self._further.get(schedule) or {OTHER: math.inf}
        shifted = (
            (key, excess + self._shifts.get(key, 0.0)) for key, excess in found.items() if key not in _OF_OUTCOME
        )
        return sum(self._weight(key) * math.log1p(max(excess, 0.0)) for key, excess in shifted)

    def heed(self, verdict: Verdict) -> bool:
        """Steer by every limit from now on, if the best schedule's verdict misses one that an outcome lacks."""
        limits, best = standing(self.problem.scenario, verdict), self.best
        if not {*missed(limits)} - _OF_OUTCOME:
            return False
        if self._further is None:
            self._further = {}
            self.evaluate([best, self.problem.first])
        for key, excess in self._further.get(best, {}).items():
            if key != OTHER and key in limits and limits[key].excess > 0.0:
                self._shifts[key] = limits[key].excess - excess + (_MARGIN if verdict.basis == LINCOV else FLOWN_MARGIN)
        return True

    def _excess(self, outcome: Outcome) -> float:
        """A delta-v's is a share of the first schedule's spread: a schedule cannot change the nominal."""
        dispersion, delta_v = self.limits["dispersion"], self.limits["dv_3sigma"]
        over_m_s = max(outcome.dv_3sigma - delta_v, 0.0) / self._usual_spread
        wider = math.log(max(outcome.dispersion / dispersion, 1.0)) * self._weight(DISPERSION)
        return wider + over_m_s * self._weight(DELTA_V, DV_SPREAD, DV_BUDGET) + max(-outcome.clearance, 0.0) / 1e5

    def score(self, schedule: Schedule, penalty: float = _STRICT) -> float:
        """Infinite for one that could not be evaluated."""
        if (outcome := self.known.get(schedule)) is None or not math.isfinite(sum(outcome)):
            return math.inf
        objective = outcome.dispersion if self._options.least_dispersion else outcome.dv_spread
        cost = math.log(objective + 1e-9) * cost_weight(self._options.yielding)
        return cost + penalty * (self._excess(outcome) + self._further_excess(schedule))

    @property
    def best(self) -> Schedule:
        return min(self.known, key=self.score)

    @property
    def is_over(self) -> bool:
        return self.spent >= self.budget or self._should_stop()

    @property
    def spent(self) -> int:
        return len(self.known) + _ASSESSMENT_COST * len(self._further or ())

    def evaluate(self, schedules: Sequence[Schedule]) -> None:
        tasks = [(schedule,) for schedule in dict.fromkeys(schedules) if schedule not in self.known]
        for (schedule,), outcome in in_order(self._workers, self.problem.outcome, tasks, self._should_stop):
            self.known |= {schedule: outcome} if outcome else {}
        if (further := self._further) is not None:
            tasks = [(schedule,) for schedule in dict.fromkeys(schedules) if schedule not in further]
            for (schedule,), found in in_order(self._workers, self.problem.assessment, tasks, self._should_stop):
                further[schedule] = found.excess if found else {}

    def tell(self) -> None:
        best, share = self.known[self.best], min(self.spent / self.budget, 1.0)
        self._report(
            Progress(
                len(self.problem.movable),
                share,
                best.dv_3sigma,
                not (self._excess(best) or self._further_excess(self.best)),
                best.dispersion,
            )
        )

    def _moved(self, schedule: Schedule, index: int, start: int) -> Schedule:
        starts = (*schedule.starts[:index], start, *schedule.starts[index + 1 :])
        return self.problem.repaired(schedule._replace(starts=starts), index)

    def _neighbours(self, schedule: Schedule, index: int, stride: int) -> Iterator[Schedule]:
        if index in self.problem.movable:
            yield from (self._moved(schedule, index, schedule.starts[index] + n * stride) for n in (-2, -1, 1, 2))
        for track in self.problem.choices:
            yield schedule._replace(tracks=(*schedule.tracks[:index], track, *schedule.tracks[index + 1 :]))

    def descend(self, schedule: Schedule, stages: Sequence[tuple[float, float]] = _STAGES) -> None:
        """One step's time or body at a time, with shorter strides once none helps."""
        self.evaluate([schedule])
        for stride_s, penalty in stages:
            before = None
            while schedule != before and not self.is_over:
                before = schedule
                for index in self.problem.tracking:
                    near = list(self._neighbours(schedule, index, max(round(stride_s / self.problem.cycle_s), 1)))
                    self.evaluate(near)
                    schedule = min([schedule, *near], key=partial(self.score, penalty=penalty))
                self.tell()

    def descend_from_kicks(self) -> None:
        """From the best that takes the bodies in turn, and then from the best so far with two corrections anywhere."""
        random, movable, first = np.random.default_rng(self._options.seed), self.problem.movable, self.problem.first
        choices, count = self.problem.choices, len(first.tracks)
        every = math.ceil(4 * math.comb(len(choices) + count - 1, count) / self.budget)  # a quarter of the budget
        in_turn = islice(combinations_with_replacement(choices, count), 0, None, every)
        self.evaluate([first._replace(tracks=tracks) for tracks in in_turn])
        schedule = min(self.known, key=partial(self.score, penalty=_STAGES[0][1]))
        for _ in range(self.budget):
            self.descend(schedule)
            if self.is_over:
                return
            schedule = self.best
            for index in random.choice(movable, 2).tolist():
                schedule = self._moved(schedule, index, int(random.integers(*self.problem.phase(index))))

    def evolve(self) -> None:
        """The paper's genetic algorithm."""
        problem, count = self.problem, len(self.problem.movable)
        low, high = np.transpose(
            [*map(problem.phase, problem.movable), *[(0, len(problem.choices))] * len(problem.first.tracks)]
        )

        def decoded(genes: Any) -> Schedule:
            starts, genes = np.array(problem.first.starts), np.minimum(genes.astype(int), high - 1)
            starts[problem.movable] = genes[:count]
            tracks = tuple(problem.choices[gene] for gene in genes[count:])
            return problem.repaired(Schedule(tuple(sorted(starts.tolist())), tracks))

        algorithm = genetic_algorithm(low, high, _POPULATION, math.ceil(self.budget / _POPULATION), self._options.seed)
        while algorithm.has_next() and not self._should_stop():
            population = algorithm.ask()
            self.evaluate(schedules := [decoded(genes) for genes in population.get("X")])
            population.set("F", np.minimum([[self.score(each)] for each in schedules], 1e12))
            algorithm.tell(infills=population)
            self.tell()


def find_schedule(
    scenario: Scenario,
    options: PlanOptions,
    workers: Workers,
    should_stop: Callable[[], bool],
    report: Callable[[Progress], None],
) -> Verdict:
    """LinCov judges the winner, and then flights. At a missed limit, the inner loop's moves by the difference."""
    if options.deterministic:
        raise InputError("--objective deterministic: a schedule does not change the nominal delta-v")
    search = _Search(ScheduleProblem(scenario), options, workers, should_stop, report)
    search.evolve() if options.genetic else search.descend_from_kicks()
    required, more = dict(search.limits), max(search.budget // 10, 1)
    for linear in (True,) if options.linear else (True, False):
        verdict = _in_rounds(scenario, search, required, more, should_stop, linear)
    if not verdict.verified:  # the scenario's own schedule need not lie on the slower cycles
        with contextlib.suppress(InputError):
            return given if (given := verify(scenario, linear=options.linear, recalls=True)).verified else verdict
    return verdict


def _in_rounds(
    scenario: Scenario,
    search: _Search,
    required: dict[str, float],
    more: int,
    should_stop: Callable[[], bool],
    linear: bool,
) -> Verdict:
    for _ in range(_MOST_ROUNDS if linear else _MOST_FLOWN):
        inner = search.known[search.best]
        verdict = verify(scenario, search.problem.plan(search.best), linear=linear, recalls=True)
        limits, final_m = dict(search.limits), verdict.final_dispersion_3sigma_m
        margin = _MARGIN if verdict.basis == LINCOV else 0.5 * FLOWN_MARGIN
        if final_m > required["dispersion"] * (1.0 - _MARGIN):
            limits["dispersion"] = inner.dispersion * required["dispersion"] / final_m * (1.0 - 2.0 * margin)
        if (over_m_s := verdict.dv_3sigma_m_s - required["dv_3sigma"]) > 0.0:
            limits["dv_3sigma"] = inner.dv_3sigma - over_m_s - margin * inner.dv_spread
        if verdict.verified or should_stop() or not (linear or verdict.basis != LINCOV):
            break
        before, is_further = search.best, search.heed(verdict)
        if limits == search.limits and not is_further:
            break
        search.limits, search.budget = limits, search.spent + more * (5 if is_further else 1)
        search.descend(search.best, _STAGES if is_further else _STAGES[-1:])
        if is_further and search.best == before:
            break
    return verdict
