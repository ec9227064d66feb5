"""The command `replay`: check a log, publish it, or run it through another filter."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import DEFAULT_FLIGHT, FlightOption, JsonOption, PortOption, ProgramOption, positive


def replay(
    log: Annotated[Path, typer.Argument(help="A flight's log.")],
    as_json: JsonOption = False,
    speed: Annotated[
        float | None, typer.Option(callback=positive, help="Also publish it as live telemetry, at this speed.")
    ] = None,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Run the measurements through a filter with this key changed."),
    ] = None,
    program: ProgramOption = None,
) -> int:
    """Feed a log's inputs through the flight code, and compare the outputs."""
    from ground.cli.printing.replay import check_log, compare_filters, publish_log
    from ground.errors import InputError
    from telemetry_defs.addresses import Addresses

    if settings and speed:
        raise InputError("--speed publishes the log as it is, so it cannot go with --set")
    if settings and program is not None:
        raise InputError("a program has its parameters built in, so --program cannot go with --set")
    if settings:
        return compare_filters(log, settings, as_json)
    if speed:
        publish_log(log, Addresses.of(flight, port), speed, f"--port {port}" if port else f"--flight {flight}")
    return check_log(log, as_json, program)
