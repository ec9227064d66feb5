"""One step: take the sensor packets, start a table that is due, run the flight cycle, and give its outputs."""

import fsw.objections as no
from fsw.cycle import flight_cycle
from fsw.executive.actions import bridge_restart
from fsw.executive.buffers import cancel_schedule, flown_at, start_if_due
from fsw.executive.memory import SENSORS_AT, Executive, copy_bytes, executive_at, late_packets, steps_at
from fsw.kernels.kernel import Bytes, kernel
from fsw.kernels.memory import bytes_of, rows_reader
from fsw.late import Packets, begin_cycle, end_cycle, file_packet
from fsw.objections import Status, clear, noted
from fsw.parameters import MONITOR_COUNT, FlightParameters
from fsw.protection.state import REPORT, RETREATING
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket
from telemetry_defs.records import Record

LONGEST_LEAP_S = 86400.0  # of the clock, or over a restart
_LONGEST_GAP_CYCLES = 1000
_packets_at = rows_reader(SensorPacket)


class Tick(Record):
    """What drives a cycle. In lockstep it is one sensor packet, whose time is the cycle's."""

    packets: int  # how many sensor packets go with it
    by_clock: bool  # then they are whatever has come, for this cycle or for earlier ones
    cycle: int  # by the clock, from 0
    link_alive: bool  # a packet came within the last second of wall-clock time


@kernel
def _judge_tick(executive: Executive, rate_hz: float, tick: Tick, packets: Packets, status: Status) -> int:
    if tick.packets < 0 or not (tick.by_clock or tick.packets == 1):
        return noted(status, no.PACKET_COUNT, tick.packets, 0.0, 0.0)
    if not tick.by_clock:
        time = packets[0].time_s
        longest = LONGEST_LEAP_S if executive.state.protection.restarted else _LONGEST_GAP_CYCLES / rate_hz
        is_next = 0.0 <= time - executive.time_s <= longest
        return 0 if is_next else noted(status, no.PACKET_OUT_OF_TURN, time, executive.time_s, 0.0)
    if not executive.setup.keeps_history:
        return no.NO_HISTORY
    time, first = tick.cycle / rate_hz, round(executive.time_s * rate_hz) + 1 if executive.cycles else 0
    is_next = tick.cycle >= first and time - executive.time_s <= LONGEST_LEAP_S
    return 0 if is_next else noted(status, no.CYCLE_OUT_OF_TURN, time, executive.time_s, 0.0)


@kernel
def _gather(memory: Bytes, parameters: FlightParameters, tick: Tick, packets: Packets) -> None:
    """Under the clock: file the packets, and put the one for this cycle in `executive.sensors`."""
    executive, late, rate_hz = executive_at(memory, 0), late_packets(memory), parameters.rate_hz
    history, pasts, sensors = late.history, late.pasts, executive.sensors
    history.cycle, history.link_alive = tick.cycle, tick.link_alive
    if tick.cycle != history.end:
        history.heard_in = tick.cycle
    for index in range(tick.packets):
        if 0.0 <= packets[index].time_s <= executive.time_s + 0.5 / rate_hz:
            copy_bytes(bytes_of(packets[index]), bytes_of(sensors))
            sensors.cycle = round(sensors.time_s * rate_hz)
            sensors.time_s = sensors.cycle / rate_hz
            file_packet(history, pasts, executive.state, sensors)
    begin_cycle(history, pasts, executive.state, parameters, _packets_at(memory, SENSORS_AT, 1))


@kernel
def _fly(memory: Bytes, parameters: FlightParameters, sensors: SensorPacket, status: Status) -> None:
    executive = executive_at(memory, 0)
    state, setup = executive.state, executive.setup
    table = steps_at(memory, flown_at(executive), setup.most_steps + 1)
    protection, activity = state.protection, state.protection.activity
    status.eventful = flight_cycle(state, parameters, table, sensors, executive.actuators, executive.navigation)
    is_stopped = protection.activity == RETREATING != activity
    for monitor in range(MONITOR_COUNT if protection.raised else 0):
        is_stopped |= protection.raised >> monitor & 1 == 1 and parameters.protection.responses[monitor] > REPORT
    if is_stopped:
        cancel_schedule(executive, status)


@kernel
def step(
    memory: Bytes,
    parameters: FlightParameters,
    tick: Tick,
    packets: Packets,
    actuators: ActuatorPacket,
    navigation: NavigationPacket,
    status: Status,
) -> bool:
    """True if the status has more to tell than whether the link is lagging. A refused step changes nothing else."""
    executive = executive_at(memory, 0)
    clear(status)
    status.objection = _judge_tick(executive, parameters.rate_hz, tick, packets, status)
    if status.objection:
        return True
    executive.time_s = tick.cycle / parameters.rate_hz if tick.by_clock else packets[0].time_s
    if executive.state.protection.restarted:
        bridge_restart(executive.state, executive.setup, parameters, executive.time_s)
    if tick.by_clock:
        _gather(memory, parameters, tick, packets)
    start_if_due(memory, parameters, status)
    _fly(memory, parameters, executive.sensors if tick.by_clock else packets[0], status)
    if tick.by_clock:
        late = late_packets(memory)
        end_cycle(late.history, late.pasts, executive.state)
    executive.cycles += 1
    status.lagging = executive.state.firing.lag != 0.0
    copy_bytes(bytes_of(executive.actuators), bytes_of(actuators))
    copy_bytes(bytes_of(executive.navigation), bytes_of(navigation))
    return bool(status.eventful or status.started or status.remark != 0)
