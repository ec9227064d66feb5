import datetime
import tomllib

import pytest
from hypothesis import given, strategies as st

from ground.errors import InputError
from ground.files.epochs import parse_epoch

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "toml",
    [
        "2024-02-16T12:04:00Z",
        "2024-02-16 12:04:00",
        "2024-02-16T06:34:00-05:30",
        '"2024-02-16T12:04:00.000000000000Z"',
        '" 2024-02-16 12:04 utc "',
        '"2024-047T12:04:00"',
        '"2024-02-17T01:04:00+1300"',
        '"2024-02-16T12:04:37 TAI"',
        '"2024-02-16T12:04:18 GPS"',
        '"2024-02-16T12:05:09.184 TT"',
    ],
)
def test_every_spelling_of_an_instant_gives_that_instant(toml):
    assert parse_epoch(tomllib.loads(f"epoch = {toml}")["epoch"]).utc_text() == "2024-02-16T12:04:00.000000Z"


def test_a_date_alone_means_midnight():
    assert parse_epoch(datetime.date(2024, 2, 29)).utc_text() == "2024-02-29T00:00:00.000000Z"


def test_the_scale_argument_applies_unless_the_text_names_its_own():
    assert parse_epoch(datetime.datetime(2024, 1, 1, 0, 0, 37), "tai") == parse_epoch("2024-01-01")
    assert parse_epoch("2024-01-01T00:00:00 UTC", "GPS") == parse_epoch("2024-01-01")


def test_gps_time_began_equal_to_utc():
    assert parse_epoch("1980-01-06 GPS") == parse_epoch("1980-01-06 UTC")


def test_j2000_is_noon_terrestrial_time():
    j2000 = parse_epoch("2000-01-01T11:58:55.816Z")
    assert sum(j2000.tt_julian_date()) == 2451545.0


def test_tdb_leads_tt_by_its_annual_term_in_april():
    # TDB - TT = 1.657 ms sin(mean anomaly of the Earth), to about 30 microseconds.
    lead = parse_epoch("2024-04-04 TT").seconds_since(parse_epoch("2024-04-04 TDB"))
    assert lead == pytest.approx(1.657e-3, abs=4e-5)


def test_the_leap_second_of_2016_is_counted():
    before = parse_epoch("2016-12-31T23:59:59Z")
    assert before.plus(1.5).utc_text() == "2016-12-31T23:59:60.500000Z"
    assert before.plus(2).utc_text() == "2017-01-01T00:00:00.000000Z"
    assert parse_epoch("2017-01-01").seconds_since(parse_epoch("2016-12-31")) == 86401
    assert before < parse_epoch("2016-12-31T23:59:60Z") < parse_epoch("2017-01-01")


def test_a_leap_second_may_be_written_in_local_time():
    assert parse_epoch("2017-01-01T08:59:60+09:00") == parse_epoch("2016-366T23:59:60Z")


def test_rounding_to_microseconds_carries_into_the_next_second():
    assert parse_epoch("2023-12-31T23:59:59.9999996").utc_text() == "2024-01-01T00:00:00.000000Z"
    assert parse_epoch("2016-12-31T23:59:59.9999996").utc_text() == "2016-12-31T23:59:60.000000Z"


@given(st.datetimes(datetime.datetime(1972, 1, 1), datetime.datetime(2199, 12, 31)))
def test_any_utc_date_is_printed_as_python_prints_it_and_raises_no_warning(moment):
    assert parse_epoch(moment).utc_text() == moment.isoformat(timespec="microseconds") + "Z"


@given(st.floats(-1e6, 1e6))
def test_seconds_since_undoes_plus_to_a_nanosecond(seconds):
    start = parse_epoch("2017-01-01")
    assert start.plus(seconds).seconds_since(start) == pytest.approx(seconds, abs=1e-9)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("01/02/2024", "year first"),
        ("", "not an epoch"),
        (datetime.time(12, 4), "not an epoch"),
        ("2023-02-29", "does not exist"),
        ("2023-366", "2023 has no day 366"),
        ("2024-02-16T25:00:00", "does not exist"),
        ("2023-12-31T23:59:60Z", "ends before second 60"),
        ("2016-12-31T23:59:60 TAI", "ends before second 60"),
        ("2024-02-16T12:04:00 UT1", "'UT1' is not supported"),
        ("2024-02-16T12:04:00 EST", "'EST' is not supported"),
        ("2024-02-16T12:04:00Z TAI", "refers to UTC"),
        ("1969-07-20", "1972 to 2199"),
    ],
)
def test_a_bad_epoch_is_refused_by_cause(value, cause):
    with pytest.raises(InputError, match=cause):
        parse_epoch(value)
