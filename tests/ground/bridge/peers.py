"""The far end of a bridge. It builds and reads packets with other people's libraries, and none of the bridge's code."""

import functools
import io
import socket
import struct
import zlib

import sliplib
from space_packet_parser.xtce.definitions import XtcePacketDefinition
from spacepackets.ccsds.spacepacket import PacketType, SpacePacket, SpacePacketHeader

from ground.bridge.xtce import xtce_text
from tests.command_line import PATIENCE_S

# From docs/hardware.md.
NAVIGATION, DIAGNOSTICS, TIMING, HEALTH, EVENT, ACK, BRIDGE = range(16, 23)
HELLO, START, SENSORS, ACTUATORS, CLOCK, END = range(32, 38)
HOLD, RESUME, ABORT, GO, INHIBIT, ENABLE, RESET_FILTER = range(64, 71)


def telecommand(apid, body, count=0):
    header = SpacePacketHeader(PacketType.TC, apid, count % 2**14, len(body) - 1)
    return bytes(SpacePacket(header, None, body).pack())


def command(apid, request_id="", arguments=b""):
    return telecommand(apid, struct.pack("40s", request_id.encode()) + arguments)


def framed(packet):
    return b"\xc0" + sliplib.encode(packet + struct.pack(">I", zlib.crc32(packet))) + b"\xc0"


def unframed(frame):
    content = sliplib.decode(frame)
    assert content[-4:] == struct.pack(">I", zlib.crc32(content[:-4]))
    return content[:-4]


@functools.cache
def definition():
    return XtcePacketDefinition.from_xtce(io.BytesIO(xtce_text().encode()))


def parsed(packet):
    """By the exported XTCE."""
    return definition().parse_bytes(packet)


def start_bridge(operator, *options):
    """The process, what it said on starting, and the port that it took."""
    process, said = operator.start("bridge", "--json", *options), ""
    while "The bridge is on" not in said:
        line = process.stderr.readline()
        assert line, said
        said += line
    return process, said, said.strip().rpartition(":")[2]


class Ground:
    """A mission control system on TCP or UDP."""

    def __init__(self, kind, port=None):
        self.socket = socket.socket(type=socket.SOCK_STREAM if kind == "tcp" else socket.SOCK_DGRAM)
        self.socket.settimeout(PATIENCE_S)
        self.socket.bind(("127.0.0.1", 0))
        self._stream = self.socket.makefile("rb") if kind == "tcp" else None
        self.heard = []
        if port:
            self.socket.connect(("127.0.0.1", int(port)))

    def send(self, packet):
        self.socket.sendall(packet)

    def _next(self):
        if not self._stream:
            return self.socket.recv(2**16)
        header = self._stream.read(6)
        return header + self._stream.read(SpacePacketHeader.unpack(header).data_len + 1)

    def expect(self, apid, **values):
        for _ in range(2000):  # several minutes of an idle flight's packets
            self.heard.append(packet := parsed(self._next()))
            if packet["ccsds_apid"] == apid and all(packet[key] == value for key, value in values.items()):
                return packet
        raise AssertionError(f"no packet {apid} came with {values}")

    def close(self):
        if self._stream:
            self._stream.close()
        self.socket.close()
