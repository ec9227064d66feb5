"""The flight log: an MCAP file of msgpack messages, with one channel for each message name."""

import io
import json
import os
import struct
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from telemetry_defs import VERSION
from telemetry_defs.dictionary import json_schema
from telemetry_defs.mcap_file import McapFile

_FLUSH_INTERVAL_S = 0.5
_LARGEST_RECORD_BYTES = 2**26  # in the file, and decompressed
_LONGEST_NAME_BYTES = 256
_PIECE_BYTES = 2**17
_LOCKED_BYTE = 2**40  # Windows keeps readers from what is locked, so it lies past the end of any log
_MESSAGE = int(Opcode.MESSAGE)

# The starts of MCAP's records, passing over the fields that the reader does not need.
_RECORD_HEAD = struct.Struct("<BQ")  # opcode, length
_CHUNK_HEAD = struct.Struct("<16xQII")  # decompressed size, its checksum, length of the compression's name
_CHANNEL_HEAD = struct.Struct("<H2xI")  # channel, length of its topic
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, time in nanoseconds

_DECOMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    "": lambda stream: stream,
    "zstd": lambda stream: zstandard.ZstdDecompressor().stream_reader(stream),
    "lz4": lz4.frame.open,
}


class LogError(ValueError):
    """A file cannot be written, or read, as a flight log."""


def is_mcap(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MCAP0_MAGIC)) == MCAP0_MAGIC


def _lock(file: IO[bytes], path: Path) -> None:
    """Until the file is closed. Two writers would each spoil the other's log."""
    try:
        if path.is_file():
            _take_lock(file)
    except (BlockingIOError, PermissionError):
        raise LogError(f"{path}: another flight is writing it. Choose another --log") from None
    except OSError:
        pass  # some network drives have no locks


def _take_lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def check_log_path(path: Path) -> None:
    """Raise LogError unless a log can be written there, in the place of nothing or of another log."""
    try:
        if path.is_file() and path.stat().st_size and not is_mcap(path):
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
        self._writer = McapFile(self._file, f"proxops {VERSION}")
        self._channels: dict[str, int] = {}
        self._flush_due = 0.0
        self._file.flush()  # so that a reader knows it for a log

    def write(self, name: str, time_s: float, data: bytes) -> None:
        channel = self._channels.get(name) or self._open_channel(name)
        self._writer.add_message(channel, round(time_s * 1e9), data)

    def _open_channel(self, name: str) -> int:
        self._channels[name] = self._writer.add_channel(name, "msgpack", json.dumps(json_schema(name)).encode())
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


Entry = tuple[str, float, bytes]  # a message's name, its flight time in seconds, and its encoded bytes


class LogReader:
    """Reads a log in the order of writing, a chunk at a time, up to its end or to where it was cut."""

    def __init__(self, path: Path) -> None:
        try:
            is_log = is_mcap(path)
        except OSError as error:
            raise LogError(f"{path}: cannot read the log: {error.strerror}") from None
        if not is_log:
            raise LogError(f"{path}: not an MCAP file. Give the log that `proxops run` or `record` wrote")
        self.path = path
        self.size_bytes = path.stat().st_size
        self.bytes_read = 0
        self.truncated = False  # known once the messages are exhausted
        self._topics: dict[int, str] = {}

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        """Each message's name and its encoded bytes."""
        for entries in self.chunks():
            for name, _, data in entries:
                yield name, data

    def chunks(self, start: int = 0) -> Iterator[list[Entry]]:
        """To go on where it stopped, or to read a part again, give as `start` an earlier value of `bytes_read`."""
        self.truncated = True
        try:
            with self.path.open("rb") as file:
                self.size_bytes = os.fstat(file.fileno()).st_size
                try:
                    yield from self._chunks(file, start)
                except (struct.error, ValueError) as error:
                    if file.tell() < self.size_bytes:
                        raise LogError(f"{self.path}: damaged before byte {file.tell()}: {error}") from None
        except OSError as error:
            raise LogError(f"{self.path}: cannot read the log: {error.strerror}") from None

    def _chunks(self, file: IO[bytes], start: int) -> Iterator[list[Entry]]:
        topics = self._topics = self._topics if start else {}
        for outer in _file_records(file, self.size_bytes, start):
            if outer[0] == Opcode.FOOTER:
                self.truncated = False
                return
            entries = []
            for opcode, body in _chunk_records(outer[1]) if outer[0] == Opcode.CHUNK else [outer]:
                if opcode == _MESSAGE:
                    channel, time_ns = _MESSAGE_HEAD.unpack_from(body)
                    if channel not in topics:
                        raise ValueError(f"a message is on the unknown channel {channel}")
                    entries.append((topics[channel], time_ns / 1e9, bytes(body[_MESSAGE_HEAD.size :])))
                elif opcode == Opcode.CHANNEL:
                    channel, length = _CHANNEL_HEAD.unpack_from(body)
                    topics[channel] = _name(body, _CHANNEL_HEAD.size, length)
            self.bytes_read = file.tell()
            yield entries


