"""Plans for a scenario's goal: search, then confirm by the whole verdict."""

import math
from collections.abc import Callable, Iterator

from ground.compute.workers import Workers
from ground.errors import InputError
from ground.planner.confirm import confirmed
from ground.planner.genetic import GENERATIONS, genetic_search
from ground.planner.options import PlanOptions as PlanOptions, Progress as Progress
from ground.planner.problem import Candidate, Problem
from ground.planner.schedule_search import find_schedule
from ground.planner.search import check_room, distinct, restart_count, search
from ground.scenario.load import Scenario
from ground.scenario.schema import MAX_BURNS
from ground.verification.verdict import Verdict

_WORTH_A_BURN = 0.01  # of the cost
_MOST_TRIED = 4  # basins taken to the full LinCov


def find_plan(
    scenario: Scenario,
    options: PlanOptions,
    workers: Workers,
    should_stop: Callable[[], bool] = lambda: False,
    report: Callable[[Progress], None] = lambda progress: None,
) -> Verdict:
    """The verdict on the cheapest plan that verifies or, failing that, on the one that comes nearest.

    Once `should_stop` says so, it goes on with the best plan so far.
    """
    if scenario.world.environment.earth_moon.on:
        return find_schedule(scenario, options, workers, should_stop, report)
    if options.least_dispersion:
        raise InputError(
            "--objective dispersion is for a cislunar schedule. In Earth orbit, sweep the limit with --replan"
        )
    problem = Problem(scenario, stochastic=not options.deterministic)
    found = sorted(_candidates(problem, options, workers, should_stop, report), key=lambda each: each.score)
    if problem.goal.burns == "auto":  # a burn must earn its place
        found.sort(key=lambda each: each.score + each.burns * math.log1p(_WORTH_A_BURN))
    verdicts: list[Verdict | InputError] = []
    for candidate in distinct(found, problem.final_s)[:_MOST_TRIED]:
        if verdicts and (should_stop() or not problem.is_feasible(candidate)):
            break
        try:
            verdicts.append(verdict := confirmed(problem, candidate, options.seed, should_stop, options.linear))
        except InputError as error:  # the flight software's model may find a time singular that the planner's does not
            verdicts.append(error)
            continue
        if verdict.verified or options.deterministic:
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
            total = restart_count(burns, options.effort) + 4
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
