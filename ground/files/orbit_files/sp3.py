"""SP3 precise orbits, versions a to d: Earth-fixed positions of several satellites, with or without velocities."""

import dataclasses
import datetime
import re
from dataclasses import dataclass, field

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.bodies import require_centre
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.rows import Rows
from ground.files.orbit_files.state import KILOMETRE, OrbitState, Propagator
from ground.files.orbit_files.table import Table, Unusable, rows_after_gaps, segments_in
from ground.files.orbit_files.table_state import state_in

_FIRST_LINE = re.compile(r"^[ \t]*#[a-d][PV ][ \t]*\d{4}[ \t]+\d.*\n\s*##", re.MULTILINE | re.IGNORECASE)
_EPOCH = re.compile(r"\*\s+(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d{0,2}\.\d*|\d\d?)", re.ASCII)
_RECORD = re.compile(r"([PV])(?:([A-Z])| )\s*(\d\d?)(?=[\s-]|\d{7}\.)", re.ASCII)
_IN_COLUMNS = re.compile(r" *-?\d*\.\d{6}", re.ASCII)
# Out of their columns, the three have equal decimals unless the line was cut.
_SPACED = re.compile(r"\s*(-?\d*\.(\d+))" + r"(?:\s+|(?=-))(-?\d*\.(\d+))" * 2 + r"(?=[\s-]|$)", re.ASCII)
# Each as a scale that epochs know, and the seconds by which it is behind that. Version a has only GPS time.
_TIME_SYSTEMS = dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC"), ("GPS", 0.0))
_TIME_SYSTEMS |= {"BDT": ("GPS", 14.0), "BDS": ("GPS", 14.0), "TAI": ("TAI", 0.0), "UTC": ("UTC", 0.0)}
_INERTIAL = {"GCRF": "GCRF", "GCRS": "GCRF", "ICRF": "ICRF", "J2000": "EME2000", "EME00": "EME2000"}
_INERTIAL |= {"EME2K": "EME2000", "TEME": "TEME", "TOD": "TOD", "MOD": "MOD"}
_EARTH_FIXED = re.compile(r"\b(IG[A-Z]|ITR|WGS|SLR|ECE?F|PZ|CGCS|BDCS|GTRF|JGS|DPOD|UNDEF)")
_NO_VALUE = 999999.0  # and over; zeros mean the same
_KM_IN_A_DECIMETRE = 1e-4


@dataclass
class _Record:
    line: int
    stamp: str  # the epoch's line
    position: str
    velocity: str = ""
    is_repeated: bool = False


@dataclass
class _Product:
    """One file, of those that may have been joined end to end."""

    first_line: str
    time_system: str = ""
    is_whole: bool = False
    records: dict[str, list[_Record]] = field(default_factory=dict)


def is_sp3(text: str) -> bool:
    return _FIRST_LINE.search(text) is not None


def state_at(
    text: str, wanted: str | int | None, epoch: Epoch | None, propagate: Propagator, centre: str
) -> OrbitState:
    require_centre("EARTH", centre, "as every SP3 file is")
    entries = [(Identity(name, name[1:]), (name, product)) for product in _products(text) for name in product.records]
    if not entries:
        raise InputError("this SP3 file has no position records. Check that it was downloaded in full.")
    tables = [table for name, product in records_of(entries, wanted) for table in _tables(name, product)]
    return state_in(tables, epoch, propagate, centre)


def _products(text: str) -> list[_Product]:
    products: list[_Product] = []
    stamp, latest = "", dict[str, _Record]()
    for number, line in enumerate(map(str.strip, text.upper().split("\n")), 1):
        if _FIRST_LINE.match(f"{line}\n##"):
            products.append(_Product(line))
            stamp, latest = "", {}
        elif not products:
            continue
        elif line.startswith("%C") and not products[-1].time_system:
            products[-1].time_system = line[9:12] if line[8:9] == line[12:13] == " " else "".join(line.split()[3:4])
        elif line.startswith("*"):
            stamp, latest = line, {}
        elif line == "EOF":
            products[-1].is_whole = True
        elif record := _RECORD.match(line):
            name, values = f"{record[2] or 'G'}{record[3]:0>2}", line[record.end() :]
            if record[1] == "P":
                latest[name] = _Record(number, stamp, values, is_repeated=name in latest)
                products[-1].records.setdefault(name, []).append(latest[name])
            elif name in latest and not latest[name].velocity:
                latest[name].velocity = values
    return products


