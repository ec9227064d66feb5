"""The flight log: an MCAP file of msgpack messages, with one channel for each message name."""

import json
import struct
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from mcap.exceptions import McapError
from mcap.records import Channel, Footer, Message
from mcap.stream_reader import CRCValidationError, StreamReader
from mcap.writer import MCAP0_MAGIC, Writer
from zstandard import ZstdError

from telemetry_defs import VERSION
from telemetry_defs.dictionary import json_schema

_FLUSH_INTERVAL_S = 0.5
_LARGEST_RECORD_BYTES = 2**26


class LogError(ValueError):
    """A file cannot be written, or read, as a flight log."""


def _is_mcap(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MCAP0_MAGIC)) == MCAP0_MAGIC


def _lock(file: IO[bytes], path: Path) -> None:
    """Until the file is closed. Two writers would each spoil the other's log."""
    if sys.platform != "win32" and path.is_file():
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LogError(f"{path}: another flight is writing it. Choose another --log") from None


def check_log_path(path: Path) -> None:
    """Raise LogError unless a log can be written there, in the place of nothing or of another log."""
    try:
        if path.is_file() and path.stat().st_size and not _is_mcap(path):
            raise LogError(f"{path}: it exists and is not a log, so it is kept. Choose another --log")
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            with path.open("ab") as file:
                _lock(file, path)
        else:
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise LogError(f"{path}: cannot write the log: {error.strerror}. Choose another --log") from None


class LogWriter:
    """Writes a log that stays readable, but for its last moments, if the process is killed."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab")
        try:
            _lock(self._file, path)
        except LogError:
            self._file.close()
            raise
        if path.is_file():
            self._file.truncate(0)
            self._file.seek(0)
        self._writer = Writer(self._file)
        self._writer.start(profile="", library=f"proxops {VERSION}")
        self._channels: dict[str, int] = {}
        self._flush_due = 0.0

    def write(self, name: str, time_s: float, data: bytes) -> None:
        channel = self._channels.get(name) or self._open_channel(name)
        time_ns = round(time_s * 1e9)
        self._writer.add_message(channel, time_ns, data, time_ns)

    def _open_channel(self, name: str) -> int:
        schema = self._writer.register_schema(name, "jsonschema", json.dumps(json_schema(name)).encode())
        self._channels[name] = self._writer.register_channel(name, "msgpack", schema)
        return self._channels[name]

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._flush_due:
            self.flush()

    def flush(self) -> None:
        self._writer.flush()
        self._flush_due = time.monotonic() + _FLUSH_INTERVAL_S

    def close(self) -> None:
        with self._file:
            self._writer.finish()


class LogReader:
    """Reads a log in the order of writing, a chunk at a time, up to its end or to where it was cut."""

    def __init__(self, path: Path) -> None:
        try:
            is_log = _is_mcap(path)
        except OSError as error:
            raise LogError(f"{path}: cannot read the log: {error.strerror}") from None
        if not is_log:
            raise LogError(f"{path}: not an MCAP file. Give the log that `proxops run` or `record` wrote")
        self.path = path
        self.size_bytes = path.stat().st_size
        self.bytes_read = 0
        self.truncated = False  # known once the messages are exhausted

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        """Each message's name and its encoded bytes."""
        topics: dict[int, str] = {}
        self.truncated = True
        with self.path.open("rb") as file:
            reader = StreamReader(file, validate_crcs=True, record_size_limit=_LARGEST_RECORD_BYTES)
            try:
                for record in reader.records:
                    if isinstance(record, Message):
                        self.bytes_read = file.tell()
                        yield topics[record.channel_id], record.data
                    elif isinstance(record, Channel):
                        topics[record.id] = record.topic
                    elif isinstance(record, Footer):
                        self.truncated = False
            except (McapError, CRCValidationError, ZstdError, struct.error, KeyError, ValueError) as error:
                if file.tell() < self.size_bytes:
                    raise LogError(f"{self.path}: damaged before byte {file.tell()}: {error}") from None
