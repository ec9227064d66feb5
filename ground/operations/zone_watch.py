"""Holds a recorded flight against the scenario's zones."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from fsw.astro.vectors import Motion, vec
from ground.safety.zones import first_broken
from ground.scenario.requirements import Requirements
from telemetry_defs.codec import PacketCodec, decode
from telemetry_defs.dictionary import TruthPacket
from telemetry_defs.log import LogReader


def broken_zones(log: Path, requirements: Requirements, step_count: int) -> list[str]:
    """The first rule that the truth breaks, if one is broken."""
    if not requirements.zone:
        return []
    events = (decode(data)[1] for name, data in LogReader(log) if name == "event")
    starts = [event["time_s"] for event in events if event["name"] == "step_started"]
    zones, step = requirements.zones(step_count), 0
    for (time_s, state), (_, onward) in itertools.pairwise(_path(log)):
        while step + 1 < min(len(starts), step_count) and starts[step + 1] <= time_s:
            step += 1
        index = first_broken(zones, step, state, onward.position)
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


def _path(log: Path) -> Iterator[tuple[float, Motion]]:
    """Every true state, and the last one twice."""
    truth = TruthPacket.new()
    codec, latest = PacketCodec("truth", truth), []
    for name, data in LogReader(log):
        if name == "truth":
            codec.decode(data)
            latest = [(float(truth.time_s), Motion(vec(truth.position_m), vec(truth.velocity_m_s)))]
            yield from latest
    yield from latest
