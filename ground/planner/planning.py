"""Plans for a scenario's goal: chooses the search, and says what is in the way if it finds nothing."""

from collections.abc import Callable
from dataclasses import replace

from ground.compute.workers import Workers
from ground.errors import InputError
from ground.planner.full_search import Work
from ground.planner.mission import find_mission
from ground.planner.obstacle import explained, with_more_time
from ground.planner.options import PlanOptions as PlanOptions, Progress as Progress
from ground.planner.schedule_search import find_schedule
from ground.planner.tuning import tuned
from ground.planner.waypoints import find_waypoints
from ground.scenario.load import Scenario
from ground.verification.verdict import Verdict


def uses_inner_loop(scenario: Scenario) -> bool:
    """True if the search starts with the reduced LinCov. InputError if there is nothing to plan for."""
    goal = scenario.file.goal
    if (goal and goal.free) or scenario.file.is_cislunar:
        return False
    if goal is None or (goal.is_mission and not scenario.file.target.port):
        raise InputError(
            f"{scenario.source}: there is nothing to plan for: add [goal] with position_m and time_s, or [goal.free] "
            "with the numbers to tune. For a docking, give goal.time_s and [target.port]"
        )
    return True


def _searched(scenario: Scenario, work: Work) -> Verdict:
    goal, is_reduced = scenario.file.goal, uses_inner_loop(scenario)
    if goal and goal.free:
        return tuned(scenario, goal, work)
    if not (goal and is_reduced):
        return find_schedule(scenario, work.options, work.workers, work.should_stop, work.report)
    if work.options.least_dispersion:
        raise InputError(
            "--objective dispersion is for a cislunar schedule, or for [goal.free]. "
            "Here, trade delta-v against it with `proxops sweep --front dispersion`"
        )
    return find_mission(scenario, goal, work) if goal.is_mission else find_waypoints(scenario, work)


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
    work = Work(options, workers, should_stop, report)
    verdict = _searched(scenario, work)
    if verdict.verified or not options.explains or options.deterministic or should_stop():
        return verdict

    quietly = replace(work, report=lambda _: None)
    told = explained(
        scenario,
        verdict,
        lambda key: _searched(scenario, replace(quietly, options=replace(options, yielding=key))),
        work,
    )
    if told.verified or told.remedy or scenario.departure or not (scenario.file.goal and scenario.file.goal.is_mission):
        return told
    longer = with_more_time(scenario, verdict, lambda changed: _searched(changed, quietly), work)
    return longer if longer.remedy else told
