"""The command `console`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    HostOption,
    KeysOption,
    PortOption,
    ScenarioOption,
    SetOption,
    joined,
)


def console(
    log: Annotated[Path | None, typer.Argument(help="A log to replay. Without one, the flight is live.")] = None,
    flight: Annotated[str | None, typer.Option(metavar="NAME", help="The live flight to join.")] = None,
    port: PortOption = None,
    host: HostOption = None,
    keys: KeysOption = None,
    source: ScenarioOption = None,
    settings: SetOption = None,
    http_port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port. Default: any free one.")] = 0,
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
