"""Feeds a log's inputs through the flight code again, and compares every output bit for bit."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsw.computer import FlightComputer
from fsw.parameters import FlightParameters
from telemetry_defs.codec import MalformedMessage, decode
from telemetry_defs.dictionary import COMMANDS
from telemetry_defs.log import LogError, LogReader
from telemetry_defs.log_feed import LOG_FORMAT

_OUTPUTS = frozenset({"actuators", "navigation", "ack", "event"})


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
    first_difference: Difference | None
    logged_by_version: str

    @property
    def identical(self) -> bool:
        return self.first_difference is None


def replay(log: LogReader, progress: Callable[[float], None] = lambda share: None) -> Replay:
    path, rerun, ended = log.path, None, False
    try:
        for count, (name, data) in enumerate(log):
            if name == "flight_header":
                rerun = _Rerun(path, decode(data)[1])
            elif name == "end":
                ended |= decode(data)[1]["source"] == "fsw"
            elif rerun:
                rerun.take(name, data)
            if count % 4096 == 0:
                progress(log.bytes_read / log.size_bytes)
    except MalformedMessage as error:
        raise LogError(f"{path}: it holds a message that this release cannot read: {error}") from None
    if rerun is None:
        raise LogError(f"{path}: it has no flight header, so it is not a proxops log, or was cut at its start")
    if ended:
        rerun.expect_nothing_more()
    return Replay(rerun.computer.cycles, log.truncated or not ended, rerun.difference, rerun.version)


class _Rerun:
    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        if header["log_format"] > LOG_FORMAT:
            raise LogError(f"{path}: it was written by proxops {header['version']}, in a newer format: upgrade")
        try:
            self.computer = FlightComputer(FlightParameters.new(**header["parameters"]))
        except (ValueError, TypeError, ZeroDivisionError) as error:
            raise LogError(f"{path}: its flight parameters cannot be read: {error}") from None
        self.version: str = header["version"]
        self.difference: Difference | None = None
        self._expected: deque[tuple[str, bytes]] = deque()

    def take(self, name: str, data: bytes) -> None:
        computer = self.computer
        if name in _OUTPUTS:
            self._compare(name, data)
        elif name == "sensors":
            self.expect_nothing_more()
            computer.sensor_codec.decode(data)
            try:
                computer.cycle()
            except MalformedMessage as error:
                self._differ("sensors.time_s", "accepted", str(error))
                return
            self._expect(("actuators", computer.actuator_packet()), ("navigation", computer.navigation_packet()))
        elif name in COMMANDS:
            self.expect_nothing_more()
            self._expect(("ack", computer.command(*decode(data))))

    def _expect(self, *outputs: tuple[str, bytes]) -> None:
        self._expected.extend(outputs)
        self._expected.extend(("event", event) for event in self.computer.events)
        self.computer.events.clear()

    def expect_nothing_more(self) -> None:
        if self._expected:
            self._differ(self._expected[0][0], "nothing", "a message")
            self._expected.clear()

    def _compare(self, name: str, logged: bytes) -> None:
        expected_name, replayed = self._expected.popleft() if self._expected else ("nothing", b"")
        if expected_name != name:
            self._differ(name, "a message", expected_name)
        elif logged != replayed and self.difference is None:
            self._compare_values(name, decode(logged)[1], decode(replayed)[1])

    def _compare_values(self, field: str, logged: Any, replayed: Any) -> None:
        """Another writer may encode the same values in other bytes. A float's repr holds all its bits."""
        if isinstance(logged, dict) and isinstance(replayed, dict) and logged.keys() == replayed.keys():
            for key in logged:
                self._compare_values(f"{field}.{key}", logged[key], replayed[key])
        elif repr(logged) != repr(replayed):
            self._differ(field, repr(logged), repr(replayed))

    def _differ(self, field: str, logged: str, replayed: str) -> None:
        self.difference = self.difference or Difference(max(self.computer.cycles - 1, 0), field, logged, replayed)
