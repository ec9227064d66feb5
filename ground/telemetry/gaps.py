"""Finds the flight time that is missing from a log, between cycles that it holds."""

import math
from dataclasses import dataclass

from ground.telemetry.packets import fields_in


@dataclass(frozen=True)
class Gap:
    source: str  # whose packets are missing: fsw or sim
    after_s: float  # the last cycle before it
    duration_s: float  # of the cycles that are not there
    unlogged_cycles: int  # known to have been flown. A flight process that is down flies none


def missing_time(gaps: list[Gap]) -> float:
    """In seconds. Where both sources lack the same time, it counts once."""
    total, reached = 0.0, -math.inf
    for start, end in sorted((gap.after_s, gap.after_s + gap.duration_s) for gap in gaps):
        total, reached = total + max(end - max(start, reached), 0.0), max(end, reached)
    return total


class GapFinder:
    """A stream of batches is never missing its middle, so gaps are sought only where one stream follows another."""

    def __init__(self) -> None:
        self.gaps: list[Gap] = []
        self.rate_hz = 1.0
        self.end_s = 0.0  # of the flight software's latest cycle
        self._cycles: int | None = None  # that it had run by then
        self._is_broken = False  # since that cycle
        self._unlogged = 0  # in that break
        self._truth = b""  # the latest packet
        self._truth_is_broken = self._truth_has_ended = False

    def note_snapshot(self, cycles: int, time_s: float) -> None:
        """A checkpoint may be older than the end of the log, or newer."""
        if self._cycles is None:
            self.end_s = time_s if cycles else -1.0 / self.rate_hz
        else:
            self._unlogged += max(cycles - self._cycles, 0)
        self._cycles, self._is_broken = cycles, True

    def note_start(self) -> None:
        self._cycles, self.end_s = 0, -1.0 / self.rate_hz

    def note_cycle(self, cycles: int, time_s: float) -> None:
        if self._is_broken:
            self._close_break(time_s)
        self._cycles, self.end_s = cycles, time_s

    def _close_break(self, next_s: float) -> None:
        self._add("fsw", self.end_s, max(self._between(self.end_s, next_s), self._unlogged), self._unlogged)
        self._is_broken, self._unlogged = False, 0

    def note_truth(self, name: str, data: bytes) -> None:
        """A `truth` packet, or the `truth_header` that begins a stream of them."""
        if name == "truth_header":
            self._truth_is_broken = bool(self._truth)
            return
        if self._truth_is_broken:
            self._truth_is_broken = False
            self._add_truth(fields_in(name, data)["time_s"])
        self._truth = data

    def note_end(self, source: str, cycles: int) -> None:
        if source != "fsw":
            self._truth_has_ended = True
        elif self._cycles is not None and cycles > self._cycles:
            self._unlogged += cycles - self._cycles

    def close(self, has_ended: bool) -> None:
        """`has_ended` says that the log holds the flight software's end. Otherwise both sources are just cut short."""
        self._close_break(self.end_s)
        if has_ended and self._truth and not self._truth_has_ended:
            self._add_truth(self.end_s + 1.0 / self.rate_hz, were_flown=False)

    def _add_truth(self, next_s: float, were_flown: bool = True) -> None:
        last_s = fields_in("truth", self._truth)["time_s"]
        cycles = self._between(last_s, next_s)
        self._add("sim", last_s, cycles, cycles * were_flown)

    def _between(self, last_s: float, next_s: float) -> int:
        periods = (next_s - last_s) * self.rate_hz
        return round(periods) - 1 if math.isfinite(periods) else 0

    def _add(self, source: str, after_s: float, cycles: int, unlogged: int) -> None:
        if cycles > 0:
            self.gaps.append(Gap(source, max(after_s, 0.0), cycles / self.rate_hz, unlogged))
