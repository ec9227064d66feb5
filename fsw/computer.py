"""The flight software as bytes in and bytes out, with no clock or socket. Replay drives it too."""

from collections import OrderedDict
from typing import Any

from fsw.astro.kernel import bind
from fsw.cycle import ABORTED, STANDBY, flight_cycle, initial_state, start_table
from fsw.events import cycle_events
from fsw.parameters import FlightParameters
from fsw.sequencer.tables import Tables
from telemetry_defs.codec import MalformedMessage, Message, PacketCodec, encode
from telemetry_defs.dictionary import COMMANDS, ActuatorPacket, NavigationPacket, SensorPacket
from telemetry_defs.sockets import Refusal, acknowledgement

_REMEMBERED_REQUESTS = 256
_LONGEST_REQUEST_ID = 256  # characters; with the count, this bounds the memory of past answers
_LONGEST_GAP_CYCLES = 1000


class FlightComputer:
    def __init__(self, parameters: FlightParameters) -> None:
        self.parameters = parameters
        self.cycles = 0
        self.time_s = 0.0
        self.mode = STANDBY
        self.events: list[bytes] = []  # encoded; whoever sends them on clears the list
        self._state = initial_state(parameters)
        self._tables = Tables(parameters)
        self._answers: OrderedDict[str, bytes] = OrderedDict()
        self._sensors, self._actuators, telemetry = (
            SensorPacket.new(),
            ActuatorPacket.new(),
            NavigationPacket.new(),
        )
        self._sensor_times = self._sensors.base["time_s"]
        self._longest_gap_s = _LONGEST_GAP_CYCLES / float(parameters.rate_hz)
        self.sensor_codec = PacketCodec("sensors", self._sensors)
        self.actuator_packet = PacketCodec("actuators", self._actuators).encode
        self.navigation_packet = PacketCodec("navigation", telemetry).encode
        self._cycle = bind(
            flight_cycle,
            self._state,
            parameters,
            self._tables.active,
            self._sensors,
            self._actuators,
            telemetry,
        )

    def cycle(self) -> None:
        """Run one cycle on the packet that `sensor_codec` decoded last."""
        time_s = self._sensor_times.item()
        if not 0.0 <= time_s - self.time_s <= self._longest_gap_s:
            raise MalformedMessage(f"a sensor packet for {time_s} s cannot follow one for {self.time_s} s")
        self.time_s = time_s
        if self._cycle():
            for name, values in cycle_events(self._state, self._tables.active, self._actuators, self.mode):
                self._announce(name, **values)
            self.mode = int(self._state.mode)
        self.cycles += 1

    def command(self, name: str, values: Message) -> bytes:
        """Carry out a command, unless it is a repeat, and return its acknowledgement."""
        request_id = values.get("request_id", "")
        if name not in COMMANDS:
            return acknowledgement(request_id, Refusal("malformed", f"{name} is not a command"))
        if len(request_id) > _LONGEST_REQUEST_ID:
            too_long = Refusal("malformed", f"a request_id has at most {_LONGEST_REQUEST_ID} characters")
            return acknowledgement(request_id, too_long)
        if request_id not in self._answers:
            refusal = None
            try:
                self._execute(name, values)
            except Refusal as error:
                refusal = error
                self._announce("table_refused", reason=error.reason, detail=error.detail)
            self._answers[request_id] = acknowledgement(request_id, refusal)
            if len(self._answers) > _REMEMBERED_REQUESTS:
                self._answers.popitem(last=False)
        return self._answers[request_id]

    def _execute(self, name: str, values: Message) -> None:
        tables = self._tables
        if name == "load_table":
            tables.load(values["steps"], values["verification"])
            event = "table_loaded"
        elif name == "validate_table":
            tables.validate(values["table_hash"])
            event = "table_validated"
        else:
            if self.mode == ABORTED:
                raise Refusal("flight_aborted", "the flight has aborted, and has no estimate to start from")
            start_s = self.time_s + 1.0 / self.parameters.rate_hz if self.cycles else 0.0
            start_table(self._state, tables.activate(values["table_hash"], start_s, self._state.estimate.relative_ric))
            self.mode = int(self._state.mode)
            event = "table_activated"
        self._announce(event, table=tables.loaded_hash[:12])

    def _announce(self, name: str, **values: Any) -> None:
        self.events.append(encode("event", cycle=self.cycles, time_s=self.time_s, name=name, values=values))
