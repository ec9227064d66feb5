"""Verifies with a progress bar, and prints the verdict for a person."""

import math

from rich import box
from rich.table import Table

from ground.cli.printing.terminal import compile_if_needed, out, progress_bar, vector_text, warn
from ground.compute.compiling import EVERYTHING
from ground.safety.tree import Risk
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.verdict import Verdict
from ground.verification.verify import check_flyable, verify


def verify_with_progress(scenario: Scenario, plan: Plan) -> Verdict:
    check_flyable(scenario, plan)  # before the wait for the compiler
    compile_if_needed(EVERYTHING)
    with progress_bar("Verifying", sum(row["duration_s"] for row in plan.rows)) as advance:
        start_s = scenario.departure.time_s if scenario.departure else 0.0
        verdict = verify(scenario, plan, lambda time_s: advance(time_s - start_s))
    warn(verdict.warnings)
    return verdict


def length_unit(scenario: Scenario) -> tuple[str, float]:
    """For a table of steps, and its size in metres."""
    return ("km", 1e3) if scenario.world.environment.earth_moon.on else ("m", 1.0)


def print_verdict(scenario: Scenario, verdict: Verdict) -> None:
    out.print(scenario.name, style="bold")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("step", no_wrap=True)
    unit, scale = length_unit(scenario)
    for title in (
        "ends\ns",
        "at, RIC\nm" if unit == "m" else "range\nkm",
        f"spread\n3σ {unit}",
        f"nav\n3σ {unit}",
        "Δv\nm/s",
        "Δv 3σ\nm/s",
    ):
        table.add_column(title, justify="right")
    for step in verdict.steps:
        table.add_row(
            f"{step.step} {step.do}",
            f"{step.end_time_s:.0f}",
            vector_text(step.position_m, 0) if unit == "m" else f"{math.hypot(*step.position_m) / scale:.0f}",
            f"{step.dispersion_3sigma_m / scale:.2f}",
            f"{step.navigation_error_3sigma_m / scale:.2f}",
            f"{step.dv_nominal_m_s:.3f}",
            f"{step.dv_3sigma_m_s:.3f}",
        )
    out.print(table, soft_wrap=False)

    required = scenario.file.requirements
    delta_v = f"{verdict.dv_3sigma_m_s:.4f} m/s (3 sigma), {verdict.dv_nominal_m_s:.4f} nominal"
    distance = f"{verdict.min_safe_distance_m:.1f} m ({required.safety_sigma:g} sigma)"
    _print_result("Delta-v", delta_v, "at most", required.dv_3sigma_m_s, "m/s")
    dispersion = f"{verdict.final_dispersion_3sigma_m:.3f} m (3 sigma)"
    _print_result("Final dispersion", dispersion, "at most", required.final_dispersion_3sigma_m, "m")
    _print_result("Safe distance", distance, "at least", required.keep_out_radius_m, "m")
    out.print(f"{'':18}{verdict.closest_approach.describe()}")
    for zone in verdict.zones:
        unit = "m/s" if zone.kind == "speed_limit" else "m"
        margin = f"margin {zone.margin.value:.3g} {unit}, {zone.margin.describe()}"
        out.print(f"{'Zone':18}{zone.name}: {'never entered' if zone.margin.value == math.inf else margin}")
    _print_risk(verdict.risk, required.safety_sigma)
    out.print(f"{'Missed burns':18}{verdict.drifts_checked} drifts checked, of {required.drift_horizon_s:g} s each")
    for event in verdict.events:
        how = "fires" if event.fired else "times out"
        out.print(
            f"{'Trigger':18}step {event.step} {how} at {event.time_s:.1f} s ± {event.time_1sigma_s:.1f} (1 sigma)"
        )
    out.print(
        "VERIFIED" if verdict.verified else "NOT VERIFIED",
        style="bold green" if verdict.verified else "bold red",
    )
    for failure in verdict.failures:
        out.print(f"  {failure}")


def _print_risk(risk: Risk, sigmas: float) -> None:
    out.print(
        f"{'Risk, at worst':18}Mahalanobis distance {risk.mahalanobis_distance.value:.3g}; range less {sigmas:g} sigma "
        f"{risk.range_less_sigmas_m.value:.1f} m\n{'':18}bounded probability {risk.bounded_probability.value:.2g}"
    )
    if risk.collision_probability and risk.simplified_collision_probability:
        out.print(
            f"{'':18}probability within {risk.hard_body_radius_m:g} m: {risk.collision_probability.value:.2g}; "
            f"simplified {risk.simplified_collision_probability.value:.2g}"
        )


def _print_result(title: str, value: str, sense: str, limit: float | None, unit: str) -> None:
    out.print(f"{title:18}{value}" + ("" if limit is None else f"; required: {sense} {limit:g} {unit}"))
