"""Publishes a log as though its flight were under way."""

import contextlib
import math
import threading
import time
from collections.abc import Callable

from ground.telemetry.packets import entry_blocks
from telemetry_defs.addresses import Addresses
from telemetry_defs.log import LogReader
from telemetry_defs.sockets import Publisher

_JOINING_S = 1.0  # for viewers that are waiting to connect
_REMINDER_S = 0.5
# Sent again and again, for viewers that join late, and so that a slow replay does not look dead.
_REMINDERS = ("flight_header", "truth_header", "health")


def broadcast(
    log: LogReader, addresses: Addresses, speed: float, stop: threading.Event, on_time: Callable[[float], None]
) -> int:
    """Every message goes out on the flight's telemetry address, at its time. Returns the number of cycles sent."""
    with contextlib.closing(Publisher(addresses.telemetry, addresses.keys)) as publisher:
        stop.wait(_JOINING_S)
        latest: dict[str, bytes] = {}
        began, start_s, remind_at, cycles = time.monotonic(), math.nan, 0.0, 0
        for entries in entry_blocks(log):
            for name, time_s, data in sorted(entries, key=lambda entry: entry[1]):  # two processes wrote them in turns
                start_s = time_s if math.isnan(start_s) else start_s
                due = began + (time_s - start_s) / speed
                while not stop.is_set() and ((now := time.monotonic()) < due or now >= remind_at):
                    if now >= remind_at:
                        remind_at = now + _REMINDER_S
                        on_time(log.bytes_read / log.size_bytes)
                        for reminder in latest.values():
                            publisher.publish(reminder)
                    stop.wait(min(due, remind_at) - now)
                if stop.is_set():
                    return cycles
                publisher.publish(data)
                cycles += name == "navigation"
                if name in _REMINDERS or name == "load_table":
                    latest[name] = data
        return cycles
