"""Units in a sheet, under its titles or after its numbers. A key names its own unit, so any other is refused."""

import re

from ground.errors import InputError
from ground.files.sheet import as_key
from telemetry_defs.units import unit_of

_SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "m": ("m", "metre", "metres", "meter", "meters"),
    "m/s": ("m/s", "m/sec", "mps"),
    "deg": ("deg", "degree", "degrees", "°"),
    "rad": ("rad",),
}
_OTHERS = ("ms", "min", "mins", "h", "hr", "d", "mm", "cm", "km", "ft", "mm/s", "cm/s", "km/s", "ft/s", "km/h")
_NO_UNIT = ("", "-", "\u2013", "\u2014", "n/a", "count", "unit", "units")
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words} | {word: word for word in _OTHERS}
_AFTER_A_NUMBER = re.compile(
    rf"(?<=[\d\])])\s*({'|'.join(sorted(_UNITS, key=len, reverse=True))})(?![\w/])", re.IGNORECASE
)


def unit_in(cell: str) -> str | None:
    """The unit that is all of a cell, as in `[m/s]`. It is empty for a dash, and None for any other text."""
    word = cell.strip("()[] ").casefold()
    return "" if word in _NO_UNIT else _UNITS.get(word)


def check_unit(given: str, key: str) -> None:
    if given and given != (own := unit_of(key)):
        raise InputError(f"it is in {own}, not {given}. Convert it" if own else f"it has no unit, so remove '{given}'")


def without_units(cell: str, key: str) -> str:
    """`300 s` as `300`. A cell such as `range_below_m = 60 m` names its own key."""
    named = re.match(r"[\s{]*([^\W\d]\w*)", cell)
    for found in _AFTER_A_NUMBER.findall(cell):
        check_unit(_UNITS[found.casefold()], as_key(named[1]) if named else key)
    return _AFTER_A_NUMBER.sub("", cell)
