"""The bridge for a mission control system: telemetry and events out and, if they are allowed, commands in."""

import contextlib
import math
import threading
import time

from ground.bridge.catalogue import COMMANDS, NOT_SENT, SEVERITIES, TELEMETRY
from ground.bridge.commanding import Commanding, answer
from ground.bridge.counts import Counts
from ground.bridge.links import Link
from ground.bridge.station import Station, WatchedViewer
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import MalformedMessage, Message, decode
from telemetry_defs.dictionary import DICTIONARY, event_text

_COUNTS_INTERVAL_S = 1.0
_MOST_MESSAGES = 32  # in one turn, so that a flight in lockstep leaves time for commands


def _with_range(navigation: Message) -> Message:
    position, velocity = navigation["position_m"], navigation["velocity_m_s"]
    distance = math.hypot(*position)
    rate = sum(a * b for a, b in zip(position, velocity, strict=True)) / distance if distance else 0.0
    return navigation | {"range_m": distance, "range_rate_m_s": rate}


def _in_words(event: Message) -> Message:
    try:
        severity, text = DICTIONARY["events"][event["name"]]["severity"], event_text(event["name"], event["values"])
    except (KeyError, ValueError, TypeError):  # of another release
        severity, text = "warning", f"{event['name']}: {event['values']}"
    return event | {"severity": SEVERITIES.index(severity), "text": text}


class Downlink:
    """With an interval of flight time, only the first cycle in each is sent."""

    def __init__(self, station: Station, every_s: float) -> None:
        self._station, self._every_s = station, every_s
        self._interval: float | None = None
        self._cycle: int | None = None  # the latest that was sent

    def take(self, data: bytes) -> None:
        try:
            name, values = decode(data)
        except MalformedMessage as error:
            self._station.counts.add("unexpected", f"the flight sent what this release cannot read: {error}")
            return
        if name == "event":
            self._station.send(name, _in_words(values))
        elif name == "navigation" and self._is_due(values["time_s"]):
            self._cycle = values["cycle"]
            self._station.send(name, _with_range(values), is_urgent=False)
            self._station.send("diagnostics", values, is_urgent=False)
        elif name == "health" or (name == "timing" and values["cycle"] == self._cycle):
            self._station.send(name, values, is_urgent=False)

    def _is_due(self, time_s: float) -> bool:
        if not self._every_s:
            return True
        before, self._interval = self._interval, (time_s / self._every_s + 1e-6) // 1.0  # times are rounded
        return self._interval != before


def serve_mission_control(
    link: Link, counts: Counts, addresses: Addresses, stop: threading.Event, every_s: float, timeout_s: float | None
) -> None:
    """Until `stop`, through any number of flights. With no `timeout_s` for commands, it only listens to the flight."""
    station = Station(link, counts, COMMANDS, TELEMETRY)
    downlink, counts_due = Downlink(station, every_s), 0.0
    with contextlib.ExitStack() as held:
        viewer = held.enter_context(contextlib.closing(WatchedViewer(addresses.telemetry, addresses.keys)))
        sockets, commanding = [viewer.socket], None
        if timeout_s is not None:
            commanding = held.enter_context(contextlib.closing(Commanding(station, addresses, timeout_s)))
            sockets.append(commanding.client.socket)
        while not stop.is_set():
            station.wait(sockets)
            for command in station.receive():
                if commanding:
                    commanding.take(command)
                else:
                    answer(station, command, NOT_SENT, "this bridge takes no commands: start it with --commands")
            if commanding:
                commanding.serve()
            for _, data in zip(range(_MOST_MESSAGES), iter(viewer.take, None), strict=False):
                downlink.take(data)
            if time.monotonic() >= counts_due:
                counts_due = time.monotonic() + _COUNTS_INTERVAL_S
                station.send("bridge", counts.totals)
