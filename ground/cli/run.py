"""The command `run`."""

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
    ProgramOption,
    RunOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SpeedOption,
    Truth,
    TruthOption,
    UntilOption,
)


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
    console: Annotated[bool, typer.Option("--console", help="Show it on a local web page, until Ctrl-C.")] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the flight's HTML report too.")] = None,
    go: Annotated[bool, typer.Option("--go", help="Give go to each waiting hold at once.")] = False,
    drawn_waits: Annotated[
        bool, typer.Option("--drawn-waits", help="Wait at each hold as long as this run of a campaign does.")
    ] = False,
    program: ProgramOption = None,
) -> int:
    """Verify a plan, start the flight process and the simulator, upload it, and fly."""
    import contextlib
    import uuid

    from ground.cli.printing.flight import flight_summary, new_log_path, print_flight
    from ground.cli.printing.terminal import aside, event_printer, out, print_json, progress_bar, warn
    from ground.cli.printing.verdict import print_verdict, verify_with_progress
    from ground.compute.compiling import EVERYTHING, LOCKSTEP
    from ground.errors import InputError
    from ground.flights.waits import drawn_waits as draw_waits, wait_limits
    from ground.operations.launch import FlightOptions, fly
    from ground.operations.recorder import Flight
    from ground.operations.summary import end_of
    from ground.operations.zone_watch import broken_zones, lasting_zones
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import read_plan
    from ground.verification.clearance import check_record, check_starts_a_flight, check_verified
    from telemetry_defs.addresses import Addresses
    from telemetry_defs.ending import Ending
    from telemetry_defs.failures import LinkError, Refusal
    from telemetry_defs.lifetime import stop_request

    scenario = load_scenario(source, settings or ())
    plan = read_plan(plan_path) if plan_path else scenario.plan
    check_starts_a_flight(plan)
    if until is not None and not (flight or port):
        raise InputError("--until needs --flight or --port, or nothing could command the paused flight to go on")
    if go and drawn_waits:
        raise InputError("give either --go or --drawn-waits, not both")
    if report:
        from ground.report.page import check_page_path

        check_page_path(report)
    end_m, beside, warnings = None, None, []
    flight = flight or (f"run-{uuid.uuid4().hex[:12]}" if console else None)
    try:
        warn(warnings := check_record(scenario, plan))
        verdict = verify_with_progress(scenario, plan, then=EVERYTHING if speed else LOCKSTEP)
        if not as_json:
            print_verdict(scenario, verdict)
            out.print()
        check_verified(verdict)
        end_m, limits = end_of(verdict.analysis.last), wait_limits(plan.rows)
        waits = [0.0] if go else draw_waits(limits, seed, run_number) if drawn_waits else []
        if limits and not (waits or flight or port):
            warn(["nothing can send go to this flight, so it will retreat. Give --go, --console or --flight NAME"])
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
            tuple(waits),
            program,
        )
        if console:
            from ground.console.beside import ConsoleBeside

            beside = ConsoleBeside(Addresses.of(flight or "", port), scenario.text, scenario.source, scenario.folder)
            aside.print(f"The console is at {beside.url}")
        with progress_bar("Flying", verdict.duration_s) as advance:
            flown = fly(scenario, verdict.plan, options, stop := stop_request(), event_printer(), advance)
    except Refusal as refusal:
        aside.print(f"refused: {refusal}")
        flown = Flight(Ending("refused", str(refusal)))
    if flown.ending.outcome == "failed":
        raise LinkError(flown.ending.detail + (f". The log so far is in {flown.log}" if flown.log else ""))
    replanned = flown.tables_flown > 1  # the end and the step numbers are then another plan's
    summary = flight_summary(flown, None if replanned else end_m, scenario.file.requirements.final_dispersion_3sigma_m)
    requirements, summary["warnings"] = scenario.file.requirements, warnings
    if replanned:
        requirements, unchecked = lasting_zones(requirements)
        warn(doubts := ["the plan was replaced in flight: `proxops report` checks where it ends", *unchecked])
        summary["warnings"] += doubts
    if flown.log:
        summary["failures"] += broken_zones(flown.log, requirements, len(plan.steps))
    if report and flown.log and flown.log.is_file():
        from ground.cli.printing.report import page_of_log
        from ground.report.page import write_page

        write_page(page_of_log(flown.log), report)
        summary["report"] = str(report.resolve())
    if as_json:
        print_json(summary)
    elif flown.ending.outcome != "refused":
        print_flight(summary)
    if beside:
        with contextlib.closing(beside):
            if flown.log and not stop.is_set():
                aside.print("The console stays open. Ctrl-C ends it.")
                beside.stay(flown.log, stop)
    return 1 if summary["failures"] else 0
