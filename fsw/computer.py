"""The flight software as bytes in and bytes out, with no clock or socket. Replay drives it too."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import msgpack

from fsw import commands
from fsw.cycle import ABORTED, FLYING, STANDBY, FlightState, flight_cycle, initial_state, start_table
from fsw.events import Event, Posture, cycle_events, monitor_events, nozzles_in, posture_events
from fsw.format_3 import as_of_format_3
from fsw.kernels.kernel import bind
from fsw.late import PAST_CYCLES, History, Past, begin_cycle, end_cycle, file_packet
from fsw.needs import require_plugins
from fsw.parameters import FlightParameters, parameters_hash
from fsw.parts import shown_name
from fsw.protection.state import ON_TABLE, REPORT, RETREATING
from fsw.sequencer.gates import go_deadline
from fsw.sequencer.tables import NOTHING, Tables
from fsw.snapshot import restore, state_values, table_values
from telemetry_defs.answers import answer_once
from telemetry_defs.codec import MalformedMessage, Message, PacketCodec, encode
from telemetry_defs.dictionary import COMMANDS, ActuatorPacket, NavigationPacket, SensorPacket, label, labels_in
from telemetry_defs.records import as_dict
from telemetry_defs.sockets import Refusal, acknowledgement

_LONGEST_GAP_CYCLES = 1000
LONGEST_LEAP_S = 86400.0  # of the clock, or over a restart


def health_of(
    state: FlightState, history: History, time_s: float, table_hash: str, scheduled_hash: str = ""
) -> Message:
    """The fields of `health` that need no clock or socket."""
    in_a_step = state.mode == FLYING and state.sequence.step < state.sequence.step_count
    return {
        "time_s": time_s,
        "mode": int(state.mode),
        "activity": int(state.protection.activity),
        "step": int(state.sequence.step) + 1 if in_a_step else 0,
        "table_hash": table_hash,
        "scheduled_hash": scheduled_hash,
        "tripped": labels_in("monitor", int(state.protection.tripped)),
        "inhibited": labels_in("part", int(state.health.inhibited)),
        "closed_nozzles": nozzles_in(int(state.jets.closed)),
        "delta_v_total_m_s": float(state.delta_v_total),
        "late_packets": int(history.late),
        "lost_packets": int(history.lost),
        "repeated_packets": int(history.repeated),
    }


class FlightComputer:
    def __init__(self, parameters: FlightParameters) -> None:
        require_plugins(parameters, "the flight software")
        self._set_up(parameters)

    def _set_up(self, parameters: FlightParameters) -> None:
        self.parameters = parameters
        self.cycles = 0
        self.time_s = 0.0
        self.mode = STANDBY
        self.events: list[bytes] = []  # encoded; whoever sends them on clears the list
        self.fired_pulse = False  # in the latest cycle
        self.is_restarted = False  # and has run no cycle since
        self._rate_hz = float(parameters.rate_hz)
        self._state = initial_state(parameters)
        self._posture = Posture.of(self._state)
        self._tables = Tables(parameters)
        self._scheduled_s = math.inf
        self._answers: dict[str, bytes] = {}
        self._history, self._pasts = History.new(end=-1), Past.array(PAST_CYCLES)
        self._sensors, self._actuators, telemetry = SensorPacket.new(), ActuatorPacket.new(), NavigationPacket.new()
        self._sensor_times = self._sensors.base["time_s"]
        self.sensor_codec = PacketCodec("sensors", self._sensors)
        self.actuator_packet = PacketCodec("actuators", self._actuators).encode
        self.navigation_packet = PacketCodec("navigation", telemetry).encode
        packets = self._sensors, self._actuators, telemetry
        self._cycle = bind(flight_cycle, self._state, parameters, self._tables.active, *packets)
        kept = self._history, self._pasts, self._state
        self._file_packet, self._end_cycle = bind(file_packet, *kept, self._sensors), bind(end_cycle, *kept)
        self._begin_cycle = bind(begin_cycle, *kept, parameters, self._sensors.base)

    @property
    def next_cycle(self) -> int:
        return round(self.time_s * self._rate_hz) + 1 if self.cycles else 0

    @property
    def should_repeat(self) -> bool:
        """The latest actuator packet: if it is a pulse, or any burn while the link has been failing."""
        return self.fired_pulse or bool(self._actuators.burn and self._state.firing.lag)

    @property
    def stamp_s(self) -> float:
        """The time of the packet that `sensor_codec` decoded last."""
        return float(self._sensor_times.item())

    def cycle(self) -> None:
        """Run one cycle on the packet that `sensor_codec` decoded last."""
        time_s = self._sensor_times.item()
        longest_s = LONGEST_LEAP_S if self.is_restarted else _LONGEST_GAP_CYCLES / self._rate_hz
        if not 0.0 <= time_s - self.time_s <= longest_s:
            raise MalformedMessage(f"a sensor packet for {time_s} s cannot follow one for {self.time_s} s")
        self._prepare(time_s)
        self._run()

    def tick(self, cycle: int, packets: Iterable[bytes], link_alive: bool = False) -> None:
        """Run a cycle by the clock, on whatever sensor packets have come for it and for earlier ones."""
        history, time_s = self._history, cycle / self._rate_hz
        if not (cycle >= self.next_cycle and time_s - self.time_s <= LONGEST_LEAP_S):
            raise MalformedMessage(f"a cycle at {time_s} s cannot follow one at {self.time_s} s")
        history.cycle, history.link_alive = cycle, link_alive
        if cycle != history.end:
            history.heard_in = cycle
        if self.is_restarted:
            self._bridge(time_s)
        for packet in packets:
            self.sensor_codec.decode(packet)
            if 0.0 <= self.stamp_s <= time_s + 0.5 / self._rate_hz:
                self._sensors.cycle = stamp = round(self.stamp_s * self._rate_hz)
                self._sensors.time_s = stamp / self._rate_hz
                self._file_packet()
        self._begin_cycle()
        self._prepare(time_s)
        self._run()
        self._end_cycle()

    def _bridge(self, time_s: float) -> None:
        commands.bridge_restart(self._state, self.parameters, time_s)
        self.is_restarted = False

    def _prepare(self, time_s: float) -> None:
        if self.is_restarted:
            self._bridge(time_s)
        self.time_s = time_s
        if time_s >= self._scheduled_s:
            try:
                self._tables.activate_scheduled(time_s, self._state.estimate.relative_ric)
                self._start_table()
            except Refusal as refusal:
                self._announce("table_refused", reason=refusal.reason, detail=refusal.detail)
            self._note_schedule()

    def _run(self) -> None:
        self.fired_pulse = False
        if self._cycle():
            state = self._state
            self._announce_all(monitor_events(state, self.parameters))
            self._note_posture()
            responses = self.parameters.protection.responses
            if any(state.protection.raised >> bit & 1 and response > REPORT for bit, response in enumerate(responses)):
                self._cancel_schedule()
            self._announce_all(cycle_events(state, self._tables.active, self._actuators, self.mode))
            self.mode, self.fired_pulse = int(state.mode), label("burn", self._actuators.burn) == "pulse"
        self.cycles += 1

    def command(self, name: str, values: Message) -> bytes:
        """Carry out a command, unless it is a repeat, and return its acknowledgement."""
        request_id = values.get("request_id", "")
        if name not in COMMANDS:
            return acknowledgement(request_id, Refusal("malformed", f"{name} is not a command"))

        def execute() -> str | None:
            try:
                remark = self._handle_table(name, values) if name.endswith("_table") else self._obey(name, values)
            except Refusal as error:
                about = ("table_refused", {}) if name.endswith("_table") else ("command_refused", {"command": name})
                self._announce(about[0], **about[1], reason=error.reason, detail=error.detail)
                raise
            self._note_posture()
            if name in ("hold", "abort") and self._cancel_schedule():
                remark = "; ".join(filter(None, [remark, "the scheduled table is cancelled"]))
            return remark

        return answer_once(self._answers, request_id, execute)

    def _obey(self, name: str, values: Message) -> str | None:
        state = self._state
        if name == "abort":
            return commands.abort(state)
        if name == "hold":
            commands.hold(state)
        elif name == "go":
            commands.go(state, self._tables.active, values.get("waits_s", []))
        elif name == "resume":
            commands.resume(state)
        elif name in ("inhibit", "enable"):
            commands.set_inhibited(
                state, self.parameters, values.get("sensor") or label("part", values["part"]), name == "inhibit"
            )
        elif name == "reset_filter":
            commands.reset_filter(state, self.parameters)
            self._announce("filter_reset")
        return None

    def _handle_table(self, name: str, values: Message) -> str | None:
        tables = self._tables
        if name == "load_table":
            tables.load(values["steps"], values["verification"])
            self._announce("table_loaded", table=tables.loaded_hash[:12])
        elif name == "validate_table":
            tables.validate(values["table_hash"])
            self._announce("table_validated", table=tables.loaded_hash[:12])
        elif self.mode == ABORTED:
            raise Refusal("flight_aborted", "the flight has aborted, and has no estimate to start from")
        elif name == "activate_table":
            tables.activate(values["table_hash"], self._next_time_s, self._state.estimate.relative_ric)
            self._start_table()
        elif self.mode != FLYING:
            raise Refusal("wrong_mode", "time runs only while a table is flown, so no later one can be scheduled now")
        else:
            tables.schedule(values["table_hash"], self._next_time_s)
            start_s = float(tables.scheduled.verification["start_time_s"])
            self._announce("table_scheduled", table=tables.loaded_hash[:12], start_time_s=start_s)
        self._note_schedule()
        inhibited = name in ("activate_table", "schedule_table") and "thrusters" in self._inhibited
        return "the thrusters are inhibited" if inhibited else None

    @property
    def _next_time_s(self) -> float:
        return self.time_s + 1.0 / self._rate_hz if self.cycles else 0.0

    @property
    def _inhibited(self) -> list[str]:
        return [shown_name(self.parameters, part) for part in labels_in("part", int(self._state.health.inhibited))]

    def _start_table(self) -> None:
        flying, state = self._tables.flying, self._state
        silent = state.protection.silent
        start_table(state, len(flying.steps), flying.verification.get("tube"))
        state.protection.silent, state.protection.restarted = silent, self.is_restarted
        self.mode, self._posture = int(state.mode), Posture.of(state)
        self._announce("table_activated", table=flying.table_hash[:12])

    def _note_schedule(self) -> None:
        record = self._tables.scheduled.verification
        self._state.awaits_table = bool(record)
        self._scheduled_s = record["start_time_s"] - 0.5 / self._rate_hz if record else math.inf

    def _note_posture(self) -> None:
        before, self._posture = self._posture, Posture.of(self._state)
        self._announce_all(posture_events(before, self._posture))
        if self._posture.activity == RETREATING != before.activity:
            self._cancel_schedule()

    def _cancel_schedule(self) -> bool:
        """Whatever stops the flight was not foreseen when that table was verified. False if none was waiting."""
        if not self._tables.scheduled.steps:
            return False
        self._announce("table_cancelled", table=self._tables.scheduled.table_hash[:12])
        self._tables.scheduled = NOTHING
        self._note_schedule()
        return True

    def _announce_all(self, events: Iterable[Event]) -> None:
        for name, values in events:
            named = {key: shown_name(self.parameters, values[key]) for key in ("part", "sensor") if key in values}
            self._announce(name, **values | named)

    def _announce(self, name: str, **values: Any) -> None:
        self.events.append(encode("event", cycle=self.cycles, time_s=self.time_s, name=name, values=values))

    def health(self) -> Message:
        """The fields of `health` that the flight computer knows."""
        hashes = self._tables.flying.table_hash, self._tables.scheduled.table_hash
        state = self._state
        waits = bool(state.mode == FLYING and state.protection.activity == ON_TABLE)
        own = {"inhibited": self._inhibited, "go_by_s": go_deadline(state.sequence, self._tables.active) * waits}
        return health_of(state, self._history, self.time_s, *hashes) | own

    @cached_property
    def _parameters_hash(self) -> str:
        return parameters_hash(self.parameters)

    def snapshot(self) -> bytes:
        values = {"message": "snapshot", "cycles": self.cycles, "parameters_hash": self._parameters_hash}
        values |= {"state": state_values(self._state), "tables": table_values(self._tables), "answers": self._answers}
        values["protection"] = as_dict(self.parameters.protection)
        return bytes(msgpack.packb(values))

    def forget_packets(self) -> None:
        """Wait no longer for those that are late, as a computer restored from a snapshot would not."""
        self._history.waiting, self._history.end = False, -1
        self._pasts["arrived"] = self._state.aim.work.is_short = False

    def restore(self, snapshot: Message) -> None:
        """Call it on a new computer. After MalformedMessage, that computer is not fit to fly."""
        if snapshot["parameters_hash"] != self._parameters_hash:
            self._go_back(snapshot["parameters_hash"])
        state = self._state
        restore(snapshot, state, self._tables)
        self._answers = {key: answer for key, answer in snapshot["answers"].items() if type(answer) is bytes}
        self.cycles, self.time_s, self.mode = snapshot["cycles"], float(state.estimate.time), int(state.mode)
        self.is_restarted, self._posture = bool(state.protection.restarted), Posture.of(state)
        self._actuators.cycle, self._actuators.time_s = max(self.next_cycle - 1, 0), self.time_s
        self._actuators.mode = self.mode
        self._note_schedule()

    def _go_back(self, wanted_hash: str) -> None:
        """A flight that an earlier release began goes on with the filter for which its plan was verified."""
        if wanted_hash != parameters_hash(earlier := as_of_format_3(self.parameters)):
            raise MalformedMessage("the snapshot is of a flight with other parameters")
        self._set_up(earlier)
        self._parameters_hash = wanted_hash

    def restart(self) -> None:
        """Time has run on without the flight software, so it holds, and waits for the ground."""
        commands.note_restart(self._state, self.parameters)
        self.is_restarted = True
        self._announce("flight_recovered")
        self._note_posture()
        self._cancel_schedule()
