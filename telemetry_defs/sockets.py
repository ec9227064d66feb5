"""The links between the processes. Both ends of a link can tell when the other has gone."""

import errno
import socket
import time
from collections.abc import Callable
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from telemetry_defs.addresses import AddressError
from telemetry_defs.codec import MalformedMessage, Message, decode, encode
from telemetry_defs.dictionary import DICTIONARY_HASH, code, label

WAIT_S = 0.1  # the longest that a call blocks, so that its caller can look at other things
MAX_MESSAGE_BYTES = 8 * 2**20
_QUEUE_LENGTH = 64  # with the batch size, this bounds the memory that a slow recorder costs
_LINGER_MS = 1000
_MORE = int(zmq.SNDMORE)
_MORE_NOW = int(zmq.SNDMORE | zmq.DONTWAIT)
_HEARTBEAT = encode("heartbeat")

Socket = zmq.Socket[bytes]


class LinkError(RuntimeError):
    """A peer has gone, never came, or will not talk."""


class Refusal(Exception):
    """A typed no from the flight software."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(f"{detail} ({reason})")
        self.reason = reason
        self.detail = detail


def acknowledgement(request_id: str, refusal: Refusal | None) -> bytes:
    reason, detail = (refusal.reason, refusal.detail) if refusal else ("none", "")
    return encode("ack", request_id=request_id, reason=code("refusal", reason), detail=detail)


class _Endpoint:
    """One socket in a context of its own, so that closing it sends what is queued."""

    def __init__(self, kind: zmq.SocketType) -> None:
        self._context: zmq.Context[Socket] = zmq.Context()
        self._socket = self._context.socket(kind)
        self._socket.rcvtimeo = self._socket.sndtimeo = int(WAIT_S * 1000)
        self._socket.maxmsgsize = MAX_MESSAGE_BYTES
        self._socket_file: Path | None = None

    def _bind(self, address: str) -> None:
        path = address.removeprefix("ipc://") if address.startswith("ipc://") else None
        try:
            if path and _is_served(path):  # ZeroMQ would take a local socket over without a word
                raise AddressError(f"flight {Path(path).stem!r} is already running: choose another --flight")
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            cause = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
            raise AddressError(f"cannot listen on {address}: {cause}. Choose another --port") from None
        except AddressError:
            self.close()
            raise
        self._socket_file = Path(path) if path else None

    def close(self, linger_ms: int = _LINGER_MS) -> None:
        self._context.destroy(linger=linger_ms)
        if self._socket_file:
            self._socket_file.unlink(missing_ok=True)


def _is_served(path: str) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(path) == 0


class Server(_Endpoint):
    """Serves any number of clients, each known by an opaque name."""

    def __init__(self, address: str) -> None:
        super().__init__(zmq.ROUTER)
        self._socket.router_mandatory = True
        self._socket.sndhwm = _QUEUE_LENGTH
        self._bind(address)

    def receive(self) -> tuple[bytes, bytes] | None:
        """The next client and its message, or None after WAIT_S."""
        try:
            client = self._socket.recv()
        except zmq.Again:
            return None
        frame = self._socket.recv(copy=False)
        while frame.more:  # no message has several frames; keep in step with a client that thinks so
            frame = self._socket.recv(copy=False)
        return client, frame.bytes

    def send(self, client: bytes, data: bytes) -> bool:
        """False if the client's queue stayed full for WAIT_S. LinkError if the client has gone."""
        try:
            self._socket.send(client, _MORE)
            self._socket.send(data)
        except zmq.Again:
            return False
        except zmq.ZMQError as error:
            raise LinkError("the client has gone") from error
        return True

    def offer(self, client: bytes, data: bytes) -> bool:
        """Send if that takes no waiting. False if the client has gone."""
        try:
            self._socket.send(client, _MORE_NOW)
            self._socket.send(data)
        except zmq.ZMQError as error:
            return error.errno == errno.EAGAIN
        return True

    def is_connected(self, client: bytes) -> bool:
        return self.offer(client, _HEARTBEAT)


def check_hello(hello: Message) -> str:
    """The role of a client whose dictionary is ours."""
    if hello["dictionary_hash"] != DICTIONARY_HASH:
        raise Refusal("wrong_dictionary", "the two ends have different dictionaries: install one release on both")
    return label("role", hello["role"])


class Client(_Endpoint):
    """Talks to one server, which need not be up yet."""

    def __init__(self, address: str, server_name: str) -> None:
        super().__init__(zmq.DEALER)
        self.server_name = server_name
        self._address = address
        self._socket.rcvhwm = _QUEUE_LENGTH
        self._socket.reconnect_ivl = 20
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._disconnected = False
        self._socket.connect(address)

    def send(self, data: bytes) -> None:
        try:
            self._socket.send(data)
        except zmq.Again:
            raise LinkError(f"{self.server_name} takes no more messages") from None

    def receive(self) -> bytes | None:
        """The next message, or None after WAIT_S. LinkError once the server has gone and all is read."""
        try:
            return self._socket.recv()
        except zmq.Again:
            self.check_connected()
            return None

    def has_message(self) -> bool:
        return bool(self._socket.poll(0))

    def check_connected(self) -> None:
        if not self._disconnected and self._monitor.poll(0):
            recv_monitor_message(self._monitor)
            self._disconnected = True
        if self._disconnected and not self.has_message():
            raise LinkError(f"{self.server_name} has gone")

    def say_hello(self, role: str, rate_hz: float = 0.0) -> None:
        self.send(encode("hello", role=code("role", role), dictionary_hash=DICTIONARY_HASH, rate_hz=rate_hz))

    def await_ack(self, request_id: str, timeout_s: float, check: Callable[[], None]) -> bool:
        """False if no answer came in time; Refusal if it was no. `check` may raise, to give up."""
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            data = self.receive()
            if data is None:
                check()
                continue
            name, values = self.read(data)
            if name == "ack" and values["request_id"] == request_id:
                if values["reason"]:
                    raise Refusal(label("refusal", values["reason"]), values["detail"])
                return True
        return False

    def read(self, data: bytes) -> tuple[str, Message]:
        try:
            return decode(data)
        except MalformedMessage as error:
            raise LinkError(f"{self.server_name} at {self._address} sent a bad message: {error}") from None

    def close(self, linger_ms: int = _LINGER_MS) -> None:
        super().close(0 if self._disconnected else linger_ms)


def ready(clients: list[Client]) -> list[Client]:
    """Those that have a message, waiting up to WAIT_S for one."""
    readable, _, _ = zmq.select([client._socket for client in clients], [], [], WAIT_S)
    return [client for client in clients if client._socket in readable]


class Publisher(_Endpoint):
    """Telemetry for viewers. It never waits: a slow viewer loses packets."""

    def __init__(self, address: str) -> None:
        super().__init__(zmq.PUB)
        self._bind(address)
        self.publish = self._socket.send


class Viewer(_Endpoint):
    """Receives live telemetry, and counts the navigation packets that it has missed."""

    def __init__(self, address: str) -> None:
        super().__init__(zmq.SUB)
        self._socket.subscribe(b"")
        self._socket.connect(address)
        self._last_cycle: int | None = None
        self.lost = 0

    def receive(self) -> tuple[str, Message] | None:
        try:
            name, values = decode(self._socket.recv())
        except zmq.Again:
            return None
        if name == "navigation":
            if self._last_cycle is not None:
                self.lost += max(values["cycle"] - self._last_cycle - 1, 0)
            self._last_cycle = values["cycle"]
        return name, values
