"""The command `fsw`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    PATIENCE_S,
    FlightOption,
    HostOption,
    KeysOption,
    PatienceOption,
    PortOption,
    ProgramOption,
    ScenarioArgument,
    SetOption,
    SetupOption,
    SimHostOption,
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
        Path | None, typer.Option(help="The checkpoint file. Default: one named for the flight.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(callback=positive, help="Keep this multiple of real time, if the simulator sets none."),
    ] = None,
    program: ProgramOption = None,
) -> int:
    """Run the flight process. Started again after a crash, it recovers its checkpoint and holds."""
    from fsw.process import FlightProcess
    from ground.cli.printing.terminal import aside, compile_if_needed, print_ending
    from ground.compute.compiling import FLIGHT
    from ground.operations.setups import flight_setup, write_setup
    from ground.scenario.load import load_scenario
    from telemetry_defs.lifetime import stop_request

    scenario = load_scenario(source, settings or ())
    options = record, patience, checkpoint or True, speed or 0.0, program
    if setup_path:
        write_setup(flight_setup(scenario, *options), setup_path)
        return 0
    addresses = joined(flight, port, host, sim_host, keys, "fsw")
    if program is None:
        compile_if_needed(FLIGHT)
    process, stop = FlightProcess(scenario.flight, addresses, *options), stop_request()
    if not process.is_recovered:
        aside.print(f"The flight process is waiting for `proxops sim`{', `record`' if record else ''} and `upload`.")
    return print_ending(process.run(stop))
