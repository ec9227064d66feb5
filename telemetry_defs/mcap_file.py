"""Writes an indexed MCAP file. The library writes every record but the messages, on which it spends 7 µs each."""

import struct
import zlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import IO

import zstandard
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.records import (
    Channel,
    Chunk,
    ChunkIndex,
    DataEnd,
    Footer,
    Header,
    McapRecord,
    Schema,
    Statistics,
    SummaryOffset,
)
from mcap.writer import MCAP0_MAGIC

_CHUNK_BYTES = 2**20
_MESSAGE = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, and the times of logging and publishing
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - struct.calcsize("<BQ")
_MESSAGE_OPCODE = int(Opcode.MESSAGE)


def _packed(records: Iterable[McapRecord]) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return bytes(builder.end())


def _message_index(channel: int, entries: "array[int]") -> bytes:
    """Each entry is a time and an offset in the chunk."""
    size = 8 * len(entries)
    return struct.pack(f"<BQHI{len(entries)}Q", Opcode.MESSAGE_INDEX, 6 + size, channel, size, *entries)


class McapFile:
    def __init__(self, file: IO[bytes], library: str) -> None:
        self._file, self._size = file, 0
        self._compressor = zstandard.ZstdCompressor(level=1)
        self._schemas: list[Schema] = []
        self._channels: list[Channel] = []
        self._chunks: list[ChunkIndex] = []
        self._counts: Counter[int] = Counter()
        self._chunk = bytearray()
        self._entries: defaultdict[int, array[int]] = defaultdict(lambda: array("Q"))
        self._write(MCAP0_MAGIC + _packed([Header("", library)]))

    def _write(self, data: bytes) -> int:
        """Returns where it begins."""
        self._file.write(data)
        self._size += len(data)
        return self._size - len(data)

    def add_channel(self, topic: str, encoding: str, json_schema: bytes) -> int:
        number = len(self._channels) + 1
        self._schemas.append(Schema(id=number, name=topic, encoding="jsonschema", data=json_schema))
        self._channels.append(Channel(id=number, topic=topic, message_encoding=encoding, metadata={}, schema_id=number))
        self._chunk += _packed([self._schemas[-1], self._channels[-1]])
        return number

    def add_message(self, channel: int, time_ns: int, data: bytes) -> None:
        chunk = self._chunk
        self._entries[channel].extend((time_ns, len(chunk)))
        chunk += _MESSAGE.pack(_MESSAGE_OPCODE, _MESSAGE_FIELDS_BYTES + len(data), channel, 0, time_ns, time_ns)
        chunk += data
        if len(chunk) > _CHUNK_BYTES:
            self._end_chunk()

    def _end_chunk(self) -> None:
        if not self._entries:
            return
        times = [entries[::2] for entries in self._entries.values()]
        packed = self._compressor.compress(self._chunk)
        shared = {
            "compression": "zstd",
            "message_start_time": min(map(min, times)),
            "message_end_time": max(map(max, times)),
            "uncompressed_size": len(self._chunk),
        }
        start = self._write(_packed([Chunk(data=packed, uncompressed_crc=zlib.crc32(self._chunk), **shared)]))  # type: ignore[arg-type]
        end, indexes = self._size, {}
        for channel, entries in self._entries.items():
            indexes[channel] = self._write(_message_index(channel, entries))
            self._counts[channel] += len(entries) // 2
        places = {"chunk_start_offset": start, "chunk_length": end - start, "message_index_length": self._size - end}
        self._chunks.append(ChunkIndex(message_index_offsets=indexes, compressed_size=len(packed), **places, **shared))  # type: ignore[arg-type]
        self._chunk.clear()
        self._entries.clear()

    def flush(self) -> None:
        self._end_chunk()
        self._file.flush()

    def finish(self) -> None:
        """Write the summary, which lets a reader seek."""
        self._end_chunk()
        self._write(_packed([DataEnd(0)]))
        statistics = Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(self._chunks),
            message_count=self._counts.total(),
            metadata_count=0,
            message_start_time=min((chunk.message_start_time for chunk in self._chunks), default=0),
            message_end_time=max((chunk.message_end_time for chunk in self._chunks), default=0),
            schema_count=len(self._schemas),
        )
        groups: dict[int, Iterable[McapRecord]] = {
            Opcode.SCHEMA: self._schemas,
            Opcode.CHANNEL: self._channels,
            Opcode.STATISTICS: [statistics],
            Opcode.CHUNK_INDEX: self._chunks,
        }
        summary, offsets = b"", []
        for opcode, records in groups.items():
            offsets.append(SummaryOffset(opcode, self._size + len(summary), len(group := _packed(records))))
            summary += group
        footer = _packed([*offsets, Footer(self._size, self._size + len(summary), 0)])
        checked = summary + footer[:-4]  # all up to the checksum's own place
        self._write(checked + struct.pack("<I", zlib.crc32(checked)) + MCAP0_MAGIC)
