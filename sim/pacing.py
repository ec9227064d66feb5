"""Holds the simulator to a multiple of real time."""

import threading
import time
from collections.abc import Callable

from telemetry_defs.sockets import WAIT_S


class Pacer:
    """Deadlines count from the first cycle, so that lateness never adds up."""

    def __init__(
        self, period_s: float, stop: threading.Event, when_idle: Callable[[], None], slack_s: float = 0.0
    ) -> None:
        """A cycle that is ready up to `slack_s` late has not missed its deadline."""
        self._slack_s = slack_s
        self.missed_deadlines = 0
        self._period_s = period_s
        self._stop = stop
        self._when_idle = when_idle
        self._start = time.monotonic()

    def restart(self, cycle: int) -> None:
        """That cycle is due now."""
        self._start = time.monotonic() - cycle * self._period_s

    def lateness_s(self, cycle: int) -> float:
        return time.monotonic() - self._start - cycle * self._period_s

    def wait_for(self, cycle: int) -> None:
        deadline = self._start + cycle * self._period_s
        if time.monotonic() > deadline + self._slack_s:
            self.missed_deadlines += 1
        while (left := deadline - time.monotonic()) > 0.0 and not self._stop.is_set():
            time.sleep(min(left, WAIT_S))
            if left > WAIT_S:
                self._when_idle()
