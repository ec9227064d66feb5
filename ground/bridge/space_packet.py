"""The primary header of CCSDS 133.0-B-2, section 4.1.3. The packets here have no secondary header and no segments."""

import struct

from ground.bridge.counts import BadPacket

HEADER_BYTES = 6
LARGEST_BYTES = 1472  # what one UDP datagram carries in an Ethernet frame
COUNT_MODULUS = 2**14

_HEADER = struct.Struct(">HHH")
_VERSION, _TELECOMMAND, _SECONDARY_HEADER, _APID = 0xE000, 0x1000, 0x0800, 0x07FF
_UNSEGMENTED = 0xC000


def telemetry_packet(apid: int, count: int, body: bytes) -> bytes:
    return _HEADER.pack(apid, _UNSEGMENTED | count % COUNT_MODULUS, len(body) - 1) + body


def stated_size(start: bytes | bytearray) -> int:
    """The size of the whole packet that starts with these bytes, by its header."""
    if len(start) < HEADER_BYTES:
        raise BadPacket("cut", f"a frame ends after {len(start)} bytes, within its header")
    identity, _, length = _HEADER.unpack_from(start)
    if identity & _VERSION:
        raise BadPacket("damaged", f"a frame starts with {start[:HEADER_BYTES].hex()}, which is no space packet")
    return HEADER_BYTES + int(length) + 1


def check_size(packet: bytes) -> None:
    if len(packet) > LARGEST_BYTES:
        raise BadPacket("oversized", f"a frame holds over {LARGEST_BYTES} bytes")
    if (size := stated_size(packet)) != len(packet):
        fault = "cut" if len(packet) < size <= LARGEST_BYTES else "damaged"
        raise BadPacket(fault, f"a packet has {len(packet)} bytes, and its header says {size}")


def open_telecommand(packet: bytes) -> tuple[int, bytes]:
    """The APID and the body of a packet whose size has been checked."""
    identity, sequence, _ = _HEADER.unpack_from(packet)
    if not identity & _TELECOMMAND:
        raise BadPacket("unexpected", "a packet has the type 0, but all that go to the bridge must have the type 1")
    if identity & _SECONDARY_HEADER or sequence & _UNSEGMENTED != _UNSEGMENTED:
        raise BadPacket("unexpected", "a packet has a secondary header, or sequence flags other than 3")
    return identity & _APID, packet[HEADER_BYTES:]
