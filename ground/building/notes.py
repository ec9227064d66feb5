"""What is said of each record and field: by the dictionary, or by the comments in the record's own source."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from telemetry_defs.dictionary import DEFINITIONS, fields_of, layout_of, type_of
from telemetry_defs.records import Declared, Record

_COMMENTED_FIELD = re.compile(r"^    (\w+): [^#\n]*# (.*)$", re.MULTILINE)
_PROSE_ONLY = ("text", "list", "map")


def _kinds(base: type[Record]) -> Iterator[type[Record]]:
    for kind in base.__subclasses__():
        if kind.__module__.startswith(("fsw.", "telemetry_defs.")) and kind is not Declared:
            yield kind
        yield from _kinds(kind)


def kind_with(layout: np.dtype[Any]) -> type[Record] | None:
    """The flight software's record of that layout. A group of derived fields has none."""
    return next((kind for kind in _kinds(Record) if kind.layout() == layout), None)


def _definition_of(kind: type[Record]) -> str:
    if kind.__name__ == "Certificate":
        return "verification"
    numeric = (name for name in DEFINITIONS if all(type_of(f) not in _PROSE_ONLY for f in fields_of(name).values()))
    return next(name for name in numeric if layout_of(name) == kind.layout()) if issubclass(kind, Declared) else ""


def _described(field: dict[str, Any]) -> str:
    measure = ", ".join(field[key] for key in ("unit", "frame") if key in field)
    values = f" (PROXOPS_{field['enum'].upper()}_*)" if "enum" in field else ""
    return f"[{measure}] " * bool(measure) + str(field["doc"]) + values


def summary_of(kind: type[Record]) -> str:
    if issubclass(kind, Declared):
        return str(DEFINITIONS[_definition_of(kind)]["doc"])
    return inspect.cleandoc(vars(kind).get("__doc__") or "")


def field_notes(kind: type[Record]) -> dict[str, str]:
    definition = _definition_of(kind)
    notes = {key: _described(field) for key, field in fields_of(definition).items()} if definition else {}
    for each in kind.__mro__[:-1]:
        notes |= dict(_COMMENTED_FIELD.findall(inspect.getsource(each)))
    return notes
