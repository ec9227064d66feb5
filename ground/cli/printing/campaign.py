"""Prints a campaign beside LinCov, for a person."""

from collections.abc import Callable

from rich import box
from rich.table import Table

from ground.cli.printing.quantities import length_text
from ground.cli.printing.terminal import out
from ground.flights.waits import wait_limits
from ground.montecarlo.intervals import CONFIDENCE, Compared
from ground.montecarlo.result import CampaignResult
from ground.montecarlo.statistics import StepStatistics
from ground.scenario.load import Scenario
from ground.verification.docking import limits_of
from ground.verification.verdict import FLIGHTS
from ground.verification.words import contact_in_words

_RANKS = {"final_miss_m": ("furthest", "m"), "min_range_m": ("nearest", "m"), "dv_total_m_s": ("costliest", "m/s")}


def _pair(compared: Compared, text: Callable[[float], str] = "{:.4g}".format) -> tuple[str, str]:
    return text(compared.flown), text(compared.lincov)


def _in_full(compared: Compared) -> str:
    return f"{compared.flown:.4g} ({compared.low:.4g} to {compared.high:.4g}); LinCov {compared.lincov:.4g}"


def step_table(steps: list[StepStatistics], is_cislunar: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("step", no_wrap=True)
    unit = "" if is_cislunar else " m"
    for title in (f"spread\n3σ{unit}", f"nav\n3σ{unit}", "Δv spread\nm/s"):
        table.add_column(f"{title}\nflown", justify="right")
        table.add_column("LinCov", justify="right", style="dim")
    for step in steps:
        sizes = step.dispersion_3sigma_m, step.navigation_error_3sigma_m
        lengths = (text for size in sizes for text in (_pair(size, length_text) if is_cislunar else _pair(size)))
        table.add_row(f"{step.step} {step.do}", *lengths, *_pair(step.dv_spread_m_s))
    return table


def print_campaign(scenario: Scenario, result: CampaignResult) -> None:
    out.print(f"{scenario.name}: {result.runs} runs, seed {result.seed}", style="bold")
    out.print(step_table(result.steps, bool(scenario.world.environment.earth_moon.on)), soft_wrap=False)

    verdict, delta_v, ranges = result.lincov, result.dv_total_m_s, result.min_range_m
    unfinished = ", ".join(f"{len(runs)} {outcome}" for outcome, runs in result.unfinished_runs.items())
    lines = [
        ("Final dispersion", f"3 sigma, m: {_in_full(result.steps[-1].dispersion_3sigma_m)}"),
        *(("Trigger", f"step {event.step}, 1 sigma, s: {_in_full(event.time_1sigma)}") for event in result.events),
        ("Filter's NEES", f"{_in_full(result.nees)}; 1 is consistent"),
        ("Delta-v", f"mean {delta_v.mean:.4f} ± {delta_v.mean_interval:.4f} m/s, most {delta_v.most:.4f}"),
        ("", f"LinCov: nominal {verdict.dv_nominal_m_s:.4f}, 3 sigma {verdict.dv_3sigma_m_s:.4f}"),
        ("Closest approach", f"mean {ranges.mean:.1f} ± {ranges.mean_interval:.1f} m, least {ranges.least:.1f}"),
        ("", f"LinCov's safe distance: {verdict.min_safe_distance_m:.1f}"),
        ("Runs", f"{unfinished}, {len(result.keep_out_violations)} in the keep-out zone"),
    ]
    if used := result.propellant_kg:
        lines.append(("Propellant", f"mean {used.mean:.4g} ± {used.mean_interval:.2g} kg, most {used.most:.4g}"))
    if contact := result.contact:
        lines.append(("Captured", f"{round(contact.captured * result.runs)} of {result.runs} runs"))
        lines += contact_in_words(contact, limits_of(scenario))
    if result.alarms:
        lines.append(("Monitors tripped", ", ".join(f"{name} in {len(runs)}" for name, runs in result.alarms.items())))
    if result.unfinished_runs["aborted"]:
        lines.append(("After an abort", f"least range {result.drift_range_m:.1f} m, in the free drift that follows"))
    for key, (title, unit) in _RANKS.items():
        worst = ", ".join(f"{run.run} ({getattr(run, key):.4g} {unit})" for run in result.worst_runs[key])
        lines.append((f"  {title}", worst))
    lines.append(("Speed", f"{result.cycles_per_s:,.0f} cycles a second"))
    for title, line in lines:
        out.print(f"{title:18}{line}")
    options = f"--seed {result.seed} --run K" + " --drawn-waits" * bool(wait_limits(verdict.plan.rows))
    out.print(f"Intervals are at {CONFIDENCE:.0%}. `proxops run {options}` flies run K with a log.")
    if not (whole := result.verdict or verdict).verified:
        out.print(f"The plan is not verified: {whole.failures[0]}")
    for failure in result.failures:
        out.print(f"FAILS: {failure}", style="red")
    coarse = f", but so few runs cannot show a spread {result.resolution:.0%} larger" * (result.resolution > 0.2)
    if whole.basis == FLIGHTS:
        out.print(
            f"The verdict rests on flights, and gives a final dispersion of {whole.final_dispersion_3sigma_m:.4g} m."
        )
        for disagreement in result.lincov_disagreements:
            out.print(f"  {disagreement}", style="dim")
        coarse = ": the verdict holds" + ", though LinCov alone does not" * (not result.lincov_agrees) + coarse
    out.print(f"AGREES{coarse}" if result.agrees else "DISAGREES", style="bold green" if result.agrees else "bold red")
    for disagreement in result.disagreements:
        out.print(f"  {disagreement}")
