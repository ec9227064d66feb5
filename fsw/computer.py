"""The flight software as bytes in and bytes out, with no clock or socket. Replay drives it too.

The executive makes every decision. This module puts messages in its fixed memory, and turns its answers into text.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import fsw.objections as no
from fsw.cycle import FLYING, STANDBY, FlightState
from fsw.events import Event, Posture, cycle_events, monitor_events, nozzles_in, posture_events
from fsw.executive.memory import executive_at
from fsw.executive.stepping import LONGEST_LEAP_S as LONGEST_LEAP_S, Tick
from fsw.executive.views import flown_table, history_in, place_tables
from fsw.format_3 import as_of_format_3
from fsw.kernels.kernel import Bytes
from fsw.late import History
from fsw.needs import require_plugins
from fsw.objections import OBJECTIONS, text_of
from fsw.orders import command_of, part_names
from fsw.parameters import FlightParameters, parameters_hash
from fsw.parts import shown_name
from fsw.processor import Processor, ProcessorMaker
from fsw.protection.state import ON_TABLE, RETREATING
from fsw.sequencer.gates import go_deadline
from fsw.sequencer.images import naming
from fsw.sequencer.tables import NOTHING, Upload, Uploads, imaging, reading
from fsw.sequencer.validation import names_parameters
from fsw.snapshot import SnapshotPacker, restore, state_values
from telemetry_defs.answers import answer_once
from telemetry_defs.codec import MalformedMessage, Message, PacketCodec, encode
from telemetry_defs.dictionary import COMMANDS, SensorPacket, label, labels_in
from telemetry_defs.records import as_dict, raw_bytes
from telemetry_defs.slices import Sliced, finished
from telemetry_defs.sockets import Refusal, acknowledgement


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
    def __init__(self, parameters: FlightParameters, processor: ProcessorMaker = Processor) -> None:
        require_plugins(parameters, "the flight software")
        self._new_processor = processor
        self._set_up(parameters)

    def _set_up(self, parameters: FlightParameters) -> None:
        self._processor = processor = self._new_processor(parameters)
        self.parameters = parameters = processor.parameters
        self.cycles = 0
        self.time_s = 0.0
        self.mode = STANDBY
        self.events: list[bytes] = []  # encoded; whoever sends them on clears the list
        self.fired_pulse = False  # in the latest cycle
        self.is_restarted = False  # and has run no cycle since
        self._rate_hz = float(parameters.rate_hz)
        self.machine = processor.machine
        self._executive, self._status = executive_at(processor.memory, 0), processor.status
        self._state = self._executive.state
        self._posture = Posture.of(self._state)
        self._tables, self._packer = Uploads(parameters), SnapshotPacker()
        self._answers: dict[str, bytes] = {}
        self._sensors, self._ticks = SensorPacket.new(), Tick.array(1)
        self._sensor_times = self._sensors.base["time_s"]
        self.sensor_codec = PacketCodec("sensors", self._sensors)
        self.actuator_packet = PacketCodec("actuators", processor.actuators).encode
        self.navigation_packet = PacketCodec("navigation", processor.navigation).encode
        self._step = processor.stepper(Tick.new(packets=1), self._sensors.base)
        self._make_room(1)
        naming(parameters)  # so that the hashes are cached before the flight

    def _make_room(self, packets: int) -> None:
        room = SensorPacket.array(packets)
        self._room = room.view("u1").reshape(packets, -1)
        self._step_by_clock = self._processor.stepper(self._ticks[0], room)

    @property
    def next_cycle(self) -> int:
        return round(self.time_s * self._rate_hz) + 1 if self.cycles else 0

    @property
    def should_repeat(self) -> bool:
        """True if the latest actuator packet should be sent again: a pulse, or any burn while the link is lagging."""
        return self.fired_pulse or bool(self._status.lagging and self._processor.actuators.burn)

    @property
    def stamp_s(self) -> float:
        """The time of the packet that `sensor_codec` decoded last."""
        return float(self._sensor_times.item())

    def cycle(self) -> None:
        """Run one cycle on the packet that `sensor_codec` decoded last."""
        self._note_cycle(self._step(), self._sensor_times.item())

    def tick(self, cycle: int, packets: Iterable[bytes], link_alive: bool = False) -> None:
        """Run a cycle by the clock, on whatever sensor packets have come for it and for earlier ones."""
        if len(packets := list(packets)) > len(self._room):
            self._make_room(2 * len(packets))
        for index, packet in enumerate(packets):
            self.sensor_codec.decode(packet)
            self._room[index] = raw_bytes(self._sensors)
        self._ticks[0] = len(packets), True, cycle, link_alive
        self._note_cycle(self._step_by_clock(), cycle / self._rate_hz)

    def _note_cycle(self, has_news: bool, time_s: float) -> None:
        if has_news and self._status.objection:
            raise MalformedMessage(text_of(self._status.objection, self._status))
        self.time_s, self.fired_pulse, self.is_restarted = time_s, False, False
        if has_news:
            self._tell_news()
        self.cycles += 1

    def _tell_news(self) -> None:
        status, state, actuators = self._status, self._state, self._processor.actuators
        self._processor.refresh()
        if status.started:
            self._note_start(self._tables.scheduled)
        elif status.remark:
            self._tables.scheduled = NOTHING
            self._announce(
                "table_refused", reason=OBJECTIONS[status.remark].reason, detail=text_of(status.remark, status)
            )
        if status.eventful:
            self._announce_all(monitor_events(state, self.parameters))
            self._note_posture()
            self._announce_all(cycle_events(state, flown_table(self._processor.memory), actuators, self.mode))
            self.mode, self.fired_pulse = int(state.mode), label("burn", actuators.burn) == "pulse"

    def command(self, name: str, values: Message) -> bytes:
        """Carry out a command, unless it is a repeat, and return its acknowledgement."""
        return finished(self.obeying(name, values))

    def obeying(self, name: str, values: Message) -> Sliced[bytes]:
        """As `command`, in slices. Only the last slice changes anything, so cycles may run between the others.

        No other command on a table may run between them.
        """
        request_id = values.get("request_id", "")
        if name not in COMMANDS:
            return acknowledgement(request_id, Refusal("malformed", f"{name} is not a command"))
        refusal, read = None, None
        try:
            read = None if request_id in self._answers else (yield from self._preparing(name, values))
        except Refusal as error:
            refusal = error

        def execute() -> str:
            try:
                if refusal:
                    raise refusal
                return self._load(*read) if read else self._obey(name, values)
            except Refusal as error:
                about = ("table_refused", {}) if name.endswith("_table") else ("command_refused", {"command": name})
                self._announce(about[0], **about[1], reason=error.reason, detail=error.detail)
                raise

        return answer_once(self._answers, request_id, execute)

    def _preparing(self, name: str, values: Message) -> Sliced[tuple[Upload, Bytes] | None]:
        """The long work on a table."""
        if name == "load_table":
            upload = yield from reading(values["steps"], values["verification"])
            image = yield from imaging(upload)
            yield from self._packer.preparing(upload)
            return upload, image
        loaded = self._tables.loaded
        if name == "validate_table" and loaded.steps and loaded.table_hash == values["table_hash"]:
            yield from self._processor.validating(loaded)
        return None

    def _load(self, upload: Upload, image: Bytes) -> str:
        self._processor.load(image)
        no.check(self._status.objection, self._status)
        self._tables.loaded, self._tables.validated = upload, False
        self._announce("table_loaded", table=upload.table_hash[:12])
        return ""

    def _obey(self, name: str, values: Message) -> str:
        """Carry out a command. Returns the remark for its acknowledgement, which may be empty."""
        status, tables, was_retreating = self._status, self._tables, self._posture.activity == RETREATING
        if name == "dump":
            return ""
        self._processor.command(command_of(name, values, self.parameters))
        names = part_names(values, self.parameters) if status.objection == no.NO_SUCH_PART else {}
        no.check(status.objection, status, **names)
        self._processor.refresh()
        if name == "validate_table":
            tables.validated = True
            self._announce("table_validated", table=tables.loaded.table_hash[:12])
        elif name == "activate_table":
            self._note_start(tables.loaded)
        elif name == "schedule_table":
            tables.scheduled, start_s = tables.loaded, float(tables.loaded.verification["start_time_s"])
            self._announce("table_scheduled", table=tables.loaded.table_hash[:12], start_time_s=start_s)
        elif name in ("reset_filter", "restart"):
            self._announce("filter_reset" if name == "reset_filter" else "flight_recovered")
        self._note_posture()
        is_news = status.cancelled and (was_retreating or name == "hold")  # a new retreat says as much
        return "; ".join(
            filter(None, [text_of(status.remark, status), "the scheduled table is cancelled" * bool(is_news)])
        )

    def _note_start(self, upload: Upload) -> None:
        self._tables.flying, self._tables.scheduled = upload, NOTHING
        self.mode, self._posture = FLYING, self._posture._replace(activity=ON_TABLE)
        self._announce("table_activated", table=upload.table_hash[:12])

    def _note_posture(self) -> None:
        before, self._posture = self._posture, Posture.of(self._state)
        self._announce_all(posture_events(before, self._posture))
        if self._status.cancelled:
            self._announce("table_cancelled", table=self._tables.scheduled.table_hash[:12])
            self._tables.scheduled = NOTHING

    def _announce_all(self, events: Iterable[Event]) -> None:
        for name, values in events:
            named = {key: shown_name(self.parameters, values[key]) for key in ("part", "sensor") if key in values}
            self._announce(name, **values | named)

    def _announce(self, name: str, **values: Any) -> None:
        self.events.append(encode("event", cycle=self.cycles, time_s=self.time_s, name=name, values=values))

    def health(self) -> Message:
        """The fields of `health` that the flight computer knows."""
        self._processor.refresh()
        state, memory = self._state, self._processor.memory
        hashes = self._tables.flying.table_hash, self._tables.scheduled.table_hash
        waits = bool(state.mode == FLYING and state.protection.activity == ON_TABLE)
        inhibited = [shown_name(self.parameters, part) for part in labels_in("part", int(state.health.inhibited))]
        own = {"inhibited": inhibited, "go_by_s": go_deadline(state.sequence, flown_table(memory)) * waits}
        return health_of(state, history_in(memory), self.time_s, *hashes) | own

    @cached_property
    def _naming(self) -> Message:
        return naming(self.parameters) | {"protection": as_dict(self.parameters.protection)}

    def snapshot(self) -> bytes:
        self._processor.refresh()
        values = {"message": "snapshot", "cycles": self.cycles, **self._naming}
        return self._packer.pack(values | {"state": state_values(self._state), "answers": self._answers}, self._tables)

    def forget_packets(self) -> None:
        """Stop waiting for late sensor packets, so as to match a computer that is restored from a snapshot."""
        self._obey("forget_packets", {})

    def restore(self, snapshot: Message) -> None:
        """Call it on a new computer. After MalformedMessage, that computer is not fit to fly."""
        if not names_parameters(snapshot, self.parameters):
            self._go_back(snapshot["parameters_hash"])
        state, executive, actuators = self._state, self._executive, self._processor.actuators
        restore(snapshot, state, self._tables)
        self._answers = {key: answer for key, answer in snapshot["answers"].items() if type(answer) is bytes}
        self.cycles, self.time_s, self.mode = snapshot["cycles"], float(state.estimate.time), int(state.mode)
        self.is_restarted, self._posture = bool(state.protection.restarted), Posture.of(state)
        actuators.cycle, actuators.time_s, actuators.mode = max(self.next_cycle - 1, 0), self.time_s, self.mode
        executive.cycles, executive.time_s = self.cycles, self.time_s
        place_tables(self._processor.memory, self._tables)
        self._processor.overwrite()

    def _go_back(self, wanted_hash: str) -> None:
        """A flight that an earlier release began goes on with the filter for which its plan was verified."""
        if wanted_hash != parameters_hash(earlier := as_of_format_3(self.parameters)):
            raise MalformedMessage("the snapshot is of a flight with other parameters")
        self._set_up(earlier)
        vars(self).pop("_naming", None)

    def restart(self) -> None:
        """Time has run on without the flight software, so it holds, and waits for the ground."""
        self._obey("restart", {})
        self.is_restarted = True
