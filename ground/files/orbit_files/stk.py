"""STK ephemeris files (.e): one object's Cartesian states, at seconds from a scenario epoch."""

import bisect
import dataclasses
import re
from functools import lru_cache, partial

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.bodies import BODIES, require_centre
from ground.files.orbit_files.covariance import Covariance, symmetric
from ground.files.orbit_files.keywords import Block, Item, number_in
from ground.files.orbit_files.rows import Rows, named_month_epoch
from ground.files.orbit_files.state import OrbitState, Propagator
from ground.files.orbit_files.table import Table, rows_after_gaps, segments_in
from ground.files.orbit_files.table_state import state_in

_SIGNATURE = re.compile(r"^[ \t]*BEGIN[ \t]+Ephemeris[ \t]*(#.*)?$", re.MULTILINE | re.IGNORECASE)
_GREGORIAN = re.compile(r"(\d\d?) ([A-Za-z]+) (\d{4}) (\S+)(?: UTCG?)?", re.ASCII)
# The numbers in a row, after its time.
_WIDTHS = {"EphemerisTimePos": 3, "EphemerisTimePosVel": 6, "EphemerisTimePosVelAcc": 9}
_BOUNDARIES, _COVARIANCES = "SegmentBoundaryTimes", "CovarianceTimePosVel"
_KEYS = ("ScenarioEpoch", "CentralBody", "CoordinateSystem", "CoordinateSystemEpoch", "DistanceUnit", "TimeFormat")
_KEYS_OF_EXTRAS = ("TimeScale", "NumberOfEphemerisPoints", "CovarianceFormat", "CovarianceCoordinateSystem")
_SPELLINGS = {key.lower(): key for key in (*_KEYS, *_KEYS_OF_EXTRAS, *_WIDTHS, _BOUNDARIES, _COVARIANCES)}
_TABLE_TITLE = re.compile(r"(ephemeris|covariance)\w*time\w+|stateerrortransition")
_METRES = {"meters": 1.0, "m": 1.0, "kilometers": 1e3, "km": 1e3, "feet": 0.3048, "nauticalmiles": 1852.0}
_FRAMES = {"icrf": "ICRF", "j2000": "EME2000"}
# About another body, these names mean that body's equator.
_EARTH_FRAMES = {"inertial": "ICRF", "fixed": "ITRF", "meanofdate": "MOD", "trueofdate": "TOD", "temeofdate": "TEME"}
_EARTH_FRAMES |= {"meanofepoch": "MOD", "trueofepoch": "TOD", "temeofepoch": "TEME"}
# The words that a row's time takes up, in each format.
_TIME_WORDS = {"epsec": 1, "iso-ymd": 1, "utcg": 4}
_LONGEST_S = 3e9
_SAME_TIME_S = 1e-6


