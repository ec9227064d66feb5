"""A log as an MCAP file of JSON messages in time order, which Foxglove decodes. A flight's own log holds msgpack."""

import contextlib
import datetime
import json
import math
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO, cast

from mcap.writer import Writer

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.outputs import check_replaceable, whole_file
from ground.telemetry.export import next_multiple
from ground.telemetry.foxglove_schemas import LOG, LOG_LEVELS, POSE, TRANSFORM, Schema, message_schema
from ground.telemetry.packets import entry_blocks, fields_in, unreadable
from ground.telemetry.poses import Pose, poses_in
from telemetry_defs import VERSION
from telemetry_defs.codec import MalformedMessage, Message
from telemetry_defs.dictionary import DICTIONARY, event_text
from telemetry_defs.log import Entry, LogReader

_MARK = "proxops export"
_FRAME = "ric"
_STATES = {"truth": "", "navigation": "_estimate"}  # with the suffix of each source's vehicle names
_SCHEMAS = {name: message_schema(name) for name in ("sensors", "actuators", "timing", "health")}
_SCHEMAS |= {name: message_schema(name, range_m="m") for name in _STATES}
_SECOND = 10**9
_LAST_SECOND = 2**32 - 1  # of a Foxglove timestamp, in 2106
_BATCH = 2048


class _Sorter:
    """Two processes write a log in turns, and a restart goes back in time. SQLite sorts it on disk, at any length."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE entries (name, time_s, data)")
        self.count = 0

    def add(self, entries: list[Entry]) -> None:
        self._database.executemany("INSERT INTO entries VALUES (?, ?, ?)", entries)
        self.count += len(entries)

    def batches(self) -> Iterator[list[Entry]]:
        self._database.execute("CREATE INDEX by_time ON entries (time_s)")
        rows = self._database.execute("SELECT name, time_s, data FROM entries ORDER BY time_s, rowid")
        while batch := rows.fetchmany(_BATCH):
            yield batch

    def close(self) -> None:
        self._database.close()


def _gather(log: LogReader, sorter: _Sorter, every_s: float) -> str:
    """Give the sorter the messages to export. Returns the flight's epoch, if the log has it."""
    epoch, due_s = "", dict.fromkeys(_SCHEMAS, -math.inf)
    for entries in entry_blocks(log):
        kept = []
        for name, time_s, data in entries:
            if name == "truth_header":
                epoch = epoch or fields_in(name, data)["epoch_utc"]
            elif name == "event" or (name in due_s and (not every_s or time_s >= due_s[name])):
                due_s[name] = next_multiple(time_s, every_s)
                kept.append((name, time_s, data))
        sorter.add(kept)
    return epoch


def _unix_ns(epoch: str) -> int:
    """Unix time has no leap second, so one counts as the start of the next minute."""
    minute, _, seconds = parse_epoch(epoch).utc_text().removesuffix("Z").rpartition(":")
    whole = datetime.datetime.fromisoformat(minute).replace(tzinfo=datetime.UTC)
    return round(whole.timestamp()) * _SECOND + round(float(seconds) * 1e6) * 1000


def _with_nulls(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class _Topics:
    def __init__(self, writer: Writer, start_ns: int) -> None:
        self._writer, self._start_ns = writer, start_ns
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
        self.count = 0

    def write(self, batch: list[Entry]) -> None:
        messages = [(name, time_s, fields_in(name, data)) for name, time_s, data in batch]
        poses = iter(poses_in([values for name, _, values in messages if name in _STATES]))
        for name, time_s, values in messages:
            time_ns = self._start_ns + round(time_s * _SECOND)
            if time_ns // _SECOND > _LAST_SECOND:
                raise InputError("Foxglove's clock ends in 2106, before this flight does. Give an earlier --epoch")
            if name == "event":
                self._add_event(time_ns, values)
                continue
            if name == "health":
                values |= {key: [*map(str, value)] for key, value in values.items() if isinstance(value, list)}
            elif name in _STATES:
                values["range_m"] = math.hypot(*values["position_m"])
                for vehicle, pose in next(poses).items():
                    self._add_pose(vehicle + _STATES[name], time_ns, pose)
            self._add(f"/{name}", _SCHEMAS[name], time_ns, values)

    def _add_event(self, time_ns: int, event: Message) -> None:
        try:
            level = LOG_LEVELS[DICTIONARY["events"][event["name"]]["severity"]]
            text = event_text(event["name"], event["values"])
        except (KeyError, ValueError, TypeError):  # an event of another release
            level, text = LOG_LEVELS["info"], event["name"]
        self._add(
            "/events", LOG, time_ns, {"level": level, "message": text, "name": event["name"], "file": "", "line": 0}
        )

    def _add_pose(self, vehicle: str, time_ns: int, pose: Pose) -> None:
        place, turn = dict(zip("xyz", pose.position_m, strict=True)), dict(zip("xyzw", pose.quaternion, strict=True))
        frames = {"parent_frame_id": _FRAME, "child_frame_id": vehicle}
        self._add("/tf", TRANSFORM, time_ns, frames | {"translation": place, "rotation": turn})
        in_frame = {"frame_id": _FRAME, "pose": {"position": place, "orientation": turn}}
        self._add(f"/pose/{vehicle}", POSE, time_ns, in_frame)

    def _add(self, topic: str, schema: Schema, time_ns: int, values: Message) -> None:
        if (title := schema["title"]) not in self._schemas:
            self._schemas[title] = self._writer.register_schema(title, "jsonschema", json.dumps(schema).encode())
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(topic, "json", self._schemas[title])
        if "timestamp" in schema["properties"]:
            values = {"timestamp": {"sec": time_ns // _SECOND, "nsec": time_ns % _SECOND}} | values
        try:
            text = self._encode(values)
        except ValueError:
            text = self._encode(_with_nulls(values))
        self._writer.add_message(self._channels[topic], time_ns, text.encode(), time_ns)
        self.count += 1


def export_mcap(
    path: Path,
    output: Path,
    every_s: float = 0.0,
    epoch: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[int, bool]:
    """The number of messages, and whether the log was cut short. A flight with no date starts in 1970."""
    log, done = LogReader(path), 0
    check_replaceable(output, "an export", _MARK)
    try:
        with contextlib.closing(_Sorter()) as sorter:
            logged_epoch = _gather(log, sorter, every_s)
            if not sorter.count:
                raise InputError(f"{path}: it holds no flight. Give the log that `proxops run` or `record` wrote")
            start_ns = _unix_ns(start) if (start := epoch or logged_epoch) else 0
            with whole_file(output, "export") as file:
                writer = Writer(cast(TextIO, file).buffer)
                writer.start(profile="", library=f"{_MARK} {VERSION}")
                topics = _Topics(writer, start_ns)
                for batch in sorter.batches():
                    topics.write(batch)
                    progress((done := done + len(batch)) / sorter.count)
                writer.finish()
    except MalformedMessage as error:
        raise unreadable(log, error) from None
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot sort {path} in the temporary folder: {error}. Set TMPDIR, or give --every") from None
    return topics.count, log.truncated
