"""Instants of time, and the time scales in which users and files write them.

Leap seconds come from the table inside pyerfa. Its raw ufuncs are called, because they return a status
where the wrappers would warn about every year past the table's release.
"""

import calendar
import datetime
import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

import erfa

from ground.errors import InputError

SCALES = ("UTC", "TAI", "TT", "GPS", "TDB")
# UTC has kept whole seconds from TAI only since 1972.
FIRST_YEAR, LAST_YEAR = 1972, 2199

_SECOND = 1_000_000_000
_MINUTE = 60 * _SECOND
_DAY = 1440 * _MINUTE
_ORIGIN = datetime.datetime(2000, 1, 1)
_ORIGIN_JULIAN_DATE = 2451544.5
_AHEAD_OF_TAI = {"TAI": 0, "TT": 32_184_000_000, "GPS": -19 * _SECOND}

_EPOCH_TEXT = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<day_of_year>\d{3}))"
    r"(?:(?:T|\s+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{0,30}))?)?"
    r"\s*(?P<zone>Z|(?P<sign>[+-])(?P<zone_hours>[01]\d|2[0-3])(?::?(?P<zone_minutes>[0-5]\d))?)?)?"
    r"\s*(?P<scale>[A-Z]{2}[A-Z0-9]*)?",
    re.ASCII,
)


@dataclass(frozen=True, order=True, repr=False)
class Epoch:
    """An instant, counted from 2000-01-01T00:00:00 TAI. Whole nanoseconds keep comparisons exact."""

    tai_nanoseconds: int

    def plus(self, seconds: float) -> "Epoch":
        """The instant that many elapsed SI seconds later."""
        whole, fraction = divmod(float(seconds), 1.0)
        return Epoch(self.tai_nanoseconds + int(whole) * _SECOND + round(fraction * _SECOND))

    def seconds_since(self, other: "Epoch") -> float:
        """Elapsed SI seconds, leap seconds included."""
        return (self.tai_nanoseconds - other.tai_nanoseconds) / _SECOND

    def utc_text(self) -> str:
        """As in 2024-02-16T12:04:00.000000Z. A leap second reads 23:59:60."""
        day, nanoseconds = _utc_day_and_time((self.tai_nanoseconds + 500) // 1000 * 1000)
        minutes = min(nanoseconds // _MINUTE, 1439)
        second, microsecond = divmod((nanoseconds - minutes * _MINUTE) // 1000, 1_000_000)
        clock = _ORIGIN + datetime.timedelta(days=day, minutes=minutes)
        return f"{clock:%Y-%m-%dT%H:%M}:{second:02}.{microsecond:06}Z"

    def tt_julian_date(self) -> tuple[float, float]:
        """Terrestrial Time as ERFA takes it: a Julian date in two parts."""
        return _julian_date(*divmod(self.tai_nanoseconds + _AHEAD_OF_TAI["TT"], _DAY))

    def utc_julian_date(self) -> tuple[float, float]:
        """UTC as a two-part Julian date with days of 86,400 s, to stand in for UT1."""
        return _julian_date(*_utc_day_and_time(self.tai_nanoseconds))

    def __repr__(self) -> str:
        return f"Epoch({self.utc_text()})"


class _ClockReading(NamedTuple):
    minutes: int  # since the origin, at 1440 a day
    nanoseconds: int  # into that minute, which a leap second makes 61 s long


def parse_epoch(value: str | datetime.datetime | datetime.date, scale: str = "UTC") -> Epoch:
    """Reads a TOML date or ISO 8601 text. A scale named at the end of the text overrides `scale`.

    The error names the value but not its place: the caller adds the file and the key.
    """
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    fields = _EPOCH_TEXT.fullmatch(text.upper())
    if fields is None:
        raise InputError(
            f"'{text}' is not an epoch. Write the year first, as in 2024-02-16T12:04:00Z, "
            "2024-047T12:04:00 or 2024-02-16T12:04:37 TAI."
        )
    scale = fields["scale"] or scale.strip().upper()
    if scale not in SCALES:
        raise InputError(f"the time scale '{scale}' is not supported. Use one of {', '.join(SCALES)}.")
    if fields["zone"] and scale != "UTC":
        raise InputError(f"'{text}' is in {scale}, but '{fields['zone']}' refers to UTC. Remove one of them.")
    if not FIRST_YEAR <= int(fields["year"]) <= LAST_YEAR:
        raise InputError(f"'{text}' is outside the years {FIRST_YEAR} to {LAST_YEAR}. Check the year.")
    try:
        return Epoch(_tai_nanoseconds(_clock_reading(fields), scale))
    except ValueError as error:
        raise InputError(f"'{text}' does not exist: {error}. Correct the date or the time.") from None


def _clock_reading(fields: re.Match[str]) -> _ClockReading:
    def number(name: str) -> int:
        return int(fields[name] or 0)

    year, hour, minute = number("year"), number("hour"), number("minute")
    if fields["day_of_year"]:
        if not 1 <= number("day_of_year") <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {fields['day_of_year']}")
        clock = datetime.datetime(year, 1, 1, hour, minute) + datetime.timedelta(number("day_of_year") - 1)
    else:
        clock = datetime.datetime(year, number("month"), number("day"), hour, minute)
    zone = (60 * number("zone_hours") + number("zone_minutes")) * (-1 if fields["sign"] == "-" else 1)
    nanoseconds = number("second") * _SECOND + int((fields["fraction"] or "")[:9].ljust(9, "0"))
    return _ClockReading((clock - _ORIGIN) // datetime.timedelta(minutes=1) - zone, nanoseconds)


def _tai_nanoseconds(reading: _ClockReading, scale: str) -> int:
    day, minute = divmod(reading.minutes, 1440)
    leap = _utc_behind_tai(day + 1) - _utc_behind_tai(day) if scale == "UTC" and minute == 1439 else 0
    if reading.nanoseconds >= _MINUTE + leap:
        raise ValueError(f"that minute of {scale} ends before second {reading.nanoseconds // _SECOND}")
    count = reading.minutes * _MINUTE + reading.nanoseconds
    if scale == "UTC":
        return count + _utc_behind_tai(day)
    if scale == "TDB":
        tdb_ahead_of_tt = float(erfa.dtdb(*_julian_date(*divmod(count, _DAY)), 0.0, 0.0, 0.0, 0.0))
        return count - round(tdb_ahead_of_tt * _SECOND) - _AHEAD_OF_TAI["TT"]
    return count - _AHEAD_OF_TAI[scale]


@functools.cache
def _utc_behind_tai(day: int) -> int:
    """TAI - UTC [ns] throughout a UTC day."""
    date = max(_ORIGIN + datetime.timedelta(days=day), datetime.datetime(FIRST_YEAR, 1, 1))
    seconds, _status = erfa.ufunc.dat(date.year, date.month, date.day, 0.0)
    return int(seconds) * _SECOND


def _utc_day_and_time(tai_nanoseconds: int) -> tuple[int, int]:
    day = tai_nanoseconds // _DAY
    if tai_nanoseconds < day * _DAY + _utc_behind_tai(day):
        day -= 1
    return day, tai_nanoseconds - day * _DAY - _utc_behind_tai(day)


def _julian_date(day: int, nanoseconds: int) -> tuple[float, float]:
    return _ORIGIN_JULIAN_DATE + day, nanoseconds / _DAY
