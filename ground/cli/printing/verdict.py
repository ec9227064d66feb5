"""Verifies with a progress bar, and prints the verdict for a person."""

import contextlib
import math
from collections.abc import Callable, Iterator

from rich import box
from rich.table import Table

from ground.cli.printing.quantities import fixed_text, length_text
from ground.cli.printing.terminal import compile_if_needed, flights_bar, out, progress_bar, vector_text, warn
from ground.compute.compiling import LINCOV, VERDICT, Stages, needed_by
from ground.safety.tree import Risk
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.progress import Progress
from ground.verification.verdict import Share, StepSummary, Verdict
from ground.verification.verify import check_flyable, verify
from ground.verification.words import basis_in_words, false_alarms_in_words, vehicle_in_words


@contextlib.contextmanager
def verdict_bars(
    scenario: Scenario, plan: Plan, stages: Stages = VERDICT
) -> Iterator[tuple[Callable[[float], None], Progress]]:
    """What `verify` takes as `progress` and as `flying`. LinCov's bar gives way to the flights'."""
    check_flyable(scenario, plan)  # before the wait for the compiler
    compile_if_needed(needed_by(scenario.flight, stages))
    start_s = scenario.departure.time_s if scenario.departure else 0.0
    with flights_bar() as show, contextlib.ExitStack() as first:
        advance = first.enter_context(progress_bar("Verifying", sum(row["duration_s"] for row in plan.rows)))

        def flying(reason: str, done: int, total: int) -> None:
            if reason:
                first.close()
            show(reason, done, total)

        yield lambda time_s: advance(time_s - start_s), flying


def verify_with_progress(
    scenario: Scenario, plan: Plan, *, linear: bool = False, budget: bool = False, anew: bool = False, then: Stages = ()
) -> Verdict:
    """`anew` flies every flight again, and advises on a refusal. `then` is compiled in the same wait."""
    with verdict_bars(scenario, plan, (LINCOV if linear else VERDICT) + then) as (progress, flying):
        verdict = verify(
            scenario,
            plan,
            progress,
            linear=linear,
            budget=budget,
            advises=anew and not linear,
            recalls=not anew,
            flying=flying,
        )
    warn(verdict.warnings)
    return verdict


def length_unit(scenario: Scenario) -> tuple[str, float]:
    """A unit for the scenario's ranges, and its size in metres. It is a released name, which the tables do not use."""
    return ("km", 1e3) if scenario.world.environment.earth_moon.on else ("m", 1.0)


def _place(step: StepSummary) -> str:
    """In whole metres or, within 10 m of the origin, to a decimetre. The table has no room for trailing zeros."""
    position = step.port_position_m or step.position_m
    text = vector_text(position, 1 if math.hypot(*position) < 10.0 else 0).replace(".0", "")
    return text + "*" * bool(step.port_position_m)


def print_verdict(scenario: Scenario, verdict: Verdict) -> None:
    out.print(scenario.name, style="bold")
    if verdict.steps:  # a nominal that does not end has no figures
        _print_figures(scenario, verdict)
    out.print(
        "VERIFIED" if verdict.verified else "NOT VERIFIED",
        style="bold green" if verdict.verified else "bold red",
    )
    for failure in verdict.failures:
        out.print(f"  {failure}")


