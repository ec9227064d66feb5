"""How a console finds the log of a live flight: the recorder keeps a note of it beside the flight's sockets."""

import contextlib
import json
import os
import time
import uuid
from pathlib import Path
from typing import NamedTuple

from telemetry_defs.addresses import Addresses

_RENEWAL_S, _LIFE_S = 0.5, 3.0


class Recording(NamedTuple):
    log: Path
    recorder: str  # tells two flights apart that were logged to one path


class LogNotice:
    def __init__(self, addresses: Addresses) -> None:
        self._addresses, self._recorder, self._due = addresses, uuid.uuid4().hex, 0.0

    def renew(self, log: Path) -> None:
        """Call it often. The flight does not depend on it, so a failure is passed over."""
        if time.monotonic() >= self._due:
            is_new, self._due = not self._due, time.monotonic() + _RENEWAL_S
            with contextlib.suppress(OSError, ValueError):
                if is_new and log.is_file():
                    note = [self._addresses.flight, str(log.resolve()), self._recorder]
                    self._addresses.log_notice.write_text(json.dumps(note), encoding="utf-8")
                os.utime(self._addresses.log_notice)

    def withdraw(self) -> None:
        if self._due:
            with contextlib.suppress(OSError, ValueError):
                self._addresses.log_notice.unlink()


def recording_of(addresses: Addresses) -> Recording | None:
    """None unless a recorder on this computer is at work on that flight."""
    with contextlib.suppress(OSError, ValueError):
        flight, log, recorder = json.loads(addresses.log_notice.read_text(encoding="utf-8"))
        if flight == addresses.flight and time.time() < addresses.log_notice.stat().st_mtime + _LIFE_S:
            return Recording(Path(log), recorder)
    return None
