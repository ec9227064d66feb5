"""The three kinds of replay, with their progress and their results for a person."""

import contextlib
import math
import signal
from dataclasses import asdict
from pathlib import Path

from rich import box
from rich.table import Table

from fsw.parameters import FlightParameters
from ground.cli.printing.terminal import aside, compile_if_needed, out, print_json, progress_bar
from ground.compute.compiling import REPLAY, needed_by
from ground.telemetry.broadcast import broadcast
from ground.telemetry.replay import Replay, replay as replay_log
from telemetry_defs import VERSION
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import decode
from telemetry_defs.lifetime import stop_request
from telemetry_defs.log import LogReader

_KEPT = "The logged burns are kept: this is what the retuned filter would have believed, not how it would have flown."
_SOURCES = {"fsw": "the flight software", "sim": "the truth"}
_FIGURES = {
    "position_error_m": "Position error, RMS, m",
    "position_sigma_m": "  the filter's own sigma",
    "velocity_error_m_s": "Velocity error, RMS, m/s",
    "velocity_sigma_m_s": "  the filter's own sigma",
    "within_3sigma": "Share of errors within 3 sigma",
    "residual_rms": "Residuals, RMS, sigmas",
    "rejected_readings": "Readings rejected",
}


def _compile_for(log: Path) -> None:
    stages = REPLAY
    with contextlib.suppress(StopIteration, ValueError, TypeError, ArithmeticError):  # the replay will name the fault
        header = next(decode(data)[1] for name, data in LogReader(log) if name == "flight_header")
        stages = needed_by(FlightParameters.new(**header["parameters"]), REPLAY)
    compile_if_needed(stages)


def check_log(log: Path, as_json: bool, program: str | None = None) -> int:
    reader = LogReader(log)
    if program is None:
        _compile_for(log)
    with progress_bar("Replaying", 1.0) as advance:
        result = replay_log(reader, advance, program)
    if as_json:
        derived = {"identical": result.identical, "missing_s": result.missing_s}
        print_json(derived | asdict(result))
    else:
        _print_verdict(result)
        _print_extent(result)
        if result.logged_by_version != VERSION:
            out.print(f"The log is from proxops {result.logged_by_version}, and this is {VERSION}.")
    return 0 if result.identical else 1


def _print_verdict(result: Replay) -> None:
    if difference := result.first_difference:
        place = f"from cycle {difference.cycle} of {result.cycles}, in {difference.field}"
        if result.only_rounding:
            out.print(f"ROUNDING ONLY: the same flight but for its last digits, {place}", style="bold yellow")
        else:
            out.print(f"DIFFERENT {place}", style="bold red")
        out.print(f"  logged    {difference.logged}\n  replayed  {difference.replayed}")
        if result.logged_on_machine != result.replayed_on_machine:
            flown_on = result.logged_on_machine or "a machine that the log does not name"
            out.print(f"It was flown on {flown_on}, and replayed on {result.replayed_on_machine}.")
    elif result.gaps:
        held = f"The {result.cycles} cycles that it holds replay bit for bit"
        out.print(f"INCOMPLETE: {result.missing_s:g} s are missing from the log. {held}", style="bold yellow")
    else:
        out.print(f"IDENTICAL: every output of {result.cycles} cycles, bit for bit", style="bold green")


def _print_extent(result: Replay) -> None:
    if result.start_s:
        out.print(f"The log begins at {result.start_s:g} s, from a snapshot.")
    if result.breaks:
        out.print(f"Breaks, after each of which the log goes on from a snapshot: {result.breaks}.")
    for gap in result.gaps:
        flown = f" Cycles flown and not logged: {gap.unlogged_cycles}." if gap.unlogged_cycles else ""
        out.print(f"Missing: {gap.duration_s:g} s of {_SOURCES[gap.source]}, after {gap.after_s:g} s.{flown}")
    if result.truncated:
        out.print(f"The log is truncated: it stops before the end of the flight, at {result.end_s:g} s.")


def publish_log(log: Path, addresses: Addresses, speed: float, joining: str) -> None:
    reader, stop = LogReader(log), stop_request()
    aside.print(f"Publishing at {speed:g} times real time. Watch with `proxops console {joining}`.")
    with progress_bar("Publishing", 1.0) as advance:
        cycles = broadcast(reader, addresses, speed, stop, advance)
    if stop.is_set():
        raise KeyboardInterrupt
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    aside.print(f"Published {cycles} cycles.")


def compare_filters(log: Path, settings: list[str], as_json: bool) -> int:
    from ground.telemetry.refilter import refilter
    from ground.verification.verdict import plain

    reader = LogReader(log)
    _compile_for(log)
    with progress_bar("Filtering", 1.0) as advance:
        result = refilter(reader, settings, advance)
    if as_json:
        print_json({"identical": False, "burns_kept": True} | plain(result))
        return 0
    out.print(f"{result.cycles} cycles, with another {', '.join(result.changed)}", style="bold")
    table = Table("", "logged", "retuned", box=box.SIMPLE_HEAD, pad_edge=False)
    for key, title in _FIGURES.items():
        values = (getattr(each, key) for each in (result.logged, result.retuned))
        table.add_row(title, *("not known" if math.isnan(value) else f"{value:.5g}" for value in values))
    out.print(table, soft_wrap=False)
    apart = f"{result.largest_difference_m:.4g} m, at {result.largest_difference_at_s:g} s"
    out.print(f"The two estimates differ by at most {apart}.\n{_KEPT}")
    if result.truncated:
        out.print("The log is truncated: it stops before the end of the flight.")
    return 0
