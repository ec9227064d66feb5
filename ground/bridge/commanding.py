"""Passes a mission control system's commands to the flight process, in order, and answers every one."""

import hashlib
import math
import time
import uuid
from collections import deque
from typing import NamedTuple

from ground.bridge.catalogue import COMMANDS, NOT_SENT, UNANSWERED
from ground.bridge.station import Arrival, Station, WatchedClient
from telemetry_defs.addresses import Addresses
from telemetry_defs.answers import REMEMBERED_REQUESTS
from telemetry_defs.codec import Message, encode
from telemetry_defs.dictionary import label
from telemetry_defs.failures import Refusal

_RETRY_S = 0.3
_MOST_WAITING = 64


class _Waiting(NamedTuple):
    command: Arrival
    request_id: str  # as the flight process knows it
    deadline: float


def answer(station: Station, command: Arrival, reason: int, detail: str) -> None:
    asked = {"request_id": command.values["request_id"], "command": COMMANDS[command.name].apid}
    station.send("ack", asked | {"reason": reason, "detail": detail})


def _request_id(command: Arrival) -> str:
    """It covers the whole command, so that an `abort` is not taken for the `hold` whose request_id it reuses."""
    if not command.values["request_id"]:
        return uuid.uuid4().hex
    return hashlib.sha256(encode(command.name, **command.values)).hexdigest()[:32]


class Commanding:
    def __init__(self, station: Station, addresses: Addresses, timeout_s: float) -> None:
        self.client = WatchedClient(addresses.flight, "the flight process", addresses.keys, "fsw", math.inf)
        self._station, self._timeout_s = station, timeout_s
        self._waiting: deque[_Waiting] = deque()
        self._seen: deque[str] = deque(maxlen=REMEMBERED_REQUESTS)
        self._sent_at: float | None = None  # of the first that waits

    def take(self, command: Arrival) -> None:
        """A repeated command is passed on too, since its answer may have been lost. The flight process runs it once."""
        request_id = _request_id(command)
        if request_id in self._seen:
            self._station.counts.add("repeated", f"the command `{command.name}` came again, and runs once")
        else:
            self._seen.append(request_id)
        if any(each.request_id == request_id for each in self._waiting):
            return
        if len(self._waiting) >= _MOST_WAITING:
            answer(self._station, command, NOT_SENT, f"{_MOST_WAITING} commands are waiting already")
        else:
            self._waiting.append(_Waiting(command, request_id, time.monotonic() + self._timeout_s))

    def serve(self) -> None:
        client = self.client
        client.keep_joined("ground")
        while client.has_message():
            name, values = client.read(client.receive() or b"")
            if name == "ack":
                self._hear(values)
        now = time.monotonic()
        while self._waiting and now >= self._waiting[0].deadline:
            if self._sent_at is None:
                self._finish(NOT_SENT, f"no flight process took it in {self._timeout_s:g} s, so it did not run")
            else:
                self._finish(UNANSWERED, f"no answer came in {self._timeout_s:g} s, so it may or may not have run")
        if self._waiting and client.is_admitted and (self._sent_at is None or now >= self._sent_at + _RETRY_S):
            command, request_id, _ = self._waiting[0]
            client.offer(encode(command.name, **command.values | {"request_id": request_id}))
            self._sent_at = now

    def _hear(self, ack: Message) -> None:
        if ack["request_id"] == "hello":
            if ack["reason"]:
                raise Refusal(label("refusal", ack["reason"]), ack["detail"])
            self.client.check_connected()
            self.client.is_admitted = self.client.is_up
        elif self._waiting and ack["request_id"] == self._waiting[0].request_id:
            self._finish(ack["reason"], ack["detail"])

    def _finish(self, reason: int, detail: str) -> None:
        answer(self._station, self._waiting.popleft().command, reason, detail)
        self._sent_at = None

    def close(self) -> None:
        self.client.close(linger_ms=0)
