"""What the three kinds of link share. None ever waits, so a slow or dead peer holds up nothing."""

import contextlib
from collections.abc import Callable
from typing import Protocol

from ground.bridge.counts import Counts

READ_BYTES = 2**16
_ROUTINE_BACKLOG_BYTES, _URGENT_BACKLOG_BYTES = 2**12, 2**16

Watched = list[tuple[int, bool]]  # descriptors to wait on, and whether each has something to write


class Link(Protocol):
    @property
    def title(self) -> str:
        """Where it is, for a person."""

    def watched(self) -> Watched | None:
        """None if it has nothing to wait on, and must be polled."""

    def receive(self) -> list[bytes]:
        """The whole packets that have come. It also writes what waits."""

    def send(self, packet: bytes, is_urgent: bool) -> None: ...

    def close(self) -> None: ...


class Backlog:
    """Bytes that a stream has not yet taken. Routine packets are dropped first, and none is dropped in part."""

    def __init__(self, write: Callable[[bytes], int], counts: Counts) -> None:
        self._write, self._counts, self._waiting = write, counts, bytearray()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, data: bytes, is_urgent: bool) -> None:
        if len(self._waiting) + len(data) > (_URGENT_BACKLOG_BYTES if is_urgent else _ROUTINE_BACKLOG_BYTES):
            self._counts.add("unsent", "the link is too slow, or its other end does not read, so a packet is dropped")
        else:
            self._waiting += data
        with contextlib.suppress(OSError):  # the link's next `receive` meets it again
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            with contextlib.suppress(BlockingIOError):
                del self._waiting[: self._write(bytes(self._waiting))]
