"""Vector tables of JPL Horizons: labelled, unlabelled or CSV, as text or inside the JSON of its API."""

import dataclasses
import datetime
import json
import re
from typing import NamedTuple

import erfa

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.bodies import require_centre
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.keywords import Block, Item, is_numeral, number_in
from ground.files.orbit_files.rows import Rows, named_month_epoch
from ground.files.orbit_files.state import DAY, KILOMETRE, OrbitState, Propagator
from ground.files.orbit_files.table import Table, segments_in
from ground.files.orbit_files.table_state import state_in

_SIGNATURE = re.compile(r'(^[ \t"]*|\\n)\$\$SOE', re.MULTILINE)
_SETTING = re.compile(r"([A-Za-z][A-Za-z -]*?) *: *(.*)")
_KEYS = ("Target body name", "Center body name", "Center-site name", "Start time", "Output units", "Output type")
_SPELLINGS = {key.lower(): key for key in (*_KEYS, "Reference frame", "Coordinate systm")}
_COLUMNS = ("X", "Y", "Z", "VX", "VY", "VZ")
_TITLES_START = re.compile(r"JD(TDB|UT|TT|CT)\b|Calendar Date", re.IGNORECASE)
_SCALE = re.compile(r"(?:\b|JD)(TDB|UTC?|TT|CT)\b")
_SCALES = {"UT": "UTC", "CT": "TDB"}  # UT means UTC since 1962, and CT is the former name of TDB
_DATE = re.compile(r"A\.D\. (\d{4})-([A-Za-z]+)-(\d\d) (\d\d:\d\d:\d\d(?:\.\d*)?)(?=[\s,;]|$)", re.IGNORECASE)
_JULIAN_DATE = re.compile(r"(2\d{6})(\.\d{9,})(?=[\s,;]|$)", re.ASCII)
_STARTS_RECORD = re.compile(r"\d{7}\b|A\.D\.|B\.C\.", re.IGNORECASE)
_LABELLED = re.compile(r"\b(V?[XYZ]) *= *(\S+)", re.IGNORECASE)
_ROUNDED = re.compile(r"[-+]?\d\.\d{1,7}[eE][-+]\d+")
_DELIMITER = re.compile(r"[,;\t]")
_UNITS = {"KM-S": (KILOMETRE, 1.0), "KM-D": (KILOMETRE, DAY), "AU-D": (erfa.DAU, DAY)}
_LENGTHS = {"KM": (KILOMETRE, 1.0), "AU": (erfa.DAU, 1.0)}  # of a table of positions
_NOON_2000, _ITS_JULIAN_DATE = datetime.datetime(2000, 1, 1, 12), 2451545


class _Output(NamedTuple):
    settings: Block
    titles: str
    lines: list[Item]
    is_whole: bool


def is_horizons(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def state_at(
    text: str, wanted: str | int | None, epoch: Epoch | None, propagate: Propagator, centre: str
) -> OrbitState:
    outputs = _outputs(_unwrapped(text))
    if not outputs:
        raise InputError("it has no line $$SOE, with which a Horizons table starts. Save the whole output as text.")
    chosen = records_of([(_identity(output), output) for output in outputs], wanted)
    return state_in([part for each in chosen for part in segments_in(_table(each, centre))], epoch, propagate, centre)


def _unwrapped(text: str) -> str:
    if not text.lstrip().startswith("{"):
        return text
    try:
        return str(json.loads(text).get("result", ""))
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}. Check that it was downloaded in full.") from None


def _outputs(text: str) -> list[_Output]:
    outputs: list[_Output] = []
    settings, titles, is_inside = Block("the Horizons header"), "", False
    lines = text.split("\n")
    for number, written in enumerate(lines, 1):
        # A spreadsheet adds quotes, and pads each line with empty cells.
        line = written.replace('"', "").strip().rstrip(",;\t ")
        setting = _SETTING.fullmatch(line)
        if setting and (key := _SPELLINGS.get(" ".join(setting[1].lower().split()))):
            settings.add(Item(number, key, " ".join(setting[2].partition("{")[0].split())))
            is_inside = False
        elif line == "$$SOE":
            outputs.append(_Output(settings, titles, [], False))
            settings, titles, is_inside = Block(f"the Horizons header after line {number}"), "", True
        elif is_inside and line == "$$EOE":
            outputs[-1], is_inside = outputs[-1]._replace(is_whole=True), False
        elif is_inside:
            # With no $$EOE and no line feed, the last line may stop within a number.
            if number < len(lines) and any(map(str.isdigit, line)) and not line.startswith("#"):
                outputs[-1].lines.append(Item(number, "", line))
        elif _TITLES_START.match(line):
            titles = line
        elif titles and re.fullmatch(r"[A-Za-z_\s]+", line):
            titles += f" {line}"
    return outputs


def _identity(output: _Output) -> Identity:
    """As in `LRO (spacecraft) (-85)`."""
    label = output.settings.text("Target body name", "UNKNOWN")
    fields = re.fullmatch(r"(.+?)(?: \(spacecraft\))?(?: \(([^()]+)\)?)?", label, re.IGNORECASE)
    return Identity(fields[1], fields[2] or "") if fields else Identity(label)


