"""The links between the processes. Both ends of a link can tell when the other has gone."""

import math
import socket
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import zmq

from telemetry_defs.addresses import AddressError, Keys, check_protected, has_local_sockets
from telemetry_defs.codec import (
    MAX_MESSAGE_BYTES as MAX_MESSAGE_BYTES,
    MalformedMessage,
    Message,
    decode,
    encode,
    prefix_of,
)
from telemetry_defs.dictionary import DICTIONARY_HASH, EARLIER_HASHES, FORMAT_OF_HASH, code, label
from telemetry_defs.earlier import as_of_format
from telemetry_defs.failures import LinkError as LinkError, Refusal as Refusal
from telemetry_defs.keys import Doorman, secure_client, secure_server
from telemetry_defs.liveness import SILENCE_S, expect_answers, probe_when_idle

WAIT_S = 0.1  # the longest that a call blocks, so that its caller can look at other things
_CUT_OFF_BYTES = 2 * MAX_MESSAGE_BYTES  # up to here a message is read, to be counted; beyond, its sender is cut off
_HELLO_AGAIN_S = 0.25
_FAILED_HANDSHAKES = 5  # a server that dies in the middle of one fails it too
_QUEUE_LENGTH = 64  # it bounds the memory that a slow peer costs
_LINGER_MS = 1000
_send = zmq.backend.Socket.send  # what a socket's own `send` calls, for the messages of each cycle
_NOW, _MORE = int(zmq.DONTWAIT), int(zmq.SNDMORE)
_MORE_NOW = int(zmq.SNDMORE | zmq.DONTWAIT)
_HEARTBEAT = encode("heartbeat")
_TURNED_AWAY = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_WATCHED = _TURNED_AWAY | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED

Socket = zmq.Socket[bytes]


def acknowledgement(request_id: str, refusal: Refusal | None, remark: str = "") -> bytes:
    reason, detail = (refusal.reason, refusal.detail) if refusal else ("none", remark)
    return encode("ack", request_id=request_id, reason=code("refusal", reason), detail=detail)


class _Endpoint:
    """One socket in a context of its own, so that closing it sends what is queued."""

    def __init__(self, kind: zmq.SocketType) -> None:
        self._context: zmq.Context[Socket] = zmq.Context()
        self._socket = self._context.socket(kind)
        self._socket.rcvtimeo = self._socket.sndtimeo = int(WAIT_S * 1000)
        self._socket.maxmsgsize = _CUT_OFF_BYTES
        probe_when_idle(self._socket)
        self._socket_file: Path | None = None
        self._doorman: Doorman | None = None

    def _connect(self, address: str, keys: Keys | None, server: str) -> None:
        try:
            check_protected(address, keys)
            if keys:
                secure_client(self._socket, keys, server)
        except AddressError:
            self.close()
            raise
        self._socket.connect(address)

    def _bind(self, address: str, keys: Keys | None) -> None:
        path = address.removeprefix("ipc://") if address.startswith("ipc://") else None
        try:
            check_protected(address, keys)
            if keys:
                self._doorman = secure_server(self._socket, keys)
            if path and _is_served(path):  # ZeroMQ would take a local socket over without a word
                raise AddressError(f"flight {Path(path).stem!r} is already running: choose another --flight")
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            # On Windows, ZeroMQ's error numbers are not those of `errno`.
            cause = "the port is in use" if error.errno == zmq.EADDRINUSE else error.strerror
            other = "Choose another --port" if has_local_sockets() else "Choose another --flight or --port"
            remedy = "Give an address of this computer" if error.errno == zmq.EADDRNOTAVAIL else other
            raise AddressError(f"cannot listen on {address}: {cause}. {remedy}") from None
        except AddressError:
            self.close()
            raise
        self._socket_file = Path(path) if path else None

    def close(self, linger_ms: int = _LINGER_MS) -> None:
        if self._doorman:
            self._socket.close(linger=linger_ms)  # first: with nobody to ask, some builds would admit any key
            self._doorman.stop()
        self._context.destroy(linger=linger_ms)
        if self._socket_file:
            self._socket_file.unlink(missing_ok=True)


def _is_served(path: str) -> bool:
    if sys.platform == "win32":
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(path) == 0


