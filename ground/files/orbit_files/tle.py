"""Two-line element sets, alone or in catalogues, with or without title lines."""

import calendar
import datetime
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from sgp4 import io
from sgp4.api import Satrec
from sgp4.earth_gravity import wgs72

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.issues import Issue
from ground.files.orbit_files.mean_elements import ElementSet, require_plain_sgp4, state_from
from ground.files.orbit_files.omm import issue_number
from ground.files.orbit_files.state import OrbitState

# Loose on purpose: a damaged line must be recognised before its fault can be named.
_ELEMENT_LINE = re.compile(r"^[ \t]*[12][ \t]+(?P<number>[A-Z]?\d{1,5})[A-Z]?[ \t].{17,}", re.MULTILINE)
_EPOCH = re.compile(r" ([ \d]\d)( *\d+\.\d+) +", re.ASCII)
_ENDS_AT_COUNTS = re.compile(r"1.{57}\d[-+]\d \d|2.{53}\.\d{8}")
_LINE_LENGTH = 69
# Alpha-5 numbers write 10 to 33 as one letter, leaving out I and O.
_ALPHA_5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_REMEDY = "Copy the element set again from its source, keeping every space."


class _Line(NamedTuple):
    number: int
    text: str


class _Record(NamedTuple):
    identity: Identity
    first: _Line
    second: _Line | None  # None if `first` stands alone


def holds_elements(text: str) -> bool:
    return _ELEMENT_LINE.search(text) is not None


def state_at(text: str, wanted: str | int | None, epoch: Epoch | None) -> OrbitState:
    """Only the wanted object's lines are verified, so a bad checksum does not spoil a whole catalogue."""
    if isinstance(wanted, str) and re.fullmatch(r"[A-Za-z]\d{4}", wanted) and f"1 {wanted.upper()}" in text:
        wanted = _catalogue_number(wanted.upper())
    records = records_of([(record.identity, record) for record in _records(text)], wanted)
    return state_from([_issue(each) for each in records], [each.identity.name for each in records], epoch)


def _records(text: str) -> Iterator[_Record]:
    stripped = (_Line(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1))
    lines = [line for line in stripped if line.text and not line.text.startswith("#")]
    title, second = "", None
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        if line is second:
            continue
        fields = _ELEMENT_LINE.match(line.text)
        if fields is None:
            # Space-Track numbers its title lines 0.
            title = line.text.removeprefix("0 ").strip()
            continue
        is_first = line.text.startswith("1")
        second = following if is_first and following and following.text.split()[0] == "2" else None
        identity = Identity(title, _catalogue_number(fields["number"]), _designator(line.text) if is_first else "")
        yield _Record(identity, line, second)
        title = ""


def _issue(record: _Record) -> Issue[ElementSet]:
    number = issue_number(record.first.text[64:68])
    place = f"element set {number} at line {record.first.number}" if number else f"line {record.first.number}"
    return Issue(place, partial(_own_epoch, record), partial(_element_set, record), number=number)


def _own_epoch(record: _Record) -> Epoch:
    first = record.first
    fields = _EPOCH.fullmatch(first.text[17:33])
    if fields is None or not first.text.startswith("1"):
        _verified_model(record)  # names the fault, if it can
        raise InputError(f"line {first.number} has an epoch that is out of place or not valid. {_REMEDY}")
    year, day = _full_year(int(fields[1])), float(fields[2])
    # Catalogues do run a day past the end of the year.
    if not day < 367 + calendar.isleap(year):
        raise InputError(f"line {first.number} is dated day {day:.0f} of {year}. {_REMEDY}")
    return parse_epoch(datetime.datetime(year, 1, 1) + datetime.timedelta(days=day - 1))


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
    model, warnings = _verified_model(record)
    require_plain_sgp4(record.identity.title, issue_number(record.first.text[62]))
    return ElementSet(record.identity.title, _own_epoch(record), model, warnings)


def _verified_model(record: _Record) -> tuple[Satrec, tuple[str, ...]]:
    _, first, second = record
    if second is None:
        raise InputError(f"line {first.number} is half of a TLE: line 1 must be followed by line 2. {_REMEDY}")
    warnings = _verify_line(first) + _verify_line(second)
    place = f"lines {first.number} and {second.number}"
    if first.text[2:7].lstrip(" 0") != second.text[2:7].lstrip(" 0"):
        raise InputError(f"{place} have different catalogue numbers. {_REMEDY}")
    # SGP4 uses neither the labels, the derivatives of the mean motion, nor the counts, so they may be blank.
    one = f"1 00001U         {first.text[17:33]} .00000000  00000-0{first.text[52:62]}0    0"
    two = f"2 00001{second.text[7:63]}    0"
    try:
        # The compiled parser reads garbage without complaint; the Python one checks every column.
        io.twoline2rv(one, two, wgs72)
    except (ValueError, ArithmeticError, TypeError):
        raise InputError(f"{place} have a field that is out of place or not valid. {_REMEDY}") from None
    return Satrec.twoline2rv(one, two), warnings


def _verify_line(line: _Line) -> tuple[str, ...]:
    """Refuses a damaged line, and returns a warning for one that cannot be checked."""
    if not line.text[:_LINE_LENGTH].isascii():
        raise InputError(f"line {line.number} has a character that is not ASCII. {_REMEDY}")
    # Blank counts at the end of a line are lost with its trailing spaces.
    if len(line.text) < _LINE_LENGTH - 1 and not _ENDS_AT_COUNTS.fullmatch(line.text):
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
