import io
import json
import struct
import zlib

import msgpack
import pytest
from mcap.reader import make_reader
from mcap.records import MessageIndex
from mcap.stream_reader import StreamReader
from mcap.writer import Writer

from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import TruthPacket
from telemetry_defs.log import LogError, LogReader, LogWriter

PACKETS = [PacketCodec("truth", TruthPacket.new(cycle=cycle, time_s=cycle / 2)).encode() for cycle in range(30)]


@pytest.fixture
def log(tmp_path):
    writer = LogWriter(tmp_path / "a.mcap")
    for cycle, packet in enumerate(PACKETS):
        writer.write("truth", cycle / 2, packet)
        if cycle % 10 == 9:
            writer.flush()
    writer.close()
    return tmp_path / "a.mcap"


def test_any_mcap_reader_finds_the_messages_their_times_and_their_units(log):
    with log.open("rb") as file:
        schema, channel, message = list(make_reader(file).iter_messages())[3]
    assert (channel.topic, channel.message_encoding, message.log_time) == ("truth", "msgpack", 1_500_000_000)
    assert msgpack.unpackb(message.data)["cycle"] == 3
    position = json.loads(schema.data)["properties"]["position_m"]
    assert (position["unit"], position["frame"]) == ("m", "RIC")


def test_a_log_cut_anywhere_gives_its_whole_chunks_and_says_that_it_was_cut(log):
    whole, counts = log.read_bytes(), set()
    for length in range(8, len(whole) - 40, 7):
        log.write_bytes(whole[:length])
        reader = LogReader(log)
        packets = [data for _, data in reader]
        assert reader.truncated
        assert packets == PACKETS[: len(packets)]
        counts.add(len(packets))
    assert counts == {0, 10, 20, 30}


def test_a_changed_byte_is_reported_as_damage(log):
    data = bytearray(log.read_bytes())
    data[300] ^= 1
    log.write_bytes(data)
    with pytest.raises(LogError, match="damaged"):
        list(LogReader(log))


def test_the_stock_reader_reads_a_log_by_its_index_and_finds_its_checksums_and_its_statistics_right(tmp_path):
    """Two sources whose times interleave, over several chunks."""
    writer, written = LogWriter(path := tmp_path / "a.mcap"), []
    for batch in range(6):
        for name, size in (("truth", 5000), ("sensors", 3000)):
            written += [
                (name, cycle * 10**9, bytes([cycle % 256]) * size) for cycle in range(100 * batch, 100 * batch + 100)
            ]
    for name, time_ns, data in written:
        writer.write(name, time_ns / 1e9, data)
    writer.close()
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        summary, found = reader.get_summary(), reader.iter_messages("sensors")
        assert [(channel.topic, message.log_time, message.data) for _, channel, message in found] == [
            entry for entry in written if entry[0] == "sensors"
        ]
    statistics = summary.statistics
    assert (statistics.message_count, statistics.channel_message_counts) == (1200, {1: 600, 2: 600})
    assert (statistics.message_start_time, statistics.message_end_time, statistics.chunk_count) == (0, 599 * 10**9, 5)

    stock = Writer(stream := io.BytesIO())  # its indexes are those that a viewer expects
    stock.start()
    for number, channel in summary.channels.items():
        schema = summary.schemas[number]
        stock.register_schema(schema.name, schema.encoding, schema.data)
        stock.register_channel(channel.topic, channel.message_encoding, number)
        for name, time_ns, data in written[100 * (number - 1) : 100 * number if number == 1 else None]:
            stock.add_message(1 if name == "truth" else 2, time_ns, data, time_ns)
    stock.finish()
    ours, theirs = (
        [
            record
            for record in StreamReader(io.BytesIO(data), emit_chunks=True).records
            if isinstance(record, MessageIndex)
        ]
        for data in (path.read_bytes(), stream.getvalue())
    )
    assert ours == theirs
    whole = path.read_bytes()
    start, checksum = struct.unpack("<Q8xI", whole[-28:-8])
    assert zlib.crc32(whole[start:-12]) == checksum
