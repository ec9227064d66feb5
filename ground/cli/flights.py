"""Sums up a flight, for a script and for a person."""

import math
import os
import re
import time
from pathlib import Path
from typing import Any

from ground.cli.terminal import out, vector_text
from ground.operations.recorder import Flight


def new_log_path(name: str) -> Path:
    stem = re.sub(r"[^\w-]+", "-", name)[:40]
    return Path("logs") / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.mcap"


def flight_summary(flight: Flight, end_m: list[float] | None = None, limit_m: float | None = None) -> dict[str, Any]:
    """`end_m` is where the nominal ends, and `limit_m` the 3 sigma dispersion required about it."""
    ending, truth, keep_out_radius_m = flight.ending, flight.last_truth or {}, flight.keep_out_radius_m
    if not all(map(math.isfinite, [*truth.get("position_m", ()), truth.get("delta_v_total_m_s", 0.0)])):
        truth = {}
    failures = [] if ending.outcome == "completed" else [ending.detail]
    alarms = [{"time_s": event["time_s"], **event["values"]} for event in flight.alarms]
    if ending.outcome != "completed":
        failures += ["at {time_s:.1f} s, {cause} ({monitor})".format(**alarm) for alarm in alarms]
    counts = ("late_packets", "lost_packets", "repeated_packets", "dropped_messages")
    if truth and truth["min_range_m"] < keep_out_radius_m:
        failures.append(
            f"the chaser came within {truth['min_range_m']:.2f} m, inside the {keep_out_radius_m:g} m keep-out radius"
        )
    miss = math.dist(truth["position_m"], end_m) if truth and end_m and ending.outcome == "completed" else None
    if miss and limit_m and miss > 2.0 * limit_m:  # 6 sigma: no chance draw
        failures.append(f"the chaser ends {miss:.2f} m from the plan's end, over twice the {limit_m:g} m required")
    return {
        "outcome": ending.outcome,
        "failures": failures,
        "time_s": truth.get("time_s"),
        "final_position_m": truth.get("position_m"),
        "final_velocity_m_s": truth.get("velocity_m_s"),
        "final_miss_m": miss,
        "min_range_m": truth.get("min_range_m"),
        "dv_total_m_s": truth.get("delta_v_total_m_s"),
        "navigation_within_3sigma": flight.share_inside_3sigma,
        "cycles": ending.cycles,
        "cycles_per_s": ending.cycles / ending.flying_time_s if ending.flying_time_s else 0.0,
        "missed_deadlines": ending.missed_deadlines,
        "alarms": alarms,
        **{key: (flight.health or {}).get(key, 0) for key in counts},
        "log": str(flight.log.resolve()) if flight.log else None,
    }


def print_flight(summary: dict[str, Any]) -> None:
    lines = {}
    if summary["final_position_m"]:
        lines["Final position"] = f"{vector_text(summary['final_position_m'], 2)} m, RIC, at {summary['time_s']:.1f} s"
        lines["Least range"] = f"{summary['min_range_m']:.2f} m"
        lines["Delta-v"] = f"{summary['dv_total_m_s']:.4f} m/s"
    if summary["navigation_within_3sigma"] is not None:
        lines["Navigation"] = (
            f"{summary['navigation_within_3sigma']:.2%} of errors within the filter's 3 sigma (99.73% expected)"
        )
    if summary["cycles"]:
        lines["Cycles"] = "{cycles}, at {cycles_per_s:.0f} a second; {missed_deadlines} missed deadlines".format(
            **summary
        )
    if summary["late_packets"] or summary["lost_packets"] or summary["dropped_messages"]:
        link = "{late_packets} packets late, {lost_packets} lost; {dropped_messages} messages dropped"
        lines["Link"] = link.format(**summary)
    if summary["alarms"]:
        lines["Monitors tripped"] = ", ".join(alarm["monitor"] for alarm in summary["alarms"])
    if summary["log"]:
        lines["Log"] = summary["log"]
    for title, line in lines.items():
        out.print(f"{title:18}{line}")
    out.print(summary["outcome"].upper(), style="bold red" if summary["failures"] else "bold green")
    for failure in summary["failures"]:
        out.print(f"  {failure}")
