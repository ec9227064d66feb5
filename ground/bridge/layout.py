"""The body of a packet: a dictionary's fields at fixed places, big-endian, with no padding."""

import functools
import itertools
import operator
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ground.bridge.counts import BadPacket
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import DICTIONARY, Fields, fields_of, type_of

_CODES = {"float": "d", "int": "q", "bool": "B", "enum": "B"}
# With the zero that ends the text. A list is sent as text, with commas.
_TEXT_BYTES = {"request_id": 40, "name": 40, "sensor": 40, "table_hash": 72, "scheduled_hash": 72}
_LONG_TEXT_BYTES = 256


@dataclass(frozen=True)
class Slot:
    """One number or text."""

    name: str
    path: tuple[str | int, ...]  # to its value in a message
    kind: str  # float, int, bool, enum or text
    doc: str
    unit: str = ""
    frame: str = ""
    labels: dict[int, str] = field(default_factory=dict)
    since: int = 0  # the format that added it

    @property
    def code(self) -> str:
        return _CODES.get(self.kind) or f"{_TEXT_BYTES.get(self.name, _LONG_TEXT_BYTES)}s"

    @property
    def size(self) -> int:
        return struct.calcsize(f">{self.code}")

    def read(self, raw: Any) -> Any:
        if self.kind == "text":
            try:
                return raw.partition(b"\0")[0].decode()
            except UnicodeDecodeError:
                raise BadPacket("unexpected", f"a packet's {self.name} is not UTF-8") from None
        if (self.kind == "bool" and raw > 1) or (self.kind == "enum" and raw not in self.labels):
            raise BadPacket("unexpected", f"a packet's {self.name} is {raw}, which stands for nothing")
        return bool(raw) if self.kind == "bool" else raw

    def written(self, message: Message) -> Any:
        value: Any = functools.reduce(operator.getitem, self.path, message)  # type: ignore[arg-type]
        if self.kind != "text":
            return value
        text = value if isinstance(value, str) else ",".join(map(str, value))
        return text.encode()[: self.size - 1].decode(errors="ignore").encode()  # cut between two characters


def _components(size: int, frame: str) -> list[str]:
    if frame and size in (3, 4):
        return list("wxyz"[-size:]) if (size, frame) != (3, "RIC") else ["radial", "in_track", "cross_track"]
    return [str(number) for number in range(1, size + 1)]


def _in_group(key: str, group: dict[str, Any]) -> Iterator[Slot]:
    """A diagnostic's units differ with its sensor, and stand in brackets in that sensor's text."""
    units = re.findall(r"\[(.*?)\]", group["doc"]) or [""]
    for slot in _slots(fields_of(group["group"])):
        unit, doc = slot.unit, slot.doc
        if isinstance(index := slot.path[-1], int):
            unit, doc = units[min(index, len(units) - 1)], f"{doc}. {group['doc']}"
            unit = f"({unit})^2" if unit and slot.path[0] == "variance" else unit
        since = max(slot.since, group.get("since", 0))
        yield replace(slot, name=f"{key}_{slot.name}", path=(key, *slot.path), doc=doc, unit=unit, since=since)


def _slots(fields: Fields) -> Iterator[Slot]:
    for key, spec in fields.items():
        if "group" in spec:
            yield from _in_group(key, spec)
            continue
        labels = dict(enumerate(DICTIONARY["enums"].get(spec.get("enum", ""), ()))) | spec.get("labels", {})
        kind = "enum" if labels else "text" if type_of(spec) == "list" else type_of(spec)
        unit, frame = spec.get("unit", ""), spec.get("frame", "")
        slot = Slot(key, (key,), kind, spec["doc"], unit, frame, labels, spec.get("since", 0))
        if "size" not in spec:
            yield slot
        for index, part in enumerate(_components(spec.get("size", 0), frame)):
            yield replace(slot, name=f"{key}_{part}", path=(key, index))


class Layout:
    """Fields go in the order of the formats that added them, so that a new one moves no other."""

    def __init__(self, name: str, apid: int, doc: str, fields: Fields) -> None:
        self.name, self.apid, self.doc = name, apid, doc
        self.slots = sorted(_slots(fields), key=lambda slot: slot.since)
        self._struct = struct.Struct(">" + "".join(slot.code for slot in self.slots))
        self.size = self._struct.size
        formats = itertools.groupby(self.slots, lambda slot: slot.since)
        self._sizes = set(itertools.accumulate(sum(slot.size for slot in slots) for _, slots in formats))

    def pack(self, message: Message) -> bytes:
        return self._struct.pack(*(slot.written(message) for slot in self.slots))

    def unpack(self, body: bytes) -> Message:
        """Only for a layout with no groups. A body of an earlier format's length is padded with zeros."""
        if len(body) not in self._sizes:
            raise BadPacket("unexpected", f"a `{self.name}` packet has a body of {len(body)} bytes, not {self.size}")
        message: dict[Any, Any] = {}
        for slot, raw in zip(self.slots, self._struct.unpack(body.ljust(self.size, b"\0")), strict=True):
            if len(slot.path) > 1:
                message.setdefault(slot.path[0], []).append(slot.read(raw))
            else:
                message[slot.name] = slot.read(raw)
        return message
