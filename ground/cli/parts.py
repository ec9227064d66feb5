"""The parts of a flight, one to a terminal: fsw, sim, record and upload. They start in any order."""

import contextlib
import math
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    PATIENCE_S,
    FlightOption,
    HostOption,
    KeysOption,
    LockstepOption,
    LogOption,
    PatienceOption,
    PortOption,
    RunOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SetupOption,
    SimHostOption,
    SpeedOption,
    TimeoutOption,
    Truth,
    TruthOption,
    UntilOption,
    joined,
    positive,
)


def fsw(
    source: ScenarioArgument,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    record: Annotated[bool, typer.Option(help="Hold the flight until `proxops record` has joined.")] = True,
    settings: SetOption = None,
    setup_path: SetupOption = None,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    patience: PatienceOption = PATIENCE_S,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Where to keep it. Default: a file named for the flight.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(callback=positive, help="Keep this multiple of real time, if the simulator sets none."),
    ] = None,
) -> int:
    """Run the flight process. Started again after a crash, it recovers its checkpoint and holds."""
    from fsw.process import FlightProcess
    from ground.cli.terminal import aside, compile_if_needed, print_ending
    from ground.operations.compiling import FLIGHT
    from ground.operations.setups import flight_setup, write_setup
    from ground.scenario.load import load_scenario
    from telemetry_defs.lifetime import stop_request

    scenario = load_scenario(source, settings or ())
    options = record, patience, checkpoint or True, speed or 0.0
    if setup_path:
        write_setup(flight_setup(scenario, *options), setup_path)
        return 0
    addresses = joined(flight, port, host, sim_host, keys, "fsw")
    compile_if_needed(FLIGHT)
    process, stop = FlightProcess(scenario.flight, addresses, *options), stop_request()
    if not process.is_recovered:
        aside.print(f"The flight process is waiting for `proxops sim`{', `record`' if record else ''} and `upload`.")
    return print_ending(process.run(stop))


def sim(
    source: ScenarioArgument,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    seed: SeedOption = 0,
    run_number: RunOption = 0,
    speed: SpeedOption = None,
    truth: TruthOption = Truth.OWN,
    settings: SetOption = None,
    setup_path: SetupOption = None,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    patience: PatienceOption = PATIENCE_S,
    lockstep: LockstepOption = False,
    until: UntilOption = None,
) -> int:
    """Run the truth simulator. Time starts once the flight process has an active table."""
    from ground.cli.terminal import aside, compile_if_needed, print_ending
    from ground.operations.compiling import TRUTH
    from ground.operations.setups import simulator_setup, write_setup
    from ground.scenario.load import load_scenario
    from sim.process import SimulatorProcess, SimulatorSetup
    from telemetry_defs.lifetime import stop_request

    pace = not lockstep, patience, math.inf if until is None else until
    setup = simulator_setup(load_scenario(source, settings or ()), seed, speed, run_number, truth.value, *pace)
    if setup_path:
        write_setup(setup, setup_path)
        return 0
    addresses = joined(flight, port, host, sim_host, keys, "sim")
    compile_if_needed(TRUTH)
    process, stop = SimulatorProcess(SimulatorSetup(**setup), addresses), stop_request()
    aside.print("The simulator is waiting for the flight process to have a table and, if it records, a recorder.")
    return print_ending(process.run(stop))


def record(
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    log: LogOption = None,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    patience: PatienceOption = PATIENCE_S,
) -> int:
    """Record a flight to a log, and print its events."""
    from ground.cli.flights import flight_summary, new_log_path, print_flight
    from ground.cli.terminal import aside, event_printer
    from ground.operations.recorder import Recorder
    from telemetry_defs.lifetime import stop_request

    addresses, stop = joined(flight, port, host, sim_host, keys), stop_request()
    with contextlib.closing(Recorder(addresses, log or new_log_path(flight), event_printer(), patience)) as recorder:
        aside.print("The recorder is waiting for the flight.")
        while not stop.is_set() and recorder.poll():
            pass
    summary = flight_summary(recorder.flight)
    print_flight(summary)
    return recorder.flight.ending.exit_code or int(bool(summary["failures"]))


def upload(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan that `proxops verify -o` wrote.")],
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    timeout: TimeoutOption = 30.0,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="For a plan that starts later: wait, and say if it did.")
    ] = False,
) -> int:
    """Load, validate and activate a verified plan, at the time for which it was verified."""
    from ground.cli.orders import await_activation
    from ground.cli.terminal import warn
    from ground.operations.uplink import Uplink
    from ground.scenario.plan import check_uploadable, read_plan

    plan = read_plan(plan_path)
    check_uploadable(plan)
    with contextlib.closing(Uplink(joined(flight, port, host, sim_host, keys), timeout)) as uplink:
        uplink.upload(plan)
        warn(filter(None, [uplink.remark]))
        if start_s := plan.verification["start_time_s"]:
            print(f"{plan_path}: loaded, validated and scheduled for {start_s:g} s", flush=True)
            if not wait:
                return 0
            await_activation(uplink, plan)
    print(f"{plan_path}: loaded, validated and activated")
    return 0


def keys(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("keys")) -> int:
    """Make the CURVE keys that links between computers need."""
    from telemetry_defs.keys import OWNERS, make_keys

    make_keys(folder)
    print(f"Wrote keys for {', '.join(OWNERS)} in {folder}.")
    print("Each computer needs the three .key files, and the .key_secret of its own part.")
    return 0
