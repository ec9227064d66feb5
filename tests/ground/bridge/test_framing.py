"""The parsers, on any bytes in any pieces."""

import contextlib
import itertools
import re
import struct
import tracemalloc

import pytest
from hypothesis import given, strategies as st

from ground.bridge.catalogue import COMMANDS, FROM_DEVICE
from ground.bridge.counts import BadPacket, Counts
from ground.bridge.framing import PacketStream, SerialFrames, serial_frame
from ground.bridge.links import Backlog
from telemetry_defs.codec import encode
from tests.ground.bridge.peers import HELLO, framed, telecommand

SPECIAL = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00"), min_size=1, max_size=30).map(bytes)
BYTES = st.binary(min_size=1, max_size=60) | SPECIAL
PACKETS = st.builds(telecommand, st.integers(0, 2047), BYTES, st.integers(0, 2**14 - 1))
READS = st.lists(st.integers(1, 200), min_size=1, max_size=8)


def read(parser, data, sizes=(2**16,)):
    """The packets, and the faults that were counted."""
    counts, packets, at = Counts(), [], 0
    stream, sizes = parser(counts), itertools.cycle(sizes)
    while at < len(data):
        packets += stream.feed(data[at : (at := at + next(sizes))])
    return packets, {fault: count for fault, count in counts.totals.items() if count}


@given(PACKETS)
def test_a_frame_is_the_packet_and_its_crc_in_slip(packet):
    assert serial_frame(packet) == framed(packet)


def test_the_frame_in_the_manual_is_a_hello(pytestconfig):
    (text,) = re.findall(
        r"```hex\n(.*?)```", (pytestconfig.rootpath / "docs/hardware.md").read_text("utf-8"), re.DOTALL
    )
    assert read(SerialFrames, bytes.fromhex(text)) == ([telecommand(HELLO, struct.pack(">dq", 1.0, 0))], {})


@given(st.lists(PACKETS, max_size=6), READS)
def test_sound_packets_are_read_however_the_bytes_arrive(packets, sizes):
    assert read(SerialFrames, b"".join(map(framed, packets)), sizes) == (packets, {})
    assert read(PacketStream, b"".join(packets), sizes) == (packets, {})


@given(st.lists(st.tuples(BYTES, PACKETS), max_size=6), READS)
def test_noise_between_frames_is_counted_and_costs_no_frame(pairs, sizes):
    packets, faults = read(SerialFrames, b"".join(noise + framed(packet) for noise, packet in pairs), sizes)
    assert packets == [packet for _, packet in pairs]
    assert sum(faults.values()) == sum(len(re.findall(b"[^\xc0]+", noise)) for noise, _ in pairs)


@given(PACKETS, PACKETS, st.data())
def test_a_frame_with_a_wrong_byte_is_dropped_and_the_next_is_read(first, second, data):
    frame = bytearray(framed(first))
    frame[data.draw(st.integers(1, len(frame) - 2))] ^= data.draw(st.integers(1, 255))
    packets, faults = read(SerialFrames, bytes(frame) + framed(second))
    if packets != [first, second]:  # an escape that ends the frame may lose its second byte, and still mean the same
        assert (packets, bool(faults)) == ([second], True)


@given(PACKETS, PACKETS, st.data())
def test_a_cut_frame_is_counted_once_and_the_next_is_read(first, second, data):
    frame = framed(first)
    kept = frame[: data.draw(st.integers(2, len(frame) - 4))]
    assert read(SerialFrames, kept + framed(second)) == ([second], {"cut": 1})


@given(st.integers(1467, 9000), st.sampled_from([b"\x01", b"\xc0"]), PACKETS, READS)
def test_an_oversized_packet_is_counted_once_and_the_next_is_read(size, filling, packet, sizes):
    large, sizes = telecommand(1, filling * size), [50 * each for each in sizes]
    assert read(SerialFrames, framed(large) + framed(packet), sizes) == ([packet], {"oversized": 1})
    assert read(PacketStream, large + packet, sizes) == ([packet], {"oversized": 1})


def test_the_largest_packet_is_read_even_if_every_byte_is_escaped():
    packet = telecommand(1, b"\xc0" * 1466)
    assert read(SerialFrames, framed(packet), [7]) == read(PacketStream, packet, [7]) == ([packet], {})


@pytest.mark.parametrize("parser", [SerialFrames, PacketStream])
@pytest.mark.parametrize("byte", [b"\x1f", b"\xff"])
def test_endless_noise_takes_no_memory(parser, byte):
    stream, noise = parser(Counts()), byte * 2**16
    tracemalloc.start()
    assert not any(stream.feed(noise) for _ in range(200))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@given(PACKETS)
def test_nothing_after_a_wrong_header_is_taken_from_a_stream(packet):
    """Or a web page could have a browser post a command to the port."""
    assert read(PacketStream, packet + b"POST / HTTP/1.1\r\n\r\n" + packet, [5]) == ([packet], {"damaged": 1})


@given(st.sampled_from([*COMMANDS.values(), FROM_DEVICE["sensors"], FROM_DEVICE["clock"]]), st.data())
def test_any_body_is_refused_or_is_a_message_of_the_dictionary(layout, data):
    body = bytearray(layout.size)
    for at, byte in data.draw(st.dictionaries(st.integers(0, layout.size - 1), st.integers(0, 255))).items():
        body[at] = byte
    with contextlib.suppress(BadPacket):
        values = layout.unpack(bytes(body))
        assert layout.name.encode() in encode(layout.name, **values)


@given(st.lists(st.tuples(PACKETS, st.booleans(), st.integers(0, 40)), max_size=30))
def test_a_slow_stream_gets_whole_packets_in_order(turns):
    line, counts, room = bytearray(), Counts(), 0

    def write(data):
        line.extend(data[:room])
        return len(data[:room])

    backlog, frames = Backlog(write, counts), [(framed(packet) * 20, urgent, n) for packet, urgent, n in turns]
    for frame, is_urgent, size in frames:
        room = size
        backlog.add(frame, is_urgent)
    room = 2**20
    backlog.flush()
    packets, faults = read(SerialFrames, bytes(line))
    assert (len(packets), faults) == (20 * (len(turns) - counts.totals["unsent"]), {})
    left = iter(packets[::20])
    assert all(packet in left for packet, is_urgent, _ in turns if is_urgent)