def _tables(name: str, product: _Product) -> list[Table | Unusable]:
    if (system := product.time_system or "GPS") not in _TIME_SYSTEMS:
        doubt = ", which writers take for UTC or for Moscow time" * (system == "GLO")
        raise InputError(f"its time system is '{system}'{doubt}. Export it in GPS time, UTC or TAI.")
    rows, burns = Rows(), []
    for record in product.records[name]:
        with rows.reading(record.line):
            if record.is_repeated:
                raise InputError(f"{name} has two positions under one epoch. Check that no line is missing.")
            epoch = _epoch(record.stamp, *_TIME_SYSTEMS[system])
            # The flag tells of a manoeuvre between the epoch before and this one.
            burns += [epoch] * ("M" in record.position)
            if position := _vector(record.position):
                velocity = _vector(record.velocity) if record.velocity else []
                rows.add(epoch, position + ([_KM_IN_A_DECIMETRE * each for each in velocity] or [np.nan] * 3))
    frame, warnings = _frame(product.first_line)
    table = _with_sound_velocities(rows.table(name, frame, KILOMETRE))
    warnings += ("it has no EOF line. Check that the file was not cut short.",) * (not product.is_whole)
    table = dataclasses.replace(table, warnings=table.warnings + warnings)
    return segments_in(table, rows_after_gaps(table.epochs), burns)


def _epoch(line: str, scale: str, behind: float) -> Epoch:
    if (fields := _EPOCH.fullmatch(line)) is None:
        raise InputError(f"its epoch, {line[:40]!r}, is not as in '*  2024  2 16 12  4  0.00000000'. Correct it.")
    year, month, day, hour, minute = map(int, fields.groups()[:5])
    seconds = float(f"0{fields[6]}")
    try:
        if hour > 24 or minute > 60 or seconds >= 61.0:
            raise ValueError("the time is out of range")
        # Writers that round reach second 60, minute 60 and hour 24.
        clock = datetime.datetime(year, month, day) + datetime.timedelta(hours=hour, minutes=minute)
    except (ValueError, OverflowError) as error:
        raise InputError(f"its epoch, {line!r}, does not exist: {error}. Correct it.") from None
    return parse_epoch(clock, scale).plus(seconds + behind)


def _vector(text: str) -> list[float]:
    """Empty if the file marks it as bad or absent."""
    cells = [text[start : start + 14] for start in (0, 14, 28)]
    if not all(len(cell) == 14 and _IN_COLUMNS.fullmatch(cell) for cell in cells):
        spaced = _SPACED.match(text)
        if spaced is None or len({len(decimals) for decimals in spaced.groups()[1::2]}) > 1:
            raise InputError(f"{text.strip()[:44]!r} is not three numbers with equal decimals. Download it again.")
        cells = list(spaced.groups()[::2])
    values = [float(cell) for cell in cells]
    return values if any(values) and max(map(abs, values)) < _NO_VALUE else []


def _frame(first_line: str) -> tuple[str, tuple[str, ...]]:
    for word in first_line.split():
        if word in _INERTIAL:
            return _INERTIAL[word], ()
    if _EARTH_FIXED.search(first_line):
        return "ITRF", ()
    return "ITRF", (f"its frame, '{first_line[46:51].strip()}', is not known. It is taken as Earth-fixed.",)


def _with_sound_velocities(table: Table) -> Table:
    """Leaves out the velocities, to be derived, if some are absent or they are not the slope of the positions."""
    positions, velocities = table.states[:, :3], table.states[:, 3:]
    if np.isnan(velocities).any():
        return dataclasses.replace(table, states=positions)
    steps = np.diff([epoch.seconds_since(table.epochs[0]) for epoch in table.epochs])
    travelled = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    implied = np.linalg.norm(velocities[1:] + velocities[:-1], axis=1) / 2.0 * steps
    # Some writers use m/s or km/s, so only a factor of several counts. Over a long step the chord says nothing.
    is_short = (steps > 0.0) & (steps <= 1800.0) & (travelled > 0.0)
    if is_short.any() and not 1 / 3 < (ratio := np.median(implied[is_short] / travelled[is_short])) < 3:
        warning = f"its velocities, in dm/s, are {ratio:.2g} times the slope of its positions. That slope is used."
        return dataclasses.replace(table, states=positions, warnings=(warning,))
    return table
