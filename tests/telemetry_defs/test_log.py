import json

import msgpack
import pytest
from mcap.reader import make_reader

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
