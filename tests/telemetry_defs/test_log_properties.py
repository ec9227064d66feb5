"""Whatever the file, the log reader gives messages or raises LogError, in bounded memory."""

import contextlib
import io
import struct

import lz4.frame
import pytest
import zstandard
from hypothesis import given, strategies as st
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC, CompressionType, Writer

from telemetry_defs.log import LogError, LogReader
from tests.telemetry_defs.test_codec_properties import allocating_under, damaged

MESSAGES = [("ab"[number % 2], bytes([number]) * 20) for number in range(12)]
SMALL_BYTES = 2**21
STYLES = {
    "zstd": {},
    "lz4": {"compression": CompressionType.LZ4},
    "uncompressed": {"compression": CompressionType.NONE},
    "unchunked": {"use_chunking": False, "enable_data_crcs": True},
}


def written(**style):
    file = io.BytesIO()
    writer = Writer(file, chunk_size=200, **style)
    writer.start()
    channels = {name: writer.register_channel(name, "msgpack", 0) for name in "ab"}
    for name, data in MESSAGES:
        writer.add_message(channels[name], 0, data, 0)
    writer.finish()
    return file.getvalue()


def record(opcode, body):
    return struct.pack("<BQ", opcode, len(body)) + body


def chunk(data, size, compression=b""):
    head = struct.pack("<QQQII", 0, 0, size, 0, len(compression)) + compression
    return record(Opcode.CHUNK, head + struct.pack("<Q", len(data)) + data)


def channel(topic):
    return record(Opcode.CHANNEL, struct.pack("<HHI", 1, 0, len(topic)) + topic + bytes(8))


def log_of(*records):
    return MCAP0_MAGIC + b"".join(records) + record(Opcode.FOOTER, bytes(20)) + MCAP0_MAGIC


def zstd_zeros(blocks, claimed=None):
    """A frame of run-length blocks, each four bytes for 128 KiB of zeros (RFC 8878, section 3.1.1)."""
    header = b"\x00\x38" if claimed is None else b"\xc0\x38" + struct.pack("<Q", claimed)
    return b"\x28\xb5\x2f\xfd" + header + b"\x02\x00\x10\x00" * (blocks - 1) + b"\x03\x00\x10\x00"


@pytest.fixture(scope="module")
def reader_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "a.mcap"

    def reader(data):
        path.write_bytes(data)
        return LogReader(path)

    return reader


@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
def test_every_style_of_mcap_is_read_whole(reader_of, style):
    reader = reader_of(written(**style))
    assert list(reader) == MESSAGES
    assert not reader.truncated


@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
@given(data=st.data())
def test_a_damaged_log_is_read_or_refused_in_little_memory(reader_of, style, data):
    content = data.draw(damaged(written(**style)))
    with allocating_under(SMALL_BYTES), contextlib.suppress(LogError):
        list(reader_of(content))


@pytest.mark.parametrize("style", ["uncompressed", "unchunked"])
def test_a_checksum_finds_a_changed_message(reader_of, style):
    with pytest.raises(LogError, match="damaged"):
        list(reader_of(written(**STYLES[style]).replace(bytes([5]) * 20, bytes([6]) * 20)))


BODIES = st.lists(st.binary(max_size=6) | st.sampled_from([bytes(4), bytes(8), b"\xff" * 4, b"\xff" * 8])).map(b"".join)
RECORDS = st.lists(st.builds(record, st.integers(0, 16), BODIES), max_size=4).map(b"".join)


@given(RECORDS | st.binary(), st.booleans())
def test_arbitrary_records_are_read_or_refused_in_little_memory(reader_of, records, in_chunk):
    content = log_of(channel(b"a"), chunk(records, len(records)) if in_chunk else records)
    with allocating_under(SMALL_BYTES), contextlib.suppress(LogError):
        list(reader_of(content))


def test_the_frames_of_zeros_are_valid_zstd():
    assert zstandard.decompress(zstd_zeros(3, claimed=3 * 2**17)) == bytes(3 * 2**17)


BOMBS = {
    "chunk claims a terabyte": lambda: chunk(zstd_zeros(1), 2**40, b"zstd"),
    "chunk claims the most that it can": lambda: chunk(zstd_zeros(1), 2**64 - 1, b"zstd"),
    "chunk claims 64 MiB": lambda: chunk(zstd_zeros(1), 2**26, b"zstd"),
    "frame claims a terabyte": lambda: chunk(zstd_zeros(1, claimed=2**40), 2**17, b"zstd"),
    "zstd holds 128 MiB and says so": lambda: chunk(zstd_zeros(1024, claimed=2**27), 2**27, b"zstd"),
    "zstd holds 128 MiB and hides it": lambda: chunk(zstd_zeros(1024, claimed=2**27), 100, b"zstd"),
    "lz4 holds 16 MiB and hides it": lambda: chunk(lz4.frame.compress(bytes(2**24)), 100, b"lz4"),
    "data claims an exabyte": lambda: record(Opcode.CHUNK, bytes(32) + struct.pack("<Q", 2**60)),
    "topic claims 4 GiB": lambda: record(Opcode.CHANNEL, bytes(4) + b"\xff" * 4),
    "topic is long": lambda: channel(b"a" * 100_000),
    "message is shorter than its head": lambda: channel(b"a") + record(Opcode.MESSAGE, b"\x01\x00"),
    "unknown compression": lambda: chunk(channel(b"a"), len(channel(b"a")), b"rar"),
}


@pytest.mark.parametrize("bomb", BOMBS.values(), ids=BOMBS)
def test_a_false_or_huge_size_is_damage_and_takes_little_memory(reader_of, bomb):
    reader = reader_of(log_of(bomb()))
    with allocating_under(SMALL_BYTES), pytest.raises(LogError, match="damaged"):
        list(reader)


def test_a_record_longer_than_the_file_is_a_cut_and_takes_little_memory(reader_of):
    reader = reader_of(MCAP0_MAGIC + struct.pack("<BQ", Opcode.MESSAGE, 2**26) + bytes(100))
    with allocating_under(SMALL_BYTES):
        assert list(reader) == []
    assert reader.truncated


def test_a_log_that_goes_before_it_is_read_is_a_log_error(reader_of):
    reader = reader_of(written())
    reader.path.unlink()
    with pytest.raises(LogError, match="cannot read"):
        list(reader)
