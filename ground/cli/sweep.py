"""The command `sweep`."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from ground.cli.options import (
    CoresOption,
    EffortOption,
    JsonOption,
    PlanOption,
    ScenarioArgument,
    SchedulerOption,
    SeedOption,
    SetOption,
    positive,
)


def sweep(
    source: ScenarioArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file. Its plot goes beside it, as .html.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=FIRST:LAST:COUNT", help="Vary a key, instead of making the map. Also KEY=A,B,C."),
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(
            callback=positive, help="Seconds between the map's points. Default: 30, or more with the full LinCov."
        ),
    ] = None,
    plan_path: PlanOption = None,
    replan: Annotated[bool, typer.Option("--replan", help="Plan again at each point of a trade.")] = False,
    seed: SeedOption = 0,
    effort: EffortOption = 1.0,
    scheduler: SchedulerOption = None,
    cores: CoresOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    front: Annotated[
        str | None,
        typer.Option(
            metavar="time|dispersion", help="Plan for several values of this limit. Also time=FIRST:LAST:COUNT."
        ),
    ] = None,
) -> int:
    """Map two-burn plans over coast and transfer time, trade over keys of the scenario, or find a front of plans."""
    from ground.cli.printing.search import print_sweep, sweep_paths, sweep_summary
    from ground.cli.printing.terminal import compile_if_needed, print_json, progress_bar
    from ground.compute.compiling import PLANNER, needed_by
    from ground.compute.workers import workers_for
    from ground.errors import InputError
    from ground.outputs import whole_file
    from ground.planner.planning import PlanOptions
    from ground.planner.problem import Problem
    from ground.planner.sweeps import nominal_minima, parse_range, time_map, trade
    from ground.report.sweeps import as_csv, as_page
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import read_plan
    from telemetry_defs.lifetime import stop_request

    scenario, ranges = load_scenario(source, settings or ()), dict(map(parse_range, vary or ()))
    if front is not None:
        if vary or step or plan_path or replan or scheduler:
            raise InputError(
                "--front plans on this machine: leave out --vary, --step, --plan, --replan and --scheduler"
            )
        from ground.cli.fronts import write_front

        return write_front(scenario, front, output, PlanOptions(seed, effort), cores, as_json)
    if len(ranges) < len(vary or ()):
        raise InputError("--vary: a key is given twice. Give all its values in one list")
    if (plan_path and replan) or ((plan_path or replan) and not ranges):
        raise InputError("--plan and --replan are for a trade: give --vary, and at most one of the two")
    given = read_plan(plan_path) if plan_path else None
    table, page = sweep_paths(output)
    compile_if_needed(needed_by(scenario.flight) + (PLANNER if replan or not ranges else ()))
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
