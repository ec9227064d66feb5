"""Links over UDP and TCP."""

import contextlib
import errno
import ipaddress
import os
import socket
from collections.abc import Iterator
from typing import NamedTuple

from ground.bridge.counts import BadPacket, Counts
from ground.bridge.framing import PacketStream
from ground.bridge.links import READ_BYTES, Backlog, Watched
from ground.bridge.space_packet import check_size
from ground.errors import InputError

_MOST_CLIENTS = 16
_MOST_DATAGRAMS = 64  # in one turn, so that a flood leaves time for the flight


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, option: str, lowest_port: int = 0) -> "Address":
        """A port alone is on loopback."""
        host, colon, port = text.rpartition(":")
        with contextlib.suppress(ValueError):
            ip = ipaddress.IPv4Address(host if colon and host != "localhost" else "127.0.0.1")
            if lowest_port <= int(port) <= 65535:
                return cls(str(ip), int(port))
        raise InputError(
            f"{option} {text}: give a port from {lowest_port} to 65535, or an IPv4 address, ':' and a port"
        )

    @property
    def is_loopback(self) -> bool:
        return ipaddress.IPv4Address(self.host).is_loopback

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


@contextlib.contextmanager
def _listening(address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Give an address of this computer" if error.errno == errno.EADDRNOTAVAIL else "Choose another port"
        raise InputError(f"cannot listen on {address}: {os.strerror(error.errno or 0)}. {remedy}") from None


class UdpLink:
    """One packet to a datagram. With no `destination`, packets go to whoever sent the latest."""

    def __init__(self, address: Address, destination: Address | None, counts: Counts) -> None:
        if destination and address.is_loopback and not destination.is_loopback:
            raise InputError(f"{destination} cannot be reached from loopback: give --udp an address of this computer")
        if destination == address:
            raise InputError(f"the bridge would send to itself at {address}: give --send-to the other end's port")
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        with contextlib.ExitStack() as on_failure, _listening(address):
            on_failure.callback(self.close)
            self._socket.bind(address)
            on_failure.pop_all()
        self._socket.setblocking(False)
        self._destination, self._latest, self._counts = destination, destination, counts
        self.title = f"UDP {Address(*self._socket.getsockname())}"

    def watched(self) -> Watched:
        return [(self._socket.fileno(), False)]

    def receive(self) -> list[bytes]:
        packets = []
        for _ in range(_MOST_DATAGRAMS):
            try:
                packet, sender = self._socket.recvfrom(READ_BYTES)
                check_size(packet)
            except BadPacket as error:
                self._counts.add(error.fault, str(error))
            except OSError:  # there is no more; or Windows reports that nobody took an earlier datagram
                break
            else:
                packets.append(packet)
                self._latest = sender
        return packets

    def send(self, packet: bytes, is_urgent: bool) -> None:
        if destination := self._destination or self._latest:
            try:
                self._socket.sendto(packet, destination)
            except OSError as error:
                self._counts.add("unsent", f"cannot send to {Address(*destination)}: {error.strerror}")

    def close(self) -> None:
        self._socket.close()


class TcpLink:
    """Every client gets every packet, and any may send."""

    def __init__(self, address: Address, counts: Counts) -> None:
        with _listening(address):
            self._listener = socket.create_server(address)
        self._listener.setblocking(False)
        self._clients: dict[socket.socket, tuple[PacketStream, Backlog]] = {}
        self._counts = counts
        self.title = f"TCP {Address(*self._listener.getsockname())}"

    def watched(self) -> Watched:
        clients = [(client.fileno(), bool(backlog)) for client, (_, backlog) in self._clients.items()]
        return [(self._listener.fileno(), False), *clients]

    def receive(self) -> list[bytes]:
        packets = [packet for client in list(self._clients) for packet in self._serve(client)]
        with contextlib.suppress(OSError):
            self._admit(self._listener.accept()[0])
        return packets

    def _admit(self, client: socket.socket) -> None:
        if len(self._clients) >= _MOST_CLIENTS:
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._clients[client] = PacketStream(self._counts), Backlog(client.send, self._counts)

    def _serve(self, client: socket.socket) -> list[bytes]:
        stream, backlog = self._clients[client]
        with contextlib.suppress(OSError):  # what it sent before it left is still to be read
            backlog.flush()
        try:
            data = client.recv(READ_BYTES)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        packets = stream.feed(data)
        if stream.is_lost or not data:
            stream.finish()
            del self._clients[client]
            client.close()
        return packets

    def send(self, packet: bytes, is_urgent: bool) -> None:
        for _, backlog in self._clients.values():
            backlog.add(packet, is_urgent)

    def close(self) -> None:
        for each in (self._listener, *self._clients):
            each.close()