class Server(_Endpoint):
    """Serves any number of clients, each known by an opaque name."""

    def __init__(self, address: str, keys: Keys | None = None) -> None:
        super().__init__(zmq.ROUTER)
        self._socket.router_mandatory = True
        self._socket.sndhwm = self._socket.rcvhwm = _QUEUE_LENGTH
        self._formats: dict[bytes, int] = {}  # of the clients of earlier releases
        expect_answers(self._socket, address)
        self._bind(address, keys)

    def adapt_to(self, client: bytes, hello: Message) -> None:
        """From now on, `offer` leaves out the fields that this client's dictionary lacks."""
        if number := FORMAT_OF_HASH.get(hello["dictionary_hash"]):
            self._formats = {known: its for known, its in self._formats.items() if self.is_connected(known)}
            self._formats[client] = number

    def has_message(self, wait_s: float = 0.0) -> bool:
        """The wait is rounded down to a millisecond."""
        return bool(zmq.zmq_poll([(self._socket, zmq.POLLIN)], int(wait_s * 1000)))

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

    def send(self, client: bytes, data: bytes, wait: bool = True) -> bool:
        """False if the client's queue is full, after WAIT_S or at once. LinkError if the client has gone."""
        try:
            self._socket.send(client, _MORE if wait else _MORE_NOW)
            self._socket.send(data)
        except zmq.Again:
            return False
        except zmq.ZMQError as error:
            raise LinkError("the client has gone") from error
        return True

    def offer(self, client: bytes, data: bytes) -> bool:
        """Send if that takes no waiting. False if the client has gone."""
        if client in self._formats:
            data = as_of_format(data, self._formats[client])
        try:
            _send(self._socket, client, _MORE_NOW)
            _send(self._socket, data)
        except zmq.ZMQError as error:
            return error.errno == zmq.EAGAIN
        return True

    def is_connected(self, client: bytes) -> bool:
        return self.offer(client, _HEARTBEAT)


def check_hello(hello: Message) -> str:
    """The role of a client whose dictionary will do. A recorder must know every message."""
    role = label("role", hello["role"])
    if hello["dictionary_hash"] not in ({DICTIONARY_HASH} | (set() if role == "recorder" else EARLIER_HASHES)):
        raise Refusal("wrong_dictionary", "the two ends have different dictionaries: install one release on both")
    return role


def _next_event(monitor: Socket) -> int:
    """pyzmq's own reader loads asyncio, which is slow."""
    return int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)


