"""The bridge for a device, which takes the simulator's place: sensors in, and actuators out."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable

from ground.bridge.catalogue import FROM_DEVICE, TO_DEVICE
from ground.bridge.counts import Counts
from ground.bridge.finite import not_finite, without_readings
from ground.bridge.links import Link
from ground.bridge.station import Arrival, Station, WatchedClient
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message, encode
from telemetry_defs.dictionary import code, label
from telemetry_defs.ending import Ending
from telemetry_defs.failures import LinkError

_REMEMBERED_PACKETS = 256
_SILENT_PERIODS = 2  # beyond the patience
_LAST_CYCLE = 2**62


class DeviceRelay:
    def __init__(self, station: Station, addresses: Addresses, patience_s: float, warn: Callable[[str], None]) -> None:
        self.client = WatchedClient(addresses.flight, "the flight process", addresses.keys, "fsw", patience_s)
        self._station, self._counts, self._patience_s, self._warn = station, station.counts, patience_s, warn
        self._recent: deque[bytes] = deque(maxlen=_REMEMBERED_PACKETS)
        self._rate_hz: float | None = None  # from a hello that has not been refused
        self._is_welcome = False  # the flight process has accepted that rate
        self._start: Message | None = None
        self._next_cycle, self._heard_at, self._refusal = 0, 0.0, ""
        self.ending: Ending | None = None

    def take(self, arrival: Arrival) -> None:
        name, values, packet = arrival
        self._heard_at = time.monotonic()
        if packet in self._recent:
            self._counts.add("repeated", f"a `{name}` packet came twice, with the same sequence count")
            return
        if name != "hello":  # a device that has started again may repeat its first
            self._recent.append(packet)
        if spoiled := not_finite(values):
            self._counts.add("not_finite", f"the device's {name}.{min(spoiled)} is not finite, and is not used")
            if name != "sensors" or not_finite(values := without_readings(values, spoiled)):
                return
        if name == "hello":
            self._greet(values["rate_hz"], values["cycle"])
        elif not self.client.is_admitted:
            self._counts.add("unexpected", f"a `{name}` packet came while no flight had answered `hello` with `start`")
        elif name == "end":
            self.ending = Ending.decoded(values)
            self.client.offer(self.ending.encoded("sim"))
        else:
            self.client.offer(encode(name, **values))

    def _greet(self, rate_hz: float, cycle: int) -> None:
        """The flight process judges only the first hello on a connection, so later ones are judged here."""
        if not self._is_welcome:
            self._rate_hz, self._next_cycle = rate_hz, cycle
        elif rate_hz != self._rate_hz:
            self._answer_hello(
                "wrong_rate", f"the device runs at {rate_hz:g} Hz and the flight at {self._rate_hz:g} Hz"
            )
        elif cycle <= 0 and self._next_cycle > 1:
            self._answer_hello("other_flight", "the flight is under way: say hello with the cycle that it has reached")
        elif self._start and self.client.is_admitted:
            self._station.send("start", self._start)
        else:
            self._answer_hello("none", "")

    def _answer_hello(self, reason: str, detail: str) -> None:
        if detail not in ("", self._refusal):
            self._warn(f"the device was refused: {detail}")
            self._refusal = detail
        ack = {"request_id": "hello", "command": FROM_DEVICE["hello"].apid, "detail": detail}
        self._station.send("ack", ack | {"reason": code("refusal", reason)})

    def serve(self) -> None:
        """It joins again by itself after a break. LinkError if either side has gone for good."""
        client = self.client
        while client.has_message() and not self.ending:
            self._hear(*client.read(client.receive() or b""))
        if self.ending:
            return
        if self._rate_hz is None:
            client.check_connected()
            return
        client.keep_joined("simulator", self._rate_hz, self._next_cycle)
        if self._start and (silence_s := time.monotonic() - self._heard_at) > (
            self._patience_s + _SILENT_PERIODS / self._rate_hz
        ):
            raise LinkError(f"the device has sent no sound packet for {silence_s:.1f} s")

    def _hear(self, name: str, values: Message) -> None:
        if name == "actuators":
            self._next_cycle = min(max(self._next_cycle, values["cycle"] + 1), _LAST_CYCLE)
            if spoiled := not_finite(values):
                self._counts.add("not_finite", f"the flight's actuators.{min(spoiled)} is not finite, and is not sent")
            else:
                self._station.send(name, values)
        elif name == "start" and not self.client.is_admitted:
            self.client.check_connected()
            self._heard_at = self._heard_at if self._start else time.monotonic()
            self.client.is_admitted, self._is_welcome, self._start = self.client.is_up, True, values
            self._station.send(name, values)
        elif name == "ack":
            self._hear_verdict(label("refusal", values["reason"]), values["detail"])
        elif name == "end":
            self.ending = Ending.decoded(values)
            self._station.send(name, values)

    def _hear_verdict(self, reason: str, detail: str) -> None:
        if reason == "none":
            self._is_welcome = self._rate_hz is not None
        elif not self._start:
            self._rate_hz, self._is_welcome = None, False
            self._answer_hello(reason, detail)
        elif reason != "role_taken":  # the bridge's own dead connection may hold the role for a while
            raise LinkError(f"the flight process will not have the device back: {detail}")

    def give_up(self, outcome: str, detail: str) -> Ending:
        """End the flight, and tell the device and the flight process."""
        ending = Ending(outcome, detail, max(self._next_cycle, 0))
        self._station.send("end", ending._asdict() | {"outcome": code("outcome", outcome)})
        if self._is_welcome:
            self.client.offer(ending.encoded("sim"))
        return ending

    def close(self) -> None:
        self.client.close(1000 if self.client.is_up else 0)


def serve_device(
    link: Link,
    counts: Counts,
    addresses: Addresses,
    stop: threading.Event,
    patience_s: float,
    warn: Callable[[str], None],
) -> Ending:
    """Relay between the device and the flight process until one flight has ended."""
    station = Station(link, counts, FROM_DEVICE, TO_DEVICE)
    with contextlib.closing(DeviceRelay(station, addresses, patience_s, warn)) as relay:
        try:
            while not (relay.ending or stop.is_set()):
                station.wait([relay.client.socket])
                for arrival in station.receive():
                    relay.take(arrival)
                relay.serve()
            ending = relay.ending or relay.give_up("interrupted", "the bridge was told to stop")
        except LinkError as error:
            ending = relay.give_up("failed", str(error))
        station.drain()
    return ending
