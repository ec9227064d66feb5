"""The command `plan`."""

import contextlib
import enum
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    AtOption,
    CoresOption,
    EffortOption,
    FlightOption,
    HostOption,
    JsonOption,
    KeysOption,
    PortOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    joined,
)


class Method(enum.StrEnum):
    DE = "de"
    GA = "ga"


class Objective(enum.StrEnum):
    ROBUST = "robust"
    DETERMINISTIC = "deterministic"
    DISPERSION = "dispersion"


def plan(
    source: ScenarioArgument,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the plan here if it verifies.")] = None,
    seed: SeedOption = 0,
    confirm: Annotated[
        int | None,
        typer.Option(min=2, max=10**6, metavar="RUNS", help="Confirm the plan by this many Monte Carlo runs."),
    ] = None,
    search: Annotated[
        Method, typer.Option(help="Differential evolution, or the papers' genetic algorithm.")
    ] = Method.DE,
    objective: Annotated[
        Objective, typer.Option(help="Minimise the 3 sigma delta-v, the nominal delta-v, or the final dispersion.")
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
    """Find the cheapest plan that verifies: to a goal, to a port, by tuning the steps, or as a cislunar schedule."""
    from ground.cli.printing.campaign import print_campaign
    from ground.cli.printing.search import confirm_by_campaign, print_tuned, search_with_progress
    from ground.cli.printing.terminal import aside, out, print_json, warn
    from ground.cli.printing.verdict import print_verdict
    from ground.compute.workers import Cores
    from ground.errors import InputError
    from ground.planner.planning import PlanOptions
    from ground.scenario.load import changed_by, load_scenario
    from ground.scenario.plan import check_plan_path, write_plan
    from ground.verification.advice import as_options

    scenario = load_scenario(source, settings or ())
    if output:
        check_plan_path(output)
    if at is not None and confirm:
        raise InputError("--confirm flies from the scenario's start, so it cannot go with --at")
    if at is not None:
        from ground.cli.departures import from_flight

        scenario = from_flight(scenario, at, joined(flight, port, host, None, keys))
    options = PlanOptions(
        seed,
        effort,
        search == Method.GA,
        objective == Objective.DETERMINISTIC,
        objective == Objective.DISPERSION,
        explains=True,
    )
    with contextlib.closing(Cores(cores)) as workers:
        verdict, stopped = search_with_progress(scenario, options, workers)
        scenario = changed_by(scenario, verdict.search.settings if verdict.search else ())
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
        if verdict.search and verdict.search.values:
            print_tuned(scenario, verdict.search.values)
        print_verdict(scenario, verdict)
    if verdict.verified and verdict.search and verdict.search.settings:
        aside.print(f"It is verified only with {as_options(verdict.search.settings)}", soft_wrap=True)
    if verdict.verified:
        aside.print(f"Wrote {output}" if output else "Give -o PLAN to write it.")
    elif options.deterministic:
        aside.print("The deterministic optimum does not verify, so it is not written.")
    else:
        aside.print("No plan was found that verifies, and none was written. The nearest is shown, with what it misses.")
    return 0 if verdict.verified and not unconfirmed else 1
