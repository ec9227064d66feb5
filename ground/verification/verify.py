"""Verifies a plan: LinCov, the safety tree, then the requirements."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fsw.parameters import parameters_hash
from fsw.sequencer.validation import check_form, check_steps, record_hash, table_hash
from ground.errors import InputError
from ground.lincov.nominal import Analysis, analyse
from ground.safety.bodies import start_passages
from ground.safety.drift import DriftStarts, Search
from ground.safety.tree import SafetyTree
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.cislunar import check_arrivals
from ground.verification.linearity import linearity_warnings
from ground.verification.plugins import (
    DOUBTFUL_BEND,
    VOID_BEND,
    bends,
    check_current,
    check_jacobians,
    parts_of,
    plugin_failures,
)
from ground.verification.requirements import RESULTS, missed_requirements
from ground.verification.validity import check_transfer_times, three_sigma, voids, warnings
from ground.verification.verdict import StepSummary, TriggerEvent, Verdict, ZoneSummary
from telemetry_defs import VERSION
from telemetry_defs.codec import Message
from telemetry_defs.dictionary.sensors import MAX_RANGE
from telemetry_defs.records import copy_of
from telemetry_defs.sockets import Refusal


def verify(
    scenario: Scenario,
    plan: Plan | None = None,
    progress: Callable[[float], None] | None = None,
    watch: Callable[[DriftStarts], None] = lambda starts: None,
) -> Verdict:
    """Without a plan, the scenario's own steps are verified.

    `progress` gets the flight time reached, and `watch` the drifts checked, in an array that is then used again.
    """
    plan = replace(plan or scenario.plan, verification={}, origin=scenario.origin)
    check_flyable(scenario, plan)

    def look(starts: DriftStarts) -> None:
        watch(starts)
        if progress and len(starts):
            progress(float(starts["time"][-1]))

    verdict = _analysed(scenario, plan, look)
    analysis = verdict.analysis
    check_jacobians(scenario, analysis)
    check_transfer_times(scenario, plan, analysis)
    verdict.failures.extend(plugin_failures(scenario, analysis))
    verdict.failures.extend(bends(plan, analysis, VOID_BEND))
    verdict.warnings.extend(bends(plan, analysis, DOUBTFUL_BEND, VOID_BEND))
    verdict.warnings.extend(warnings(scenario, plan, analysis))
    verdict.failures.extend(voids(scenario, plan, analysis))
    if analysis.aborted_at is None:
        verdict.warnings.extend(linearity_warnings(scenario, analysis))
        if verdict.min_safe_distance_m == 0.0 and not scenario.file.requirements.keep_out_radius_m:
            verdict.warnings.append("the chaser may hit the target, and there is no requirements.keep_out_radius_m")
        verdict.failures.extend(missed_requirements(scenario, verdict))
        if verdict.verified:
            verdict.failures.extend(_failures_at_range_limits(scenario, verdict))
    if not verdict.verified:
        return verdict
    return replace(verdict, plan=replace(plan, verification=_record(scenario, verdict)))


def search_for(scenario: Scenario) -> Search:
    sphere, sigmas = scenario.file.sphere_radius_m, scenario.file.requirements.safety_sigma
    radii = {"zone_radius": sphere, "body_radius": float(scenario.world.collision_range) or sphere}
    return Search.new(
        world=scenario.world, forces=scenario.flight.forces, sigmas=sigmas, passages=start_passages(sigmas), **radii
    )


def _analysed(
    scenario: Scenario, plan: Plan, watch: Callable[[DriftStarts], None] = lambda _: None, range_margin: float = 0.0
) -> Verdict:
    """The results, not yet held against anything."""
    requirements, search = scenario.file.requirements, search_for(scenario)
    tree = SafetyTree(search, requirements.zones(len(plan.steps)), requirements.drift_horizon_s)

    def take_drifts(starts: DriftStarts) -> None:
        tree.add(starts)
        watch(starts)

    errs_on_command = scenario.file.thrusters.proportional_to == "commanded"
    settings = (errs_on_command, requirements.drift_interval_s, take_drifts, range_margin)
    sigmas = scenario.file.protection.tube_sigma, requirements.safety_sigma
    analysis = analyse(scenario.flight, scenario.world, plan.rows, *settings, True, scenario.departure, *sigmas)
    analysis = replace(analysis, drift_passages=copy_of(search.passages))
    return _summarise(scenario, plan, analysis, tree)


def _failures_at_range_limits(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    """Near a sensor's maximum range, some flights lack readings that the nominal has. The plan must do without."""
    moments = verdict.analysis.every_moment
    furthest = max(math.hypot(*moment["truth"][:3]) + three_sigma(moment["dispersion"]) for moment in moments)
    fitted = scenario.file.sensors.fitted()
    if names := [each.declared.name for each in fitted if furthest > (each.table.get(MAX_RANGE.name) or math.inf)]:
        whose = " and ".join(f"the {name}'s" for name in names)
        for failure in missed_requirements(scenario, _analysed(scenario, verdict.plan, range_margin=3.0)):
            yield f"in flights 3 sigma further off, which spend longer beyond {whose} max_range_m, {failure}"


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
    if fault := scenario.file.requirements.idle_zone(len(plan.steps)):
        raise InputError(f"{scenario.source}: {fault}")
    start_range, limit = math.hypot(*scenario.orbits.relative_ric.position), scenario.file.fsw.max_range_m
    if start_range > limit:
        raise InputError(
            f"{scenario.source}: the chaser starts {start_range / 1e3:.0f} km from the target, beyond "
            f"fsw.max_range_m = {limit:g}. The flight software's models hold only near the target"
        )


