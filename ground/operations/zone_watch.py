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
        while step + 1 < len(starts) and starts[step + 1] <= time_s:
            step += 1
        index = first_broken(zones, step, state, onward.position)
        if index >= 0:
            return [f"the chaser broke the rule of {requirements.zone_name(index)} in the cycle at {time_s:.1f} s"]
    return []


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
