"""Names a flight's log, and prints its summary for a person."""

import os
import re
import time
from pathlib import Path
from typing import Any

from ground.cli.printing.terminal import out, vector_text
from ground.operations.summary import flight_summary as flight_summary
from ground.scenario.contact import QUANTITIES, TITLES, UNITS


def new_log_path(name: str) -> Path:
    stem = re.sub(r"[^\w-]+", "-", name)[:40]
    return Path("logs") / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.mcap"


def print_flight(summary: dict[str, Any]) -> None:
    lines = {}
    if summary["final_position_m"]:
        lines["Final position"] = f"{vector_text(summary['final_position_m'], 2)} m, RIC, at {summary['time_s']:.1f} s"
        lines["Least range"] = f"{summary['min_range_m']:.2f} m"
        lines["Delta-v"] = f"{summary['dv_total_m_s']:.4f} m/s"
    if summary.get("propellant_kg") is not None:
        lines["Propellant"] = f"{summary['propellant_kg']:.4g} kg"
    if summary.get("closed_nozzles"):
        lines["Closed nozzles"] = ", ".join(map(str, summary["closed_nozzles"]))
    if contact := summary.get("contact"):
        lines["Contact"] = "captured" if contact["captured"] else "not captured"
        for key, title, unit in zip(QUANTITIES, TITLES, UNITS, strict=True):
            lines[f"  {title}"] = f"{contact[key]:.3g} {unit}"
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
    if "report" in summary:
        out.print(f"Open the report in a browser: {summary['report']}")
