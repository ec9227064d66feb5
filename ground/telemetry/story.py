"""The parts of a log that are not time series: its scenario, its tables, its events and how it ended."""

import contextlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from numpy.typing import NDArray

from fsw.parameters import FlightParameters
from ground.errors import InputError
from ground.files.tables import parse, read_toml
from ground.scenario.requirements import Contact, Requirements
from ground.scenario.schema import ScenarioFile
from ground.telemetry.packets import Block, Unpacker, entry_blocks, fields_in, unreadable
from ground.telemetry.thinning import RunningTotal, Series
from sim.parameters import TruthParameters
from telemetry_defs.codec import MalformedMessage, Message, check_fields
from telemetry_defs.dictionary import DICTIONARY, TubeSegment, code, event_text, labels_in
from telemetry_defs.ending import Ending
from telemetry_defs.log import Entry, LogReader
from telemetry_defs.vehicle_records import MAX_NOZZLES

_TOLD = frozenset({"flight_header", "truth_header", "load_table", "snapshot", "event", "end", "health"})
_WITHOUT_PARTS = ("format", "name", "sigma_level", "target", "chaser", "requirements")
_MOST_OF_A_KIND = 2000  # events; a filter that is locked out raises one in every cycle
_MOST_UPLOADS = 64
_ACTIVITIES = {"hold_started": "hold", "retreat_started": "retreat", "table_resumed": "table"}
_MODES = {"table_completed": "complete", "flight_aborted": "aborted", "retreat_completed": "aborted"}
_END_A_WAIT = ("go_given", "no_go", "retreat_started", "table_activated", "flight_aborted")


class Event(NamedTuple):
    time_s: float
    name: str
    severity: str
    text: str
    values: Message


def is_in_port(step: Message) -> bool:
    """Its path is in the frame of the target's port. The rows of an early log have no frame."""
    return bool(step.get("frame") == code("frame", "port"))


class FlownTable(NamedTuple):
    start_s: float
    name: str  # the start of its hash
    steps: list[Message]
    verification: Message

    @property
    def segments(self) -> NDArray[Any]:
        """The segments of its tube. A plan of format 1 has none."""
        with contextlib.suppress(ValueError, TypeError):
            numbers = np.nan_to_num(np.array(self.verification.get("tube", []), float))
            return np.frombuffer(numbers.tobytes(), TubeSegment.layout())
        return TubeSegment.array(0)

    @property
    def ric_segments(self) -> NDArray[Any]:
        """The tube without its segments in the port's frame, whose place in RIC differs from flight to flight."""
        segments = self.segments
        return segments[~np.isin(segments["step"], [n for n, step in enumerate(self.steps) if is_in_port(step)])]


@dataclass
class Posture:
    mode: str = "standby"
    activity: str = "table"
    tripped: set[str] = field(default_factory=set)
    inhibited: set[str] = field(default_factory=set)
    closed_nozzles: set[int] = field(default_factory=set)
    go_by_s: float = 0.0  # until which a hold waits for go


def _scenario_in(text: str) -> ScenarioFile:
    """If its plug-ins are not loaded, only the vehicles and the requirements are read."""
    with contextlib.suppress(InputError):
        return parse(ScenarioFile, text, "the log's scenario")
    whole = read_toml(text, "the log's scenario")
    has_nozzles = "thruster" in whole or "layout" in whole.get("thrusters", ())
    values = {key: whole[key] for key in (*_WITHOUT_PARTS, *("thruster", "thrusters") * has_nozzles) if key in whole}
    return parse(ScenarioFile, tomli_w.dumps(values | {"fsw": {"filter": "inertial"}, "sensors": {"gyro": {}}}), "")


def logged_parameters(log: LogReader) -> FlightParameters | None:
    """The flight parameters in the log's first flight header."""
    story = Story()
    try:
        for entries in entry_blocks(log):
            story.take([entry for entry in entries if entry[0] == "flight_header"][:1])
            if story.parameters is not None:
                break
    except MalformedMessage as error:
        raise unreadable(log, error) from None
    return story.parameters


