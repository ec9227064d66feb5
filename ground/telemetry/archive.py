"""Random access to a log of any length, even while it grows.

One pass makes an outline of each channel, and notes which times lie in which blocks of the file. A zoom reads only
those blocks again.
"""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fsw.parameters import FlightParameters
from ground.telemetry.channels import CHANNELS, Channel, channels_of
from ground.telemetry.packets import (
    BLOCK_MESSAGES,
    SIGMA_OF,
    Block,
    Packets,
    Unpacker,
    entry_blocks,
    is_within_3sigma,
    unreadable,
)
from ground.telemetry.story import Story
from ground.telemetry.thinning import Outline, Series, in_order
from telemetry_defs.codec import MalformedMessage
from telemetry_defs.log import Entry, LogError, LogReader

_MOST_BLOCKS = 32  # that a zoom reads; a longer stretch comes from the outlines


@dataclass
class _Place:
    start: int  # bytes
    end: int
    messages: int
    spans: dict[str, tuple[float, float]]  # each message's first and last time


def _series(channel: Channel, packets: Packets) -> Series:
    values = channel.values(packets.records)
    has_value = ~np.isnan(values).all(axis=1) & np.isfinite(packets.times)
    return Series(packets.times, values) if has_value.all() else Series(packets.times[has_value], values[has_value])


class Archive:
    _channels: tuple[FlightParameters | None, dict[str, Channel]] | None = None  # with the parameters that gave them

    def __init__(self, path: Path) -> None:
        self.path, self.story, self._log = path, Story(), LogReader(path)
        self.start_s, self.end_s = math.inf, -math.inf  # of the cycles read so far
        self.cycles = self.errors_checked = self.errors_inside_3sigma = 0
        self.is_whole = False  # its end has been read
        self.share_read = 0.0
        self._offset, self._unpacker = 0, Unpacker()
        self._outlines = {name: Outline(len(channel.units)) for name, channel in CHANNELS.items()}
        self._places: list[_Place] = []
        self._block_at = lru_cache(maxsize=6)(self._read_block)

    @classmethod
    def of(cls, path: Path, progress: Callable[[float], None] = lambda share: None) -> "Archive":
        """An archive that has read all that the log holds now."""
        archive = cls(path)
        while archive.read_more():
            progress(archive.share_read)
        if not (archive.story.flight_header or archive.cycles):
            raise LogError(f"{path}: it holds no flight, so it is not a proxops log, or was cut at its start")
        return archive

    def read_more(self) -> bool:
        """Read one block. False if there was nothing new."""
        log, start = self._log, self._offset
        if self.is_whole:
            return False
        log.bytes_read = start
        entries = next(blocks := entry_blocks(log, start))
        if log.size_bytes < start:
            raise LogError(f"{self.path}: another log has taken its place")
        self._offset, self.is_whole = log.bytes_read, not log.truncated
        self.share_read = 1.0 if len(entries) < BLOCK_MESSAGES else self._offset / log.size_bytes
        if self._offset == start:
            next(blocks, None)  # raises, if it is damage that stopped it
            return False
        try:
            self.story.take(entries)
            self._take(self._unpacker.unpack(entries), start, len(entries))
        except MalformedMessage as error:
            raise unreadable(log, error) from None
        return True

    def _take(self, block: Block, start: int, messages: int) -> None:
        if not self._places or self._places[-1].messages >= BLOCK_MESSAGES:
            self._places.append(_Place(start, start, 0, {}))
        place = self._places[-1]
        place.end, place.messages = self._offset, place.messages + messages
        for name, packets in block.items():
            first, last = place.spans.get(name, (math.inf, -math.inf))
            place.spans[name] = min(first, float(packets.times.min())), max(last, float(packets.times.max()))
        for name, channel in (CHANNELS | self.channels).items():
            if name not in self._outlines:  # a plug-in's
                self._outlines[name] = Outline(len(channel.units))
            if channel.message in block:
                self._outlines[name].add(_series(channel, block[channel.message]))
        if "navigation" in block:
            first, last = place.spans["navigation"]
            self.start_s, self.end_s = min(self.start_s, first), max(self.end_s, last)
            self.cycles += len(block["navigation"].times)
        if "error" in block:
            errors = block["error"].records
            for key, sigma in SIGMA_OF.items():
                self.errors_inside_3sigma += int(np.count_nonzero(is_within_3sigma(errors[key], errors[sigma])))
            self.errors_checked += 6 * len(errors)

    @property
    def channels(self) -> dict[str, Channel]:
        """The flight's channels. They change when a flight header is read."""
        parameters = self.story.parameters
        if self._channels is None or self._channels[0] is not parameters:
            self._channels = parameters, channels_of(parameters)
        return self._channels[1]

    def outline(self, channel: str) -> Series:
        return self._outlines[channel].series

    def series(self, names: Iterable[str], window: tuple[float, float] | None = None) -> dict[str, Series]:
        """Every sample in a short window; otherwise enough of them to show every peak."""
        outlines = {name: self.outline(name) for name in names}
        if window is None:
            return outlines
        places = [
            place
            for place in self._places
            if any(first <= window[1] and window[0] <= last for first, last in place.spans.values())
        ]
        if not 0 < len(places) <= _MOST_BLOCKS:
            return {name: outline.between(*window) for name, outline in outlines.items()}
        known = CHANNELS | self.channels
        channels = [known[name] for name in outlines]
        unpacker = Unpacker({each.message for each in channels})
        parts: dict[str, list[Series]] = {name: [] for name in outlines}
        for place in places:
            block = unpacker.unpack(self._entries(place.start, place.end))
            for channel in channels:
                if channel.message in block:
                    parts[channel.name].append(_series(channel, block[channel.message]))
        return {name: (in_order(parts[name]) if parts[name] else outlines[name]).between(*window) for name in outlines}

    def record_at(self, message: str, time_s: float) -> Any:
        """The message's latest record at or before that time, or None."""
        for place in reversed(self._places):
            if message in place.spans and place.spans[message][0] <= time_s + 1e-9:
                if packets := self._block_at(place.start, place.end).get(message):
                    earlier = packets.records[packets.times <= time_s + 1e-9]
                    if len(earlier):
                        return earlier[-1]
                raise LogError(f"{self.path}: another log has taken its place")
        return None

    def _entries(self, start: int, end: int) -> list[Entry]:
        return [entry for entries in entry_blocks(copy.copy(self._log), start, end) for entry in entries]

    def _read_block(self, start: int, end: int) -> Block:
        return Unpacker(("navigation", "truth", "health")).unpack(self._entries(start, end))
