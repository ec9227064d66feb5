"""A log's channels as CSV, streamed, so that its length does not matter."""

import csv
import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ground.errors import InputError
from ground.outputs import as_text_cell, check_replaceable, whole_file
from ground.telemetry.channels import Channel, channels_named, channels_of, possible_channels
from ground.telemetry.packets import entry_blocks, fields_in, packets_in, unreadable
from ground.telemetry.story import logged_parameters
from telemetry_defs.codec import MalformedMessage
from telemetry_defs.dictionary import DICTIONARY, event_text
from telemetry_defs.log import LogReader

TEXT_CHANNELS = {"event": "What happened, in words", "name": "The scenario's name, in the first row"}
USUAL_CHANNELS = (
    *(f"{source}.{key}" for source in ("navigation", "truth") for key in ("position_m", "velocity_m_s")),
    *("navigation.position_sigma_m", "navigation.velocity_sigma_m_s", "navigation.delta_v_total_m_s"),
    *("navigation.step", "event"),
)
_FIRST_TITLE = "time [s]"

_Row = tuple[float, int, list[Any]]  # its time, which source it is from, and its cells


def channel_list(log: Path | None = None) -> str:
    """A line for each channel. With a log, it lists exactly the channels of that flight, plug-ins included."""
    channels = channels_of(logged_parameters(LogReader(log))) if log else possible_channels()
    rows = [(name, each.unit_text, each.frame, each.doc) for name, each in channels.items()]
    rows += [(name, "", "", doc) for name, doc in TEXT_CHANNELS.items()]
    return "\n".join("{:44}{:16}{:8}{}".format(*row) for row in rows)


def _titles(channel: Channel) -> list[str]:
    return [
        ".".join(filter(None, (channel.name, part))) + (f" [{unit}]" if unit else "")
        for part, unit in zip(channel.components, channel.units, strict=True)
    ]


def _cells(channel: Channel, records: Any) -> list[list[Any]]:
    """A list for each column. A reading that was not made is an empty cell."""
    if not channel.labels and channel.read(records[:0]).dtype.kind == "f":
        columns = channel.values(records).T.tolist()
        return [["" if value != value else value for value in column] for column in columns]
    numbers, names = channel.read(records).astype(int).tolist(), dict(enumerate(channel.labels))
    return [[names.get(number, number) for number in numbers]]


def _numbers(log: LogReader, source: int, channels: list[Channel], every_s: float) -> Iterator[_Row]:
    """A row for each message or, with `every_s`, for the first message with a value in each interval."""
    due_s = -math.inf
    for times, records in packets_in(log, channels[0].message):
        columns = [column for channel in channels for column in _cells(channel, records)]
        for time_s, *cells in zip(times.tolist(), *columns, strict=True):
            if not every_s or (time_s >= due_s and cells.count("") < len(cells)):
                due_s = next_multiple(time_s, every_s)
                yield time_s, source, cells


def _words(log: LogReader, source: int, channel: str) -> Iterator[_Row]:
    wanted = "event" if channel == "event" else "truth_header"
    entries = (entry for entries in entry_blocks(log) for entry in entries if entry[0] == wanted)
    try:
        for time_s, group in itertools.groupby(entries, key=lambda entry: entry[1]):
            messages = [fields_in(wanted, data) for _, _, data in group]
            if channel == "name":
                yield time_s, source, [as_text_cell(messages[0]["name"])]
                return
            texts = (
                event_text(each["name"], each["values"]) if each["name"] in DICTIONARY["events"] else each["name"]
                for each in messages
            )
            yield time_s, source, [as_text_cell("; ".join(texts))]
    except (KeyError, ValueError, TypeError) as error:
        raise unreadable(log, MalformedMessage(str(error))) from None


def _merged(sources: list[Iterator[_Row]], widths: list[int]) -> Iterator[tuple[float, list[Any]]]:
    """Messages of one time share a row. A second of the same kind starts another, so that none is lost."""
    for time_s, rows in itertools.groupby(heapq.merge(*sources, key=lambda row: row[0]), key=lambda row: row[0]):
        by_source: list[list[list[Any]]] = [[] for _ in sources]
        for _, source, cells in rows:
            by_source[source].append(cells)
        for parts in itertools.zip_longest(*by_source):
            yield time_s, [cell for part, width in zip(parts, widths, strict=True) for cell in part or [""] * width]


def _check_is_an_export(path: Path, channels: dict[str, Channel]) -> None:
    check_replaceable(path, "an export", _FIRST_TITLE)
    if path.is_file() and path.stat().st_size:
        known = {_FIRST_TITLE, *TEXT_CHANNELS, *(title for each in channels.values() for title in _titles(each))}
        with path.open(encoding="utf-8", errors="replace") as file:
            if not {*file.readline(2**16).strip().split(",")} <= known:
                raise InputError(f"{path}: it has columns that no export wrote, so it is kept. Choose another file")


def export_csv(
    path: Path,
    output: Path,
    names: Sequence[str] = USUAL_CHANNELS,
    every_s: float = 0.0,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[int, bool]:
    """The number of rows, and whether the log was cut short. `every_s` never drops a row that holds text."""
    groups: dict[str, list[Channel]] = {}
    known = channels_of(logged_parameters(LogReader(path)))
    for name in names:
        for channel in [] if name in TEXT_CHANNELS else channels_named(name, tuple(TEXT_CHANNELS), known):
            if channel not in groups.setdefault(channel.message, []):
                groups[channel.message].append(channel)
    words = [name for name in TEXT_CHANNELS if name in names]
    _check_is_an_export(output, known | possible_channels())
    titles = [[title for channel in group for title in _titles(channel)] for group in groups.values()]
    titles += [[name] for name in words]
    logs = [LogReader(path) for _ in titles]
    sources = [_numbers(logs[index], index, group, every_s) for index, group in enumerate(groups.values())]
    sources += [_words(logs[index], index, name) for index, name in enumerate(words, len(groups))]
    count = 0
    with whole_file(output, "table") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([_FIRST_TITLE, *itertools.chain(*titles)])
        for time_s, cells in _merged(sources, list(map(len, titles))):
            writer.writerow([time_s, *cells])
            if (count := count + 1) % 1024 == 0:
                progress(logs[0].bytes_read / logs[0].size_bytes)
        if not count:
            raise InputError(f"{path}: it holds nothing for {', '.join(names)}")
    is_read_whole = bool(groups) or "event" in words  # the name stands at the log's start
    return count, logs[0].truncated and is_read_whole


def next_multiple(time_s: float, every_s: float) -> float:
    """The next multiple of `every_s`, less a millionth of it, since logged times are sums of rounded numbers."""
    return (math.floor(time_s / every_s + 1e-6) + 1.0 - 1e-6) * every_s if every_s else time_s
