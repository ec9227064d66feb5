"""The parts of a flight, one to a terminal: fsw, sim, record and upload. They start in any order."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    FlightOption,
    LogOption,
    PortOption,
    RunOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SetupOption,
    SpeedOption,
    TimeoutOption,
    Truth,
    TruthOption,
)

_DEFAULT_FLIGHT = "default"


def fsw(
    source: ScenarioArgument,
    flight: FlightOption = _DEFAULT_FLIGHT,
    port: PortOption = None,
    record: Annotated[bool, typer.Option(help="Hold the flight until `proxops record` has joined.")] = True,
    settings: SetOption = None,
    setup_path: SetupOption = None,
) -> int:
    """Run the flight process."""
    from fsw.process import FlightProcess
    from ground.cli.terminal import aside, compile_if_needed, print_ending
    from ground.operations.compiling import FLIGHT
    from ground.operations.setups import flight_setup, write_setup
    from ground.scenario.load import load_scenario
    from telemetry_defs.addresses import Addresses
    from telemetry_defs.lifetime import stop_request

    scenario = load_scenario(source, settings or ())
    if setup_path:
        write_setup(flight_setup(scenario, record), setup_path)
        return 0
    addresses = Addresses.of(flight, port)
    compile_if_needed(FLIGHT)
    process, stop = FlightProcess(scenario.flight, addresses, record), stop_request()
    aside.print(f"The flight process is waiting for `proxops sim`{', `record`' if record else ''} and `upload`.")
    return print_ending(process.run(stop))


def sim(
    source: ScenarioArgument,
    flight: FlightOption = _DEFAULT_FLIGHT,
    port: PortOption = None,
    seed: SeedOption = 0,
    run_number: RunOption = 0,
    speed: SpeedOption = None,
    truth: TruthOption = Truth.OWN,
    settings: SetOption = None,
    setup_path: SetupOption = None,
) -> int:
    """Run the truth simulator. Time starts once the flight process has an active table."""
    from ground.cli.terminal import aside, compile_if_needed, print_ending
    from ground.operations.compiling import TRUTH
    from ground.operations.setups import simulator_setup, write_setup
    from ground.scenario.load import load_scenario
    from sim.process import SimulatorProcess, SimulatorSetup
    from telemetry_defs.addresses import Addresses
    from telemetry_defs.lifetime import stop_request

    setup = simulator_setup(load_scenario(source, settings or ()), seed, speed, run_number, truth.value)
    if setup_path:
        write_setup(setup, setup_path)
        return 0
    addresses = Addresses.of(flight, port)
    compile_if_needed(TRUTH)
    process, stop = SimulatorProcess(SimulatorSetup(**setup), addresses), stop_request()
    aside.print("The simulator is waiting for the flight process to have a table and, if it records, a recorder.")
    return print_ending(process.run(stop))


def record(flight: FlightOption = _DEFAULT_FLIGHT, port: PortOption = None, log: LogOption = None) -> int:
    """Record a flight to a log, and print its events."""
    from ground.cli.flights import flight_summary, new_log_path, print_flight
    from ground.cli.terminal import aside, event_printer
    from ground.operations.recorder import Recorder
    from telemetry_defs.addresses import Addresses
    from telemetry_defs.lifetime import stop_request

    addresses, stop = Addresses.of(flight, port), stop_request()
    with contextlib.closing(Recorder(addresses, log or new_log_path(flight), event_printer())) as recorder:
        aside.print("The recorder is waiting for the flight.")
        while not stop.is_set() and recorder.poll():
            pass
    summary = flight_summary(recorder.flight)
    print_flight(summary)
    return recorder.flight.ending.exit_code or int(bool(summary["failures"]))


def upload(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan that `proxops verify -o` wrote.")],
    flight: FlightOption = _DEFAULT_FLIGHT,
    port: PortOption = None,
    timeout: TimeoutOption = 30.0,
) -> int:
    """Load, validate and activate a verified plan."""
    from ground.operations.uplink import Uplink
    from ground.scenario.plan import read_plan
    from telemetry_defs.addresses import Addresses

    plan = read_plan(plan_path)
    with contextlib.closing(Uplink(Addresses.of(flight, port), timeout)) as uplink:
        uplink.upload(plan)
    print(f"{plan_path}: loaded, validated and activated")
    return 0
