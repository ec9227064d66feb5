"""Feeds a log's inputs through the flight code again, and compares every output bit for bit."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fsw.computer import FlightComputer
from fsw.needs import require_plugins
from fsw.parameters import FlightParameters
from fsw.plugins.registry import is_need, require
from fsw.processor import processor_maker
from ground.telemetry.gaps import Gap, GapFinder, missing_time
from ground.telemetry.packets import fields_in, unreadable
from ground.telemetry.rounding import is_rounding
from telemetry_defs.codec import MalformedMessage, Message
from telemetry_defs.declarations import PluginError
from telemetry_defs.dictionary import COMMANDS
from telemetry_defs.lifetime import ProgramError
from telemetry_defs.log import LogError, LogReader
from telemetry_defs.log_feed import LOG_FORMAT

_OUTPUTS = frozenset({"actuators", "navigation", "ack", "event"})
_PROCESS_EVENTS = frozenset({"protection_changed"})  # the flight process raises them, not the flight code
# As in a scenario. A slower rate would allow a gap between packets that one cycle takes hours to cross.
_SLOWEST_RATE_HZ, _FASTEST_RATE_HZ = 0.01, 1000.0
_MOST_PACKETS = 4096  # for one cycle; more than the flight process keeps


@dataclass(frozen=True)
class Difference:
    cycle: int
    field: str
    logged: str
    replayed: str


@dataclass(frozen=True)
class Replay:
    cycles: int
    truncated: bool  # the log stops before the flight software's own end
    first_difference: Difference | None  # the first real one or, if there is none, the first of rounding
    logged_by_version: str
    start_s: float = 0.0  # later than 0 in the log of a recorder that joined in flight
    breaks: int = 0  # at which a process was restarted or a link was lost, and the log goes on from a snapshot
    end_s: float = 0.0
    gaps: list[Gap] = field(default_factory=list)  # between the start and the end
    only_rounding: bool = False  # another machine flew, and every difference is as small as its rounding
    logged_on_machine: str = ""  # logs before format 4 do not say
    replayed_on_machine: str = ""

    @property
    def missing_s(self) -> float:
        return missing_time(self.gaps)

    @property
    def identical(self) -> bool:
        """Every output that the log holds was reproduced."""
        return self.first_difference is None


def replay(
    log: LogReader, progress: Callable[[float], None] = lambda share: None, program: str | None = None
) -> Replay:
    """`program` is the command that runs a compiled C library, which then replays in the place of the kernels."""
    path, rerun, ended, finder = log.path, None, False, GapFinder()
    try:
        for count, (name, data) in enumerate(log):
            if name == "flight_header":
                header = fields_in(name, data)
                if rerun and not header["continues"]:
                    raise LogError(f"{path}: it has a second flight header, so it is not the log of one flight")
                rerun = _Rerun(path, header, finder, rerun, program)
            elif name == "end":
                end = fields_in(name, data)
                ended |= end["source"] == "fsw"
                finder.note_end(end["source"], end["cycles"])
            elif name in ("truth", "truth_header"):
                finder.note_truth(name, data)
            elif rerun:
                rerun.take(name, data)
            if count % 4096 == 0:
                progress(log.bytes_read / log.size_bytes)
        finder.close(ended)
    except MalformedMessage as error:
        raise unreadable(log, error) from None
    if rerun is None:
        raise LogError(f"{path}: it has no flight header, so it is not a proxops log, or was cut at its start")
    if ended:
        rerun.expect_nothing_more()
    return Replay(
        rerun.cycles,
        log.truncated or not ended,
        rerun.difference or rerun.rounding,
        rerun.version,
        rerun.start_s,
        rerun.breaks,
        max(finder.end_s, 0.0),
        finder.gaps,
        only_rounding=rerun.rounding is not None and rerun.difference is None,
        logged_on_machine=rerun.machine,
        replayed_on_machine=rerun.computer.machine,
    )


@np.errstate(all="ignore")  # parameters that overflow abort the flight, which shows as a difference
def _computer_for(values: dict[str, Any], path: Path, program: str | None) -> FlightComputer:
    parameters = FlightParameters.new(**values)
    if not _SLOWEST_RATE_HZ <= parameters.rate_hz <= _FASTEST_RATE_HZ:
        raise ValueError(f"rate_hz is {parameters.rate_hz:g}, outside {_SLOWEST_RATE_HZ:g} to {_FASTEST_RATE_HZ:g}")
    require_plugins(parameters, f"{path}: the log")
    return FlightComputer(parameters, processor_maker(program))


class _Rerun:
    """One unbroken stretch of a log. It carries on the counts of the one `before`."""

    def __init__(
        self, path: Path, header: dict[str, Any], finder: GapFinder, before: "_Rerun | None", program: str | None
    ) -> None:
        if header["log_format"] > LOG_FORMAT:
            raise LogError(f"{path}: it was written by proxops {header['version']}, in a newer format: upgrade")
        try:
            self.computer = _computer_for(header["parameters"], path, program)
        except (PluginError, ProgramError) as error:
            raise LogError(str(error)) from None
        except (ValueError, TypeError, ArithmeticError) as error:
            raise LogError(f"{path}: its flight parameters cannot be read: {error}") from None
        self.version: str = header["version"]
        self.difference: Difference | None = before.difference if before else None
        self.rounding: Difference | None = (
            before.rounding if before else None
        )  # the first difference that is only rounding
        self._may_round = header["machine"] != self.computer.machine
        self.machine: str = header["machine"] if self._may_round or not before else before.machine
        self.cycles: int = before.cycles if before else 0
        self.breaks: int = before.breaks + 1 if before else 0
        self.start_s: float = before.start_s if before else 0.0
        self._awaits_snapshot: bool = header["continues"]
        self._path, self._finder = path, finder
        finder.rate_hz = float(self.computer.parameters.rate_hz)
        if not header["continues"]:
            finder.note_start()
        self._needs: list[Message] = []  # the plug-ins of the latest table
        self._tick: Message | None = None
        self._packets: list[bytes] = []
        self._expected: deque[tuple[str, bytes]] = deque()

    def take(self, name: str, data: bytes) -> None:
        computer = self.computer
        if name in _OUTPUTS:
            self._compare(name, data)
        elif name == "tick":
            self._tick, self._packets = fields_in(name, data), []
        elif name == "sensors" and self._tick:
            self._packets.append(data)
        elif name == "sensors":
            computer.sensor_codec.decode(data)
            self._cycle("sensors.time_s", computer.cycle)
        elif name == "snapshot" and self._awaits_snapshot:
            computer.restore(fields_in(name, data))
            self._awaits_snapshot, self.start_s = False, self.start_s if self.breaks else computer.time_s
            self._finder.note_snapshot(computer.cycles, computer.time_s)
        elif name == "restart":
            self.expect_nothing_more()
            computer.restart()
            self._expect()
        elif name in COMMANDS:
            self.expect_nothing_more()
            self._expect(("ack", computer.command(name, values := fields_in(name, data))))
            if name == "load_table" and type(needs := values["verification"].get("plugins", [])) is list:
                self._needs = list(filter(is_need, needs))
        if (tick := self._tick) and len(self._packets) >= min(tick["packets"], _MOST_PACKETS):
            self._tick = None
            self._cycle("tick", lambda: computer.tick(tick["cycle"], self._packets, tick["link_alive"]))

    def _cycle(self, field: str, run: Callable[[], None]) -> None:
        self.expect_nothing_more()
        try:
            run()
        except MalformedMessage as error:
            self._differ(field, "accepted", str(error))
            return
        self.cycles += 1
        self._finder.note_cycle(self.computer.cycles, self.computer.time_s)
        self._expect(("actuators", self.computer.actuator_packet()), ("navigation", self.computer.navigation_packet()))

    def _expect(self, *outputs: tuple[str, bytes]) -> None:
        self._expected.extend(outputs)
        self._expected.extend(("event", event) for event in self.computer.events)
        self.computer.events.clear()

    def expect_nothing_more(self) -> None:
        if self._expected:
            self._differ(self._expected[0][0], "nothing", "a message")
            self._expected.clear()

    def _compare(self, name: str, logged: bytes) -> None:
        if name == "event" and not self._expected and fields_in(name, logged)["name"] in _PROCESS_EVENTS:
            return
        expected_name, replayed = self._expected.popleft() if self._expected else ("nothing", b"")
        if expected_name != name:
            self._differ(name, "a message", expected_name)
        elif logged != replayed and self.difference is None:
            self._compare_values(name, fields_in(name, logged), fields_in(name, replayed))

    def _compare_values(self, field: str, logged: Any, replayed: Any) -> None:
        """Another writer may encode the same values in other bytes. A float's repr holds all its bits."""
        if isinstance(logged, dict) and isinstance(replayed, dict) and logged.keys() == replayed.keys():
            for key in logged:
                self._compare_values(f"{field}.{key}", logged[key], replayed[key])
        elif repr(logged) == repr(replayed):
            return
        elif self._may_round and is_rounding(field, logged, replayed):
            self.rounding = self.rounding or Difference(self._latest_cycle, field, repr(logged), repr(replayed))
        else:
            self._differ(field, repr(logged), repr(replayed))

    @property
    def _latest_cycle(self) -> int:
        return max(self.computer.next_cycle - 1, 0)

    def _differ(self, field: str, logged: str, replayed: str) -> None:
        try:  # only now, since the flight too may have lacked them, and refused the table
            for need in self._needs:
                require(**need, user=f"{self._path}: the log")
        except PluginError as error:
            raise LogError(str(error)) from None
        self.difference = self.difference or Difference(self._latest_cycle, field, logged, replayed)
