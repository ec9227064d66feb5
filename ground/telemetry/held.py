"""A flight that has no log, in the form of an archive, so that the same plots are made of it."""

from typing import Any

import numpy as np

from ground.telemetry.archive import Archive
from ground.telemetry.arrays import Arrays
from ground.telemetry.packets import Block
from ground.telemetry.story import Story
from ground.telemetry.thinning import Series

_WIDEST = 4  # components of a channel


class HeldArchive(Archive):
    """All of it is in memory, so each outline has every sample, and there is no file for the base class to open."""

    def __init__(self, story: Story, packets: Block, channels: Arrays) -> None:
        self.story, self._packets, self._arrays = story, packets, channels
        times = packets["navigation"].times
        self.start_s, self.end_s, self.cycles = float(times[0]), float(times[-1]), len(times)
        self.is_whole, self.share_read, self._places = True, 1.0, []

    def outline(self, channel: str) -> Series:
        if channel not in self._arrays:
            return Series(np.zeros(0), np.zeros((0, _WIDEST)))
        times = self._arrays[f"{channel.partition('.')[0]}.time_s"]
        values = self._arrays[channel].reshape(len(times), -1)
        has_value = ~np.isnan(values).all(axis=1)
        return Series(times[has_value], values[has_value])

    def record_at(self, message: str, time_s: float) -> Any:
        packets = self._packets.get(message)
        count = np.searchsorted(packets.times, time_s + 1e-9, "right") if packets else 0
        return packets.records[count - 1] if packets and count else None
