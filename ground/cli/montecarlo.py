"""The command `montecarlo`."""

import contextlib
import json
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    CoresOption,
    JsonOption,
    PlanOption,
    ScenarioArgument,
    SchedulerOption,
    SeedOption,
    SetOption,
)


def montecarlo(
    source: ScenarioArgument,
    plan_path: PlanOption = None,
    runs: Annotated[int, typer.Option(min=2, max=10**6, help="How many flights.")] = 1000,
    seed: SeedOption = 0,
    scheduler: SchedulerOption = None,
    cores: CoresOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write JSON for `proxops report`.")] = None,
) -> int:
    """Fly the flight code many times, and compare the statistics with the verdict and LinCov."""
    from ground.cli.printing.campaign import print_campaign
    from ground.cli.printing.terminal import aside, compile_if_needed, print_json, progress_bar
    from ground.cli.printing.verdict import verify_with_progress
    from ground.compute.compiling import CAMPAIGN
    from ground.compute.workers import workers_for
    from ground.montecarlo.campaign import Campaign
    from ground.montecarlo.result import summarise
    from ground.outputs import check_replaceable, whole_file
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import read_plan
    from telemetry_defs.lifetime import stop_request

    scenario = load_scenario(source, settings or ())
    if output:
        check_replaceable(output, "a campaign's result", '"agrees"')
    verdict = verify_with_progress(scenario, read_plan(plan_path) if plan_path else scenario.plan)
    campaign = Campaign(scenario, verdict.plan, verdict.analysis, runs, seed)
    if campaign.resumed:
        aside.print(f"Resuming after run {campaign.resumed - 1}.")
    if not scheduler:
        compile_if_needed(CAMPAIGN)
    workers = workers_for(scheduler, cores)
    try:
        with contextlib.closing(workers), progress_bar("Flying", runs) as advance:
            campaign.fly(workers, stop_request().is_set, advance)
    finally:
        if 0 < campaign.saved < runs and campaign.done < runs:
            aside.print(f"{campaign.saved} of {runs} runs are saved: the same command goes on from there.")
    if campaign.done < runs:
        raise KeyboardInterrupt
    result = summarise(scenario, verdict, campaign.flown, seed, campaign.cycles_per_s)
    if as_json:
        print_json(result.as_json())
    else:
        print_campaign(scenario, result)
    if output:
        from ground.report.campaign import stored_result

        with whole_file(output, "result") as file:
            json.dump(stored_result(result, campaign), file, allow_nan=False)
        aside.print(f"Wrote {output}")
    return 1 if result.disagreements or result.failures else 0