_Record = tuple[int, memoryview]  # its opcode and its body


def _file_records(file: IO[bytes], size_bytes: int, start: int) -> Iterator[_Record]:
    """Up to the last whole one. The mcap package's reader allocates whatever a length in the file claims."""
    checksum = zlib.crc32(file.read(len(MCAP0_MAGIC)))
    file.seek(start or len(MCAP0_MAGIC))
    while len(head := file.read(_RECORD_HEAD.size)) == _RECORD_HEAD.size:
        opcode, length = _RECORD_HEAD.unpack(head)
        if length > _LARGEST_RECORD_BYTES:
            raise ValueError(f"a record claims {length} bytes, over the limit of {_LARGEST_RECORD_BYTES}")
        if length > size_bytes - file.tell() or len(body := file.read(length)) < length:
            return
        if opcode == Opcode.DATA_END and not start:
            _check_sum(struct.unpack_from("<I", body)[0], checksum)
        checksum = zlib.crc32(body, zlib.crc32(head, checksum))
        yield opcode, memoryview(body)


def _chunk_records(chunk: memoryview) -> Iterator[_Record]:
    size, checksum, name_length = _CHUNK_HEAD.unpack_from(chunk)
    compression = _name(chunk, _CHUNK_HEAD.size, name_length)
    at = _CHUNK_HEAD.size + name_length
    content = _decompress(_span(chunk, at + 8, struct.unpack_from("<Q", chunk, at)[0]), compression, size)
    _check_sum(checksum, zlib.crc32(content))
    at = 0
    while at < size:
        opcode, length = _RECORD_HEAD.unpack_from(content, at)
        if not opcode:
            raise ValueError("a chunk holds zeros in the place of a record")
        yield opcode, _span(content, at + _RECORD_HEAD.size, length)
        at += _RECORD_HEAD.size + length


def _decompress(data: memoryview, compression: str, size: int) -> memoryview:
    """A piece at a time, so that memory follows the smaller of the claimed size and the true one."""
    if size > _LARGEST_RECORD_BYTES:
        raise ValueError(f"a chunk claims {size} bytes, over the limit of {_LARGEST_RECORD_BYTES}")
    if compression not in _DECOMPRESSORS:
        raise ValueError(f"a chunk has the unknown compression {compression!r}")
    content = bytearray()
    try:
        with _DECOMPRESSORS[compression](io.BytesIO(data)) as stream:
            while len(content) <= size and (piece := stream.read(_PIECE_BYTES)):
                content += piece
    except (zstandard.ZstdError, RuntimeError, EOFError) as error:  # the last two are lz4's
        raise ValueError(f"a chunk cannot be decompressed: {error}") from None
    if len(content) != size:
        raise ValueError(f"a chunk does not hold the {size} bytes that it claims")
    return memoryview(content)


def _span(data: memoryview, start: int, length: int) -> memoryview:
    if start + length > len(data):
        raise ValueError(f"a length of {length} bytes runs past the end of its record")
    return data[start : start + length]


def _name(data: memoryview, start: int, length: int) -> str:
    if length > _LONGEST_NAME_BYTES:
        raise ValueError(f"a name claims {length} bytes, over the limit of {_LONGEST_NAME_BYTES}")
    return str(_span(data, start, length), "utf-8")


def _check_sum(stated: int, computed: int) -> None:
    """A writer that computes no checksum states zero."""
    if stated not in (0, computed):
        raise ValueError("a checksum does not match")
