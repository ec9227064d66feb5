"""The simulator's own server: it admits the recorder, and takes the operator's controls."""

import contextlib
import math
from collections.abc import Callable

from telemetry_defs.answers import answer_once
from telemetry_defs.codec import MalformedMessage, Message, decode, encode
from telemetry_defs.dictionary import CONTROLS
from telemetry_defs.log_feed import LogFeed
from telemetry_defs.sockets import Refusal, Server, acknowledgement, check_hello

_LARGEST_MESSAGE_BYTES = 4096
_MOST_AT_A_TIME = 16
_MOST_CYCLES = 1e15


class Controls:
    def __init__(self, server: Server, log: LogFeed, rate_hz: float, inject: Callable[[Message], None]) -> None:
        self._server, self._log, self._rate_hz, self._inject = server, log, rate_hz, inject
        self._ground: set[bytes] = set()
        self._answers: dict[str, bytes] = {}
        self.cycles = 0  # run so far; the simulator counts them
        self.limit = math.inf  # it pauses when it has run that many

    @property
    def is_paused(self) -> bool:
        return self.cycles >= self.limit

    @property
    def time_s(self) -> float:
        return max(self.cycles - 1, 0) / self._rate_hz

    def run_until(self, time_s: float) -> None:
        cycles = time_s * self._rate_hz
        if not cycles > self.cycles - 1 + 1e-6:
            raise Refusal("wrong_start_time", f"it is already {self.time_s:g} s")
        self.limit = math.ceil(cycles - 1e-6) + 1 if cycles < _MOST_CYCLES else math.inf

    def serve(self, wait_s: float = 0.0) -> None:
        for _ in range(_MOST_AT_A_TIME):
            if not self._server.has_message(wait_s) or (received := self._server.receive()) is None:
                return
            self.take(*received)
            wait_s = 0.0

    def take(self, client: bytes, data: bytes) -> None:
        with contextlib.suppress(MalformedMessage):
            name, values = decode(data[: _LARGEST_MESSAGE_BYTES + 1])
            if name == "hello":
                self._server.offer(client, acknowledgement("hello", self._admit(client, values)))
            elif name == "receipt":
                self._log.take_receipt(client, values)
            elif name in CONTROLS and client in self._ground:
                answer = answer_once(self._answers, values["request_id"], lambda: self._obey(name, values, data))
                status = encode("simulator_status", time_s=self.time_s, cycles=self.cycles, paused=self.is_paused)
                self._server.offer(client, status)
                self._server.offer(client, answer)

    def _admit(self, client: bytes, hello: Message) -> Refusal | None:
        try:
            if check_hello(hello) == "recorder":
                self._log.admit(client, hello["identity"])
            else:
                self._server.adapt_to(client, hello)
                self._ground = {known for known in self._ground if self._server.is_connected(known)} | {client}
        except Refusal as refusal:
            return refusal
        return None

    def _obey(self, name: str, values: Message, data: bytes) -> None:
        if name == "ask_status":
            return
        if name == "pause":
            self.limit = min(self.limit, self.cycles)
        elif name == "advance":
            if values["cycles"] < 1:
                raise Refusal("malformed", "give at least 1 cycle")
            self.limit = self.cycles + values["cycles"]
        elif name == "run_until":
            self.run_until(values["time_s"])
        else:
            self._inject(values)
        self._log.add(name, self.time_s, data)
