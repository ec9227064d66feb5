"""Verifies a plan: LinCov and the safety tree, flights that check them, then the requirements.

The flights, the error budget and the advice are imported where they are used, so that a linear verdict starts quickly.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

from fsw.kernels.plain import IS_PLAIN
from fsw.sequencer.validation import check_form, check_steps
from ground.compute.workers import Cores
from ground.errors import InputError
from ground.safety.drift import DriftStarts
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.cislunar import check_arrivals
from ground.verification.linear import by_lincov
from ground.verification.linearity import can_fly
from ground.verification.plugins import check_current
from ground.verification.progress import Progress
from ground.verification.record import recorded
from ground.verification.summary import search_for as search_for
from ground.verification.verdict import Verdict
from ground.verification.world import check_known
from telemetry_defs.failures import Refusal


def verify(
    scenario: Scenario,
    plan: Plan | None = None,
    progress: Callable[[float], None] | None = None,
    watch: Callable[[DriftStarts], None] = lambda starts: None,
    *,
    linear: bool = False,
    budget: bool = False,
    advises: bool = False,
    recalls: bool = False,
    flying: Progress = lambda reason, done, total: None,
) -> Verdict:
    """Without a plan, the scenario's own steps are verified.

    `progress` gets the flight time that LinCov has reached, and `watch` the drifts that it checks, in an array that is
    then used again. `linear` flies nothing. `advises` looks for the cause of a refusal, and for a change that works.
    `recalls` takes the outcome of a long check from the cache, if the same one has been made.
    """
    plan = replace(plan or scenario.plan, verification={}, origin=scenario.origin)
    check_flyable(scenario, plan)

    def look(starts: DriftStarts) -> None:
        watch(starts)
        if progress and len(starts):
            progress(float(starts["time"][-1]))

    found = by_lincov(scenario, plan, look)
    verdict = recorded(scenario, found.alone(scenario))
    flies = not linear and can_fly(scenario) and not found.figures.failures
    if IS_PLAIN and not linear:
        verdict.warnings.append("plain Python is too slow for flights, so this verdict is LinCov's alone")
    with contextlib.closing(Cores()) as workers:
        if flies:
            from ground.verification.witness.rounds import witnessed

            checked = witnessed(scenario, found, workers, flying, recalls)
            verdict = recorded(scenario, replace(checked, linear=verdict))
        if budget:
            from ground.verification.budget import error_budget

            verdict = replace(verdict, budget=error_budget(scenario, verdict, workers, flying))
        if advises and not verdict.verified:
            from ground.verification.advice import advised

            verdict = advised(scenario, verdict, workers, flying, linear)
    return verdict


def check_flyable(scenario: Scenario, plan: Plan) -> None:
    if not plan.steps:
        raise InputError(f"{plan.source}: there is nothing to fly: add [[step]] tables, or give --plan")
    check_current(scenario, plan)
    try:
        check_form(plan.rows, {})
        check_steps(plan.rows, scenario.flight)
    except Refusal as refusal:
        raise InputError(f"{plan.source}: {plan.with_line(refusal.detail)}") from None
    check_arrivals(scenario, plan)
    check_known(scenario, plan)
    if fault := scenario.file.requirements.idle_zone(len(plan.steps)):
        raise InputError(f"{scenario.source}: {fault}")
    start_range, limit = math.hypot(*scenario.orbits.relative_ric.position), scenario.file.fsw.max_range_m
    if start_range > limit:
        raise InputError(
            f"{scenario.source}: the chaser starts {start_range / 1e3:.0f} km from the target, beyond "
            f"fsw.max_range_m = {limit:g}. The flight software's models hold only near the target"
        )
