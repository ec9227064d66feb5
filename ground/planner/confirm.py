"""Takes the search's winner to the full LinCov, and corrects the inner loop until the two agree on it."""

import math
from collections.abc import Callable

import numpy as np

from ground.planner.problem import Candidate, Problem
from ground.planner.search import burn_scale, refine
from ground.verification.verdict import LINCOV, Verdict
from ground.verification.verify import verify
from ground.verification.witness.flying import can_fly
from telemetry_defs.records import Floats

_MOST_ROUNDS, _MOST_FLOWN = 8, 4
_MARGIN = 2e-4  # of a limit, so that rounding does not undo a round
FLOWN_MARGIN = 0.03  # and so that the flights' scatter does not
_NEAR_ENOUGH_M, _NEAR_ENOUGH_M_S = 0.05, 2e-4
_FAR_OFF = 20.0  # times those: the plan fails
_WORTH_A_ROUND = 0.01  # of the dispersion limit, left unused by the inner loop's pessimism


def confirmed(
    problem: Problem, candidate: Candidate, seed: int, should_stop: Callable[[], bool], linear: bool = False
) -> Verdict:
    """Of the verdicts with the fewest failures, the cheapest that is on the goal. It judges the goal's limits too.

    The rounds are LinCov's. Then flights check the best, and where their figures fail it, they correct it in turn.
    """
    problem = problem.adjustable()
    candidate, verdict = _in_rounds(problem, candidate, seed, should_stop, True)
    if linear or not can_fly(problem.scenario):
        return verdict
    return _in_rounds(problem, candidate, seed, should_stop, False)[1]


def _in_rounds(
    problem: Problem, candidate: Candidate, seed: int, should_stop: Callable[[], bool], linear: bool
) -> tuple[Candidate, Verdict]:
    scale, tried = burn_scale(problem), []
    for attempt in range(_MOST_ROUNDS if linear else _MOST_FLOWN):
        verdict = _judged(problem, candidate, linear)
        aborted = verdict.analysis.aborted_at is not None
        is_off = aborted or _is_off(_goal_miss(problem, candidate, verdict))
        tried.append((len(verdict.failures), is_off, candidate, verdict))
        done = should_stop() and any(failures == 0 for failures, *_ in tried)
        done |= not linear and (verdict.verified or verdict.basis == LINCOV or should_stop())
        if aborted or done or not problem.is_feasible(candidate) or not _corrected(problem, candidate, verdict):
            break
        candidate = refine(problem, candidate, scale, (seed, attempt), spread=0.003, generations=80)
    return min(tried, key=lambda each: (*each[:2], each[3].dv_3sigma_m_s))[2:]


def _goal_miss(problem: Problem, candidate: Candidate, verdict: Verdict) -> Floats:
    """The nominal's state at the goal's time, less the goal."""
    match, coast = verdict.plan.rows[candidate.burns : candidate.burns + 2]
    end = verdict.analysis.steps[candidate.burns + 1].end
    state = end.truth.copy()
    if coast["duration_s"] == 0.0:  # a step's end is before any burn there, and the last burn is there
        state[3:] += match["velocity_m_s"] - end.estimate[3:]
    return np.asarray(state - np.r_[problem.goal.position_m, problem.goal.velocity_m_s])


def _is_off(miss: Floats) -> bool:
    return math.hypot(*miss[:3]) > _NEAR_ENOUGH_M or math.hypot(*miss[3:]) > _NEAR_ENOUGH_M_S


def _judged(problem: Problem, candidate: Candidate, linear: bool) -> Verdict:
    goal, verdict = problem.goal, verify(problem.scenario, problem.plan(candidate), linear=linear, recalls=True)
    if verdict.analysis.aborted_at is not None:
        return verdict
    steps, failures = verdict.steps[: candidate.burns + 2], []
    if (largest := max(step.dv_3sigma_m_s for step in steps)) > (goal.max_burn_m_s or math.inf):
        failures.append(f"a burn is {largest:.4g} m/s (3 sigma), over goal.max_burn_m_s = {goal.max_burn_m_s:g}")
    if (spread := steps[-1].dispersion_3sigma_m) > (goal.dispersion_3sigma_m or math.inf):
        failures.append(f"dispersion at the goal is {spread:.4g} m, over its limit of {goal.dispersion_3sigma_m:g} m")
    miss = _goal_miss(problem, candidate, verdict)
    if _is_off(miss / _FAR_OFF):
        offsets = f"{math.hypot(*miss[:3]):.3g} m and {math.hypot(*miss[3:]):.3g} m/s"
        failures.append(f"even without errors it ends {offsets} from the goal")
    return verdict.with_failures(failures)


def _corrected(problem: Problem, candidate: Candidate, verdict: Verdict) -> bool:
    """Move the inner loop's limits and goal by what it got wrong. False if there is nothing to move."""
    goal, required, reduced = problem.goal, problem.scenario.file.requirements, problem.outcome(candidate)
    steps, end = verdict.steps[: candidate.burns + 2], verdict.analysis.steps[candidate.burns + 1].end
    miss = _goal_miss(problem, candidate, verdict)
    changed = _is_off(miss)
    if changed:  # the orbit's curvature, which linear motion lacks
        problem.setting.goal -= miss
    if not problem.setting.stochastic:
        return changed

    spread = steps[-1].dispersion_3sigma_m + (0.0 if goal.then else math.dist(end.truth[:3], end.estimate[:3]))
    largest, margin = max(step.dv_3sigma_m_s for step in steps), _MARGIN if verdict.basis == LINCOV else FLOWN_MARGIN
    for key, full in (("dispersion", spread), ("largest_burn", largest)):
        limit, aimed = problem.true_limits[key], problem.limits[key]
        wasted = reduced[key] > 0.99 * aimed and full < (1.0 - _WORTH_A_ROUND) * limit
        if full > limit or wasted:
            problem.limits[key], changed = float(reduced[key]) * limit / full * (1.0 - margin), True

    sphere = verdict.min_safe_distance_m - problem.sphere_radius
    extremes = [(sphere, verdict.closest_approach), *((zone.margin.value, zone.margin) for zone in verdict.zones)]
    in_sequel = goal.then and verdict.final_dispersion_3sigma_m > (required.final_dispersion_3sigma_m or math.inf)
    for index, (room, where) in enumerate(extremes):
        start = where.time_s if where.missed_burn_at_s is None else where.missed_burn_at_s
        if room < 0.0 and start > steps[-1].end_time_s:
            in_sequel = True
        elif room < 0.0:
            problem.zone_padding[index] += (
                -1.2 * room + _MARGIN * problem.zone_sizes(problem.zones(candidate.burns))[index]
            )
            changed = True
    # All that the plan can do for the fixed steps is to hand over tighter.
    if in_sequel and reduced.dispersion > _NEAR_ENOUGH_M:
        problem.limits["dispersion"], changed = 0.5 * float(reduced.dispersion), True
        problem.true_limits["dispersion"] = min(problem.true_limits["dispersion"], 0.5 * spread)
    return changed