class Client(_Endpoint):
    """Talks to one server, which need not be up yet. One that has gone may come back within `patience_s`."""

    def __init__(
        self, address: str, server_name: str, keys: Keys | None = None, server: str = "fsw", patience_s: float = 0.0
    ) -> None:
        """`server` is the owner of the server's key."""
        super().__init__(zmq.DEALER)
        self.server_name = server_name
        self._address = address
        self._socket.rcvhwm = _QUEUE_LENGTH
        self._socket.reconnect_ivl = 20
        expect_answers(self._socket, address)
        self._monitor = self._socket.get_monitor_socket(_WATCHED)
        self._patience_s = patience_s
        self._lost_at: float | None = None
        self._failed_handshakes = 0
        self._hello_due = self._failed_at = 0.0
        self._was_answered = False
        self.is_up = False  # as of the last `check_connected`
        self.is_admitted = False  # its owner sets it, and a lost connection clears it
        self._connect(address, keys, server)

    def offer(self, data: bytes) -> None:
        """Send if that takes no waiting."""
        try:
            _send(self._socket, data, _NOW)
        except zmq.Again:
            return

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

    def has_message(self, wait_s: float = 0.0) -> bool:
        return bool(zmq.zmq_poll([(self._socket, zmq.POLLIN)], math.ceil(wait_s * 1000)))

    def check_connected(self) -> None:
        while zmq.zmq_poll([(self._monitor, zmq.POLLIN)], 0):
            self._note(_next_event(self._monitor))
        if self._failed_handshakes >= _FAILED_HANDSHAKES:
            raise LinkError(
                f"{self.server_name} at {self._address} refused the connection: both ends need --keys, "
                "with keys from one run of `proxops keys`"
            )
        waited = self._lost_at is not None and time.monotonic() >= self._lost_at + self._patience_s
        if waited and not self.has_message():
            raise LinkError(f"{self.server_name} has gone")

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.is_up, self.is_admitted, self._failed_handshakes, self._hello_due = True, False, 0, 0.0
            self._lost_at = None if self._patience_s else self._lost_at
        elif event & _TURNED_AWAY:
            self._failed_handshakes = _FAILED_HANDSHAKES
        elif event == zmq.EVENT_DISCONNECTED:
            if self.is_up:
                self.is_up, self.is_admitted, self._lost_at = False, False, time.monotonic()
        elif self._lost_at is None:  # with keys that have worked, or after a long silence, it is the link that fails
            is_prompt = time.monotonic() < self._failed_at + SILENCE_S / 2.0
            self._failed_handshakes, self._failed_at = self._failed_handshakes * is_prompt + 1, time.monotonic()

    def say_hello(self, role: str, rate_hz: float = 0.0, cycle: int = 0, identity: str = "") -> None:
        """A server of format 3 drops a hello that has an `identity`. It gets one that it can read, and so refuse."""
        values = {"role": code("role", role), "dictionary_hash": DICTIONARY_HASH, "rate_hz": rate_hz, "cycle": cycle}
        hello = encode("hello", **values, identity=identity)
        if identity:
            self.send(hello)
        if not (identity and self._was_answered):
            self.send(as_of_format(hello, 3))

    def keep_joined(self, role: str, rate_hz: float = 0.0, cycle: int = 0, identity: str = "") -> None:
        """Call it often. It says hello on each new connection, until `is_admitted` is set."""
        self.check_connected()
        if self.is_up and not self.is_admitted and time.monotonic() >= self._hello_due:
            self._hello_due = time.monotonic() + _HELLO_AGAIN_S
            self.say_hello(role, rate_hz, cycle, identity)

    def await_ack(
        self, request_id: str, timeout_s: float, check: Callable[[], None], heard: dict[str, Message] | None = None
    ) -> bool:
        """False if no answer came in time; Refusal if it was no. `check` may raise, to give up.

        `heard` gets the latest message of each name, the ack among them.
        """
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            data = self.receive()
            if data is None:
                check()
                continue
            name, values = self.read(data)
            if heard is not None:
                heard[name] = values
            if name == "ack" and values["request_id"] == request_id:
                if values["reason"]:
                    raise Refusal(label("refusal", values["reason"]), values["detail"])
                return True
        return False

    def read(self, data: bytes) -> tuple[str, Message]:
        self._was_answered = True
        try:
            return decode(data)
        except MalformedMessage as error:
            raise LinkError(f"{self.server_name} at {self._address} sent a bad message: {error}") from None

    def close(self, linger_ms: int = _LINGER_MS) -> None:
        super().close(linger_ms if self._lost_at is None else 0)


def ready(clients: list[Client], wait_s: float = WAIT_S) -> list[Client]:
    """Those that have a message, waiting a moment for one."""
    readable, _, _ = zmq.select([client._socket for client in clients], [], [], wait_s)
    return [client for client in clients if client._socket in readable]


class Publisher(_Endpoint):
    """Telemetry for viewers. It never waits: a slow viewer loses packets."""

    def __init__(self, address: str, keys: Keys | None = None) -> None:
        super().__init__(zmq.PUB)
        self._bind(address, keys)
        self.publish = self._socket.send


class Viewer(_Endpoint):
    """Receives live telemetry, and counts the navigation packets that it has missed."""

    def __init__(self, address: str, keys: Keys | None = None) -> None:
        super().__init__(zmq.SUB)
        self._prefixes: set[bytes] = set()
        self.listen_to()
        self._connect(address, keys, "fsw")
        self._last_cycle: int | None = None
        self.lost = 0

    def listen_to(self, names: Iterable[str] = ()) -> None:
        """Only those messages are sent to it from now on; with no names, all."""
        wanted = set(map(prefix_of, names)) or {b""}
        for prefix in wanted - self._prefixes:
            self._socket.subscribe(prefix)
        for prefix in self._prefixes - wanted:
            self._socket.unsubscribe(prefix)
        self._prefixes = wanted

    def take(self) -> bytes | None:
        """The next message if it has come, neither decoded nor counted."""
        try:
            return self._socket.recv(zmq.DONTWAIT)
        except zmq.Again:
            return None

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
