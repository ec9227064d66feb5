"""Keywords and their values. A value is checked only when it is asked for, so an unused one refuses no file."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ground.errors import InputError

# Fortran writes D for the exponent.
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_UNIT = re.compile(r"\[([^\[\]]*)\]$")


class Item(NamedTuple):
    line: int
    key: str  # empty for a row of a table, or any other text
    value: str


def number_in(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = float(text.lower().replace("d", "e")) if is_numeral(text) else math.nan
    if not math.isfinite(value) or "_" in text:
        raise InputError(f"{place} '{text[:60]}' is not a number. Write it as in -1234.5 or 1.2e-3.")
    return value


def is_numeral(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


@dataclass
class Block:
    title: str  # as in "the OPM at line 1"
    items: dict[str, list[Item]] = field(default_factory=dict)
    rows: list[Item] = field(default_factory=list)

    def add(self, item: Item) -> None:
        if not item.key:
            self.rows.append(item)
        elif item.value:
            self.items.setdefault(item.key, []).append(item)

    def __contains__(self, key: str) -> bool:
        return key in self.items

    def item(self, key: str) -> Item:
        if key not in self.items:
            raise InputError(f"{self.title} has no {key}. Add it, or export the file again.")
        first, *others = self.items[key]
        for other in others:
            if other.value != first.value:
                raise InputError(f"line {other.line} gives {key} a second time. Keep one of the two.")
        return first

    def text(self, key: str, default: str | None = None) -> str:
        return default if default is not None and key not in self.items else self.item(key).value

    def number(self, key: str, unit: str | None = None) -> float:
        """A unit in brackets after the value must be `unit`, if that is given."""
        line, _, text = self.item(key)
        if stated := _UNIT.search(text):
            text = text[: stated.start()].strip()
            if unit and _spelling(stated[1]) not in (_spelling(unit), ""):
                raise InputError(f"line {line}: {key} is in [{stated[1]}], where the standard has {unit}. Convert it.")
        return number_in(text, f"line {line}: {key} =")


def _spelling(unit: str) -> str:
    return re.sub(r"[\s*^]", "", unit.lower()).replace("sec", "s").replace("degrees", "deg")
