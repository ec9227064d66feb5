"""Holds a recorded flight against the scenario's zones."""

from pathlib import Path

from fsw.astro.vectors import Motion, vec
from ground.safety.zones import first_broken
from ground.scenario.requirements import Requirements
from telemetry_defs.codec import PacketCodec, decode
from telemetry_defs.dictionary import TruthPacket
from telemetry_defs.log import LogReader


def broken_zones(log: Path, requirements: Requirements, step_count: int) -> list[str]:
    """The first rule that the truth breaks at any cycle, if one is broken."""
    if not requirements.zone:
        return []
    events = (decode(data)[1] for name, data in LogReader(log) if name == "event")
    starts = [event["time_s"] for event in events if event["name"] == "step_started"]
    zones, truth, step = requirements.zones(step_count), TruthPacket.new(), 0
    codec = PacketCodec("truth", truth)
    for name, data in LogReader(log):
        if name == "truth":
            codec.decode(data)
            while step + 1 < len(starts) and starts[step + 1] <= truth.time_s:
                step += 1
            index = first_broken(zones, step, Motion(vec(truth.position_m), vec(truth.velocity_m_s)))
            if index >= 0:
                return [f"the chaser broke the rule of {requirements.zone_name(index)} at {truth.time_s:.1f} s"]
    return []
