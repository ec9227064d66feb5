"""The sending end of the link to the recorder, which loses nothing."""

import contextlib
import time

import msgpack

from telemetry_defs.ending import Ending
from telemetry_defs.sockets import LinkError, Refusal, Server

LOG_FORMAT = 1
_BATCH_MESSAGES = 192
_BATCH_AGE_S = 0.1
_STALL_LIMIT_S = 30.0


class LogFeed:
    """Batches messages for the recorder, and waits when the recorder is behind."""

    def __init__(self, server: Server, enabled: bool = True) -> None:
        self._server = server
        self._pending: list[tuple[str, float, bytes]] = []
        self._due = 0.0
        self.enabled = enabled
        self.recorder: bytes | None = None

    def admit(self, recorder: bytes) -> None:
        if not self.enabled:
            raise Refusal("role_taken", "this flight was started with --no-record")
        if self.recorder not in (None, recorder):
            raise Refusal("role_taken", "this flight already has a recorder")
        self.recorder = recorder

    def add(self, name: str, time_s: float, data: bytes) -> None:
        if self.enabled:
            self._pending.append((name, time_s, data))

    def flush_if_due(self) -> None:
        if len(self._pending) >= _BATCH_MESSAGES or time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        """Send all that is pending; before a recorder joins, keep it."""
        now = time.monotonic()
        self._due = now + _BATCH_AGE_S
        if self.recorder is None or not self._pending:
            return
        batch = msgpack.packb({"message": "batch", "messages": self._pending})
        self._pending = []
        try:
            while not self._server.send(self.recorder, batch):
                if time.monotonic() > now + _STALL_LIMIT_S:
                    raise LinkError("stalled")
        except LinkError:
            self.recorder = None
            raise LinkError("the recorder has gone, or has stopped reading") from None

    def check_recorder(self) -> None:
        """Call when idle: sends what is pending, and raises LinkError if the recorder has gone."""
        self.flush()
        if self.recorder is not None and not self._server.is_connected(self.recorder):
            self.recorder = None
            raise LinkError("the recorder has gone")

    def finish(self, time_s: float, ending: Ending, source: str) -> Ending:
        """Log the ending and wait until the recorder has it all. If it does not, the flight has failed."""
        if self.recorder is None:
            return ending
        end = ending.encoded(source)
        self.add("end", time_s, end)
        deadline = time.monotonic() + _STALL_LIMIT_S
        with contextlib.suppress(LinkError):
            self.flush()
            while time.monotonic() < deadline:
                received = self._server.receive()
                if received == (self.recorder, end):
                    return ending
                if received is None:
                    self.check_recorder()
        if ending.outcome == "completed":
            return ending._replace(outcome="failed", detail="the recorder went before it had the whole log")
        return ending