def _print_figures(scenario: Scenario, verdict: Verdict) -> None:
    is_far = bool(scenario.world.environment.earth_moon.on)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=not is_far)
    table.add_column("step", no_wrap=True)
    for title in (
        "ends\ns",
        *(("range", "spread\n3σ", "nav\n3σ") if is_far else ("at, RIC\nm", "spread\n3σ m", "nav\n3σ m")),
        "speed\n3σ\nm/s" if is_far else "speed\n3σ m/s",
        *["turn\n3σ °"] * (not scenario.world.ideal_attitude),
        "Δv\nm/s",
        "Δv 3σ\nm/s",
    ):
        table.add_column(title, justify="right")
    for step in verdict.steps:
        sizes = step.dispersion_3sigma_m, step.navigation_error_3sigma_m
        table.add_row(
            f"{step.step} {step.do}",
            f"{step.end_time_s:.0f}",
            length_text(math.hypot(*step.position_m)) if is_far else _place(step),
            *(length_text(size) if is_far else fixed_text(size, 2) for size in sizes),
            f"{step.velocity_dispersion_3sigma_m_s:.2g}",
            *([] if (turn := step.attitude_dispersion_3sigma_deg) is None else [f"{turn:.2g}"]),
            *(fixed_text(delta_v, 3 if delta_v < 100 else 1) for delta_v in (step.dv_nominal_m_s, step.dv_3sigma_m_s)),
        )
    out.print(table, soft_wrap=False)

    if any(step.port_position_m for step in verdict.steps):
        out.print("* From the port, in its frame.", style="dim")
    required = scenario.file.requirements
    delta_v = f"{verdict.dv_3sigma_m_s:.4f} m/s (3 sigma), {verdict.dv_nominal_m_s:.4f} nominal"
    distance = f"{verdict.min_safe_distance_m:.1f} m ({required.safety_sigma:g} sigma)"
    _print_result("Delta-v", delta_v, "at most", required.dv_3sigma_m_s, "m/s")
    dispersion = f"{verdict.final_dispersion_3sigma_m:.3f} m (3 sigma)"
    _print_result("Final dispersion", dispersion, "at most", required.final_dispersion_3sigma_m, "m")
    velocity = f"{verdict.final_velocity_dispersion_3sigma_m_s:.3g} m/s (3 sigma)"
    _print_result("  of velocity", velocity, "at most", required.final_velocity_dispersion_3sigma_m_s, "m/s")
    for title, line in vehicle_in_words(scenario, verdict):
        out.print(f"{title:18}{line}")
    if verdict.min_safe_distance_m != math.inf:
        _print_result("Safe distance", distance, "at least", required.keep_out_radius_m, "m")
        out.print(f"{'':18}{verdict.closest_approach.describe()}")
    for zone in verdict.zones:
        unit = "m/s" if zone.kind == "speed_limit" else "m"
        margin = f"margin {zone.margin.value:.3g} {unit}, {zone.margin.describe()}"
        out.print(f"{'Zone':18}{zone.name}: {'never entered' if zone.margin.value == math.inf else margin}")
    if verdict.min_safe_distance_m != math.inf:
        _print_risk(verdict.risk, required.safety_sigma)
    out.print(f"{'Missed burns':18}{verdict.drifts_checked} drifts checked, of {required.drift_horizon_s:g} s each")
    for event in verdict.events:
        how = "fires" if event.fired else "times out"
        out.print(
            f"{'Trigger':18}step {event.step} {how} at {event.time_s:.1f} s ± {event.time_1sigma_s:.1f} (1 sigma)"
        )
    if verdict.monitors:
        out.print(f"{'False alarms':18}{false_alarms_in_words(verdict)}")
    out.print(f"{'Basis':18}{basis_in_words(verdict)}")
    if verdict.budget:
        _print_budget(verdict.budget)


def _print_budget(budget: list[Share]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("share of the variance\nby LinCov", no_wrap=True)
    for title in ("final\nposition", "final\nvelocity", "\nΔv", "alone\n3σ m"):
        table.add_column(title, justify="right")
    shown = [each for each in budget if max(each.dispersion_share, each.velocity_share, each.dv_share) >= 0.0005]
    for each in shown:
        shares = (f"{share:.1%}" for share in (each.dispersion_share, each.velocity_share, each.dv_share))
        table.add_row(each.source, *shares, f"{each.dispersion_3sigma_m:.3g}")
    if len(shown) < len(budget):
        table.add_row(f"{len(budget) - len(shown)} more, each", *["< 0.1%"] * 3)
    out.print(table, soft_wrap=False)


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
