"""The file from which a flight process that was killed starts again. It is replaced atomically."""

import contextlib
import os
import threading
import zlib
from pathlib import Path

from telemetry_defs.codec import MalformedMessage, Message, decode
from telemetry_defs.lifetime import CheckpointError
from telemetry_defs.sockets import MAX_MESSAGE_BYTES

_MAGIC = b"proxops checkpoint\n"


def _sealed(snapshot: bytes) -> bytes:
    return _MAGIC + zlib.crc32(snapshot).to_bytes(4, "big") + snapshot


def read_checkpoint(path: Path) -> Message | None:
    """The checkpoint's snapshot, or None if there is no file yet."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MESSAGE_BYTES)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise CheckpointError(f"{path}: cannot read the checkpoint: {error.strerror}") from None
    if not data.startswith(_MAGIC):
        raise CheckpointError(f"{path}: it exists and is not a checkpoint, so it is kept. Choose another file")
    snapshot = data[len(_MAGIC) + 4 :]
    with contextlib.suppress(MalformedMessage):
        if data == _sealed(snapshot) and (message := decode(snapshot))[0] == "snapshot":
            return message[1]
    raise CheckpointError(f"{path}: the checkpoint is damaged. Remove it to start a new flight")


class CheckpointWriter:
    """Writes in a thread of its own, so that the disk never holds up a cycle. Only the latest snapshot is written."""

    def __init__(self, path: Path) -> None:
        self.path, self._draft = path, path.with_name(f"{path.name}.part")
        try:
            self._draft.write_bytes(b"")
            self._draft.unlink()
        except OSError as error:
            raise CheckpointError(f"{path}: cannot write the checkpoint: {error.strerror}") from None
        self.asked = self.done = 0  # snapshots handed over, and the latest of them that has been dealt with
        self.error = ""  # why that one was not written, if it was not
        self._latest: tuple[int, bytes] | None = (0, b"")
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def save(self, snapshot: bytes) -> int:
        """The snapshot is on the disk once `done` has reached the number returned."""
        self.asked += 1
        self._latest = self.asked, snapshot
        self._wake.set()
        return self.asked

    def _work(self) -> None:
        while self._wake.wait():
            self._wake.clear()
            if (latest := self._latest) is None:
                return
            try:
                with self._draft.open("wb") as file:
                    file.write(_sealed(latest[1]))
                    file.flush()
                    os.fsync(file.fileno())
                self._draft.replace(self.path)
                self.error = ""
            except OSError as error:
                self.error = f"{self.path}: cannot write the checkpoint: {error.strerror}"
            self.done = latest[0]

    def discard(self) -> None:
        """The flight has ended in order, so there is nothing to start again."""
        self._latest = None
        self._wake.set()
        self._thread.join()
        for path in (self.path, self._draft):
            with contextlib.suppress(OSError):
                path.unlink()
