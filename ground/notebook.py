"""The few functions that a notebook or a script needs. docs/reports.md has an example."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground.compute.compiling import EVERYTHING, PLANNER, ensure_compiled
from ground.compute.workers import Cores
from ground.planner.planning import PlanOptions, find_plan
from ground.scenario import plan as plan_files
from ground.scenario.load import Scenario, load_scenario
from ground.scenario.plan import Plan
from ground.telemetry.channels import channels_named
from ground.telemetry.packets import MESSAGES, packets_in
from ground.verification import verify as verification
from ground.verification.verdict import Verdict
from telemetry_defs.log import LogReader

__all__ = ["load_scenario", "plan", "read_log", "read_plan", "verify", "write_plan"]


def verify(scenario: Scenario, plan: Plan | None = None) -> Verdict:
    """The verdict on a plan, or on the scenario's own steps. Its attributes are the keys of `proxops verify --json`."""
    ensure_compiled(EVERYTHING)
    return verification.verify(scenario, plan)


def plan(scenario: Scenario, seed: int = 0, effort: float = 1.0) -> Verdict:
    """The verdict on the cheapest plan found for the scenario's goal. Check `verified`; the plan is its `plan`."""
    ensure_compiled(EVERYTHING + PLANNER)
    with contextlib.closing(Cores(None)) as workers:
        return find_plan(scenario, PlanOptions(seed, effort), workers, lambda: False)


def read_plan(path: str | Path) -> Plan:
    return plan_files.read_plan(Path(path))


def write_plan(plan: Plan, path: str | Path) -> None:
    plan_files.write_plan(plan, Path(path))


def read_log(path: str | Path, *channels: str) -> dict[str, NDArray[Any]]:
    """Arrays by channel name, each message's times among them, as in `truth.time_s`.

    Name channels or whole messages, or none for all. A reading that was not made is NaN.
    """
    wanted = {each.name: each for name in channels or MESSAGES for each in channels_named(name)}
    parts: dict[str, list[NDArray[Any]]] = {}
    for message in dict.fromkeys(each.message for each in wanted.values()):
        for times, records in packets_in(LogReader(Path(path)), message):
            parts.setdefault(f"{message}.time_s", []).append(times)
            for name, channel in wanted.items():
                if channel.message == message:
                    values = channel.values(records)
                    parts.setdefault(name, []).append(values if values.shape[1] > 1 else values[:, 0])
    return {name: np.concatenate(arrays) for name, arrays in parts.items()}
