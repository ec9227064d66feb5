"""The bridge's outer end: messages in and out, as space packets on a link."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import zmq

from ground.bridge.counts import BadPacket, Counts
from ground.bridge.layout import Layout
from ground.bridge.links import Link
from ground.bridge.space_packet import open_telecommand, telemetry_packet
from telemetry_defs.codec import Message
from telemetry_defs.sockets import Client, Socket, Viewer

_WAIT_MS, _POLL_MS = 50, 1
_DRAIN_S = 1.0


class WatchedClient(Client):
    @property
    def socket(self) -> Socket:
        return self._socket


class WatchedViewer(Viewer):
    @property
    def socket(self) -> Socket:
        return self._socket


class Arrival(NamedTuple):
    name: str
    values: Message
    packet: bytes


class Station:
    def __init__(self, link: Link, counts: Counts, taken: Mapping[str, Layout], sent: Mapping[str, Layout]) -> None:
        self.counts, self._link, self._sent = counts, link, sent
        self._taken = {layout.apid: layout for layout in taken.values()}
        self._sequence: Counter[str] = Counter()

    def wait(self, sockets: Iterable[Socket] = ()) -> None:
        """Wait for a moment, or until the link or one of the sockets has work."""
        watched = self._link.watched()
        own = [(number, zmq.POLLIN | (zmq.POLLOUT if writes else 0)) for number, writes in watched or ()]
        zmq.zmq_poll([*own, *((each, zmq.POLLIN) for each in sockets)], _POLL_MS if watched is None else _WAIT_MS)

    def receive(self) -> Iterator[Arrival]:
        """What cannot be read is counted and dropped."""
        for packet in self._link.receive():
            try:
                apid, body = open_telecommand(packet)
                if apid not in self._taken:
                    raise BadPacket("unexpected", f"a packet has APID {apid}; this link takes {sorted(self._taken)}")
                arrival = Arrival(self._taken[apid].name, self._taken[apid].unpack(body), packet)
            except BadPacket as error:
                self.counts.add(error.fault, str(error))
            else:
                self.counts.totals["received"] += 1
                yield arrival

    def send(self, name: str, values: Message, is_urgent: bool = True) -> None:
        """A packet that the link drops still takes a number, so that the other end sees the gap."""
        layout = self._sent[name]
        self._link.send(telemetry_packet(layout.apid, self._sequence[name], layout.pack(values)), is_urgent)
        self._sequence[name] += 1
        self.counts.totals["sent"] += 1

    def drain(self) -> None:
        """Give the last packets a moment to leave."""
        deadline = time.monotonic() + _DRAIN_S
        while any(writes for _, writes in self._link.watched() or ()) and time.monotonic() < deadline:
            self.wait()
            self._link.receive()
