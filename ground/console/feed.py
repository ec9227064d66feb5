"""Where the console's data comes from. It is always a log: a finished one, the recorder's, or one made here."""

import contextlib
import math
import tempfile
import time
from pathlib import Path

import msgpack

from ground.operations.log_notice import Recording, recording_of
from ground.telemetry.archive import Archive
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import MalformedMessage, Message, decode, prefix_of
from telemetry_defs.dictionary import DEFINITIONS
from telemetry_defs.log import LogError, LogWriter
from telemetry_defs.sockets import Viewer

STALE_S = 2.0
_MOST_AT_A_TIME = 4000
_HEALTH = prefix_of("health")


class Feed:
    """Reads a log, which may still be growing."""

    def __init__(self, log: Path | None = None) -> None:
        self.archive = Archive(log) if log else None
        self.generation = 0  # changes with the archive
        self.problem = ""  # the error that has stopped the reading
        self.grown_at = -math.inf

    def poll(self) -> bool:
        """Do a little work. False if there was none."""
        try:
            if self.archive and not self.problem and self.archive.read_more():
                self.grown_at = time.monotonic()
                return True
        except LogError as error:
            self.problem = str(error)
        return False

    def close(self) -> None:
        """Nothing is held open."""


class _Spool:
    """A temporary log of the telemetry that has come."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="proxops-")
        self.path = Path(self._folder.name) / "telemetry.mcap"
        self.writer = LogWriter(self.path)
        self.time_s = 0.0
        self.lost = 0  # cycles
        self._cycle: int | None = None
        self._latest: dict[str, bytes] = {}

    def add(self, data: bytes) -> bool:
        """False, and nothing is added, if time has gone back: this is of another flight."""
        values = msgpack.unpackb(data)
        name = values["message"]
        if name == "navigation":
            if self._cycle is not None and values["cycle"] <= self._cycle:
                return False
            self.lost += 0 if self._cycle is None else values["cycle"] - self._cycle - 1
            self._cycle, self.time_s = values["cycle"], values["time_s"]
        elif name == "health" and not values["mode"] and self._cycle is not None:
            return False
        elif name.endswith("_header") or name in ("health", "load_table"):
            if self._latest.get(name) == data:
                return True
            self._latest[name] = data
        if name in DEFINITIONS:
            self.writer.write(name, values.get("time_s", self.time_s), data)
        return True

    def close(self) -> None:
        with self._folder, contextlib.suppress(OSError):
            self.writer.close()


class LiveFeed(Feed):
    """Follows the recorder's log, which has the truth and the whole past. Without one, it listens to the telemetry."""

    def __init__(self, addresses: Addresses) -> None:
        super().__init__()
        self._addresses, self._viewer = addresses, Viewer(addresses.telemetry, addresses.keys)
        self._recording: Recording | None = None
        self._spool: _Spool | None = None
        self._recorded_at = -math.inf
        self.finished_log: Path | None = None  # whoever knows the flight's log may say so, once it has ended
        self.health: Message | None = None
        self.heard_at = self.advanced_at = -math.inf

    @property
    def lost(self) -> int:
        return self._spool.lost if self._spool else 0

    @property
    def lacks_table(self) -> bool:
        """Telemetry does not carry the table, so it must be asked for."""
        if not (self._spool and self.archive and self.health and self.is_heard):
            return False
        return bool(self.health["table_hash"][:12] not in ("", *(table.name for table in self.archive.story.tables)))

    def add_snapshot(self, data: bytes) -> None:
        if self._spool:
            self._spool.add(data)

    def _show(self, log: Path, spool: _Spool | None = None) -> None:
        archive = Archive(log)
        if self._spool:
            self._spool.close()
        self.archive, self._spool, self.problem, self.generation = archive, spool, "", self.generation + 1
        self._viewer.listen_to(() if spool else ["health"])

    def _start_spool(self) -> _Spool:
        self._show((spool := _Spool()).path, spool)
        self._recording = None
        return spool

    def poll(self) -> bool:
        try:
            if recording := recording_of(self._addresses):
                self._recorded_at = time.monotonic()
                if recording != self._recording:
                    self._show(recording.log)
                    self._recording = recording
            elif self.finished_log and not self._recording:
                self._show(self.finished_log)
                self._recording, self._recorded_at = Recording(self.finished_log, ""), math.inf
            has_grown = super().poll()
            if has_grown and self._recording:  # after a stall, old telemetry must not pass for a flight without a log
                self._recorded_at = max(self._recorded_at, self.grown_at)
            return self._listen() or has_grown
        except (LogError, OSError) as error:
            self.problem = str(error)
            return False

    @property
    def is_heard(self) -> bool:
        return time.monotonic() < self.heard_at + STALE_S

    def _listen(self) -> bool:
        count = 0
        while count < _MOST_AT_A_TIME and (data := self._viewer.take()):
            count += 1
            with contextlib.suppress(MalformedMessage, ValueError, TypeError, KeyError, AttributeError, OverflowError):
                self._hear(data)
        if self._spool:
            self._spool.writer.flush_if_due()
        return count == _MOST_AT_A_TIME

    def _hear(self, data: bytes) -> None:
        now = time.monotonic()
        if data.startswith(_HEALTH):
            health = decode(data)[1]
            if not self.health or health["time_s"] != self.health["time_s"]:
                self.advanced_at = now
            self.health = health
        self.heard_at = now
        if now > self._recorded_at + STALE_S and not (self._spool and self._spool.add(data)):
            self._start_spool().add(data)

    def close(self) -> None:
        self._viewer.close(0)
        if self._spool:
            self._spool.close()
