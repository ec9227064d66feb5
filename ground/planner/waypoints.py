"""Plans burns to a goal's state: the inner loop finds the basins, and the full LinCov settles the best."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ground.compute.workers import Workers
from ground.errors import InputError
from ground.planner.coarse import coarse_factor
from ground.planner.confirm import confirmed, in_rounds, is_off
from ground.planner.full_search import Family, FullSearch, Judged, Work, cautious
from ground.planner.genetic import GENERATIONS, genetic_search
from ground.planner.limits import EARLIEST, LATEST, PLACE, goal_miss
from ground.planner.options import PlanOptions, Progress
from ground.planner.problem import Candidate, Problem, Sequel, goal_of, with_other_goal
from ground.planner.scope import in_words, lacking
from ground.planner.search import Genes, burn_scale, check_room, distinct, restart_count, search
from ground.scenario.goal import MAX_BURNS
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.verdict import Search, Verdict
from telemetry_defs.records import Floats

_WORTH_A_BURN = 0.01  # of the cost
_MOST_TRIED, _MOST_SEARCHED = 4, 2  # basins taken to the full LinCov, and searched by it
_FIRST_ROUNDS = 6  # that correct the inner loop, before the full LinCov takes over
_WIDER_BY_NOZZLES = 1.5  # their firings for the attitude disturb a coast, which only flights show
_STRIDE, _ROUNDS = 0.02, 5


class _Designs(Family):
    """The designs near one that the inner loop found, with their burns on coarse cycles."""

    ignored = frozenset({PLACE, EARLIEST, LATEST})

    def __init__(self, scenario: Scenario, problem: Problem, candidate: Candidate) -> None:
        self._scenario, self._problem = scenario, problem
        self._genes = Genes(problem, candidate.burns, candidate.form, burn_scale(problem.rough()))
        self.start, self.factor = (
            self._genes.of(candidate.design),
            coarse_factor(problem.scenario, problem.plan(candidate)),
        )
        self._cycle_s = self.factor / problem.setting.rate_hz
        self.grains = np.where(
            np.arange(self._genes.count) < candidate.burns, 2.0 * self._cycle_s / problem.final_s, 0.0
        )

    def case(self, point: Floats) -> tuple[Scenario, Plan]:
        design, burns, cycle_s = self._genes.designs(point[None])[0], self._genes.burns, self._cycle_s
        gap_s = math.ceil(self._problem.spacing_s / cycle_s - 1e-6) * cycle_s
        latest_s = math.floor(design[burns] / cycle_s + 1e-6) * cycle_s
        for index in reversed(range(burns)):  # a burn that follows a reading still does
            design[index] = min(math.ceil(design[index] / cycle_s - 1e-6) * cycle_s, latest_s)
            latest_s = design[index] - gap_s
        try:
            return self._scenario, self._problem.plan(Candidate(self._genes.form, design, 0.0))
        except ValueError:
            raise InputError(f"{self._problem.scenario.source}: goal.time_s leaves no room for {burns} burns") from None

    def mended(self, point: Floats, verdict: Verdict) -> Floats | None:
        if (verdict.verified and self._problem.sequel) or not is_off(miss := goal_miss(self._problem.goal, verdict)):
            return None
        self._problem.setting.goal -= miss
        return point


def _searched(scenario: Scenario, problem: Problem, candidate: Candidate, work: Work, rounds: int) -> Verdict:
    problem = problem.adjustable()
    candidate, verdict = in_rounds(problem, candidate, work.options.seed, work.should_stop, True, _FIRST_ROUNDS)
    scenario = with_other_goal(scenario, problem.goal)
    full = FullSearch(designs := _Designs(scenario, problem, candidate), work, in_words(lacking(scenario)))
    full.calibrate(first := Judged(designs.start, problem.scenario, verdict))
    full.search(_STRIDE, rounds)
    found = full.settled([first], mends=bool(rounds) or not verdict.verified)
    return replace(found.verdict, search=Search(full.method))


def find_waypoints(scenario: Scenario, work: Work, sequel: Sequel | None = None) -> Verdict:
    """With a `sequel`, the fixed steps are most of the cost, so the full LinCov searches only if a limit is missed."""
    options, should_stop, lacks = work.options, work.should_stop, lacking(scenario)
    # The papers' searches stay as they are, and a flight under way cannot wait for a search that it may not need.
    is_plain = options.deterministic or options.genetic or not lacks
    is_quick = is_plain or scenario.departure
    aimed_at = scenario if is_quick else cautious(scenario, Plan(scenario.source, goal_of(scenario).then), options)
    problem = Problem(aimed_at, not options.deterministic, options.yielding).wary()
    problem.sequel = sequel
    problem.setting.sigmas *= _WIDER_BY_NOZZLES if scenario.file.has_nozzles else 1.0
    found = sorted(_candidates(problem, options, work.workers, should_stop, work.report), key=lambda each: each.score)
    if problem.goal.burns == "auto":  # a burn must earn its place
        found.sort(key=lambda each: each.score + each.burns * math.log1p(_WORTH_A_BURN))
    verdicts: list[Verdict | InputError] = []
    for candidate in distinct(found, problem.final_s)[: _MOST_SEARCHED if lacks else _MOST_TRIED]:
        if verdicts and (should_stop() or not problem.is_feasible(candidate)):
            break
        try:
            verdict = confirmed(problem, candidate, options.seed, should_stop, options.linear) if is_quick else None
            if not verdict or not (verdict.verified or is_plain or should_stop()):
                verdict = _searched(scenario, problem, candidate, work, 0 if sequel else _ROUNDS)
        except InputError as error:  # the flight software's model may find a time singular that the planner's does not
            verdicts.append(error)
            continue
        verdicts.append(verdict)
        if verdict.verified or options.deterministic or (sequel and verdict.flights):
            return verdict
    for tried in verdicts:
        if isinstance(tried, Verdict):
            return tried
    raise InputError(str(verdicts[0]))


def _candidates(
    problem: Problem,
    options: PlanOptions,
    workers: Workers,
    should_stop: Callable[[], bool],
    report: Callable[[Progress], None],
) -> Iterator[Candidate]:
    """A search with many burns starts from the best plan with one fewer, so the counts go up in turn."""
    wanted = problem.goal.burns
    counts = range(2, MAX_BURNS + 1) if wanted == "auto" else range(min(int(wanted), 3), int(wanted) + 1)
    if options.genetic and wanted != "auto":
        counts = counts[-1:]
    check_room(problem, counts[0] if wanted == "auto" else counts[-1])
    counts = range(counts[0], min(counts[-1], int(problem.final_s / problem.spacing_s + 1e-9) + 1) + 1)
    problem.check_zones(counts[-1])
    parent = None
    for burns in counts:
        found: list[Candidate] = []
        stop = _once_there_is_one(found, should_stop)
        if options.genetic:
            searching, total = (
                genetic_search(problem, burns, options.seed, options.effort, workers, stop),
                GENERATIONS * options.effort,
            )
        else:
            searching = search(problem, burns, parent, options.seed, options.effort, workers, stop)
            total = restart_count(burns, options.effort) + 8
        for candidate in searching:
            found.append(candidate)
            best = min(found, key=lambda each: each.score)
            cost = float(problem.outcome(best).dv_3sigma)
            report(Progress(burns, min(len(found) / total, 1.0), cost, problem.is_feasible(best)))
        fits = problem.zones_fit(burns)
        if fits and (wanted in ("auto", burns) or should_stop()):
            yield from found
        no_better = (
            parent
            and problem.zones_fit(burns - 1)
            and problem.is_feasible(parent)
            and best.score > parent.score - math.log1p(_WORTH_A_BURN)
        )
        if (fits and should_stop()) or (wanted == "auto" and no_better):
            return
        parent = best


def _once_there_is_one(found: list[Candidate], should_stop: Callable[[], bool]) -> Callable[[], bool]:
    return lambda: bool(found) and should_stop()
