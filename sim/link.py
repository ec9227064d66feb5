"""The link to the flight software, when it has a fault: packets both ways are delayed or lost."""

import math
from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.vectors import ZERO, store, vec
from fsw.kernels.kernel import kernel, on_demand, rows_of
from sim.faults import DELAY, LINK, LOSS, Outages, is_active
from sim.noise import Stream, seed_streams, uniform
from telemetry_defs.dictionary import BURN_REPEATS, ActuatorPacket, SensorPacket, code
from telemetry_defs.records import Array3, Record
from telemetry_defs.vehicle_records import MAX_NOZZLES

LONGEST_DELAY_CYCLES = 250
SLOTS = 256
TORQUE_HELD_S = 1.0  # beyond the cycle for which it was meant
_FLYING = code("mode", "flying")


class Slot(Record):
    """The packets of one cycle, on their way."""

    sensors: SensorPacket
    sensors_due: int
    has_sensors: bool
    actuators: ActuatorPacket
    actuators_due: int
    has_actuators: bool


Slots = Annotated[NDArray[Any], rows_of(Slot)]
Packets = Annotated[NDArray[Any], rows_of(SensorPacket)]


class Link(Record):
    link_chance: Stream
    cycle: int  # of the latest sensors
    oldest_sensors: int  # no earlier cycle has any on their way
    oldest_actuators: int
    torque: Array3
    torque_cycle: int  # for which it was commanded
    torque_until: float
    closed: int  # this and `docking` are those of the same cycle as the torque
    docking: bool


def seeded_link(seed: int, run: int = 0) -> Link:
    link = Link.new()
    seed_streams(link, seed, run)
    return link


def has_link_fault(faults: Outages) -> bool:
    return bool((faults["part"] == LINK).any())


@kernel
def _transit(link: Link, faults: Outages, rate_hz: float, tries: int) -> int:
    """The cycles that a packet takes, if it is sent in `tries` cycles running; -1 if none gets through."""
    time = link.cycle / rate_hz
    for attempt in range(tries):
        delay, lost = 0.0, False
        for fault in faults:
            if is_active(fault, LOSS, time):
                lost |= uniform(link.link_chance) < fault.probability
            elif is_active(fault, DELAY, time):
                delay += fault.delay + fault.jitter * uniform(link.link_chance)
        if not lost:
            return attempt + math.ceil(min(max(delay * rate_hz - 1e-6, 0.0), LONGEST_DELAY_CYCLES))
    return -1


@on_demand
def post_sensors(link: Link, slots: Slots, faults: Outages, rate_hz: float, sensors: SensorPacket) -> None:
    link.cycle = sensors.cycle
    slot, transit = slots[link.cycle % SLOTS], _transit(link, faults, rate_hz, 1)
    slot.sensors, slot.sensors_due, slot.has_sensors = sensors, link.cycle + transit, transit >= 0


@on_demand
def deliver_sensors(link: Link, slots: Slots, out: Packets) -> bool:
    """Put in `out[0]` a packet that arrives in this cycle. False once there are no more."""
    for cycle in range(max(link.oldest_sensors, link.cycle - SLOTS + 1), link.cycle + 1):
        slot = slots[cycle % SLOTS]
        arrives = slot.has_sensors and slot.sensors_due <= link.cycle
        slot.has_sensors &= not arrives
        if not slot.has_sensors and cycle <= max(link.oldest_sensors, link.cycle - SLOTS + 1):
            link.oldest_sensors = cycle + 1
        if arrives:
            out[0] = slot.sensors
            return True
    return False


@on_demand
def pass_actuators(link: Link, slots: Slots, faults: Outages, rate_hz: float, actuators: ActuatorPacket) -> None:
    """Change this cycle's commands into those that arrive in it. The flight's last packet always does."""
    slot, tries = slots[link.cycle % SLOTS], 1 + BURN_REPEATS if actuators.burn else 1
    transit = _transit(link, faults, rate_hz, tries) if actuators.mode == _FLYING else 0
    slot.actuators, slot.actuators_due, slot.has_actuators = actuators, link.cycle + transit, transit >= 0
    burn, delta_v, first = 0, ZERO, max(link.oldest_actuators, link.cycle - SLOTS + 1)
    link.oldest_actuators = link.cycle + 1
    for nozzle in range(MAX_NOZZLES):
        actuators.on_time_s[nozzle] = 0.0
    for cycle in range(first, link.cycle + 1):
        slot = slots[cycle % SLOTS]
        if slot.has_actuators and slot.actuators_due > link.cycle:
            link.oldest_actuators = min(link.oldest_actuators, cycle)
        elif slot.has_actuators:
            slot.has_actuators = False
            burn, delta_v = max(burn, slot.actuators.burn), delta_v + vec(slot.actuators.delta_v_m_s)
            for nozzle in range(MAX_NOZZLES):
                actuators.on_time_s[nozzle] += slot.actuators.on_time_s[nozzle]
            if cycle >= link.torque_cycle:
                link.closed, link.docking = slot.actuators.closed, slot.actuators.docking
                link.torque_cycle, link.torque_until = cycle, link.cycle + TORQUE_HELD_S * rate_hz
                store(link.torque, vec(slot.actuators.torque_n_m))
    actuators.burn, actuators.closed, actuators.docking = burn, link.closed, link.docking
    store(actuators.delta_v_m_s, delta_v)
    store(actuators.torque_n_m, vec(link.torque) if link.cycle <= link.torque_until else ZERO)
