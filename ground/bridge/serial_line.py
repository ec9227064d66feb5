"""A link over a serial line: 8 data bits, no parity, one stop bit and no flow control."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Callable

import serial

from ground.bridge.counts import Counts
from ground.bridge.framing import SerialFrames, serial_frame
from ground.bridge.links import READ_BYTES, Backlog, Watched
from ground.errors import InputError

_REOPEN_S = 0.5
_WINDOWS_QUEUE_BYTES = 4096


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EWOULDBLOCK:
        return "another program has it"
    return os.strerror(number) if number else f"it is no serial port, or does not take that speed ({error})"


class SerialLink:
    """A port that goes away, as a USB adapter does, is opened again when it is back."""

    def __init__(self, device: str, baud: int, counts: Counts, warn: Callable[[str], None]) -> None:
        self._port = serial.Serial(baudrate=baud, timeout=0, write_timeout=0, exclusive=True)
        self._port.port, self._counts, self._warn = device, counts, warn
        self._frames, self._backlog = SerialFrames(counts), Backlog(self._write, counts)
        self._reopen_at = 0.0
        self.title = f"{device} at {baud} baud"
        try:
            self._port.open()
        except (OSError, ValueError) as error:
            raise InputError(f"cannot open {self.title}: {_cause(error)}") from None

    def _write(self, data: bytes) -> int:
        if sys.platform == "win32":
            return 0 if self._port.out_waiting else self._port.write(data[:_WINDOWS_QUEUE_BYTES]) or 0
        return os.write(self._port.fileno(), data)  # pyserial's own `write` spins while the line is full

    def watched(self) -> Watched | None:
        if sys.platform == "win32":
            return None
        return [(self._port.fileno(), bool(self._backlog))] if self._port.is_open else []

    def receive(self) -> list[bytes]:
        if not self._port.is_open:
            self._reopen()
            return []
        try:
            self._backlog.flush()
            return self._frames.feed(self._port.read(READ_BYTES))
        except OSError:
            self._warn(f"{self._port.port} has gone. It will be opened again if it comes back")
            self._backlog = Backlog(self._write, self._counts)
            self.close()
            return []

    def _reopen(self) -> None:
        if time.monotonic() >= self._reopen_at:
            self._reopen_at = time.monotonic() + _REOPEN_S
            with contextlib.suppress(OSError, ValueError):
                self._port.open()

    def send(self, packet: bytes, is_urgent: bool) -> None:
        if self._port.is_open:
            self._backlog.add(serial_frame(packet), is_urgent)
        else:
            self._counts.add("unsent", f"{self._port.port} has gone, so a packet is dropped")

    def close(self) -> None:
        self._port.close()
