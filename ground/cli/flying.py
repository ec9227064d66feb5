"""The commands for a whole flight: demo, run and replay."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    JsonOption,
    LockstepOption,
    LogOption,
    PlanOption,
    PortOption,
    RunOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SpeedOption,
    Truth,
    TruthOption,
    UntilOption,
)


def demo(log: LogOption = None, seed: SeedOption = 0, as_json: JsonOption = False) -> int:
    """Verify, upload and fly the example iss-approach."""
    return run("iss-approach", log=log, seed=seed, as_json=as_json)


def run(
    source: ScenarioArgument,
    plan_path: PlanOption = None,
    log: LogOption = None,
    seed: SeedOption = 0,
    run_number: RunOption = 0,
    speed: SpeedOption = None,
    truth: TruthOption = Truth.OWN,
    flight: Annotated[str | None, typer.Option(metavar="NAME", help="A name by which other tools can join.")] = None,
    port: PortOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    lockstep: LockstepOption = False,
    until: UntilOption = None,
) -> int:
    """Verify a plan, start the flight process and the simulator, upload it, and fly."""
    from fsw.sequencer.validation import check_verification
    from ground.cli.flights import flight_summary, new_log_path, print_flight
    from ground.cli.terminal import aside, event_printer, out, print_json, progress_bar
    from ground.cli.verdicts import print_verdict, verify_with_progress
    from ground.errors import InputError
    from ground.operations.launch import FlightOptions, fly
    from ground.operations.recorder import Flight
    from ground.operations.zone_watch import broken_zones
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import read_plan
    from telemetry_defs.ending import Ending
    from telemetry_defs.lifetime import stop_request
    from telemetry_defs.sockets import LinkError, Refusal

    scenario = load_scenario(source, settings or ())
    plan = read_plan(plan_path) if plan_path else scenario.plan
    if plan.verification.get("start_time_s"):
        raise InputError(f"{plan.source}: it was verified to start within a flight under way. Use `proxops upload`")
    if until is not None and not (flight or port):
        raise InputError("--until needs --flight or --port, or nothing could command the paused flight to go on")
    end_m = None
    try:
        if plan.verification:  # a record that no longer fits is a mistake to report, not to paper over
            check_verification(plan.rows, plan.verification, scenario.flight)
        verdict = verify_with_progress(scenario, plan)
        if not as_json:
            print_verdict(scenario, verdict)
            out.print()
        if not verdict.verified:
            raise Refusal("not_verified", f"the plan fails its requirements: {'; '.join(verdict.failures)}")
        end_m = verdict.analysis.last.truth[:3].tolist()
        options = FlightOptions(
            log or new_log_path(Path(source).stem),
            seed,
            speed,
            flight,
            port,
            run_number,
            truth.value,
            not lockstep,
            math.inf if until is None else until,
        )
        with progress_bar("Flying", verdict.duration_s) as advance:
            flown = fly(scenario, verdict.plan, options, stop_request(), event_printer(), advance)
    except Refusal as refusal:
        aside.print(f"refused: {refusal}")
        flown = Flight(Ending("refused", str(refusal)))
    if flown.ending.outcome == "failed":
        raise LinkError(flown.ending.detail + (f". The log so far is in {flown.log}" if flown.log else ""))
    replanned = flown.tables_flown > 1  # the end and the step numbers are then another plan's
    summary = flight_summary(flown, None if replanned else end_m, scenario.file.requirements.final_dispersion_3sigma_m)
    if flown.log and not replanned:
        summary["failures"] += broken_zones(flown.log, scenario.file.requirements, len(plan.steps))
    if as_json:
        print_json(summary)
    elif flown.ending.outcome != "refused":
        print_flight(summary)
    return 1 if summary["failures"] else 0


def replay(log: Annotated[Path, typer.Argument(help="A flight's log.")], as_json: JsonOption = False) -> int:
    """Feed a log's inputs through the flight code, and compare the outputs."""
    from dataclasses import asdict

    from ground.cli.terminal import compile_if_needed, out, print_json, progress_bar
    from ground.operations.compiling import FLIGHT
    from ground.operations.replay import replay as replay_log
    from telemetry_defs import VERSION
    from telemetry_defs.log import LogReader

    reader = LogReader(log)
    compile_if_needed(FLIGHT)
    with progress_bar("Replaying", 1.0) as advance:
        result = replay_log(reader, advance)
    if as_json:
        print_json({"identical": result.identical} | asdict(result))
    else:
        if difference := result.first_difference:
            out.print(
                f"DIFFERENT from cycle {difference.cycle} of {result.cycles}, in {difference.field}",
                style="bold red",
            )
            out.print(f"  logged    {difference.logged}\n  replayed  {difference.replayed}")
        else:
            out.print(f"IDENTICAL: every output of {result.cycles} cycles, bit for bit", style="bold green")
        if result.start_s:
            out.print(f"The log begins at {result.start_s:g} s, from a snapshot.")
        if result.breaks:
            out.print(f"Breaks, after each of which the log goes on from a snapshot: {result.breaks}.")
        if result.truncated:
            out.print("The log is truncated: it stops before the end of the flight.")
        if result.logged_by_version != VERSION:
            out.print(f"The log is from proxops {result.logged_by_version}, and this is {VERSION}.")
    return 0 if result.identical else 1
