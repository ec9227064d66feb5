"""Whatever the bytes, the codec gives a message or raises MalformedMessage, in bounded memory."""

import contextlib
import tracemalloc

import msgpack
import pytest
from hypothesis import given, strategies as st

from telemetry_defs.codec import MalformedMessage, PacketCodec, decode, decoding_table, encode, prefix_of
from telemetry_defs.dictionary import DEFINITIONS, NavigationPacket, SensorPacket, fields_of, type_of
from telemetry_defs.slices import finished
from telemetry_defs.sockets import MAX_MESSAGE_BYTES

ODD_NUMBERS = [0, -1, 2**63 - 1, 2**63, 2**64 - 1, -(2**63), 5e-324, 1.7e308, -1.7e308, float("inf"), float("nan")]
NUMBERS = st.sampled_from(ODD_NUMBERS) | st.floats() | st.integers(-3, 12)
ODD_VALUES = [None, True, "", "1", "é", b"\xff", [], {}, msgpack.ExtType(5, b"x"), msgpack.Timestamp(1)]
ANYTHING = st.recursive(
    NUMBERS | st.sampled_from(ODD_VALUES),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["a", "kind", b"a"]), inner),
    max_leaves=5,
)


def plain(name):
    """The fields of a valid message, all zero or empty."""
    zeros = {"float": 0.0, "int": 0, "bool": False, "text": "", "list": [], "map": {}}

    def zero(field):
        value = plain(field["group"]) if "group" in field else zeros[type_of(field)]
        return [value] * field["size"] if "size" in field else value

    return {key: zero(field) for key, field in fields_of(name).items()}


@st.composite
def damaged(draw, whole):
    """With a few spans overwritten, inserted or removed, and perhaps cut short."""
    data = bytearray(whole)
    patches = st.binary(max_size=4) | st.sampled_from([b"\xff" * 4, b"\xff" * 8, b"\xff\xff\xff\x7f", bytes(8)])
    for _ in range(draw(st.integers(1, 3))):
        at, patch = draw(st.integers(0, len(data))), draw(patches)
        data[at : at + draw(st.sampled_from([len(patch), len(patch), 0, 1]))] = patch
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


@contextlib.contextmanager
def allocating_under(limit_bytes):
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < limit_bytes


def event_holding(value):
    """An event whose one particular is these msgpack bytes."""
    return encode("event", **plain("event") | {"values": {"a": None}})[:-1] + value


WIRES = [encode(name, **plain(name)) for name in DEFINITIONS]


@given(st.binary() | st.sampled_from(WIRES).flatmap(damaged))
def test_any_bytes_are_refused_or_read_as_msgpack_reads_them(data):
    with allocating_under(2**18), contextlib.suppress(MalformedMessage):
        name, values = decode(data)
        expected = msgpack.unpackb(data)
        assert (name, repr(values)) == (expected.pop("message"), repr(expected))


@given(st.sampled_from(WIRES), st.data())
def test_a_message_cut_short_or_run_on_is_refused(wire, data):
    for changed in (wire[: data.draw(st.integers(0, len(wire) - 1))], wire + data.draw(st.binary(min_size=1))):
        with pytest.raises(MalformedMessage):
            decode(changed)


@pytest.mark.parametrize(("name", "kind"), [("sensors", SensorPacket), ("navigation", NavigationPacket)])
def test_a_refused_packet_leaves_the_record_as_it_was(name, kind):
    record = kind.new(cycle=7, time_s=3.5)
    codec = PacketCodec(name, record)
    wire, fields = codec.encode(), plain(name)
    values = ANYTHING | st.lists(NUMBERS, min_size=3, max_size=4)
    changes = st.dictionaries(st.sampled_from([*fields, "message"]), values, min_size=1, max_size=2)
    edited = changes.map(lambda change: msgpack.packb({"message": name} | fields | change))

    @given(damaged(wire) | edited | st.sampled_from(WIRES) | st.binary())
    def check(data):
        codec.decode(wire)
        try:
            codec.decode(data)
        except MalformedMessage:
            assert codec.encode() == wire

    check()


@given(
    header=st.sampled_from([b"\xdd", b"\xdf", b"\xdb", b"\xc6", b"\xc9"]),  # array, map, text, bytes, extension
    claimed=st.sampled_from([20_000, 2**24, 2**31, 2**32 - 1]),
    depth=st.sampled_from([1, 30, 1000]),
    padding=st.sampled_from([0, 19_000]),
)
def test_a_claimed_length_reserves_no_memory(header, claimed, depth, padding):
    data = event_holding((header + claimed.to_bytes(4, "big") + b"\xa0") * depth + bytes(padding))
    with allocating_under(2**18), contextlib.suppress(MalformedMessage):
        decode(data)


@pytest.mark.parametrize("level", [b"\x91", b"\x81\xa1a"], ids=["arrays", "maps"])
@pytest.mark.parametrize("depth", [40, 1000, 100_000])
def test_deep_nesting_is_refused(level, depth):
    assert decode(event_holding(level * 20 + b"\x00"))[0] == "event"
    with pytest.raises(MalformedMessage):
        decode(event_holding(level * depth + b"\x00"))


def test_millions_of_empty_maps_are_refused_before_they_are_built():
    data = event_holding(b"\xdc\x00\x80" + (b"\xdc\xff\xff" + b"\x80" * 0xFFFF) * 0x7F + b"\x00")
    with allocating_under(4 * len(data)), pytest.raises(MalformedMessage, match="values"):
        decode(data)


def test_a_message_is_read_only_if_a_link_could_carry_it():
    spare = MAX_MESSAGE_BYTES - len(event_holding(b"")) - 5
    assert decode(event_holding(msgpack.packb(bytes(spare))))[0] == "event"
    with pytest.raises(MalformedMessage):
        decode(event_holding(msgpack.packb(bytes(spare + 1))))


def test_a_complaint_is_short_however_long_the_unknown_keys():
    with pytest.raises(MalformedMessage) as refused:
        decode(msgpack.packb({"message": "heartbeat", bytes(100_000): 0}))
    assert len(str(refused.value)) < 1000


@given(ANYTHING, ANYTHING, st.integers(0, 200), st.binary(max_size=2))
def test_a_table_decoded_in_slices_is_as_one_decoded_whole(step, tube, place, noise):
    whole = msgpack.packb({"message": "load_table", "request_id": "a", "steps": [step], "verification": {"tube": tube}})
    place += len(prefix_of("load_table"))
    data = whole[:place] + noise + whole[place + len(noise) :]

    def result(read):
        try:
            return repr(read())
        except MalformedMessage:
            return "malformed"

    assert result(lambda: finished(decoding_table(data))) == result(lambda: decode(data)[1])
