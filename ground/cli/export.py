"""The command `export`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    positive,
)


def export(
    log: Annotated[Path | None, typer.Argument(help="A flight's log.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A .csv, .oem or .mcap file.")] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            "--channel", "-c", metavar="NAME", help="For CSV: a channel, or a whole message. May be repeated."
        ),
    ] = None,
    every: Annotated[float | None, typer.Option(callback=positive, help="Seconds between rows. Default: all.")] = None,
    estimate: Annotated[bool, typer.Option("--estimate", help="For OEM: the estimate, not the truth.")] = False,
    epoch: Annotated[str | None, typer.Option(help="For OEM or MCAP: the flight's start, if the log lacks it.")] = None,
    list_channels: Annotated[bool, typer.Option("--list", help="List the channels, with their units.")] = False,
    xtce: Annotated[bool, typer.Option("--xtce", help="Describe the packets of `bridge`. It takes no log.")] = False,
) -> int:
    """Write a log as CSV, as CCSDS OEM or as an MCAP file for Foxglove; or the dictionary as XTCE."""
    from ground.errors import InputError

    if xtce:
        if not output or log or channels or every or estimate or epoch or list_channels:
            raise InputError("--xtce describes the dictionary: give it -o FILE, and no log or other option")
        from ground.bridge.xtce import export_xtce

        export_xtce(output)
        print(f"Wrote the packets of `proxops bridge` to {output}")
        return 0

    from ground.cli.printing.terminal import progress_bar, warn
    from ground.telemetry.ephemeris import export_oem
    from ground.telemetry.export import USUAL_CHANNELS, channel_list, export_csv
    from ground.telemetry.foxglove import export_mcap

    if list_channels:
        print(channel_list(log))
        return 0
    if not (log and output and (kind := output.suffix.lower()) in (".csv", ".oem", ".mcap")):
        raise InputError("give a log, and -o with a name that ends in .csv or .oem, or in .mcap for Foxglove")
    if (channels and kind != ".csv") or (estimate and kind != ".oem") or (epoch and kind == ".csv"):
        raise InputError("--channel is for CSV, --estimate is for OEM, and --epoch is for OEM and MCAP")
    with progress_bar("Exporting", 1.0) as advance:
        if kind == ".oem":
            (chaser, target), count, is_cut = export_oem(log, output, estimate, every or 0.0, epoch, advance)
            done = f"Wrote {count} states of the chaser to {chaser}, and of the target to {target}"
        elif kind == ".mcap":
            count, is_cut = export_mcap(log, output, every or 0.0, epoch, advance)
            done = f"Wrote {count} messages to {output}"
        else:
            names = [name.strip() for each in channels or USUAL_CHANNELS for name in each.split(",")]
            count, is_cut = export_csv(log, output, names, every or 0.0, advance)
            done = f"Wrote {count} rows to {output}"
    warn(["the log is truncated: it stops before the end of the flight"] * is_cut)
    print(done)
    return 0
