"""Writes what the flight process and the simulator send to one log."""

import contextlib
import itertools
import uuid
from collections.abc import Callable
from pathlib import Path

from ground.errors import InputError
from ground.files.tables import parse
from ground.operations.consistency import Consistency
from ground.operations.log_notice import LogNotice
from ground.operations.summary import Flight as Flight, ending_of
from ground.scenario.schema import ScenarioFile
from sim.parameters import TruthParameters
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message, decode, encode
from telemetry_defs.dictionary import label
from telemetry_defs.ending import Ending
from telemetry_defs.log import LogWriter, check_log_path
from telemetry_defs.sockets import WAIT_S, Client, LinkError, Refusal, ready


def _beside(path: Path) -> Path:
    """A recorder that joins in flight keeps what an earlier one wrote."""
    names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in itertools.count(2))
    return next(name for name in names if not name.exists()) if path.is_file() and path.stat().st_size else path


def _setting(header: Message) -> tuple[ScenarioFile | None, TruthParameters | None]:
    """What a flight is judged by. Of a scenario that needs a plug-in which is not loaded, that is not known."""
    try:
        return parse(ScenarioFile, header["scenario"], "the scenario"), TruthParameters.new(**header["parameters"])
    except (InputError, KeyError, ValueError, TypeError, ArithmeticError):
        return None, None


class Recorder:
    def __init__(
        self, addresses: Addresses, path: Path, on_event: Callable[[Message], None], patience_s: float = 0.0
    ) -> None:
        check_log_path(path)
        self.time_s = 0.0
        self._consistency = Consistency()
        self._path, self._on_event = path, on_event
        self._writer: LogWriter | None = None  # opened late, so that a refused recorder overwrites nothing
        self._notice = LogNotice(addresses)
        self._header: Message = {}  # the simulator's
        self._latest: dict[str, bytes] = {}
        self._alarms: dict[str, Message] = {}
        self._tables_flown = 0
        self._identity = uuid.uuid4().hex
        self._written: dict[int, int] = {}  # the number of the last batch of each stream
        self._flight = Client(addresses.flight, "the flight process", addresses.keys, "fsw", patience_s)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._flight.close)
            self._simulator = Client(addresses.truth, "the simulator", addresses.keys, "sim", patience_s)
            on_failure.pop_all()
        self._open = [self._flight, self._simulator]
        self._joined: set[Client] = set()
        self._endings: dict[Client, Ending] = {}

    def poll(self) -> bool:
        """Record what has come, waiting a moment if nothing has. False once there is no more to come."""
        try:
            readable = ready(self._open, WAIT_S if all(source.is_admitted for source in self._open) else 0.02)
            for source in list(self._open):
                self._serve(source, source in readable)
            if self._writer:
                self._writer.flush_if_due()
                self._notice.renew(self._path)
        except OSError as error:
            raise LinkError(f"{self._path}: cannot write the log: {error.strerror}") from None
        if self._open == [self._simulator] and self._simulator not in self._joined:
            # An outside simulator keeps no log. The answer of our own may come after the whole of a short flight.
            return self._simulator.is_up and self._endings[self._flight].cycles > 0
        return bool(self._open)

    def _serve(self, source: Client, readable: bool) -> None:
        try:
            if not readable:
                source.keep_joined("recorder", identity=self._identity)
                return
            name, values = source.read(source.receive() or b"")
        except LinkError as error:
            self._end(source, Ending("failed", str(error)))
            return
        if name == "ack":
            if not values["reason"]:
                self._joined.add(source)
                source.is_admitted = True
            elif source not in self._joined:  # otherwise its own dead connection may hold the role for a while
                raise Refusal(label("refusal", values["reason"]), values["detail"])
        elif name == "batch":
            self._take_batch(source, values)

    def _take_batch(self, source: Client, batch: Message) -> None:
        """After a break, the batches whose receipts were lost come again. They get another, and are not written."""
        stream, number = batch["stream"], batch["number"]
        if not 0 < number <= self._written.get(stream, 0):
            self._written[stream] = number
            self._record(source, batch["messages"])
        if source in self._open:  # the last has been answered by its `end`
            source.offer(encode("receipt", stream=stream, number=number))

    def _record(self, source: Client, messages: list[tuple[str, float, bytes]]) -> None:
        if self._writer is None:
            if decode(messages[0][2])[1].get("continues"):
                self._path = _beside(self._path)
            self._writer = LogWriter(self._path)
        writer = self._writer
        for name, time_s, data in messages:
            writer.write(name, time_s, data)
            self._latest[name] = data
            if name == "truth":
                self.time_s = time_s
            if name in ("truth", "navigation"):
                self._consistency.add(name, data)
            elif name == "truth_header":
                self._header = decode(data)[1]
            elif name == "event":
                self._note(decode(data)[1])
            elif name == "end":
                writer.flush()
                source.send(data)
                self._end(source, Ending.decoded(decode(data)[1]))

    def _note(self, event: Message) -> None:
        self._tables_flown += event["name"] == "table_activated"
        if event["name"] == "monitor_tripped":
            self._alarms.setdefault(event["values"]["monitor"], event)
        self._on_event(event)

    def _end(self, source: Client, ending: Ending) -> None:
        self._open.remove(source)
        self._endings[source] = ending

    @property
    def flight(self) -> Flight:
        """So far."""
        known = [self._endings[source] for source in (self._simulator, self._flight) if source in self._endings]
        ending = ending_of(known, Ending("interrupted", "the recorder was told to stop"))
        truth, health, navigation = (
            decode(self._latest[name])[1] if name in self._latest else None
            for name in ("truth", "health", "navigation")
        )
        log = self._path if self._writer else None
        return Flight(
            ending,
            truth,
            self._consistency.share_inside,
            log,
            self._header.get("keep_out_radius_m", 0.0),
            [*self._alarms.values()],
            self._tables_flown,
            health,
            navigation,
            *_setting(self._header),
        )

    def close(self) -> None:
        for source in (self._flight, self._simulator):
            source.close(linger_ms=0 if source in self._open else 1000)
        self._notice.withdraw()
        if self._writer:
            with contextlib.suppress(OSError):  # all but the index is on disk, or `poll` has raised
                self._writer.close()
