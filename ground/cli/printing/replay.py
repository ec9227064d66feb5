"""The three kinds of replay, with their progress and their results for a person."""

import math
import signal
from dataclasses import asdict
from pathlib import Path

from rich import box
from rich.table import Table

from ground.cli.printing.terminal import aside, compile_if_needed, out, print_json, progress_bar
from ground.compute.compiling import FLIGHT
from ground.telemetry.broadcast import broadcast
from ground.telemetry.replay import replay as replay_log
from telemetry_defs import VERSION
from telemetry_defs.addresses import Addresses
from telemetry_defs.lifetime import stop_request
from telemetry_defs.log import LogReader

_KEPT = "The logged burns are kept: this is what the retuned filter would have believed, not how it would have flown."
_FIGURES = {
    "position_error_m": "Position error, RMS, m",
    "position_sigma_m": "  the filter's own sigma",
    "velocity_error_m_s": "Velocity error, RMS, m/s",
    "velocity_sigma_m_s": "  the filter's own sigma",
    "within_3sigma": "Share of errors within 3 sigma",
    "residual_rms": "Residuals, RMS, sigmas",
    "rejected_readings": "Readings rejected",
}


def check_log(log: Path, as_json: bool) -> int:
    reader = LogReader(log)
    compile_if_needed(FLIGHT)
    with progress_bar("Replaying", 1.0) as advance:
        result = replay_log(reader, advance)
    if as_json:
        print_json({"identical": result.identical} | asdict(result))
    else:
        if difference := result.first_difference:
            out.print(
                f"DIFFERENT from cycle {difference.cycle} of {result.cycles}, in {difference.field}",
                style="bold red",
            )
            out.print(f"  logged    {difference.logged}\n  replayed  {difference.replayed}")
        else:
            out.print(f"IDENTICAL: every output of {result.cycles} cycles, bit for bit", style="bold green")
        if result.start_s:
            out.print(f"The log begins at {result.start_s:g} s, from a snapshot.")
        if result.breaks:
            out.print(f"Breaks, after each of which the log goes on from a snapshot: {result.breaks}.")
        if result.truncated:
            out.print("The log is truncated: it stops before the end of the flight.")
        if result.logged_by_version != VERSION:
            out.print(f"The log is from proxops {result.logged_by_version}, and this is {VERSION}.")
    return 0 if result.identical else 1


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
    compile_if_needed(FLIGHT)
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
