"""The simulator's end of the link to the flight process. Answers count by their cycles, however they arrive."""

import contextlib
import time
from collections.abc import Callable

from sim.link import TORQUE_HELD_S
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import MalformedMessage, Message, PacketCodec, decode, encode
from telemetry_defs.dictionary import ActuatorPacket, label
from telemetry_defs.ending import Ending
from telemetry_defs.records import assign, raw_bytes
from telemetry_defs.sockets import WAIT_S, Client, LinkError, Refusal

_REMEMBERED_CYCLES = 4096  # an answer from further off than this is dropped
_CLOCK_INTERVAL_S = 0.2
_SETTING_CYCLES = 5  # that each carry a clock message after time is set anew, since the first may be held up
_SILENCE_LIMIT_S = 60.0
_GRACE_S = 1.0  # beyond a period, for which a real-time simulator waits for an answer


class FlightOver(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class FlightLink:
    def __init__(self, addresses: Addresses, rate_hz: float, actuators: ActuatorPacket, patience_s: float) -> None:
        self._client = Client(addresses.flight, "the flight process", addresses.keys, "fsw", patience_s)
        self._rate_hz, self._actuators, self._memory = rate_hz, actuators, raw_bytes(actuators)
        self._incoming = ActuatorPacket.new()
        self._codec, self._incoming_memory = PacketCodec("actuators", self._incoming), raw_bytes(self._incoming)
        self._stamps = self._incoming.base["cycle"]
        self._answers: dict[int, bytes] = {}  # not yet applied; each is the record's memory
        self._seen = [-1] * _REMEMBERED_CYCLES
        self._cycle = self._newest = self._steered_in = -1
        self._sent: list[bytes] = []
        self._speed: float | None = None  # at which the flight process believes that time runs
        self._revision = self._set_in = 0
        self._clock_due = 0.0
        self.start: Message | None = None
        self.is_mute = False  # it let a real-time cycle go by unanswered, and has not spoken since

    @property
    def is_joined(self) -> bool:
        return self._client.is_admitted

    def maintain(self, wait_s: float = 0.0) -> None:
        """Read what has come, and join again after a break. LinkError if the flight process has gone for good."""
        while self._client.has_message(wait_s):
            self._take(self._client.receive() or b"")
            wait_s = 0.0
        self._client.keep_joined("simulator", self._rate_hz, self._cycle + 1)

    def _take(self, data: bytes) -> None:
        if not self._codec.try_decode(data):
            try:
                name, values = decode(data)
            except MalformedMessage:
                return
            if name != "actuators":
                self._hear(name, values)
                return
            assign(self._incoming, values)
        cycle, self.is_mute = self._stamps.item(), False
        if abs(cycle - self._cycle) < _REMEMBERED_CYCLES // 2 and self._seen[cycle % _REMEMBERED_CYCLES] != cycle:
            self._seen[cycle % _REMEMBERED_CYCLES], self._newest = cycle, max(self._newest, cycle)
            self._answers[cycle] = self._incoming_memory.tobytes()

    def _hear(self, name: str, values: Message) -> None:
        if name == "end":
            raise FlightOver(Ending.decoded(values))
        if (
            name == "ack"
            and values["reason"]
            and not (self.start and label("refusal", values["reason"]) == "role_taken")
        ):
            raise Refusal(label("refusal", values["reason"]), values["detail"])
        if name == "start" and not self.is_joined:
            self._client.check_connected()
            self._client.is_admitted, self.start, self.is_mute = True, values, False
            self.set_time_anew()

    def set_time_anew(self) -> None:
        self._speed = None

    def send(self, cycle: int, packets: list[bytes], speed: float | None) -> None:
        """The sensor packets that go out in a cycle. Without a speed, each drives a cycle; at 0, the clock message."""
        self._cycle, self._sent = cycle, packets
        if speed is not None and (speed == 0.0 or speed != self._speed or time.monotonic() >= self._clock_due):
            self._revision += speed != self._speed
            self._set_in = cycle if speed != self._speed else self._set_in
            self._speed = speed
            self._clock_due = time.monotonic() + _CLOCK_INTERVAL_S * (cycle >= self._set_in + _SETTING_CYCLES)
            self._sent = [*packets, encode("clock", cycle=cycle, speed=speed, revision=self._revision)]
        self._send_again()

    def _send_again(self) -> None:
        if self._client.is_admitted:
            for data in self._sent:
                self._client.offer(data)

    def await_answer(self, period_s: float | None, idle: Callable[[], None]) -> None:
        """Put in the actuator packet all that is commanded up to this cycle. With a period, it waits only so long."""
        began = time.monotonic()
        if period_s is None and self._newest < self._cycle and (data := self._client.receive()):
            self._take(data)
        if period_s is not None or self._newest < self._cycle:
            self._wait(began, period_s, idle)
        self._apply()

    def _wait(self, began: float, period_s: float | None, idle: Callable[[], None]) -> None:
        """The cycle's messages are sent again now and then, in case they or the answer were lost."""
        heard, pause_s = began, WAIT_S + (period_s or 0.0)
        again = began + pause_s
        self.maintain()
        while self._newest < self._cycle:
            now = time.monotonic()
            if period_s and (self.is_mute or not self.is_joined or now > began + period_s + _GRACE_S):
                self.is_mute = True
                return
            heard = heard if self.is_joined else now
            if not period_s and now > heard + _SILENCE_LIMIT_S:
                raise LinkError(f"the flight process has been silent for {_SILENCE_LIMIT_S:g} s")
            if now >= again:
                again = now + pause_s + 0.1 * (now - heard)
                self._send_again()
            self.maintain(WAIT_S / 2.0)
            if self._newest < self._cycle:
                idle()

    def _apply(self) -> None:
        """Late impulses add up. The newest torque and mode stand."""
        actuators, cycle = self._actuators, self._cycle
        if len(self._answers) == 1 and cycle in self._answers:
            self._memory.data[:], self._steered_in = self._answers.pop(cycle), cycle
            return
        burn, delta_v, on_times = 0, actuators.delta_v_m_s * 0.0, actuators.on_time_s * 0.0
        for due in sorted(stamp for stamp in self._answers if stamp <= cycle):
            self._incoming_memory.data[:] = self._answers.pop(due)
            burn, delta_v = max(burn, self._incoming.burn), delta_v + self._incoming.delta_v_m_s
            on_times += self._incoming.on_time_s
            if due > self._steered_in:
                self._memory[:], self._steered_in = self._incoming_memory, due
        actuators.burn, actuators.delta_v_m_s, actuators.on_time_s = burn, delta_v, on_times
        if cycle - self._steered_in > TORQUE_HELD_S * self._rate_hz:
            actuators.torque_n_m[:] = 0.0

    def close(self, ending: Ending) -> None:
        with contextlib.suppress(LinkError):
            self._client.check_connected()
        self._client.offer(ending.encoded("sim"))
        self._client.close(1000 if self._client.is_up else 0)
