"""The points of a map of two-burn plans: the three results of each, and whether it meets the requirements."""

import math

import numpy as np

from ground.compute.workers import Workers, give_up_if_stopped, in_order
from ground.planner.coarse import Assessment, assessed, coarse_factor, slowed
from ground.planner.limits import EARLIEST, LATEST, OTHER, PLACE, TRIPS
from ground.planner.problem import Candidate, Problem
from ground.planner.setting import DELTA_V
from ground.scenario.plan import Plan
from telemetry_defs.records import Floats

TOLERANCE = 0.02  # of a limit, by which a point that a map calls feasible may miss it under `verify --linear`
_IN_DOUBT = 0.2  # of a limit: the coarse cycle does not judge a point that is nearer to it
_PROBES = 8  # feasible points that the full LinCov checks: as many of the widest dispersion, and from all over


def _designs(problem: Problem, times: Floats) -> Floats:
    return problem.on_cycles(np.column_stack([times[:, 0], times.sum(axis=1), np.full(len(times), problem.final_s)]))


def plan_at(problem: Problem, coast_s: float, transfer_s: float) -> Plan:
    return problem.plan(Candidate(DELTA_V, _designs(problem, np.array([[coast_s, transfer_s]]))[0], 0.0))


def by_inner_loop(problem: Problem, times: Floats) -> Floats:
    """For each coast and transfer time: the three results, and 1 if the requirements are met."""
    designs, zones, wary = _designs(problem, times), problem.zones(2), problem.wary()
    outcomes = problem.evaluate(DELTA_V, designs)
    met = (problem.violations(outcomes, zones) == 0.0) & (times[:, 1] >= problem.spacing_s)
    if wary.setting.reach_sigmas:
        met[met] = wary.violations(wary.evaluate(DELTA_V, designs[met]), zones) == 0.0
    values = np.column_stack([outcomes["dv_nominal"], outcomes["dv_3sigma"], outcomes["dispersion"], met])
    values[outcomes["miss"] > problem.limits["miss"], :3] = math.nan
    return values


def worst_excess(found: Assessment, *left_out: str) -> float:
    """A map's plans all end at the goal's time, and are not corrected for the orbit's curvature."""
    ignored = (EARLIEST, LATEST, PLACE, *left_out)
    return max((excess for key, excess in found.excess.items() if key not in ignored), default=math.inf)


def map_factor(problem: Problem, step_s: float) -> int:
    return coarse_factor(problem.scenario, plan_at(problem, 0.0, min(step_s, problem.final_s)), step_s)


def by_full_lincov(problem: Problem, times: Floats, factor: int) -> Floats:
    slow, values = slowed(problem.scenario, factor, problem.final_s), np.zeros((len(times), 4))
    singular = (
        problem.evaluate(DELTA_V, _designs(problem, times), problem.zones(2)[:0])["miss"] > problem.limits["miss"]
    )
    for row, point, is_singular in zip(values, times.tolist(), singular, strict=True):
        give_up_if_stopped()
        found = Assessment() if is_singular else assessed(slow, plan := plan_at(problem, *point), once=False)
        if worst_excess(found) < _IN_DOUBT and worst_excess(found, TRIPS, OTHER) > -_IN_DOUBT:
            found = assessed(problem.scenario, plan, once=False)
        row[:] = *found[:3], worst_excess(found) <= 0.0
    return values


def _excess_at(problem: Problem, coast_s: float, transfer_s: float) -> float:
    return worst_excess(assessed(problem.scenario, plan_at(problem, coast_s, transfer_s), once=False))


def disagreement(problem: Problem, rows: Floats, workers: Workers) -> str:
    """Why the inner loop's map cannot stand, if the full LinCov refuses one of a sample of its feasible points."""
    met = rows[rows[:, -1] == 1.0]
    spaced = np.linspace(0, len(met) - 1, min(_PROBES, len(met))).astype(int)
    chosen = met[np.unique(np.r_[spaced, np.argsort(-met[:, -2], kind="stable")[:_PROBES]])]
    tasks = [(problem, coast_s, transfer_s) for coast_s, transfer_s in chosen[:, :2].tolist()]
    for (_, coast_s, transfer_s), excess in in_order(workers, _excess_at, tasks, lambda: False):
        if excess is None or excess > TOLERANCE:
            return (
                f"it refuses a plan that the reduced form passes: a coast of {coast_s:g} s, and {transfer_s:g} s more"
            )
    return ""