class Story:
    def __init__(self) -> None:
        self.flight_header: Message = {}
        self.truth_header: Message = {}
        self.parameters: FlightParameters | None = None
        self.scenario: ScenarioFile | None = None
        self.events: list[Event] = []
        self.events_left_out = 0
        self.alarms: dict[str, Message] = {}  # the first `monitor_tripped` event of each monitor
        self.tables: list[FlownTable] = []
        self.endings: dict[str, Ending] = {}  # by their source
        self.health: Message | None = None  # the last
        self.on_times = RunningTotal()  # of each nozzle, as commanded
        self._uploads: dict[str, Message] = {}
        self._kinds: Counter[str] = Counter()
        self._first_posture = Posture()

    @property
    def name(self) -> str:
        return str(self.truth_header.get("name", ""))

    @property
    def world(self) -> TruthParameters | None:
        """The simulator's parameters. None if the log lacks them, or if this release cannot read them."""
        with contextlib.suppress(KeyError, ValueError, TypeError, ArithmeticError):
            return TruthParameters.new(**self.truth_header["parameters"])
        return None

    @property
    def requirements(self) -> Requirements:
        return self.scenario.requirements if self.scenario else Requirements()

    @property
    def sphere_radius_m(self) -> float:
        return self.scenario.sphere_radius_m if self.scenario else float(self.truth_header.get("keep_out_radius_m", 0))

    @property
    def contact_limits(self) -> Contact:
        return self.requirements.contact or Contact()

    @property
    def is_far_out(self) -> bool:
        """The flight goes to the Moon, or is in a halo orbit there."""
        return self.parameters is not None and bool(
            self.parameters.forces.earth_moon.on or self.parameters.forces.least_drift_rate
        )

    @property
    def has_port(self) -> bool:
        return self.parameters is not None and bool(self.parameters.ports.on)

    @property
    def estimates_rotation(self) -> bool:
        """The filter estimates the target's attitude and rate."""
        return self.parameters is not None and bool(self.parameters.filter.target_rotation.on)

    @property
    def nozzle_count(self) -> int:
        return 0 if self.parameters is None else int(self.parameters.propulsion.nozzles.count)

    @property
    def tank_kg(self) -> float:
        """The tank's capacity, or 0 if it has no limit."""
        return 0.0 if self.parameters is None else float(self.parameters.propulsion.nozzles.propellant)

    def take(self, entries: list[Entry]) -> None:
        for name, time_s, data in entries:
            if name in _TOLD:
                try:
                    self._take(name, time_s, fields_in(name, data))
                except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
                    raise MalformedMessage(f"{name}: {error}") from None
        if self.nozzle_count:
            self.take_firings(Unpacker({"actuators"}).unpack(entries))

    def take_firings(self, block: Block) -> None:
        if self.nozzle_count and (packets := block.get("actuators")):
            self.on_times.add(Series(packets.times, packets.records["on_time_s"][:, : self.nozzle_count]))

    def _take(self, name: str, time_s: float, values: Message) -> None:
        if name == "event":
            self._take_event(values)
        elif name == "health":
            self.health = values
        elif name == "end":
            self.endings[values["source"]] = Ending.decoded(values)
        elif name == "load_table":
            self._keep(values)
        elif name == "snapshot":
            self._take_snapshot(time_s, values)
        elif name == "flight_header":
            self.flight_header, self.parameters = values, FlightParameters.new(**values["parameters"])
        elif values != self.truth_header:
            self.truth_header = values
            with contextlib.suppress(InputError):  # one of a later release still has its name and its keep-out radius
                self.scenario = _scenario_in(values["scenario"])

    def _keep(self, upload: Message) -> str:
        """Remember an upload, and return its name. The log holds malformed ones too, which give an empty name."""
        with contextlib.suppress(MalformedMessage):
            for step in upload["steps"]:
                check_fields("step", step)
            check_fields("verification", upload["verification"])
            name = str(upload["verification"]["table_hash"][:12])
            self._uploads.pop(name, None)
            self._uploads[name] = upload
            if len(self._uploads) > _MOST_UPLOADS:
                del self._uploads[next(iter(self._uploads))]
            return name
        return ""

    def _take_snapshot(self, time_s: float, snapshot: Message) -> None:
        *_, active = (self._keep(snapshot["tables"][key]) for key in ("loaded", "scheduled", "active"))
        if active and not self.tables and not self.events:
            state = snapshot["state"]
            self._first_posture = Posture(
                DICTIONARY["enums"]["mode"][state["mode"]],
                DICTIONARY["enums"]["activity"][state["protection"]["activity"]],
                set(labels_in("monitor", state["protection"]["tripped"])),
                set(labels_in("part", state["health"]["inhibited"])),
                {bit + 1 for bit in range(MAX_NOZZLES) if state.get("jets", {}).get("closed", 0) >> bit & 1},
            )
        if active:
            self._activate(active, min(time_s, self._uploads[active]["verification"]["start_time_s"]), again=False)

    def _activate(self, name: str, time_s: float, again: bool = True) -> None:
        upload = self._uploads.get(name)
        if upload and (again or not self.tables or self.tables[-1].verification != upload["verification"]):
            self.tables.append(FlownTable(time_s, name, upload["steps"], upload["verification"]))

    def _take_event(self, event: Message) -> None:
        name, values = event["name"], event["values"]
        if name == "table_activated":
            self._activate(values["table"], event["time_s"])
        elif name == "monitor_tripped":
            self.alarms.setdefault(values["monitor"], event)
        self._kinds[kind := values.get("monitor", name)] += 1
        if self._kinds[kind] > _MOST_OF_A_KIND or len(self.events) > 10 * _MOST_OF_A_KIND:
            self.events_left_out += 1
        elif known := DICTIONARY["events"].get(name):
            self.events.append(Event(float(event["time_s"]), name, known["severity"], event_text(name, values), values))
        else:
            self.events.append(Event(float(event["time_s"]), name, "info", f"{name} {values}", values))

    def table_at(self, time_s: float) -> FlownTable | None:
        return next((table for table in reversed(self.tables) if table.start_s <= time_s), None)

    def posture_at(self, time_s: float) -> Posture:
        first = self._first_posture
        now = Posture(first.mode, first.activity, set(first.tripped), set(first.inhibited), set(first.closed_nozzles))
        for event in self.events:
            if event.time_s <= time_s + 1e-6:
                _change(now, event.name, event.values)
                if event.name == "waiting_for_go":
                    now.go_by_s = event.time_s + event.values["limit_s"]
                elif event.name in _END_A_WAIT:
                    now.go_by_s = 0.0
        return now


def _change(posture: Posture, event: str, values: dict[str, Any]) -> None:
    posture.mode, posture.activity = _MODES.get(event, posture.mode), _ACTIVITIES.get(event, posture.activity)
    if event == "table_activated":
        posture.mode, posture.activity = "flying", "table"
    if event in ("table_activated", "table_resumed"):
        posture.tripped.clear()
    elif event == "monitor_tripped":
        posture.tripped.add(values["monitor"])
    elif event == "part_inhibited":
        posture.inhibited.add(values["part"])
    elif event == "part_enabled":
        posture.inhibited.discard(values["part"])
    elif event == "nozzle_closed":
        posture.closed_nozzles.add(values["nozzle"])
    elif event == "nozzle_opened":
        posture.closed_nozzles.discard(values["nozzle"])