def _table(output: _Output, centre: str) -> Table:
    settings, rows = output.settings, Rows()
    _require_geometric(settings, centre)
    is_csv = bool(re.search("[,;]", output.titles)) or "\t" in output.titles.partition("X")[0].strip()
    titles = [title.strip().upper() for title in (_DELIMITER.split if is_csv else str.split)(output.titles)]
    columns = _COLUMNS if "VX" in titles else _COLUMNS[:3]
    if not all(titles.count(column) == 1 for column in columns):
        raise InputError(
            "its table has no columns X, Y and Z. Ask Horizons for a vector table of type 2, with its header."
        )
    scale = _SCALE.search(f"{output.titles} {settings.text('Start time', '')}".upper())
    if scale is None:
        raise InputError("its header names no time scale, such as JDTDB. Save the whole output.")
    for number, head, body in _records(output.lines, is_csv):
        with rows.reading(number):
            cells = _csv_cells(head, titles, output.titles) if is_csv else _plain_cells(body, titles)
            if missing := [column for column in columns if column not in cells]:
                raise InputError(f"this record has no {missing[0]}. Save the whole output.")
            own = _SCALE.search(head.upper()) or scale
            epoch = _epoch(head, _SCALES.get(own[1], own[1]))
            rows.add(epoch, [_number(column, cells[column]) for column in columns])
    units = _UNITS if len(columns) == 6 else _UNITS | _LENGTHS
    if (unit := re.split("[ ,]", settings.text("Output units"))[0].upper()) not in units:
        raise InputError(f"its units, '{settings.text('Output units')}', are not one of {', '.join(units)}.")
    table = rows.table(_identity(output).title, _frame(settings), *units[unit])
    warnings = () if output.is_whole else ("it has no line $$EOE. Check that the file was not cut short.",)
    return dataclasses.replace(table, warnings=warnings)


def _require_geometric(settings: Block, centre: str) -> None:
    if "CARTESIAN" not in (kind := settings.text("Output type")).upper() or "GEOMETRIC" not in kind.upper():
        raise InputError(f"it holds '{kind}'. Ask Horizons for a vector table of geometric states, with no correction.")
    require_centre(settings.text("Center body name").partition("(")[0].strip(), centre, "Center body name")
    if (site := settings.text("Center-site name", "BODY CENTER")).upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise InputError(f"its states are from the site '{site}'. Ask Horizons for the body's centre, as in 500@399.")


def _frame(settings: Block) -> str:
    """Until 2020 the plane had a line of its own."""
    frame, plane = settings.text("Reference frame"), settings.text("Coordinate systm", "")
    if frame.upper() == "ECLIPTIC OF J2000.0" and not plane:
        return "ECLIPJ2000"
    if frame.upper() == "ICRF" and not plane:
        return "ICRF"
    if frame.upper() in ("ICRF", "ICRF/J2000.0"):
        plane = settings.text("Coordinate systm")
        if plane.upper() == "EARTH MEAN EQUATOR AND EQUINOX OF REFERENCE EPOCH":
            return "ICRF"
        if plane.upper() == "ECLIPTIC AND MEAN EQUINOX OF REFERENCE EPOCH":
            return "ECLIPJ2000"
    raise InputError(
        f"the frame '{', '.join(filter(None, (frame, plane)))}' is not supported. "
        "Ask Horizons for the ICRF, with its own x-y plane or the ecliptic."
    )


def _records(lines: list[Item], is_csv: bool) -> list[tuple[int, str, str]]:
    """Each record's line number, its first line, and the rest."""
    records: list[tuple[int, str, str]] = []
    for number, _, line in lines:
        if is_csv or not records or _STARTS_RECORD.match(line):
            records.append((number, line, ""))
        else:
            records[-1] = (*records[-1][:2], f"{records[-1][2]} {line}")
    return records


def _csv_cells(line: str, titles: list[str], title_line: str) -> dict[str, str]:
    delimiter = next(each for each in ";,\t" if each in title_line)
    cells = [cell.strip() for cell in line.split(delimiter)]
    if len(cells) != len(titles):
        raise InputError(f"it has {len(cells)} cells, and there are {len(titles)} titles. Save the output unchanged.")
    return dict(zip(titles, cells, strict=True))


def _plain_cells(body: str, titles: list[str]) -> dict[str, str]:
    if labelled := _LABELLED.findall(body):
        cells = {label.upper(): value for label, value in labelled}
        if len(cells) < len(labelled):
            raise InputError("this record has two states. Check that no line is missing.")
        return cells
    names, words = titles[titles.index("X") :], body.split()
    if len(words) != len(names) or not all(map(is_numeral, words[:3])):
        raise InputError(f"this record is not the {len(names)} numbers of its titles. Save the output unchanged.")
    return dict(zip(names, words, strict=True))


def _number(column: str, text: str) -> float:
    value = number_in(text, f"{column} =")
    if value and _ROUNDED.fullmatch(text):
        raise InputError(
            f"{column} = {text} has lost the digits that Horizons gives, as in a spreadsheet. Save it unchanged."
        )
    return value


def _epoch(line: str, scale: str) -> Epoch:
    """The calendar date comes first: it is exact at whole seconds, where the Julian date is off by up to 43 µs."""
    if date := _DATE.search(" ".join(line.split())):
        return named_month_epoch(date[1], date[2], date[3], date[4], scale)
    if julian := _JULIAN_DATE.match(line):
        return parse_epoch(
            _NOON_2000 + datetime.timedelta(int(julian[1]) - _ITS_JULIAN_DATE, float(julian[2]) * DAY), scale
        )
    raise InputError(f"{line[:50]!r} has no date as in A.D. 2024-Feb-16 12:04:00.0000, and no full Julian date.")
