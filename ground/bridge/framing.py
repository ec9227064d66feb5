"""Finds the packets in a stream of bytes, however it is divided into reads, in bounded memory."""

import zlib

from ground.bridge.counts import BadPacket, Counts
from ground.bridge.space_packet import HEADER_BYTES, LARGEST_BYTES, check_size, stated_size

# SLIP, from RFC 1055.
_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_CHECKSUM_BYTES = 4
_LONGEST_FRAME = 2 * (LARGEST_BYTES + _CHECKSUM_BYTES)  # with every byte escaped


def _checksum(packet: bytes) -> bytes:
    return zlib.crc32(packet).to_bytes(_CHECKSUM_BYTES, "big")


def serial_frame(packet: bytes) -> bytes:
    """A SLIP frame with a CRC-32. It starts with an END too, so noise on an idle line is a frame of its own."""
    return _END + (packet + _checksum(packet)).replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def _packet_in(frame: bytes) -> bytes:
    content = frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    packet = content[:-_CHECKSUM_BYTES]
    check_size(packet)
    if content[-_CHECKSUM_BYTES:] != _checksum(packet):
        raise BadPacket("damaged", "a frame's checksum does not match")
    return packet


class SerialFrames:
    """After any noise, the next whole frame is read."""

    def __init__(self, counts: Counts) -> None:
        self._counts, self._unfinished = counts, b""
        self._is_skipping = False  # the rest of a frame that has been counted as oversized

    def feed(self, data: bytes) -> list[bytes]:
        packets = []
        *ended, rest = data.split(_END)
        for piece in ended:
            self._extend(piece)
            frame, self._unfinished, self._is_skipping = self._unfinished, b"", False
            try:
                packets += [_packet_in(frame)] if frame else []
            except BadPacket as error:
                self._counts.add(error.fault, str(error))
        self._extend(rest)
        return packets

    def _extend(self, piece: bytes) -> None:
        if self._is_skipping:
            return
        self._unfinished += piece
        if len(self._unfinished) > _LONGEST_FRAME:
            self._unfinished, self._is_skipping = b"", True
            self._counts.add("oversized", f"over {_LONGEST_FRAME} bytes came with no end of a frame")


class PacketStream:
    """Packets back to back, as on TCP. Only their lengths divide them, so nothing after a bad header can be trusted."""

    def __init__(self, counts: Counts) -> None:
        self._counts, self._unread = counts, bytearray()
        self._to_skip = 0  # bytes of an oversized packet
        self.is_lost = False

    def feed(self, data: bytes) -> list[bytes]:
        packets: list[bytes] = []
        unread = self._unread
        unread += data
        while not self.is_lost:
            skipped = min(self._to_skip, len(unread))
            del unread[:skipped]
            self._to_skip -= skipped
            if len(unread) < HEADER_BYTES:
                return packets
            try:
                size = stated_size(unread)
            except BadPacket as error:
                self._counts.add(error.fault, f"{error}, so its connection is closed")
                self.is_lost = True
                break
            if size > LARGEST_BYTES:
                self._counts.add("oversized", f"a packet has {size} bytes, and the limit is {LARGEST_BYTES}")
                self._to_skip = size
            elif size > len(unread):
                return packets
            else:
                packets.append(bytes(unread[:size]))
                del unread[:size]
        unread.clear()
        return packets

    def finish(self) -> None:
        if self._unread:
            self._counts.add("cut", "a connection ended within a packet")
