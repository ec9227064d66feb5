"""Flies one run of a campaign, and keeps the packets and events that its log would hold."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.computer import health_of
from fsw.cycle import FLYING
from fsw.events import cycle_events, monitor_events
from fsw.sequencer.validation import table_hash
from ground.flights.flyer import Flyer, Job
from ground.flights.tape import TAPE_CYCLES, Cycle
from ground.telemetry.packets import Block, Packets, Unpacker, navigation_errors
from sim.outcome import ending_after_cycle
from telemetry_defs.codec import Message, encode
from telemetry_defs.ending import Ending
from telemetry_defs.log import Entry

_KEPT_EVENTS = ("monitor_tripped", "pulse_fired", "step_started")  # the loop returns for each of these


@dataclass(frozen=True)
class Recording:
    ending: Ending
    cycles: NDArray[Any]  # of Cycle
    entries: list[Entry]  # the kept events, and `health` at each of them and at the end

    def packets(self) -> Block:
        """By the message's name, with the times that a log gives them: whole nanoseconds."""
        cycles = self.cycles
        times = cycles["truth"]["time_s"].round(9)
        block = {name: Packets(times, cycles[name]) for name in ("navigation", "truth", "sensors", "actuators")}
        arrived = (cycles["sensors_due"] >= 0) & (cycles["sensors_due"] < len(cycles))
        if not arrived.all():
            block["sensors"] = block["sensors"].select(arrived)
        block["error"] = navigation_errors(block["navigation"], block["truth"])
        block |= Unpacker({"health"}).unpack(self.entries)
        return {name: packets for name, packets in block.items() if len(packets.times)}


def planned_bytes(rows: list[Message], rate_hz: float) -> int:
    """Of the recording of a flight that keeps to its table."""
    duration_s: float = sum(row["duration_s"] for row in rows)
    return (math.ceil(duration_s * rate_hz) + TAPE_CYCLES) * Cycle.layout().itemsize


def record_flight(job: Job, number: int) -> Recording:
    flyer, name, began = Flyer(job), table_hash(job.rows), time.perf_counter()
    flyer.start(number)
    run, entries, is_over = flyer.run, [], False
    tape = run.base["tape"]  # type: ignore[attr-defined]  # views of fields are quicker than a record's attributes
    length, has_event, memory = tape["length"], tape["has_event"], tape["cycles"][0].view(np.uint8)
    taped, filled = np.empty(planned_bytes(job.rows, flyer.parameters.rate_hz), np.uint8), 0
    cycle_bytes, tape["is_on"] = Cycle.layout().itemsize, True
    while not is_over:
        is_over, size = flyer.fly(), length.item() * cycle_bytes
        if filled + size > len(taped):  # a hold or a retreat has outlasted the table
            taped = np.concatenate([taped, np.empty_like(taped)])
        taped[filled : filled + size] = memory[:size]
        if is_over or has_event.item():
            entries += _messages(flyer, name)
        filled, length[0] = filled + size, 0
    ranges = run.report.min_range_m, flyer.world.collision_range
    ending = ending_after_cycle(run.flight.mode, *ranges, run.truth.struck, run.report.contact)
    assert ending is not None
    cycles = taped[:filled].view(Cycle.array(0).dtype)
    return Recording(ending._replace(cycles=len(cycles), flying_time_s=time.perf_counter() - began), cycles, entries)


def _messages(flyer: Flyer, table_name: str) -> list[Entry]:
    """Of the latest cycle."""
    run, state = flyer.run, flyer.run.flight
    actuators = run.tape.cycles[run.tape.length - 1].actuators
    cycle, time_s = int(actuators.cycle), float(actuators.time_s)
    events = [*monitor_events(state, flyer.parameters), *cycle_events(state, flyer.table, actuators, FLYING)]
    messages = [
        ("event", encode("event", cycle=cycle, time_s=time_s, name=name, values=values))
        for name, values in events
        if name in _KEPT_EVENTS
    ]
    health = health_of(state, run.history, time_s, table_name)
    messages.append(("health", encode("health", **health, missed_deadlines=0, dropped_messages=0)))
    return [(name, round(time_s, 9), data) for name, data in messages]
