"""Sensor packets that come late, twice, out of order or never, when the clock drives the cycles.

A cycle whose packet is not there flies on prediction. If the packet comes after all, the filter goes back to before
that cycle and runs again, with the burns that were fired. So a late reading counts exactly as a punctual one.
A link that delays sensors is taken to delay burns as much, and the filter allows for that.
"""

import math
from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.vectors import store, vec
from fsw.control.thrust import Firing
from fsw.cycle import FlightState, navigate, note_firing
from fsw.kernels.kernel import kernel, on_demand, rows_of
from fsw.kernels.memory import flags_of, offsets
from fsw.navigation.state import Estimate, copy_estimate
from fsw.parameters import FlightParameters
from fsw.protection.health import Health
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Array3, Record
from telemetry_defs.suite import READINGS

PAST_CYCLES = 256
_WAIT_S, _WAIT_CYCLES = 10.0, 4  # for a packet: the longer of the two, within the cycles that are kept
_SILENT_CYCLES = 3
_LAG_MEMORY_S, _NO_LAG = 100.0, 0.1
_FLAGS = offsets(SensorPacket, (f"{reading.name}_valid" for _, reading in READINGS))


class Past(Record):
    cycle: int
    arrived: bool
    sensors: SensorPacket
    firing: Firing
    commanded_spin_up: Array3


Pasts = Annotated[NDArray[Any], rows_of(Past)]
Packets = Annotated[NDArray[Any], rows_of(SensorPacket)]


class History(Record):
    cycle: int  # the one to run. Whoever drives the cycles sets this and `link_alive`
    link_alive: bool  # by the wall clock, so that a moment's stall at high speed is not taken for silence
    heard_in: int  # the last cycle that was given any packet

    waiting: bool  # for the packet of cycle `first`. `estimate` and `health` are copies from before that cycle
    first: int
    estimate: Estimate
    health: Health
    end: int  # the cycle after the last one run
    behind: bool  # a late packet has not been taken in yet

    late: int
    lost: int
    repeated: int


@on_demand
def file_packet(history: History, pasts: Pasts, state: FlightState, sensors: SensorPacket) -> None:
    """Take a packet for the cycle about to run, or for an earlier one."""
    history.heard_in = history.cycle
    history.waiting &= history.cycle == history.end and not state.health.altered
    past = pasts[sensors.cycle % PAST_CYCLES]
    is_late = history.waiting and history.first <= sensors.cycle < history.cycle
    if (past.arrived and past.cycle == sensors.cycle) or not (is_late or sensors.cycle == history.cycle):
        history.repeated += 1
        return
    past.cycle, past.arrived, past.sensors = sensors.cycle, True, sensors
    state.firing.lag = max(state.firing.lag, float(history.cycle - sensors.cycle))
    history.behind |= is_late
    history.late += is_late
    history.lost -= is_late


@kernel
def _run_again(estimate: Estimate, health: Health, parameters: FlightParameters, past: Past) -> None:
    navigate(estimate, health, parameters, past.sensors)
    note_firing(estimate, health, parameters, past.firing)
    store(estimate.commanded_spin_up, vec(past.commanded_spin_up))


@kernel
def _blank(sensors: SensorPacket, cycle: int, rate_hz: float) -> None:
    sensors.cycle, sensors.time_s = cycle, cycle / rate_hz
    for flag in _FLAGS:
        flags_of(sensors)[flag] = False


@on_demand
def begin_cycle(history: History, pasts: Pasts, state: FlightState, parameters: FlightParameters, out: Packets) -> None:
    """Bring the filter up to date with the late packets, and put in `out[0]` the sensors on which to run the cycle."""
    cycle, rate_hz = history.cycle, parameters.rate_hz
    history.waiting &= cycle == history.end and not state.health.altered
    state.health.altered = False
    oldest = cycle - min(max(math.ceil(_WAIT_S * rate_hz), _WAIT_CYCLES), PAST_CYCLES - 2)
    if history.waiting:
        while history.first < cycle and (pasts[history.first % PAST_CYCLES].arrived or history.first < oldest):
            _run_again(history.estimate, history.health, parameters, pasts[history.first % PAST_CYCLES])
            history.first += 1
        if history.behind:
            copy_estimate(history.estimate, state.estimate)
            state.health = history.health
            for again in range(history.first, cycle):
                _run_again(state.estimate, state.health, parameters, pasts[again % PAST_CYCLES])
        history.waiting = history.first < cycle
    history.behind = False

    lag = state.firing.lag * math.exp(-1.0 / (_LAG_MEMORY_S * rate_hz))
    state.firing.lag = lag if lag > _NO_LAG else 0.0
    now = pasts[cycle % PAST_CYCLES]
    if not (now.arrived and now.cycle == cycle):
        now.cycle, now.arrived = cycle, False
        _blank(now.sensors, cycle, rate_hz)
        history.lost += 1
        state.firing.lag = max(state.firing.lag, 1.0)
        if not history.waiting:
            history.waiting, history.first, history.health = True, cycle, state.health
            copy_estimate(state.estimate, history.estimate)
    out[0] = now.sensors
    silence = max(parameters.protection.silence * rate_hz, _SILENT_CYCLES)
    state.protection.silent = parameters.protection.silence > 0.0 and not history.link_alive
    state.protection.silent &= cycle - history.heard_in > silence


@on_demand
def end_cycle(history: History, pasts: Pasts, state: FlightState) -> None:
    now = pasts[history.cycle % PAST_CYCLES]
    now.firing = state.firing
    store(now.commanded_spin_up, vec(state.estimate.commanded_spin_up))
    history.end = history.cycle + 1
