"""The commands on tables, which take long. They are carried out in turn, in the time that the cycles leave."""

import time
from collections.abc import Hashable

from telemetry_defs.slices import Sliced

_MARGIN_S = 0.0003  # a slice takes less
_STINT_S = 0.005  # after which messages are looked at, so that an abort does not wait
_MOST_WAITING = 16


class TableWork:
    def __init__(self) -> None:
        self._waiting: dict[Hashable, Sliced[None]] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, request: Hashable, work: Sliced[None]) -> None:
        """A request that already waits is dropped, as is one too many. Its sender repeats it until it has an answer."""
        if len(self._waiting) < _MOST_WAITING:
            self._waiting.setdefault(request, work)

    def go_on(self, due: float) -> None:
        """For at least one slice, and until shortly before `due`, by `time.monotonic`."""
        until = min(due - _MARGIN_S, time.monotonic() + _STINT_S)
        request, work = next(iter(self._waiting.items()))
        for _ in work:
            if time.monotonic() >= until:
                return
        del self._waiting[request]
