import contextlib

import msgpack
import numpy as np
import pytest
from hypothesis import given, strategies as st

from telemetry_defs.codec import MalformedMessage, PacketCodec, decode, encode
from telemetry_defs.dictionary import DEFINITIONS, ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket, type_of
from telemetry_defs.records import as_dict, digest

PACKETS = {"sensors": SensorPacket, "actuators": ActuatorPacket, "navigation": NavigationPacket, "truth": TruthPacket}


def values_of(name):
    def field_values(field):
        if "group" in field:
            return values_of(field["group"])
        if "enum" in field:
            return st.integers(0, 2)
        one = {"float": st.floats(allow_nan=False), "int": st.integers(-(2**63), 2**63 - 1), "bool": st.booleans()}
        number = one[type_of(field)]
        return st.lists(number, min_size=field["size"], max_size=field["size"]) if "size" in field else number

    return st.fixed_dictionaries({key: field_values(field) for key, field in DEFINITIONS[name]["fields"].items()})


@pytest.mark.parametrize("name", PACKETS)
@given(data=st.data())
def test_the_fast_codec_and_msgpack_read_each_other(name, data):
    values = data.draw(values_of(name))
    wire = PacketCodec(name, PACKETS[name].new(**values)).encode()
    assert msgpack.unpackb(wire) == {"message": name, **values}
    for form in (wire, msgpack.packb({**values, "message": name})):
        record = PACKETS[name].new()
        PacketCodec(name, record).decode(form)
        assert as_dict(record) == values


@given(st.data())
def test_a_damaged_packet_is_read_as_msgpack_reads_it_or_is_refused(data):
    record = SensorPacket.new(time_s=1.5)
    codec = PacketCodec("sensors", record)
    wire = bytearray(codec.encode())
    wire[data.draw(st.integers(0, len(wire) - 1))] = data.draw(st.integers(0, 255))
    with contextlib.suppress(MalformedMessage):
        codec.decode(bytes(wire))
        np.testing.assert_equal({"message": "sensors", **as_dict(record)}, msgpack.unpackb(wire))


@pytest.mark.parametrize(
    "change",
    [{"reason": 999}, {"reason": "none"}, {"reason": True}, {"extra": 1}, {"message": "nack"}, {"message": []}],
)
def test_a_message_outside_the_dictionary_is_refused(change):
    good = msgpack.unpackb(encode("ack", request_id="a", reason=0, detail=""))
    with pytest.raises(MalformedMessage):
        decode(msgpack.packb(good | change))


def test_a_digest_sees_values_but_not_order_last_bits_or_new_fields_at_zero():
    first = digest({"a": 1.0, "b": [0.0, 2.0]})
    assert first == digest({"b": [0, 2], "a": 1.0 + 1e-15, "new": [0.0, 0.0]})
    assert first not in (digest({"a": 1.0, "b": [2.0, 0.0]}), digest({"a": 1.0 + 1e-9, "b": [0.0, 2.0]}))
