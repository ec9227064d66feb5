"""The commands that show a flight or a result: console, report and export."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    HostOption,
    KeysOption,
    PlanOption,
    PortOption,
    SetOption,
    joined,
    positive,
)

ScenarioOption = Annotated[
    str | None, typer.Option("--scenario", metavar="SCENARIO", help="The scenario with which to verify plans.")
]


def console(
    log: Annotated[Path | None, typer.Argument(help="A log to replay. Without one, the flight is live.")] = None,
    flight: Annotated[str | None, typer.Option(metavar="NAME", help="The live flight to join.")] = None,
    port: PortOption = None,
    host: HostOption = None,
    keys: KeysOption = None,
    source: ScenarioOption = None,
    settings: SetOption = None,
    http_port: Annotated[int, typer.Option(min=0, max=65535, help="Of the page. Default: any that is free.")] = 0,
    open_page: Annotated[bool, typer.Option("--open", help="Open the page in the browser.")] = False,
) -> int:
    """Show a live flight, and command it, or replay a log, on a local web page."""
    import webbrowser

    from ground.console.beside import give_way
    from ground.console.desk import Desk
    from ground.console.feed import Feed, LiveFeed
    from ground.console.server import Console, listen
    from ground.errors import InputError
    from ground.scenario.load import load_scenario
    from telemetry_defs.lifetime import stop_request

    if log and (flight or port or host or keys or source or settings):
        raise InputError("give either a log, or the options of a live flight")
    if settings and not source:
        raise InputError("--set changes the scenario: give --scenario too")
    with listen(http_port) as listener:
        if log:
            server = Console(Feed(log), None, listener, log.name)
        else:
            addresses = joined(flight or DEFAULT_FLIGHT, port, host, None, keys)
            desk = Desk(addresses, load_scenario(source, settings or ()) if source else None)
            title = f"Flight on port {port}" if port else f"Flight {flight or DEFAULT_FLIGHT}"
            server = Console(LiveFeed(addresses), desk, listener, title)
        stop = stop_request()
        print(f"The console is at {server.url}", flush=True)
        if open_page:
            webbrowser.open(server.url)
        give_way()
        server.run(stop)
    return 0


def report(
    file: Annotated[str, typer.Argument(help="A log, a plan, a scenario, a campaign's JSON or a sweep's CSV.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: the file's name, as .html.")] = None,
    plan_path: PlanOption = None,
    source: ScenarioOption = None,
    settings: SetOption = None,
) -> int:
    """Write a report: one HTML file that needs no network."""
    from ground.cli.reports import page_for
    from ground.report.page import check_page_path, write_page

    output = output or Path(file).absolute().with_name(f"{Path(file).stem or 'report'}.html")
    check_page_path(output)
    write_page(page_for(file, plan_path, source, settings or []), output)
    print(f"Wrote {output}")
    return 0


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
    from ground.cli.terminal import progress_bar, warn
    from ground.errors import InputError
    from ground.operations.ephemeris import export_oem
    from ground.operations.export import USUAL_CHANNELS, channel_list, export_csv

    if list_channels:
        print(channel_list())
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
