"""Writes what the flight process and the simulator send to one log."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ground.operations.consistency import Consistency
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message, decode
from telemetry_defs.dictionary import label
from telemetry_defs.ending import Ending
from telemetry_defs.log import LogWriter, check_log_path
from telemetry_defs.sockets import Client, LinkError, Refusal, ready


@dataclass(frozen=True)
class Flight:
    ending: Ending
    last_truth: Message | None = None
    share_inside_3sigma: float | None = None
    log: Path | None = None
    keep_out_radius_m: float = 0.0


class Recorder:
    def __init__(self, addresses: Addresses, path: Path, on_event: Callable[[Message], None]) -> None:
        check_log_path(path)
        self.time_s = 0.0
        self._consistency = Consistency()
        self._path, self._on_event = path, on_event
        self._writer: LogWriter | None = None  # opened late, so that a refused recorder overwrites nothing
        self._keep_out_radius_m = 0.0
        self._last_truth: bytes | None = None
        self._flight = Client(addresses.flight, "the flight process")
        self._simulator = Client(addresses.truth, "the simulator")
        self._open = [self._flight, self._simulator]
        self._simulator_has_joined = False
        self._endings: dict[Client, Ending] = {}
        for source in self._open:
            source.say_hello("recorder")

    def poll(self) -> bool:
        """Record what has come, waiting a moment if nothing has. False once there is no more to come."""
        try:
            readable = ready(self._open)
            for source in list(self._open):
                self._serve(source, source in readable)
            if self._writer:
                self._writer.flush_if_due()
        except OSError as error:
            raise LinkError(f"{self._path}: cannot write the log: {error.strerror}") from None
        never_flew = self._open == [self._simulator] and not self._simulator_has_joined
        return bool(self._open) and not never_flew

    def _serve(self, source: Client, readable: bool) -> None:
        try:
            if not readable:
                source.check_connected()
                return
            name, values = source.read(source.receive() or b"")
        except LinkError as error:
            self._end(source, Ending("failed", str(error)))
            return
        if name == "ack":
            if values["reason"]:
                raise Refusal(label("refusal", values["reason"]), values["detail"])
            self._simulator_has_joined |= source is self._simulator
        elif name == "batch":
            self._record(source, values["messages"])

    def _record(self, source: Client, messages: list[tuple[str, float, bytes]]) -> None:
        writer = self._writer = self._writer or LogWriter(self._path)
        for name, time_s, data in messages:
            writer.write(name, time_s, data)
            if name == "truth":
                self.time_s, self._last_truth = time_s, data
            if name in ("truth", "navigation"):
                self._consistency.add(name, data)
            elif name == "truth_header":
                self._keep_out_radius_m = decode(data)[1]["keep_out_radius_m"]
            elif name == "event":
                self._on_event(decode(data)[1])
            elif name == "end":
                writer.flush()
                source.send(data)
                self._end(source, Ending.decoded(decode(data)[1]))

    def _end(self, source: Client, ending: Ending) -> None:
        self._open.remove(source)
        self._endings[source] = ending

    @property
    def flight(self) -> Flight:
        """So far. Its ending is a failure of either source, or else the simulator's, which has the counts."""
        known = [self._endings[source] for source in (self._simulator, self._flight) if source in self._endings]
        failures = [ending for ending in known if ending.outcome == "failed"]
        ending = (failures or known or [Ending("interrupted", "the recorder was told to stop")])[0]
        truth = decode(self._last_truth)[1] if self._last_truth else None
        log = self._path if self._writer else None
        return Flight(ending, truth, self._consistency.share_inside, log, self._keep_out_radius_m)

    def close(self) -> None:
        for source in (self._flight, self._simulator):
            source.close(linger_ms=0 if source in self._open else 1000)
        if self._writer:
            with contextlib.suppress(OSError):  # all but the index is on disk, or `poll` has raised
                self._writer.close()
