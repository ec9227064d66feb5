"""The flight process's own clock. Deadlines are absolute, so lateness never adds up."""

import math

FASTEST_RATE_HZ = 2000.0  # cycles in a second of wall-clock time
_PHASE = 0.5  # a cycle is due this fraction of a period after its sensors were sampled
_SLEW = 5e-4  # ten times the drift between two ordinary computers' clocks


class FlightClock:
    """Times are those of `time.monotonic`."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.period_s = math.inf  # while the clock is stopped
        self._cycle, self._sampled_at, self._corrected_at = 0, 0.0, 0.0

    @property
    def is_running(self) -> bool:
        return self.period_s < math.inf

    def set(self, cycle: int, speed: float, now: float) -> None:
        """That cycle is being sampled now."""
        self.period_s = max(1.0 / self._rate_hz / speed, 1.0 / FASTEST_RATE_HZ) if speed else math.inf
        self._cycle, self._sampled_at, self._corrected_at = cycle, now, now

    def correct(self, cycle: int, now: float) -> None:
        """Take a report that a cycle has been sampled. The clock jumps to an early report, but slews to a late one."""
        lag = now - self._sampled_at - (cycle - self._cycle) * self.period_s
        self._sampled_at += min(lag, _SLEW * (now - self._corrected_at))
        self._corrected_at = now

    def due(self, cycle: int) -> float:
        return self._sampled_at + (cycle - self._cycle + _PHASE) * self.period_s

    def latest_due(self, now: float) -> int:
        return self._cycle + math.floor((now - self._sampled_at) / self.period_s - _PHASE)
