"""Records as C: their types, with every offset asserted, and their values as initialisers."""

import math
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from ground.building.notes import field_notes, kind_with, summary_of
from telemetry_defs.records import Record

WIDTH = 120
_SCALARS = {"float64": "double", "int64": "int64_t", "bool": "bool", "int8": "char", "uint32": "uint32_t"}
_ESCAPED = '"\\?'
_KEYWORDS = {"auto", "default", "double", "float", "long", "register", "short", "signed", "switch", "unsigned", "linux"}


def comment(text: str, indent: str = "") -> list[str]:
    paragraphs = (" ".join(each.split()).replace("*/", "* /") for each in text.split("\n\n"))
    lines = [line for each in paragraphs for line in textwrap.wrap(each, WIDTH - 6 - len(indent))]
    return [f"{indent}{'   ' if n else '/* '}{line}{' */' * (n == len(lines) - 1)}" for n, line in enumerate(lines)]


def type_name(kind: type[Record]) -> str:
    return f"proxops_{re.sub('(?<=.)(?=[A-Z])', '_', kind.__name__).lower()}_t"


def _member_name(name: str) -> str:
    return f"{name}_" if name in _KEYWORDS else name


def _fields(layout: np.dtype[Any]) -> Iterator[tuple[str, np.dtype[Any], int]]:
    for name, (member, offset, *_) in (layout.fields or {}).items():
        yield name, member, offset


class Types:
    """Collects the definitions of records, each after those that it holds."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.assertions: list[str] = []
        self._known: set[type[Record]] = set()

    def add(self, kind: type[Record]) -> str:
        """Define the record's type, unless it is defined already, and return its C name."""
        name, layout = type_name(kind), kind.layout()
        if kind not in self._known:
            self._known.add(kind)
            members = self._members(layout, field_notes(kind), "    ")
            self.definitions += [*comment(summary_of(kind)), "typedef struct {", *members, f"}} {name};", ""]
            self.assertions.append(f"PROXOPS_SIZE({name}, {layout.itemsize});")
            self.assertions += [f"PROXOPS_OFFSET({name}, {path}, {at});" for path, at in _paths(layout, "", 0)]
        return name

    def _members(self, layout: np.dtype[Any], notes: dict[str, str], indent: str) -> list[str]:
        lines = []
        for name, member, _ in _fields(layout):
            if member.names and not kind_with(member):
                inner = self._members(member, {}, indent + "    ")
                lines += [f"{indent}struct {{", *inner, f"{indent}}} {_member_name(name)};"]
                continue
            note = notes.get(name, "")
            if member.kind == "U":
                member, note = np.dtype((np.uint32, member.itemsize // 4)), f"Unicode code points. {note}".strip()
            base = self.add(kind) if member.names and (kind := kind_with(member)) else _SCALARS[member.base.name]
            line = f"{indent}{base} {_member_name(name)}{''.join(f'[{size}]' for size in member.shape)};"
            fits = len(line) + len(note) + 8 <= WIDTH
            lines += [" ".join([line, *comment(note)])] if fits else [*comment(note, indent), line]
        return lines


def _paths(layout: np.dtype[Any], prefix: str, start: int) -> Iterator[tuple[str, int]]:
    for name, member, offset in _fields(layout):
        if member.names and not kind_with(member):
            yield from _paths(member, f"{prefix}{_member_name(name)}.", start + offset)
        else:
            yield prefix + _member_name(name), start + offset


def _is_zero(value: Any) -> bool:
    """Every bit is zero, so -0.0 does not count."""
    return not np.asarray(value).tobytes().strip(b"\0")


def _literal(value: Any) -> str:
    """A C literal on one line. A float's repr gives back the same double."""
    if isinstance(value, str):
        return _literal(np.array([ord(character) for character in value]))
    if isinstance(value, np.ndarray) and value.dtype == np.int8 and value.ndim == 1:
        data = value.tobytes().rstrip(b"\0")
        return '"' + "".join(map(_character, data)) + '"'
    if isinstance(value, np.ndarray):
        used = max((index for index, item in enumerate(value) if not _is_zero(item)), default=0) + 1
        return f"{{{', '.join(map(_literal, value[:used]))}}}"
    if isinstance(value, np.bool_):
        return str(value).lower()
    if isinstance(value, np.floating) and not math.isfinite(value):
        return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"
    return "INT64_MIN" if value == -(2**63) and isinstance(value, np.integer) else repr(value.item())


def _character(byte: int) -> str:
    return chr(byte) if 32 <= byte < 127 and chr(byte) not in _ESCAPED else f"\\{byte:03o}"


def initialiser(record: Any, indent: str = "") -> str:
    """A C initialiser for the record, without the fields that are zero."""
    inner, lines = indent + "    ", []
    for name, member, _ in _fields(record.dtype):
        if member.names and not _is_zero(record[name]):
            lines.append(f"{inner}.{_member_name(name)} = {initialiser(record[name], inner)},")
        elif not _is_zero(record[name]):
            line, is_numbers = f".{_member_name(name)} = {_literal(record[name])},", member.base != np.int8
            options: Any = {"initial_indent": inner, "subsequent_indent": inner + "    ", "break_on_hyphens": False}
            lines += textwrap.wrap(line, WIDTH, **options) if is_numbers else [inner + line]
    return "\n".join(["{", *lines, indent + "}"]) if lines else "{0}"
