"""Checks a recorded flight against the scenario's zones."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground.safety.breach import first_breach
from ground.scenario.requirements import Requirements
from ground.telemetry.packets import packets_in
from telemetry_defs.codec import decode
from telemetry_defs.log import LogReader
from telemetry_defs.records import Floats


def broken_zones(log: Path, requirements: Requirements, step_count: int) -> list[str]:
    """The first rule that the truth breaks, if one is broken."""
    if not requirements.zone:
        return []
    events = (decode(data)[1] for name, data in LogReader(log) if name == "event")
    starts = [event["time_s"] for event in events if event["name"] == "step_started"]
    truth = (packets.records for packets in packets_in(LogReader(log), "truth"))
    return zone_failures(truth, starts, requirements, step_count)


def zone_failures(
    truth: Iterable[NDArray[Any]], starts: Sequence[float], requirements: Requirements, step_count: int
) -> list[str]:
    """As `broken_zones`, from blocks of truth packets and the times at which the steps started."""
    zones = requirements.zones(step_count)
    for path in _paths(truth) if len(zones) else ():
        time_s, index = first_breach(zones, np.array(starts[1:step_count], float), path)
        if index >= 0:
            return [f"the chaser broke the rule of {requirements.zone_name(index)} in the cycle at {time_s:.1f} s"]
    return []


def lasting_zones(requirements: Requirements) -> tuple[Requirements, list[str]]:
    """For a flight that is not one whole plan: the zones that apply in every step, and a warning for each other."""
    named = [zone.model_copy(update={"name": requirements.zone_name(i)}) for i, zone in enumerate(requirements.zone)]
    lasting = [zone for zone in named if (zone.first_step, zone.last_step) == (1, -1)]
    unchecked = [
        f"{zone.name} is not checked: its step numbers are one plan's" for zone in named if zone not in lasting
    ]
    return requirements.model_copy(update={"zone": lasting}), unchecked


def _paths(truth: Iterable[NDArray[Any]]) -> Iterator[Floats]:
    """Rows of time and state. Each path starts where the one before it ends, and the last is the last row twice."""
    last, keys = np.zeros((0, 13)), ("time_s", "position_m", "velocity_m_s", "port_position_m", "port_velocity_m_s")
    for packets in truth:
        path = np.vstack([last, np.column_stack([packets[key] for key in keys])])
        yield path
        last = path[-1:]
    yield np.vstack([last, last])
