"""OMMs as CelesTrak and Space-Track serve them in CSV and JSON: a row or an object for each element set."""

import contextlib
import json
import re
from functools import partial
from typing import NamedTuple

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.numerals import Numerals
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.issues import Issue
from ground.files.orbit_files.mean_elements import ElementSet, require_plain_sgp4, state_from
from ground.files.orbit_files.omm import ELEMENT_KEYS, RANGES, element_set, issue_number, require_sgp4_metadata
from ground.files.orbit_files.state import OrbitState
from ground.files.sheet import Row, Sheet, as_key, find_sheet

_NEEDED = ("EPOCH", *ELEMENT_KEYS)
# CelesTrak leaves out what is the same for all its elements.
_USUAL = {"CENTER_NAME": "EARTH", "MEAN_ELEMENT_THEORY": "SGP4", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}
_NAMES = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")
_ISSUE_KEYS = ("CREATION_DATE", "ELEMENT_SET_NO")
_KEYS = {*_NEEDED, *_USUAL, *_NAMES, *_ISSUE_KEYS, "EPHEMERIS_TYPE"}
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')


class Record(NamedTuple):
    place: str
    fields: dict[str, str]  # none is empty
    delimiter: str = ","
    fault: str = ""  # of a row whose cells do not fit the titles


def records_in(text: str) -> list[Record]:
    """Empty if the text is neither JSON nor CSV with an OMM's titles."""
    if _JSON.match(text):
        return _json_records(text)
    sheet = find_sheet(text, lambda title: as_key(title).upper() in _KEYS, least=3)
    return _csv_records(sheet) if sheet else []


def state_at(records: list[Record], wanted: str | int | None, epoch: Epoch | None) -> OrbitState:
    """Only the wanted object's values are verified, so a bad one does not spoil a whole catalogue."""
    entries = [(_identity(record), record) for record in records if not record.fault]
    damaged = [record for record in records if record.fault]
    if damaged and (wanted is None or not entries):
        raise InputError(damaged[0].fault)
    try:
        chosen = records_of(entries, wanted)
    except InputError as error:
        raise InputError(" ".join([str(error), *(f"Also, {record.fault}" for record in damaged[:1])])) from None
    # The cells of a damaged row may have moved, so any of them may be the object's label.
    labels = {record.fields[key] for record in chosen for key in _NAMES if key in record.fields}
    for record in damaged:
        if labels.intersection(record.fields.values()):
            raise InputError(record.fault)
    return state_from([_issue(each) for each in chosen], [_identity(each).name for each in chosen], epoch)


def _issue(record: Record) -> Issue[ElementSet]:
    created = None
    with contextlib.suppress(InputError):
        created = parse_epoch(record.fields.get("CREATION_DATE", ""))
    number = issue_number(record.fields.get("ELEMENT_SET_NO", ""))
    return Issue(record.place, partial(_own_epoch, record), partial(_element_set, record), created, number)


def _own_epoch(record: Record) -> Epoch:
    fields = _USUAL | record.fields
    try:
        if "EPOCH" not in fields:
            _require_elements(fields)
        return parse_epoch(fields["EPOCH"].removesuffix("Z"), fields["TIME_SYSTEM"])
    except InputError as error:
        raise InputError(f"{record.place}: {error}") from None


def _require_elements(fields: dict[str, str]) -> None:
    if missing := [key for key in _NEEDED if key not in fields]:
        raise InputError(f"SGP4 needs {', '.join(missing)}. Add what is missing, or download the elements again.")


def _json_records(text: str) -> list[Record]:
    try:
        parsed = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}. Check that it was downloaded in full.") from None
    records = []
    for number, entry in enumerate(parsed if isinstance(parsed, list) else [parsed], 1):
        items = entry.items() if isinstance(entry, dict) else ()
        fields = {key.strip().upper(): str(value).strip() for key, value in items if value is not None}
        records.append(Record(f"entry {number}", {key: fields[key] for key in _KEYS if fields.get(key)}))
    if not any(record.fields.keys() & ELEMENT_KEYS for record in records):
        raise InputError("this is not an orbit file: it is JSON with no OMM keys, such as MEAN_MOTION, in its entries.")
    return records


def _csv_records(sheet: Sheet) -> list[Record]:
    line, titles = sheet.header.line, [as_key(title).upper() for title in sheet.header.cells]
    for key in sorted(_KEYS.difference(_ISSUE_KEYS)):
        if titles.count(key) > 1:
            raise InputError(f"line {line} has two columns titled {key}. Keep one of the two.")
    if missing := [key for key in _NEEDED if key not in titles]:
        raise InputError(f"line {line} has no column titled {' or '.join(missing)}. Keep the titles of the download.")
    records = []
    for row in sheet.rows_as_written():
        if not row.is_comment and row.cells != sheet.header.cells:  # downloads joined end to end repeat it
            fields = {key: cell for key, cell in zip(titles, row.cells, strict=False) if cell and key in _KEYS}
            records.append(Record(f"line {row.line}", fields, sheet.delimiter, _fault(sheet, row)))
    if not records:
        raise InputError(f"there are no elements below the titles in line {line}. Download them again.")
    return records


def _fault(sheet: Sheet, row: Row) -> str:
    try:
        sheet.check_whole(row)
        sheet.check_width(row)
    except InputError as error:
        return str(error)
    return ""


def _identity(record: Record) -> Identity:
    name, number, designator = (record.fields.get(key, "") for key in _NAMES)
    number = re.sub(r"[.,]0+$", "", number)  # pandas writes 25544.0 in a column that has a gap
    return Identity(name, number, designator) if name or number or designator else Identity("UNKNOWN")


def _element_set(record: Record) -> ElementSet:
    fields, name, epoch = _USUAL | record.fields, _identity(record).title, _own_epoch(record)
    try:
        _require_elements(fields)
        require_sgp4_metadata(fields["CENTER_NAME"], fields["MEAN_ELEMENT_THEORY"], fields["REF_FRAME"])
        values = _numbers({"EPHEMERIS_TYPE": "0"} | fields, record.delimiter)
        require_plain_sgp4(name, round(values["EPHEMERIS_TYPE"]))
        return element_set(name, epoch, values)
    except InputError as error:
        raise InputError(f"{record.place}: {error}") from None


def _numbers(fields: dict[str, str], delimiter: str) -> dict[str, float]:
    numerals, values = Numerals.of((fields[key] for key in ELEMENT_KEYS), delimiter), {}
    for key in (*ELEMENT_KEYS, "EPHEMERIS_TYPE"):
        try:
            values[key] = numerals.read(fields[key])
        except InputError as error:
            raise InputError(f"{key}: {error}.") from None
        # A spreadsheet that takes the point for a thousands mark makes 516439 of 51.6439.
        low, high = RANGES.get(key, (-360.0, 360.0))
        if not low <= values[key] <= high:
            raise InputError(f"{key} is {fields[key]}, outside {low:g} to {high:g}. Download the elements again.")
    return values
