"""The command `export`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    positive,
)


def export(
    log: Annotated[Path | None, typer.Argument(help="A flight's log.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A .csv or an .oem file.")] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            "--channel", "-c", metavar="NAME", help="For CSV: a channel, or a whole message. May be repeated."
        ),
    ] = None,
    every: Annotated[float | None, typer.Option(callback=positive, help="Seconds between rows. Default: all.")] = None,
    estimate: Annotated[bool, typer.Option("--estimate", help="For OEM: the estimate, not the truth.")] = False,
    epoch: Annotated[str | None, typer.Option(help="For OEM: the flight's start, if the log lacks it.")] = None,
    list_channels: Annotated[bool, typer.Option("--list", help="List the channels, with their units.")] = False,
) -> int:
    """Write channels of a log as CSV, or both vehicles' orbits as CCSDS OEM."""
    from ground.cli.printing.terminal import progress_bar, warn
    from ground.errors import InputError
    from ground.telemetry.ephemeris import export_oem
    from ground.telemetry.export import USUAL_CHANNELS, channel_list, export_csv

    if list_channels:
        print(channel_list(log))
        return 0
    if not (log and output and (kind := output.suffix.lower()) in (".csv", ".oem")):
        raise InputError("give a log, and -o with a name that ends in .csv or .oem")
    if channels if kind == ".oem" else estimate or epoch:
        raise InputError("--channel is for CSV, and --estimate and --epoch are for OEM")
    with progress_bar("Exporting", 1.0) as advance:
        if kind == ".oem":
            (chaser, target), count, is_cut = export_oem(log, output, estimate, every or 0.0, epoch, advance)
            done = f"Wrote {count} states of the chaser to {chaser}, and of the target to {target}"
        else:
            names = [name.strip() for each in channels or USUAL_CHANNELS for name in each.split(",")]
            count, is_cut = export_csv(log, output, names, every or 0.0, advance)
            done = f"Wrote {count} rows to {output}"
    warn(["the log is truncated: it stops before the end of the flight"] * is_cut)
    print(done)
    return 0
