"""Searches and sweeps, with their progress and summaries for a person."""

from pathlib import Path
from typing import Any

from ground.cli.printing.quantities import length_text
from ground.cli.printing.terminal import aside, compile_if_needed, out, progress_bar
from ground.compute.compiling import CAMPAIGN, PLANNER, needed_by
from ground.compute.workers import Workers
from ground.errors import InputError
from ground.montecarlo.campaign import Campaign
from ground.montecarlo.result import CampaignResult, summarise
from ground.planner.planning import PlanOptions, Progress, find_plan, uses_inner_loop
from ground.planner.sweeps import Minimum, Sweep
from ground.report.page import check_page_path
from ground.report.sweeps import cheapest, check_sweep_path
from ground.scenario.load import Scenario
from ground.verification.advice import as_options
from ground.verification.verdict import Verdict, plain
from telemetry_defs.lifetime import stop_request


def search_with_progress(scenario: Scenario, options: PlanOptions, workers: Workers) -> tuple[Verdict, bool]:
    """The verdict, and whether Ctrl-C cut the search short."""
    compile_if_needed(needed_by(scenario.flight) + PLANNER * uses_inner_loop(scenario))
    stop, shown = stop_request(), ""
    with progress_bar("Searching", 1.0) as advance:

        def report(progress: Progress) -> None:
            nonlocal shown
            advance(progress.share)
            meets = "meets" if progress.best_is_feasible else "misses"
            unit = "m" if options.least_dispersion else "m/s"
            means = f"{progress.burns} burns" if progress.burns else "the full LinCov"
            best = f"{means}: {progress.best_cost_m_s:#.3g} {unit}"
            if progress.best_dispersion_m is not None:
                best = f"{progress.burns} corrections: {progress.best_cost_m_s:.1f} m/s"
                best += f" and {length_text(progress.best_dispersion_m, ' ')}"
            line = f"Best so far with {best}; it {meets} the limits"
            if line != shown:
                aside.print(shown := line)

        verdict = find_plan(scenario, options, workers, stop.is_set, report)
    if verdict.search and verdict.search.method:
        aside.print(f"{verdict.search.method}.")
    if stop.is_set():
        aside.print("The search was interrupted, so this is the best plan so far.")
    return verdict, stop.is_set()


def print_tuned(scenario: Scenario, values: dict[str, Any]) -> None:
    out.print("Tuned, within [goal.free]:", style="bold")
    for key, value in values.items():
        low, high = scenario.file.goal.free[key] if scenario.file.goal else (None, None)
        out.print(f"  {key} = {value}" + "  (at a bound)" * (value in (low, high)))
    out.print()


def confirm_by_campaign(
    scenario: Scenario, verdict: Verdict, runs: int, seed: int, workers: Workers
) -> CampaignResult | None:
    """None if the plan does not verify, or if Ctrl-C ends the campaign."""
    if not verdict.verified:
        return None
    compile_if_needed(CAMPAIGN)
    campaign = Campaign(scenario, verdict.plan, verdict.analysis, runs, seed)
    with progress_bar("Confirming", runs) as advance:
        campaign.fly(workers, stop_request().is_set, advance)
    if campaign.done < runs:
        aside.print("The campaign was interrupted, so the plan is verified but not confirmed.")
        return None
    return summarise(scenario, verdict, campaign.flown, seed, campaign.cycles_per_s)


def sweep_paths(output: Path) -> tuple[Path, Path]:
    """The paths of the table and of the page, after checking that both can be written."""
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: give a name that ends in .csv")
    paths = output, output.with_suffix(".html")
    output.parent.mkdir(parents=True, exist_ok=True)
    for path in paths:
        if path.exists():
            path.open("ab").close()
    check_sweep_path(output)
    check_page_path(paths[1])
    return paths


def sweep_summary(sweep: Sweep, minima: list[Minimum]) -> dict[str, Any]:
    met, best = cheapest(sweep)
    return {
        "points": len(sweep.columns[sweep.keys[0]]),
        "meeting_requirements": met,
        "cheapest": best,
        "nominal_minima": plain(minima),
        "method": sweep.method,
    }


def print_sweep(summary: dict[str, Any]) -> None:
    out.print("{points} points, of which {meeting_requirements} meet the requirements".format(**summary), style="bold")
    if summary.get("method"):
        out.print(f"{summary['method']}.")
    if summary["cheapest"]:
        out.print("The cheapest of those:")
        for key, value in summary["cheapest"].items():
            out.print(f"  {key} = {value:.5g}")
    if summary["nominal_minima"]:
        out.print("Minima of nominal delta-v:\n  coast, s  transfer, s      m/s")
        for minimum in summary["nominal_minima"]:
            out.print("{coast_s:10.0f}{transfer_s:13.0f}{dv_nominal_m_s:9.5f}".format(**minimum))
    out.print(
        "Wrote {csv} and {plot}".format(**summary) + (", as far as the sweep got" if summary["interrupted"] else "")
    )


def print_front(summary: dict[str, Any]) -> None:
    if points := summary["front"]:
        out.print("  time, s  dispersion, m  delta-v, m/s  plan (all at 3 sigma)", style="bold")
    for point in points:
        out.print("{duration_s:9.0f}{final_dispersion_3sigma_m:15.4g}{dv_3sigma_m_s:14.4g}  {plan}".format(**point))
    for point in points:
        out.print(f"Fly {point['plan']} with {as_options(point['settings'])}", soft_wrap=True)
    for each in summary["left_out"]:
        out.print(f"No point for {summary['key']} = {each['value']:g}: {each['reason']}")
    for method in summary["methods"]:
        out.print(f"{method}.")
    ending = ", as far as the search got" * summary["interrupted"]
    out.print(
        "Wrote {csv} and {plot}".format(**summary) + ending if points else "No plan verifies, so nothing was written."
    )
