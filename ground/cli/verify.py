"""The command `verify`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    AtOption,
    FlightOption,
    HostOption,
    JsonOption,
    KeysOption,
    PlanOption,
    PortOption,
    ScenarioArgument,
    SetOption,
    joined,
)


def verify(
    source: ScenarioArgument,
    plan_path: PlanOption = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the plan here if it verifies.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    at: AtOption = None,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    host: HostOption = None,
    keys: KeysOption = None,
    linear: Annotated[bool, typer.Option("--linear", help="Take LinCov alone, and fly nothing.")] = False,
    budget: Annotated[
        bool, typer.Option("--budget", help="Rank the error sources by their share of the variance.")
    ] = False,
) -> int:
    """Check a plan against its requirements, by linear covariance analysis and flights that check it."""
    from ground.cli.printing.terminal import aside, print_json
    from ground.cli.printing.verdict import print_verdict, verify_with_progress
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import check_plan_path, read_plan, write_plan

    if output:
        check_plan_path(output)
    scenario = load_scenario(source, settings or ())
    plan = read_plan(plan_path) if plan_path else scenario.plan
    if at is not None:
        from ground.cli.departures import from_flight

        scenario = from_flight(scenario, at, joined(flight, port, host, None, keys))
    try:
        verdict = verify_with_progress(scenario, plan, linear=linear, budget=budget, anew=True)
    except KeyboardInterrupt:
        aside.print("interrupted: the plan is NOT VERIFIED" + f", and {output} was not written" * bool(output))
        if as_json:
            print_json({"verified": False, "outcome": "aborted", "failures": ["interrupted"]})
        return 1
    if output and verdict.verified:
        write_plan(verdict.plan, output)
    if as_json:
        print_json(verdict.as_json())
    else:
        print_verdict(scenario, verdict)
    if output:
        aside.print(f"Wrote {output}" if verdict.verified else f"{output} was not written: the plan is not verified")
    return 0 if verdict.verified else 1
