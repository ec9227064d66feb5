"""The packets' layouts, and the XTCE that describes them."""

import itertools
import struct
import xml.etree.ElementTree as ET

import pytest
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader

from ground.bridge.catalogue import COMMANDS, FROM_DEVICE, TELEMETRY, TO_DEVICE
from ground.bridge.counts import BadPacket
from ground.bridge.layout import Layout
from ground.bridge.space_packet import open_telecommand, telemetry_packet
from ground.bridge.xtce import xtce_text
from telemetry_defs.dictionary import COMMANDS as DECLARED, NavigationPacket, fields_of
from telemetry_defs.records import as_dict
from tests.ground.bridge.peers import definition, parsed, telecommand

LAYOUTS = TELEMETRY | COMMANDS | FROM_DEVICE | TO_DEVICE


def test_apids_and_the_places_of_released_fields_stay():
    released = {  # the APID, a field, and its offset in the body
        "navigation": (16, "range_m", 328),
        "diagnostics": (17, "pose_position_test_ratio", 977),
        "timing": (18, "missed_deadlines", 24),
        "health": (19, "go_by_s", 978),
        "event": (20, "text", 57),
        "ack": (21, "command", 297),
        "bridge": (22, "unsent", 64),
        "hello": (32, "cycle", 8),
        "start": (33, "recording", 0),
        "sensors": (34, "pose_attitude_z", 529),
        "actuators": (35, "docking", 330),
        "clock": (36, "revision", 16),
        "end": (37, "flying_time_s", 273),
        "hold": (64, "request_id", 0),
        "resume": (65, "request_id", 0),
        "abort": (66, "request_id", 0),
        "go": (67, "request_id", 0),
        "inhibit": (68, "sensor", 41),
        "enable": (69, "sensor", 41),
        "reset_filter": (70, "request_id", 0),
    }
    for name, (apid, field, offset) in released.items():
        before = itertools.takewhile(lambda slot, field=field: slot.name != field, LAYOUTS[name].slots)
        assert (LAYOUTS[name].apid, sum(slot.size for slot in before)) == (apid, offset), name
    assert len({layout.apid for layout in LAYOUTS.values()}) == len(LAYOUTS)
    assert max(layout.size for layout in LAYOUTS.values()) + 6 <= 1472


def test_every_command_has_an_apid_but_those_of_tables_and_snapshots():
    assert {name for name in DECLARED - COMMANDS.keys() if not name.endswith("_table")} == {"dump"}


def test_a_field_of_a_later_format_goes_last_and_an_older_sender_is_still_read():
    fields = fields_of("clock")
    grown = Layout("clock", 36, "", {"drift": {"since": 99, "doc": ""}} | fields)
    values, body = {"cycle": -2, "speed": 1.5, "revision": 3}, struct.pack(">qdq", -2, 1.5, 3)
    assert grown.pack(values | {"drift": 4.0}) == body + struct.pack(">d", 4.0)
    assert grown.unpack(body) == values | {"drift": 0.0}


@pytest.mark.parametrize("count", [0, 16383, 16384 + 5])
def test_another_library_reads_the_header(count):
    header = SpacePacketHeader.unpack(packet := telemetry_packet(35, count, b"abc"))
    assert (header.ccsds_version, header.packet_type, header.sec_header_flag) == (0, PacketType.TM, False)
    assert (header.apid, header.seq_flags, header.seq_count) == (35, SequenceFlags.UNSEGMENTED, count % 16384)
    assert header.packet_len == len(packet) == 9
    assert open_telecommand(telecommand(2047, b"abc", count)) == (2047, b"abc")


@pytest.mark.parametrize("start", ["0040c000", "1840c000", "10404000"])
def test_telemetry_a_secondary_header_and_a_segment_are_not_taken(start):
    with pytest.raises(BadPacket, match=r"type 0|secondary header"):
        open_telecommand(bytes.fromhex(f"{start}000000"))


def test_another_library_finds_every_number_of_navigation_by_the_xtce():
    numbers = itertools.count(1)

    def numbered(value):
        if isinstance(value, dict):
            return {key: 2 if key == "status" else numbered(item) for key, item in value.items()}
        return [*map(numbered, value)] if isinstance(value, list) else type(value)(-next(numbers))

    message = numbered(as_dict(NavigationPacket.new()) | {"range_m": 0.0, "range_rate_m_s": 0.0})
    found = {}
    for name in ("navigation", "diagnostics"):
        found |= parsed(telemetry_packet(TELEMETRY[name].apid, 0, TELEMETRY[name].pack(message)))
    assert {value for value in found.values() if not isinstance(value, str) and value < 0} == {
        -number for number in range(1, next(numbers))
    }
    assert [found[f"navigation_position_m_{axis}"] for axis in ("radial", "in_track", "cross_track")] == message[
        "position_m"
    ]
    assert [found[f"navigation_attitude_{axis}"] for axis in "wxyz"] == message["attitude"]
    assert found["diagnostics_ranging_variance_2"] == message["ranging"]["variance"][1]
    assert found["diagnostics_lidar_status"] == "rejected"


def test_a_long_text_is_cut_between_characters():
    ack = {"request_id": "", "reason": 255, "detail": "σ" * 200, "command": 64}
    found = parsed(telemetry_packet(21, 0, TELEMETRY["ack"].pack(ack)))
    assert (found["ack_detail"], found["ack_reason"], found["ack_command"]) == ("σ" * 127, "unanswered", 64)


def test_the_xtce_has_units():
    expected = {"navigation_range_m": "m", "actuators_torque_n_m_y": "N m", "diagnostics_lidar_innovation_1": "m"}
    expected |= {"diagnostics_lidar_innovation_3": "rad", "diagnostics_ranging_variance_2": "(m/s)^2"}
    assert {name: definition().parameters[name].parameter_type.unit for name in expected} == expected


def test_a_command_of_the_xtce_has_a_whole_header():
    (inhibit,) = (
        each for each in ET.fromstring(xtce_text()).iterfind(".//{*}MetaCommand") if each.get("name") == "inhibit"
    )
    fixed = inhibit.iterfind(".//{*}FixedValueEntry")
    bits = "".join(f"{int(each.get('binaryValue'), 16):0{each.get('sizeInBits')}b}" for each in fixed)
    assert int(bits, 2).to_bytes(6, "big") == telecommand(68, bytes(81))[:6]
    assert [each.get("name") for each in inhibit.iterfind(".//{*}Argument")] == ["request_id", "part", "sensor"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [(bytes(80), "80 bytes, not 81"), (bytes(40) + b"\xff", "part is 255"), (b"\xff" + bytes(40), "not UTF-8")],
)
def test_a_body_that_means_nothing_is_refused_with_the_cause(body, cause):
    with pytest.raises(BadPacket, match=cause):
        COMMANDS["inhibit"].unpack(body)
