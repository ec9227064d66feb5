"""The sending end of the link to the recorder. It keeps each batch until it has the recorder's receipt."""

import contextlib
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import msgpack

from telemetry_defs.codec import MalformedMessage, Message, decode, prefix_of
from telemetry_defs.ending import Ending
from telemetry_defs.sockets import LinkError, Refusal, Server

LOG_FORMAT = 4
_BATCH_MESSAGES = 192
_BATCH_AGE_S = 0.1
_WINDOW = 48  # batches on their way at a time, which bounds the memory that they take at the recorder
_STALL_LIMIT_S = 30.0
_MOST_BACKLOG_BYTES = 256 * 2**20  # a minute at 1 kHz
_RECEIPT = prefix_of("receipt")
_STOPPED = "the recorder has gone, or has stopped reading"


class _Batch(NamedTuple):
    stream: int
    number: int
    data: bytes


class LogFeed:
    """Batches messages for the recorder. Only `finish` waits: its owner stands still while `holds_up` is true.

    When the recorder is lost, a new stream of batches begins, and `reopen` is called to add the first messages of
    another log. If the same recorder joins again within `patience_s`, it is sent all that has no receipt. Any other
    is sent the new stream, which replays alone.
    """

    def __init__(
        self, server: Server, enabled: bool = True, patience_s: float = 0.0, reopen: Callable[[], None] = lambda: None
    ) -> None:
        self._server, self._patience_s, self._reopen = server, patience_s, reopen
        self._pending: list[tuple[str, float, bytes]] = []
        self._unsent: deque[_Batch] = deque()
        self._sent: deque[_Batch] = deque()  # on this connection, and without a receipt
        self._backlog_bytes = 0  # of both
        self._stream, self._number = secrets.randbits(63), 0
        self._due = 0.0
        self._lost_at: float | None = None
        self._stalled_at = math.inf
        self._identity = ""  # of the latest recorder
        self._end: tuple[str, float, bytes] | None = None
        self.enabled = enabled
        self.may_wait = True
        self.holds_up = False  # the flight may wait, and has run too far ahead of the log
        self.recorder: bytes | None = None

    def admit(self, recorder: bytes, identity: str = "") -> None:
        if not self.enabled:
            raise Refusal("role_taken", "this flight was started with --no-record")
        if recorder == self.recorder:
            self._identity = identity or self._identity
            return
        is_back = bool(identity) and identity == self._identity  # its old connection may not have closed yet
        if is_back and not self._server.is_connected(recorder):
            return  # a hello that was left on the old one
        if self.recorder is not None and not is_back:
            if self._server.is_connected(self.recorder):
                raise Refusal("role_taken", "this flight already has a recorder")
            self._lose_recorder()
        self._unsent.extendleft(reversed(self._sent))
        self._sent.clear()
        while not is_back and self._unsent and self._unsent[0].stream != self._stream:
            self._backlog_bytes -= len(self._unsent.popleft().data)
        self.recorder, self._identity, self._lost_at, self._stalled_at = recorder, identity, None, math.inf

    def expect_recorder(self) -> None:
        """The flight is under way without one, so the patience starts to run."""
        if self.enabled and self.recorder is None and self._lost_at is None:
            self._lost_at = time.monotonic()

    def add(self, name: str, time_s: float, data: bytes) -> None:
        if self.enabled:
            self._pending.append((name, time_s, data))

    def take_receipt(self, client: bytes, receipt: Message) -> None:
        """One that was held up by a break may come before its sender's hello, and is then passed over."""
        marks = [batch[:2] for batch in self._sent] if client == self.recorder else []
        if (mark := (receipt["stream"], receipt["number"])) in marks:
            for _ in range(marks.index(mark) + 1):
                self._backlog_bytes -= len(self._sent.popleft().data)
            self._stalled_at = math.inf
            self._send()

    def flush_if_due(self) -> None:
        if len(self._pending) >= _BATCH_MESSAGES or time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        """Send what the recorder has room for, and keep the rest. LinkError if it has gone for good."""
        now = time.monotonic()
        self._due = now + _BATCH_AGE_S
        self._seal()
        self._send()
        is_awaited = self.recorder is not None and (self.holds_up or self._end is not None)
        self._stalled_at = min(self._stalled_at, now) if is_awaited else math.inf
        overdue = self._lost_at is not None and time.monotonic() >= self._lost_at + self._patience_s
        if overdue or now > self._stalled_at + _STALL_LIMIT_S or self._backlog_bytes > _MOST_BACKLOG_BYTES:
            self.recorder = self._lost_at = None
            raise LinkError(_STOPPED)

    def _seal(self) -> None:
        if self._pending:
            self._number += 1
            batch = {"message": "batch", "messages": self._pending, "stream": self._stream, "number": self._number}
            self._unsent.append(_Batch(self._stream, self._number, data := msgpack.packb(batch)))
            self._backlog_bytes += len(data)
            self._pending = []

    def _send(self) -> None:
        try:
            while self.recorder is not None and self._unsent and len(self._sent) < _WINDOW:
                if not self._server.send(self.recorder, self._unsent[0].data, wait=False):
                    break
                self._sent.append(self._unsent.popleft())
        except LinkError:
            if self._end is None:  # otherwise it may have left with the whole log, and its answer is yet to be read
                self._lose_recorder()
        is_expected = self.recorder is not None or self._lost_at is not None
        self.holds_up = self.may_wait and is_expected and len(self._sent) + len(self._unsent) > _WINDOW

    def _lose_recorder(self) -> None:
        self._seal()
        self.recorder, self._lost_at = None, time.monotonic()
        self._stream, self._number = secrets.randbits(63), 0
        self._reopen()
        if self._end:
            self.add(*self._end)

    def check_recorder(self) -> None:
        """Call it often: it sends what is pending, and raises LinkError if the recorder has gone for good."""
        if self.recorder is not None and not self._server.is_connected(self.recorder):
            self._lose_recorder()
        self.flush()

    def finish(
        self, time_s: float, ending: Ending, source: str, greet: Callable[[bytes, bytes], None] = lambda *_: None
    ) -> Ending:
        """Log the ending and wait until the recorder has it all. If it does not, the flight has failed.

        `greet` gets every other message meanwhile: a lost recorder may yet come back.
        """
        end = ending.encoded(source)
        self._end = "end", time_s, end
        self.add(*self._end)
        waits_for_return = ending.outcome not in ("failed", "interrupted")
        if self.recorder is None and (self._lost_at is None or not waits_for_return):
            return ending
        with contextlib.suppress(LinkError):
            self.flush()
            while self.recorder is not None or waits_for_return:
                if (received := self._server.receive()) and received[1] == end:
                    return ending
                if received and received[1].startswith(_RECEIPT):
                    with contextlib.suppress(MalformedMessage):
                        self.take_receipt(received[0], decode(received[1])[1])
                elif received:
                    greet(*received)
                if self._server.has_message():  # the recorder leaves as soon as it has answered
                    self.flush()
                else:
                    self.check_recorder()
        if ending.outcome == "completed":
            return ending._replace(outcome="failed", detail="the recorder went before it had the whole log")
        return ending
