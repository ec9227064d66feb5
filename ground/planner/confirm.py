"""Takes the search's winner to the full LinCov, and corrects the inner loop until the two agree on it."""

import math
from collections.abc import Callable

from ground.planner.full_search import FLOWN_MARGIN, judged
from ground.planner.limits import goal_miss, standing
from ground.planner.problem import Candidate, Problem
from ground.planner.search import burn_scale, refine
from ground.verification.lighting import LIGHTING
from ground.verification.linearity import can_fly
from ground.verification.requirements import DISPERSION, VELOCITY
from ground.verification.verdict import LINCOV, Verdict
from telemetry_defs.records import Floats

_MOST_ROUNDS, _MOST_FLOWN = 8, 4
_MARGIN = 2e-4  # of a limit, so that rounding does not undo a round
_NEAR_ENOUGH_M, _NEAR_ENOUGH_M_S = 0.05, 2e-4
_FURTHER = 2.0  # times the depth of a breach
_WORTH_A_ROUND = 0.01  # of a limit, left unused because the inner loop is conservative


def confirmed(
    problem: Problem, candidate: Candidate, seed: int, should_stop: Callable[[], bool], linear: bool = False
) -> Verdict:
    """Of the verdicts with the fewest failures, the cheapest that is on the goal. It judges the goal's limits too.

    The rounds are LinCov's. Then flights check the best, and where their figures fail it, they correct it in turn.
    """
    problem = problem.adjustable()
    candidate, verdict = in_rounds(problem, candidate, seed, should_stop, True, _MOST_ROUNDS)
    if linear or not can_fly(problem.scenario):
        return verdict
    return in_rounds(problem, candidate, seed, should_stop, False, _MOST_FLOWN)[1]


def in_rounds(
    problem: Problem, candidate: Candidate, seed: int, should_stop: Callable[[], bool], linear: bool, most: int
) -> tuple[Candidate, Verdict]:
    """It changes the problem, and leaves it with the goal of the plan that it returns."""
    tried = []
    for attempt in range(most):
        verdict = judged(problem.scenario, problem.plan(candidate), linear)
        aborted = verdict.analysis.aborted_at is not None
        is_astray = aborted or is_off(goal_miss(problem.goal, verdict))
        tried.append((len(verdict.failures), is_astray, candidate, verdict, problem.goal))
        done = attempt == most - 1 or (should_stop() and any(failures == 0 for failures, *_ in tried))
        done |= verdict.verified and problem.sequel is not None  # its hold takes out what is left
        done |= not linear and (verdict.verified or verdict.basis == LINCOV or should_stop())
        if aborted or done or not problem.is_feasible(candidate) or not _corrected(problem, candidate, verdict):
            break
        candidate = refine(problem, candidate, burn_scale(problem.rough()), (seed, attempt), 0.003, 50)
    _, _, candidate, verdict, goal = min(tried, key=lambda each: (*each[:2], each[3].dv_3sigma_m_s))
    problem.move_to(goal)
    return candidate, verdict


def is_off(miss: Floats) -> bool:
    return math.hypot(*miss[:3]) > _NEAR_ENOUGH_M or math.hypot(*miss[3:]) > _NEAR_ENOUGH_M_S


def _corrected(problem: Problem, candidate: Candidate, verdict: Verdict) -> bool:
    """Move the inner loop's limits and goal by what it got wrong. False if there is nothing to move."""
    goal, reduced, limits = problem.goal, problem.outcome(candidate), standing(problem.scenario, verdict)
    if changed := is_off(miss := goal_miss(goal, verdict)):  # the orbit's curvature, which linear motion lacks
        problem.setting.goal -= miss
    if not problem.setting.stochastic:
        return changed

    margin = _MARGIN if verdict.basis == LINCOV else FLOWN_MARGIN
    for name, keys in problem.fields.items():
        excess = max((limits[key].excess for key in keys if key in limits and key != problem.yielding), default=0.0)
        wasted = reduced[name] > 0.99 * problem.limits[name] and -0.9 < excess < -_WORTH_A_ROUND
        if excess > 0.0 or wasted:
            problem.limits[name], changed = float(reduced[name]) / (1.0 + excess) * (1.0 - margin) + 1e-12, True
    if LIGHTING in limits and limits[LIGHTING].excess > 0.0 and problem.yielding != LIGHTING:
        problem.light_padding, changed = problem.light_padding - 1.2 * limits[LIGHTING].figure, True

    sphere, arrival_s = (
        verdict.min_safe_distance_m - problem.sphere_radius,
        verdict.steps[candidate.burns + 1].end_time_s,
    )
    extremes = [(sphere, verdict.closest_approach), *((zone.margin.value, zone.margin) for zone in verdict.zones)]
    in_sequel = goal.then and any(limits[key].excess > 0.0 for key in limits.keys() & {DISPERSION, VELOCITY})
    for index, (room, where) in enumerate(extremes[: len(problem.zone_padding)]):
        start = where.time_s if where.missed_burn_at_s is None else where.missed_burn_at_s
        if room < 0.0 and start > arrival_s and problem.sequel and not index:
            problem.move_to(
                problem.sequel.further_out(problem.goal, _FURTHER * -room + _MARGIN * problem.sphere_radius)
            )
            changed = True
        elif room < 0.0 and start > arrival_s:
            in_sequel = True
        elif room < 0.0:
            size = problem.zone_sizes(problem.zones(candidate.burns))[index]
            problem.zone_padding[index], changed = problem.zone_padding[index] - 1.2 * room + _MARGIN * size, True
    # All that the plan can do for the fixed steps is to hand over tighter.
    if in_sequel and reduced.dispersion > _NEAR_ENOUGH_M:
        problem.limits["dispersion"], changed = 0.5 * float(reduced.dispersion), True
    return changed
