"""The sending end of the link to the recorder, which loses nothing while it lives."""

import contextlib
import time
from collections import deque
from collections.abc import Callable

import msgpack

from telemetry_defs.ending import Ending
from telemetry_defs.sockets import LinkError, Refusal, Server

LOG_FORMAT = 4
_BATCH_MESSAGES = 192
_BATCH_AGE_S = 0.1
_STALL_LIMIT_S = 30.0
_MOST_BACKLOG_BYTES = 64 * 2**20
_STOPPED = "the recorder has gone, or has stopped reading"


class LogFeed:
    """Batches messages for the recorder. While the recorder is behind it waits or, if it must not, keeps them.

    When the recorder goes, `reopen` is called to add the first messages of another log. They and all that
    follows are kept for a recorder that joins within `patience_s`.
    """

    def __init__(
        self, server: Server, enabled: bool = True, patience_s: float = 0.0, reopen: Callable[[], None] = lambda: None
    ) -> None:
        self._server, self._patience_s, self._reopen = server, patience_s, reopen
        self._pending: list[tuple[str, float, bytes]] = []
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0
        self._due = 0.0
        self._lost_at: float | None = None
        self.enabled = enabled
        self.may_wait = True
        self.recorder: bytes | None = None

    def admit(self, recorder: bytes) -> None:
        if not self.enabled:
            raise Refusal("role_taken", "this flight was started with --no-record")
        if self.recorder is not None and self.recorder != recorder:
            if self._server.is_connected(self.recorder):
                raise Refusal("role_taken", "this flight already has a recorder")
            self._lose_recorder()
        self.recorder, self._lost_at = recorder, None

    def expect_recorder(self) -> None:
        """The flight is under way without one, so the patience starts to run."""
        if self.enabled and self.recorder is None and self._lost_at is None:
            self._lost_at = time.monotonic()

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
        if self._pending:
            self._backlog.append(msgpack.packb({"message": "batch", "messages": self._pending}))
            self._backlog_bytes += len(self._backlog[-1])
            self._pending = []
        while self._backlog and self.recorder is not None:
            try:
                sent = self._server.send(self.recorder, self._backlog[0], self.may_wait)
            except LinkError:
                self._lose_recorder()
                break
            if sent:
                self._backlog_bytes -= len(self._backlog.popleft())
            elif not self.may_wait:
                break
            elif time.monotonic() > now + _STALL_LIMIT_S:
                self._give_up()
        overdue = self._lost_at is not None and time.monotonic() >= self._lost_at + self._patience_s
        if overdue or self._backlog_bytes > _MOST_BACKLOG_BYTES:
            self._give_up()

    def _give_up(self) -> None:
        self.recorder = self._lost_at = None
        raise LinkError(_STOPPED)

    def _lose_recorder(self) -> None:
        self.recorder, self._lost_at = None, time.monotonic()
        self._pending, self._backlog, self._backlog_bytes = [], deque(), 0
        self._reopen()

    def check_recorder(self) -> None:
        """Call when idle: sends what is pending, and raises LinkError if the recorder has gone for good."""
        if self.recorder is not None and not self._server.is_connected(self.recorder):
            self._lose_recorder()
        self.flush()

    def finish(
        self, time_s: float, ending: Ending, source: str, greet: Callable[[bytes, bytes], None] = lambda *_: None
    ) -> Ending:
        """Log the ending and wait until the recorder has it all. If it does not, the flight has failed.

        `greet` gets each other client's message meanwhile, since a lost recorder may yet come back.
        """
        if self.recorder is None and (self._lost_at is None or ending.outcome in ("failed", "interrupted")):
            return ending
        end, self.may_wait = ending.encoded(source), True
        self._patience_s = 0.0 if self.recorder else self._patience_s
        self.add("end", time_s, end)
        deadline = time.monotonic() + _STALL_LIMIT_S + self._patience_s
        with contextlib.suppress(LinkError):
            self.flush()
            while time.monotonic() < deadline:
                received = self._server.receive()
                if received == (self.recorder, end):
                    return ending
                if received is None:
                    self.check_recorder()
                else:
                    greet(*received)
        if ending.outcome == "completed":
            return ending._replace(outcome="failed", detail="the recorder went before it had the whole log")
        return ending
