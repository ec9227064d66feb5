"""The commands plan and sweep."""

import contextlib
import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    AtOption,
    CoresOption,
    FlightOption,
    HostOption,
    JsonOption,
    KeysOption,
    PlanOption,
    PortOption,
    ScenarioArgument,
    SchedulerOption,
    SeedOption,
    SetOption,
    joined,
    positive,
)


class Method(enum.StrEnum):
    DE = "de"
    GA = "ga"


class Objective(enum.StrEnum):
    ROBUST = "robust"
    DETERMINISTIC = "deterministic"
    DISPERSION = "dispersion"


EffortOption = Annotated[float, typer.Option(callback=positive, max=1000, help="Multiplies the length of the search.")]


def plan(
    source: ScenarioArgument,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the plan here if it verifies.")] = None,
    seed: SeedOption = 0,
    confirm: Annotated[
        int | None, typer.Option(min=2, max=10**6, metavar="RUNS", help="Fly it this often too.")
    ] = None,
    search: Annotated[Method, typer.Option(help="Our own search, or the papers' genetic algorithm.")] = Method.DE,
    objective: Annotated[
        Objective, typer.Option(help="3-sigma delta-v; nominal, with no errors; or, near the Moon, final dispersion.")
    ] = Objective.ROBUST,
    effort: EffortOption = 1.0,
    cores: CoresOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    at: AtOption = None,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    host: HostOption = None,
    keys: KeysOption = None,
) -> int:
    """Find the cheapest plan for the scenario's goal that verifies, or the best cislunar schedule."""
    from ground.cli.comparisons import print_campaign
    from ground.cli.plans import confirm_by_campaign, search_with_progress
    from ground.cli.terminal import aside, out, print_json, warn
    from ground.cli.verdicts import print_verdict
    from ground.errors import InputError
    from ground.operations.workers import Cores
    from ground.planner.planning import PlanOptions
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import check_plan_path, write_plan

    scenario = load_scenario(source, settings or ())
    if output:
        check_plan_path(output)
    if at is not None and confirm:
        raise InputError("--confirm flies from the scenario's start, so it cannot go with --at")
    if at is not None:
        from ground.cli.departures import from_flight

        scenario = from_flight(scenario, at, joined(flight, port, host, None, keys))
    options = PlanOptions(
        seed, effort, search == Method.GA, objective == Objective.DETERMINISTIC, objective == Objective.DISPERSION
    )
    with contextlib.closing(Cores(cores)) as workers:
        verdict, stopped = search_with_progress(scenario, options, workers)
        warn(verdict.warnings)
        campaign = confirm_by_campaign(scenario, verdict, confirm, seed, workers) if confirm and not stopped else None
    unconfirmed = bool(confirm and verdict.verified and not campaign)
    if campaign:
        verdict = verdict.with_failures([f"in flight: {text}" for text in campaign.disagreements + campaign.failures])
    if output and verdict.verified:
        write_plan(verdict.plan, output)
    if as_json:
        steps = [step.model_dump(exclude_unset=True) for step in verdict.plan.steps]
        extras = {"plan": steps, "interrupted": stopped or unconfirmed, "montecarlo": campaign and campaign.as_json()}
        print_json(verdict.as_json() | extras)
    else:
        if campaign:
            print_campaign(scenario, campaign)
            out.print()
        print_verdict(scenario, verdict)
    if verdict.verified:
        aside.print(f"Wrote {output}" if output else "Give -o PLAN to write it.")
    elif options.deterministic:
        aside.print("The deterministic optimum does not verify, so it is not written.")
    else:
        aside.print("No plan was found that verifies, and none was written. The nearest is shown, with what it misses.")
    return 0 if verdict.verified and not unconfirmed else 1


def sweep(
    source: ScenarioArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file. Its plot goes beside it, as .html.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=FIRST:LAST:COUNT", help="Trade over a key, in place of the map. Also KEY=A,B,C."),
    ] = None,
    step: Annotated[float, typer.Option(callback=positive, help="Seconds between the map's points.")] = 30.0,
    plan_path: PlanOption = None,
    replan: Annotated[bool, typer.Option("--replan", help="Plan anew at each point of a trade.")] = False,
    seed: SeedOption = 0,
    effort: EffortOption = 1.0,
    scheduler: SchedulerOption = None,
    cores: CoresOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Map two-burn plans over coast and transfer time, or trade over keys of the scenario."""
    from ground.cli.plans import print_sweep, sweep_paths, sweep_summary
    from ground.cli.terminal import compile_if_needed, print_json, progress_bar
    from ground.errors import InputError
    from ground.operations.compiling import EVERYTHING, PLANNER
    from ground.operations.workers import workers_for
    from ground.outputs import whole_file
    from ground.planner.planning import PlanOptions
    from ground.planner.problem import Problem
    from ground.planner.sweeps import nominal_minima, parse_range, time_map, trade
    from ground.report.sweeps import as_csv, as_page
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import read_plan
    from telemetry_defs.lifetime import stop_request

    scenario, ranges = load_scenario(source, settings or ()), dict(map(parse_range, vary or ()))
    if len(ranges) < len(vary or ()):
        raise InputError("--vary: a key is given twice. Give all its values in one list")
    if (plan_path and replan) or ((plan_path or replan) and not ranges):
        raise InputError("--plan and --replan are for a trade: give --vary, and at most one of the two")
    given = read_plan(plan_path) if plan_path else None
    table, page = sweep_paths(output)
    compile_if_needed((EVERYTHING if ranges else ()) + (PLANNER if replan or not ranges else ()))
    stop, minima = stop_request(), []
    with contextlib.closing(workers_for(scheduler, cores)) as workers, progress_bar("Sweeping", 1.0) as advance:
        if ranges:
            options = PlanOptions(seed, effort) if replan else None
            result = trade(scenario, ranges, given, options, workers, stop.is_set, advance)
        else:
            result = time_map(Problem(scenario), step, workers, stop.is_set, advance)
    if not len(result.columns[result.keys[0]]):
        raise KeyboardInterrupt
    if not ranges:
        minima = nominal_minima(scenario, result)
    for path, content in ((table, as_csv(result)), (page, as_page(scenario.name, result, minima))):
        with whole_file(path, "sweep") as file:
            file.write(content)
    summary: dict[str, Any] = sweep_summary(result, minima) | {
        "csv": str(table),
        "plot": str(page),
        "interrupted": stop.is_set(),
    }
    (print_json if as_json else print_sweep)(summary)
    return 1 if stop.is_set() else 0
