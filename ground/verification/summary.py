"""LinCov and the safety tree on a plan: the figures of a verdict, not yet held against anything."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ground.lincov.nominal import Analysis, analyse
from ground.safety.bodies import start_passages
from ground.safety.drift import DriftStarts, Search
from ground.safety.port_zones import clearance_zone
from ground.safety.tree import SafetyTree
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.docking import CLEARANCE, entries, in_port, linear_contact
from ground.verification.lighting import arrival_of
from ground.verification.nozzles import linear_propellant
from ground.verification.validity import own_position, three_sigma
from ground.verification.verdict import StepSummary, TriggerEvent, Verdict, ZoneSummary
from ground.verification.world import floor_of
from telemetry_defs.records import copy_of


def search_for(scenario: Scenario) -> Search:
    sphere, sigmas = scenario.file.sphere_radius_m, scenario.file.requirements.safety_sigma
    bodies = scenario.world.collision_range or scenario.world.ports.body_range
    radii = {"zone_radius": sphere, "body_radius": float(bodies) or sphere}
    search = Search.new(
        world=scenario.world, forces=scenario.flight.forces, sigmas=sigmas, passages=start_passages(sigmas), **radii
    )
    search.floor = floor_of(scenario)
    if scenario.departure:
        search.air = scenario.departure.run.truth.air
    return search


def tree_for(scenario: Scenario, plan: Plan, search: Search) -> SafetyTree:
    """After the scenario's zones comes the port's clearance, if any step is in its frame."""
    requirements = scenario.file.requirements
    zones = requirements.zones(len(plan.steps))
    if any(in_port(plan.rows)):
        zones = np.concatenate([zones, clearance_zone(scenario.world.ports, search.zone_radius)], dtype=zones.dtype)
    return SafetyTree(search, zones, requirements.drift_horizon_s)


def drift_screen(scenario: Scenario, plan: Plan) -> Callable[[DriftStarts], DriftStarts]:
    """It marks the stretches in the port's frame, and drops the missed burns of a deliberate entry."""
    by_port, enters = np.array(in_port(plan.rows)), np.array(entries(scenario, plan.rows))

    def screened(starts: DriftStarts) -> DriftStarts:
        missed = starts["missed_burn"]
        starts["by_port"] = by_port[starts["flying_step"]] & ~missed
        starts["blur"][missed & scenario.flight.filter.target_rotation.tumbles] = math.inf
        return starts.compress(~(missed & (enters[starts["flying_step"]] | enters[starts["step"]])))

    return screened if scenario.world.ports.on else lambda starts: starts


def analysed(
    scenario: Scenario,
    plan: Plan,
    watch: Callable[[DriftStarts], None] = lambda _: None,
    range_margin: float = 0.0,
    wait_share: float = 1.0,
    is_rough: bool = False,
) -> Verdict:
    """`watch` may change the drifts before they are checked. A rough one leaves out the chance of collision."""
    requirements, search = scenario.file.requirements, search_for(scenario)
    search.lookahead, search.near_level = scenario.file.protection.lookahead_s, math.inf
    tree, screened = tree_for(scenario, plan, search), drift_screen(scenario, plan)

    def take_drifts(starts: DriftStarts) -> None:
        watch(starts := screened(starts))
        tree.add(starts)

    errs_on_command = scenario.file.thrusters.proportional_to == "commanded"
    settings = (errs_on_command, requirements.drift_interval_s, take_drifts, range_margin)
    sigmas = scenario.file.protection.tube_sigma, requirements.safety_sigma, wait_share
    analysis = analyse(scenario.flight, scenario.world, plan.rows, *settings, True, scenario.departure, *sigmas)
    analysis = replace(analysis, drift_passages=copy_of(search.passages), keep_out_level=float(search.near_level))
    verdict = _summarise(scenario, plan, analysis, tree, is_rough)
    vehicle: dict[str, Any] = {
        "contact": linear_contact(scenario, analysis, is_rough),
        "arrival": arrival_of(scenario, verdict),
    }
    return replace(verdict, propellant_3sigma_kg=linear_propellant(scenario, verdict), **vehicle)


def _summarise(scenario: Scenario, plan: Plan, analysis: Analysis, tree: SafetyTree, is_rough: bool) -> Verdict:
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
            three_sigma((analysis.last if number == len(plan.steps) else result.end).dispersion[3:, 3:]),
            None if scenario.world.ideal_attitude else math.degrees(three_sigma(result.end.attitude_dispersion)),
            port_position_m=own_position(result.end, result.end.truth) if result.end.manner else None,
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
    names = [*((required.zone_name(i), zone.kind) for i, zone in enumerate(required.zone)), (CLEARANCE, "clearance")]
    zones = [ZoneSummary(*name, found) for name, found in zip(names, tree.margins[1:], strict=False)]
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
        risk=tree.risk(integrates=not is_rough),
        drifts_checked=tree.branch_count,
        duration_s=steps[-1].end_time_s if finished else math.nan,
        events=events,
        steps=steps,
        analysis=analysis,
        final_velocity_dispersion_3sigma_m_s=steps[-1].velocity_dispersion_3sigma_m_s if finished else math.nan,
    )