def is_stk(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def state_at(
    text: str, wanted: str | int | None, epoch: Epoch | None, propagate: Propagator, centre: str
) -> OrbitState:
    if len(starts := list(_SIGNATURE.finditer(text))) > 1:
        raise InputError(f"it holds {len(starts)} STK ephemerides, which name no object. Keep one to a file.")
    keys, sections, is_whole = _split(text)
    require_centre(keys.text("CentralBody", "Earth"), centre, "CentralBody")
    table = _table(keys, sections, centre)
    warnings = _count_warnings(keys, len(table.epochs) + len(table.faults), is_whole)
    if "CoordinateSystem" not in keys:
        warnings += ("it has no CoordinateSystem, so it is taken as Fixed, as STK does. State it.",)
    if wanted is not None:
        warnings += (f"an STK ephemeris names no object, so it is taken to be '{wanted}'. Remove `object`.",)
    nearest = partial(_covariance, keys, sections[_COVARIANCES], centre) if sections.get(_COVARIANCES) else None
    table = dataclasses.replace(table, warnings=warnings, covariance_near=nearest)
    boundaries = []
    for row in sections.get(_BOUNDARIES, []):
        try:
            boundaries.append(_time_and_cells(keys, row.value.split())[0])
        except InputError as error:
            raise InputError(f"line {row.line}: {error}") from None
    return state_in(segments_in(*_broken_at(table, boundaries)), epoch, propagate, centre)


def _split(text: str) -> tuple[Block, dict[str, list[Item]], bool]:
    """The keywords, the rows under each title, and whether the ephemeris has its END line."""
    keys, sections, rows = Block("the STK ephemeris"), dict[str, list[Item]](), list[Item]()
    lines, is_inside = text.split("\n"), False
    for number, line in enumerate(lines, 1):
        words = line.partition("#")[0].split()
        lowered = [word.lower() for word in words[:2]]
        if not is_inside or not words:
            is_inside |= lowered == ["begin", "ephemeris"]
        elif lowered == ["end", "ephemeris"]:
            return keys, sections, True
        elif lowered[0] == "end":
            rows = []
        elif lowered[0] == "begin" or _TABLE_TITLE.fullmatch(lowered[0]):
            title = words[-1] if lowered[0] == "begin" else words[0]
            rows = sections.setdefault(_SPELLINGS.get(title.lower(), title), [])
        elif key := _SPELLINGS.get(lowered[0].rstrip("=:")):
            keys.add(Item(number, key, " ".join(words[1:]).lstrip("=: ")))
        # With no END line and no line feed, the last row may stop within a number.
        elif number < len(lines) and not words[0][0].isalpha():
            rows.append(Item(number, "", " ".join(words)))
    return keys, sections, False


def _table(keys: Block, sections: dict[str, list[Item]], centre: str) -> Table:
    titles = [title for title in sections if title.lower().startswith("ephemeris")]
    if len(titles) != 1 or titles[0] not in _WIDTHS:
        raise InputError(f"it holds {' and '.join(titles) or 'no table'}. Export one of {', '.join(_WIDTHS)}.")
    if keys.text("TimeScale", "TAI").upper() != "TAI":
        raise InputError(f"its TimeScale is {keys.text('TimeScale')}, and only TAI is supported. Export it again.")
    if _time_format(keys) == "epsec":
        _date(keys.text("ScenarioEpoch"))  # its fault is no one row's
    width, rows = _WIDTHS[titles[0]], Rows()
    for row in sections[titles[0]]:
        with rows.reading(row.line):
            epoch, cells = _time_and_cells(keys, row.value.split())
            if len(cells) != width:
                raise InputError(f"it has {len(cells)} values after its time, where {titles[0]} has {width}.")
            rows.add(epoch, [number_in(cell, "the value") for cell in cells[:6]])
    frame, frame_epoch = _frame(keys, keys.text("CoordinateSystem", "Fixed"), centre)
    return dataclasses.replace(rows.table("the STK object", frame, _metres(keys)), frame_epoch=frame_epoch)


def _metres(keys: Block) -> float:
    if (unit := keys.text("DistanceUnit", "Meters")).lower() not in _METRES:
        raise InputError(f"its DistanceUnit, '{unit}', is not supported. Export it in Meters or Kilometers.")
    return _METRES[unit.lower()]


def _frame(keys: Block, system: str, centre: str) -> tuple[str, Epoch | None]:
    frames = _FRAMES | _EARTH_FRAMES if centre == "earth" else _FRAMES
    if system.lower() not in frames:
        raise InputError(
            f"the coordinate system '{system}' is not supported about {BODIES[centre].title}. "
            "Export it in ICRF or J2000."
        )
    is_frozen = system.lower().endswith("ofepoch")
    return frames[system.lower()], _date(keys.text("CoordinateSystemEpoch")) if is_frozen else None


@lru_cache(maxsize=4)
def _date(text: str) -> Epoch:
    if fields := _GREGORIAN.fullmatch(text):
        day, month, year, clock = fields.groups()
        return named_month_epoch(year, month, day, clock, "UTC")
    if re.match(r"\d{4}-", text):
        return parse_epoch(text)
    raise InputError(f"'{text[:40]}' is not a date. Write it as in 16 Feb 2024 12:04:00.000.")


def _time_format(keys: Block) -> str:
    if (form := keys.text("TimeFormat", "EpSec")).lower() not in _TIME_WORDS:
        raise InputError(f"its TimeFormat, '{form}', is not supported. Export it in EpSec, UTCG or ISO-YMD.")
    return form.lower()


def _time_and_cells(keys: Block, words: list[str]) -> tuple[Epoch, list[str]]:
    form = _time_format(keys)
    time, cells = " ".join(words[: _TIME_WORDS[form]]), words[_TIME_WORDS[form] :]
    if form != "epsec":
        return _date(time), cells
    start = _date(keys.text("ScenarioEpoch"))
    if abs(seconds := number_in(time, "the time")) > _LONGEST_S:
        raise InputError(f"the time {time} s is a century from the ScenarioEpoch. Correct it.")
    return start.plus(seconds), cells


def _count_warnings(keys: Block, count: int, is_whole: bool) -> tuple[str, ...]:
    stated = keys.items["NumberOfEphemerisPoints"][0].value if "NumberOfEphemerisPoints" in keys else str(count)
    if stated.lstrip("0") != str(count):
        return (f"it has {count} states, but its NumberOfEphemerisPoints is {stated}. Check that it is whole.",)
    return () if is_whole else ("it has no END Ephemeris line. Check that the file was not cut short.",)


def _broken_at(table: Table, boundaries: list[Epoch]) -> tuple[Table, frozenset[int]]:
    """The table, and the rows that start a segment. A lone row at a boundary is repeated, to serve both sides."""
    after_gaps, rows, breaks = rows_after_gaps(table.epochs), list[int](), set()
    lone, starts = set(), set()
    for boundary in boundaries:
        first = bisect.bisect_left(table.epochs, boundary.plus(-_SAME_TIME_S))
        end = bisect.bisect_right(table.epochs, boundary.plus(_SAME_TIME_S))
        if end - first != 1 or first in after_gaps:
            starts.add(max(first, end - 1))
        elif end in after_gaps:
            starts.add(end)
        elif 0 < first < len(table.epochs) - 1:
            lone.add(first)
    for row in range(len(table.epochs)):
        rows += [row] * (row in lone)
        if row in lone or row in starts:
            breaks.add(len(rows))
        rows.append(row)
    repeated = dataclasses.replace(table, epochs=[table.epochs[row] for row in rows], states=table.states[rows])
    return repeated, frozenset(breaks)


def _covariance(keys: Block, rows: list[Item], centre: str, when: Epoch) -> Covariance:
    """Each is a time and 21 numbers, over any number of lines."""
    words = [word for row in rows for word in row.value.split()]
    size = _TIME_WORDS[_time_format(keys)] + 21
    if len(words) % size:
        raise InputError(f"its {_COVARIANCES} is not a time and 21 numbers for each matrix. Export it again.")
    entries = [_time_and_cells(keys, words[start : start + size]) for start in range(0, len(words), size)]
    epoch, cells = min(reversed(entries), key=lambda entry: abs(when.seconds_since(entry[0])))
    values = np.array([number_in(cell, "in its covariance,") for cell in cells]) * _metres(keys) ** 2
    order = keys.text("CovarianceFormat", "LowerTriangular")
    if order.lower() in ("uppertriangular", "ut"):
        upper = np.zeros((6, 6))
        upper[np.triu_indices(6)] = values
        values = upper.T[np.tril_indices(6)]
    elif order.lower() not in ("lowertriangular", "lt"):
        raise InputError(f"its CovarianceFormat, '{order}', is not supported. Export it as LowerTriangular.")
    system = keys.text("CovarianceCoordinateSystem", keys.text("CoordinateSystem", "Fixed"))
    frame, frame_epoch = ("RIC", None) if system.upper() == "RIC" else _frame(keys, system, centre)
    return Covariance(symmetric(values.tolist()), frame, epoch, frame_epoch)
