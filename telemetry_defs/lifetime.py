"""The life of the flight and simulator processes: how they start, stop and report."""

import argparse
import gc
import os
import signal
import sys
import threading
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from telemetry_defs.addresses import AddressError, Addresses, Keys
from telemetry_defs.declarations import PluginError
from telemetry_defs.ending import EXIT_BAD_INPUT, Ending

Runner = Callable[[threading.Event], Ending]

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


class CheckpointError(ValueError):
    """A checkpoint cannot be kept, or cannot be recovered."""


class ProgramError(ValueError):
    """The program that was to fly cannot be started, or is not the one for this flight."""


def stop_request(watch_stdin: bool = False) -> threading.Event:
    """An event that Ctrl-C, Ctrl-Break and SIGTERM set and, if asked, so does the end of standard input.

    A parent that holds the other end of that pipe takes its children with it, however it dies.
    """
    stop = threading.Event()
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stop.set())

    def watch(pipe: int) -> None:
        while os.read(pipe, 4096):
            pass
        stop.set()

    if watch_stdin:
        threading.Thread(target=watch, args=(_take_stdin(),), daemon=True).start()
    return stop


def _take_stdin() -> int:
    """Move it to another descriptor. On Windows, loading OpenBLAS hangs while a thread reads standard input."""
    pipe = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe


def serve_from_command_line(
    description: str,
    start: Callable[[dict[str, Any], Addresses], Runner],
    owner: str = "fsw",
    load_plugins: Callable[[list[Path]], None] = lambda paths: None,
) -> int:
    """Run a process from a setup file, with none of the ground's code. Returns the exit code."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("setup", type=Path, help="the file that `proxops fsw` or `sim` wrote with --write-setup")
    parser.add_argument("--flight", default="default", help="the name that joins the parts of one flight")
    parser.add_argument("--port", type=int, help="use three TCP ports, from this one")
    parser.add_argument("--host", help="the flight process's address; by default loopback")
    parser.add_argument("--sim-host", help="the simulator's address; by default the same")
    parser.add_argument("--keys", type=Path, help="the folder that `proxops keys` wrote")
    parser.add_argument("--plugin", type=Path, action="append", default=[], help="a plug-in that the setup needs")
    parser.add_argument("--child", action="store_true", help="stop at the end of standard input")
    options = parser.parse_args()
    stop = stop_request(watch_stdin=options.child)
    try:
        load_plugins(options.plugin)
        setup = tomllib.loads(options.setup.read_text(encoding="utf-8"))
        keys = Keys(options.keys, owner) if options.keys else None
        run = start(setup, Addresses.of(options.flight, options.port, options.host, options.sim_host, keys))
    except (AddressError, CheckpointError, PluginError, ProgramError) as error:
        print(error, file=sys.stderr)
        return EXIT_BAD_INPUT
    except (OSError, ValueError, KeyError, TypeError) as error:
        print(f"{options.setup}: not a setup file for this process: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    gc.freeze()  # no later search, and none at the exit, need look at what the start has made
    gc.enable()
    print("listening", flush=True)
    try:
        ending = run(stop)
    except (CheckpointError, ProgramError) as error:
        print(error, file=sys.stderr)
        return EXIT_BAD_INPUT
    if ending.exit_code:
        print(ending.detail, file=sys.stderr)
    return ending.exit_code
