"""Output to the terminal. Results go to standard output; progress and remarks to standard error."""

import contextlib
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from telemetry_defs.codec import Message
from telemetry_defs.dictionary import DICTIONARY, event_text
from telemetry_defs.ending import Ending

if TYPE_CHECKING:
    from ground.compute.compiling import Stages

out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
aside = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

_RECURRING, _MOST_SHOWN = ("measurement_rejected", "rejected_readings"), 5


def print_json(values: dict[str, Any]) -> None:
    json.dump(values, sys.stdout, indent=2, allow_nan=False)
    print(flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        aside.print(f"warning: {warning}", style="yellow")


def print_ending(ending: Ending) -> int:
    """Returns the exit code."""
    aside.print(f"{ending.outcome.upper()} after {ending.cycles} cycles: {ending.detail}")
    return ending.exit_code


def vector_text(values: Iterable[float], decimals: int) -> str:
    return "(" + ", ".join(f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values) + ")"


@contextlib.contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Callable[[float], None]]:
    columns = (TextColumn(title), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=aside, transient=True, disable=not aside.is_terminal, refresh_per_second=5) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextlib.contextmanager
def flights_bar() -> Iterator[Callable[[str, int, int], None]]:
    """For the parts of a verdict that take long. Each reason is said once, also where there is no terminal."""
    columns = (TextColumn("Checking"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=aside, transient=True, disable=not aside.is_terminal, refresh_per_second=5)
    task, said = bar.add_task(""), set()

    def show(reason: str, done: int, total: int) -> None:
        if reason and reason not in said:
            said.add(reason)
            aside.print(reason)
            bar.start()
        bar.update(task, completed=done, total=total)

    try:
        yield show
    finally:
        if said:
            bar.live.stop()


def compile_if_needed(stages: "Stages") -> None:
    from fsw.kernels.cache import cache_root, chosen_cache_root, is_writable  # they load the compiler
    from ground.compute.compiling import compile_ahead, needs_compiling

    chosen, used, remedy = chosen_cache_root(), cache_root(), "Set PROXOPS_CACHE to a folder that can be"
    if needs_compiling(stages):
        if used != chosen:
            warn([f"{chosen} cannot be written, so compiled code is kept in {used}. {remedy}"])
        aside.print("Compiling for this machine. It takes up to a minute, and the result is kept.")
        with progress_bar("Compiling", None):
            compile_ahead(stages)
    elif not is_writable(used):
        warn([f"{chosen} cannot be written, so each process compiles for itself, which takes minutes. {remedy}"])


def event_printer() -> Callable[[Message], None]:
    """Prints a flight's events. Pulses, and all but the first few rejected readings, appear only in the log."""
    counts: Counter[str] = Counter()

    def show(event: Message) -> None:
        name = event["name"]
        kind = event["values"]["monitor"] if name == "monitor_tripped" else name
        counts[kind] += 1
        if name == "pulse_fired" or (kind in _RECURRING and counts[kind] > _MOST_SHOWN):
            return
        style = {"warning": "yellow", "error": "red"}.get(DICTIONARY["events"][name]["severity"])
        aside.print(f"{event['time_s']:9.1f} s  {event_text(name, event['values'])}", style=style)

    return show