def _summarise(scenario: Scenario, plan: Plan, analysis: Analysis, tree: SafetyTree) -> Verdict:
    numbered = list(enumerate(zip(plan.steps, analysis.steps, strict=True), 1))
    finished = analysis.aborted_at is None
    steps = [
        StepSummary(
            number,
            step.do,
            float(result.end.time),
            result.end.truth[:3].tolist(),
            three_sigma(result.end.dispersion),
            three_sigma(result.end.navigation_error),
            float(result.delta_v),
            float(result.delta_v + 3.0 * result.delta_v_spread),
        )
        for number, (step, result) in numbered
        if finished
    ]
    events = [
        TriggerEvent(number, float(result.end.time), float(result.time_sigma), bool(result.triggered))
        for number, (step, result) in numbered
        if finished and getattr(step, "until", None)
    ]
    required = scenario.file.requirements
    zones = [
        ZoneSummary(required.zone_name(i), required.zone[i].kind, found) for i, found in enumerate(tree.margins[1:])
    ]
    final = steps[-1].dispersion_3sigma_m if finished else math.nan
    if finished and analysis.last.time > steps[-1].end_time_s:
        final = float(np.maximum(final, three_sigma(analysis.last.dispersion)))
    return Verdict(
        plan=plan,
        failures=[],
        warnings=[],
        dv_nominal_m_s=sum(step.dv_nominal_m_s for step in steps) if finished else math.nan,
        dv_3sigma_m_s=sum(step.dv_3sigma_m_s for step in steps) if finished else math.nan,
        final_dispersion_3sigma_m=final,
        min_safe_distance_m=tree.nearest.value if finished else math.nan,
        closest_approach=tree.nearest,
        zones=zones,
        risk=tree.risk(),
        drifts_checked=tree.branch_count,
        duration_s=steps[-1].end_time_s if finished else math.nan,
        events=events,
        steps=steps,
        analysis=analysis,
    )


def _record(scenario: Scenario, verdict: Verdict) -> Message:
    start, departure = scenario.flight.start, scenario.departure
    state, sigma = start.relative_ric, np.r_[start.position_sigma, start.velocity_sigma]
    if departure:  # the flight software checks the estimate of the cycle before
        moment = departure.run.last
        state, sigma = moment.estimate, np.sqrt(np.abs([moment.dispersion, moment.navigation_error])).sum(0).diagonal()
        sigma = sigma + np.repeat([0.0, scenario.flight.actuators.min_delta_v], 3)
    record = {
        "verified": True,
        "version": VERSION,
        "table_hash": table_hash(verdict.plan.rows),
        "parameters_hash": parameters_hash(scenario.flight),
        "start_time_s": departure.time_s if departure else 0.0,
        "position_m": state[:3].tolist(),
        "velocity_m_s": state[3:].tolist(),
        "position_sigma_m": sigma[:3].tolist(),
        "velocity_sigma_m_s": sigma[3:].tolist(),
        **{key: getattr(verdict, key) for key in RESULTS},
    }
    if parts := parts_of(scenario, verdict.plan):
        record["plugins"] = [part.need for part in parts]
    tube = {"tube": verdict.analysis.tube}
    return record | {"record_hash": record_hash(record | tube)} | tube
