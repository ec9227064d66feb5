"""The ground's commands, in the time that the cycles leave. Only loading and validating a table take long.

Other commands overtake those two, so that an abort does not wait. None overtakes a waiting `activate_table` or
`schedule_table`, since the table's start would then undo it.
"""

import time
from collections.abc import Hashable

from telemetry_defs.slices import Sliced, finished

_LONG, _STARTS = {"load_table", "validate_table"}, {"activate_table", "schedule_table"}
_MARGIN_S = 0.0003  # most slices take less
_STINT_S = 0.005  # after which messages are looked at
_MOST_WAITING = 16


class TableWork:
    def __init__(self) -> None:
        self._waiting: dict[tuple[str, Hashable], Sliced[None]] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def take(self, name: str, request: Hashable, work: Sliced[None]) -> None:
        """A request that already waits is dropped, as is one too many. Its sender repeats it until it has an answer."""
        is_behind = any(name in _STARTS or earlier in _STARTS for earlier, _ in self._waiting)
        if not (name in _LONG or is_behind):
            finished(work)
        elif len(self._waiting) < _MOST_WAITING:
            self._waiting.setdefault((name, request), work)

    def go_on(self, due: float) -> None:
        """Work for at least one slice, and until shortly before `due`, by `time.monotonic`."""
        until = min(due - _MARGIN_S, time.monotonic() + _STINT_S)
        request, work = next(iter(self._waiting.items()))
        for _ in work:
            if time.monotonic() >= until:
                return
        del self._waiting[request]
