"""Two-line element sets, alone or in catalogues, with or without title lines."""

import calendar
import datetime
import re
from collections.abc import Iterator
from typing import NamedTuple

from sgp4 import io
from sgp4.api import Satrec
from sgp4.earth_gravity import wgs72

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.mean_elements import ElementSet, require_plain_sgp4, sgp4_state
from ground.files.orbit_files.state import OrbitState

# Loose on purpose: a damaged line must be recognised before its fault can be named.
_ELEMENT_LINE = re.compile(r"^[ \t]*[12][ \t]+(?P<number>[A-Z]?\d{1,5})[A-Z]?[ \t].{17,}", re.MULTILINE)
_LINE_LENGTH = 69
# Alpha-5 numbers write 10 to 33 as one letter, leaving out I and O.
_ALPHA_5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_REMEDY = "Copy the element set again from its source, keeping every space."


class _Line(NamedTuple):
    number: int
    text: str


class _Record(NamedTuple):
    name: str
    first: _Line
    second: _Line


def holds_elements(text: str) -> bool:
    return _ELEMENT_LINE.search(text) is not None


def state_at(text: str, wanted: str | int | None, epoch: Epoch | None) -> OrbitState:
    """Only the wanted object's lines are verified, so a bad checksum does not spoil a whole catalogue."""
    if isinstance(wanted, str) and re.fullmatch(r"[A-Za-z]\d{4}", wanted) and f"1 {wanted.upper()}" in text:
        wanted = _catalogue_number(wanted.upper())
    return sgp4_state([_element_set(record) for record in records_of(list(_entries(text)), wanted)], epoch)


def _entries(text: str) -> Iterator[tuple[Identity, _Record]]:
    stripped = (_Line(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1))
    lines = (line for line in stripped if line.text and not line.text.startswith("#"))
    title = ""
    found = False
    for line in lines:
        fields = _ELEMENT_LINE.match(line.text)
        if fields is None:
            # Space-Track numbers its title lines 0.
            title = line.text.removeprefix("0 ").strip()
            continue
        second = next(lines, None)
        if not line.text.startswith("1") or second is None or second.text.split()[0] != "2":
            raise InputError(f"line {line.number} is half of a TLE: line 1 must be followed by line 2. {_REMEDY}")
        identity = Identity(title, _catalogue_number(fields["number"]), _designator(line.text))
        yield identity, _Record(identity.title, line, second)
        title, found = "", True
    if not found:
        raise InputError(f"it holds no whole TLE. {_REMEDY}")


def _catalogue_number(field: str) -> str:
    if field[0] in _ALPHA_5_LETTERS:
        return f"{10 + _ALPHA_5_LETTERS.index(field[0])}{field[1:]}"
    return field


def _designator(first_line: str) -> str:
    """98067A as CCSDS messages write it: 1998-067A."""
    fields = re.fullmatch(r"(\d\d)(\d{3}[A-Z]+) *", first_line[9:17])
    return f"{_full_year(int(fields[1]))}-{fields[2]}" if fields else ""


def _full_year(two_digits: int) -> int:
    return two_digits + (1900 if two_digits >= 57 else 2000)


def _element_set(record: _Record) -> ElementSet:
    name, first, second = record
    warnings = _verify_line(first) + _verify_line(second)
    place = f"lines {first.number} and {second.number}"
    if first.text[2:7] != second.text[2:7]:
        raise InputError(f"{place} have different catalogue numbers. {_REMEDY}")
    try:
        # The compiled parser reads garbage without complaint; the Python one checks every column.
        io.twoline2rv(first.text, second.text, wgs72)
    except (ValueError, ArithmeticError, TypeError):
        raise InputError(f"{place} have a field that is out of place or not valid. {_REMEDY}") from None
    model = Satrec.twoline2rv(first.text[:_LINE_LENGTH], second.text[:_LINE_LENGTH])
    require_plain_sgp4(name, model.ephtype)
    year = _full_year(model.epochyr)
    # Catalogues do run a day past the end of the year.
    if not 0 <= model.epochdays < 367 + calendar.isleap(year):
        raise InputError(f"line {first.number} is dated day {model.epochdays:.0f} of {year}. {_REMEDY}")
    epoch = parse_epoch(datetime.datetime(year, 1, 1) + datetime.timedelta(days=model.epochdays - 1))
    return ElementSet(name, epoch, model, warnings)


def _verify_line(line: _Line) -> tuple[str, ...]:
    """Refuses a damaged line, and returns a warning for one that cannot be checked."""
    if not line.text[:_LINE_LENGTH].isascii():
        raise InputError(f"line {line.number} has a character that is not ASCII. {_REMEDY}")
    if len(line.text) < _LINE_LENGTH - 1:
        raise InputError(
            f"line {line.number} has {len(line.text)} characters, where a TLE has {_LINE_LENGTH}. {_REMEDY}"
        )
    given, computed = (
        line.text[_LINE_LENGTH - 1 : _LINE_LENGTH],
        io.compute_checksum(line.text[:_LINE_LENGTH]),
    )
    if not given:
        return (f"line {line.number} has no checksum, so a mistyped digit would go unnoticed.",)
    if given != str(computed):
        raise InputError(
            f"line {line.number} fails its checksum: column {_LINE_LENGTH} is '{given}', "
            f"but the line adds up to {computed}. {_REMEDY}"
        )
    return ()
