"""A console in a process of its own, beside `proxops run`, so that it takes no time from the recorder."""

import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import Connection
from pathlib import Path

from fsw.plugins.registry import loaded_sources
from telemetry_defs.addresses import Addresses
from telemetry_defs.failures import LinkError

_PATIENCE_S = 60.0


def give_way() -> None:
    """Lower this process's priority, so that the flight comes first on a computer that is short of cores."""
    if hasattr(os, "nice"):
        os.nice(10)


def _serve(
    parent: Connection, addresses: Addresses, text: str, source: str, folder: Path, plugins: dict[str, str]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the flight first
    from fsw.plugins.loading import load_sources
    from ground.console.desk import Desk
    from ground.console.feed import LiveFeed
    from ground.console.server import Console, listen
    from ground.scenario.load import scenario_from_text

    load_sources(plugins)
    scenario, stop, feed = scenario_from_text(text, source, folder), threading.Event(), LiveFeed(addresses)
    console = Console(feed, Desk(addresses, scenario), listen(0), scenario.name)

    def watch() -> None:
        try:
            while True:
                feed.finished_log = parent.recv()
        except (EOFError, OSError):
            stop.set()

    parent.send(console.url)
    threading.Thread(target=watch, daemon=True).start()
    give_way()
    console.run(stop)


class ConsoleBeside:
    """The console's process, which ends with this one, however this one ends."""

    def __init__(self, addresses: Addresses, text: str, source: str, folder: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(other_end, addresses, text, source, folder, loaded_sources()), daemon=True
        )
        self._process.start()
        other_end.close()
        try:
            if not self._pipe.poll(_PATIENCE_S):
                raise EOFError
            self.url: str = self._pipe.recv()
        except EOFError:
            raise LinkError("the console did not start") from None

    def stay(self, log: Path, stop: threading.Event) -> None:
        """Show the finished log until `stop`. A short flight may have ended before the console saw it."""
        if self._process.is_alive():
            self._pipe.send(log.resolve())
        while self._process.is_alive() and not stop.wait(0.2):
            pass

    def close(self) -> None:
        self._pipe.close()
        self._process.join(5.0)
        self._process.kill()
