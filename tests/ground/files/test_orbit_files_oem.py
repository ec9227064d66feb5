"""OEM, against an orbit with J2 that scipy integrates."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files import read_state

START = parse_epoch("2024-01-01T00:00:00Z")
HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2024-01-01T00:00:00\nORIGINATOR = TEST\n"
COLUMNS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def coast(state, start):
    def rates(_, state):
        radius = np.linalg.norm(state[:3])
        oblateness = 1.5 * 1.08263e-3 * (6378137 / radius) ** 2 * ([1, 1, 3] - 5 * (state[[2]] / radius) ** 2)
        return np.concatenate([state[3:], -3.986004418e14 * state[:3] / radius**3 * (1 + oblateness)])

    return solve_ivp(rates, (start, 20000), state, "DOP853", rtol=1e-13, atol=1e-9, dense_output=True).sol


ORBIT = coast([6.79e6, 0, 0, 0, 4760, 6010], 0)
AFTER_BURN = coast(ORBIT(2400) + np.array([0, 0, 0, 1, 1, 1]), 2400)


def with_burn(seconds):
    return ORBIT(seconds) if seconds < 2400 else AFTER_BURN(seconds)


def stamp(seconds):
    return START.plus(seconds).utc_text()


def metadata(times, name="STATION", usable=None):
    fields = {"OBJECT_NAME": name, "OBJECT_ID": name, "CENTER_NAME": "EARTH", "REF_FRAME": "GCRF"}
    fields |= {"TIME_SYSTEM": "UTC", "START_TIME": stamp(times[0])}
    if usable:
        fields |= {"USEABLE_START_TIME": stamp(usable[0]), "USEABLE_STOP_TIME": stamp(usable[1])}
    return fields | {"STOP_TIME": stamp(times[-1])}


def segment(times, orbit=ORBIT, **options):
    lines = [f"{key} = {value}" for key, value in metadata(times, **options).items()]
    rows = [" ".join([stamp(time), *map(str, orbit(time) / 1000)]) for time in times]
    return "\n".join(["META_START", *lines, "META_STOP", *rows, ""])


def xml(times):
    def tags(fields):
        return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())

    rows = [{"EPOCH": stamp(time), **dict(zip(COLUMNS, ORBIT(time) / 1000, strict=True))} for time in times]
    data = "".join(tags({"stateVector": tags(row)}) for row in rows)
    header = tags({"CREATION_DATE": stamp(0), "ORIGINATOR": "TEST"})
    body = tags({"segment": tags({"metadata": tags(metadata(times)), "data": data})})
    return f'<oem id="CCSDS_OEM_VERS" version="2.0">{tags({"header": header, "body": body})}</oem>'


@pytest.fixture
def read(tmp_path):
    def read(text, seconds=None, wanted=None):
        path = tmp_path / "orbit.txt"
        path.write_text(text if text.startswith("<") else HEADER + text)
        epoch = None if seconds is None else START.plus(seconds)
        return read_state(path, wanted, epoch, lambda *_: pytest.fail("an ephemeris is interpolated"))

    return read


def assert_near(state, expected, metres=1e-4, metres_per_second=1e-6):
    assert np.linalg.norm(state.position - expected[:3]) < metres
    assert np.linalg.norm(state.velocity - expected[3:]) < metres_per_second


@pytest.mark.parametrize("form", [segment, xml])
@pytest.mark.parametrize("seconds", [0, 100, 1200, 2520.25, 4700, 4800])
def test_steps_of_240_s_are_interpolated_to_a_tenth_of_a_millimetre(read, form, seconds):
    state = read(form(range(0, 4801, 240)), seconds)
    assert_near(state, ORBIT(seconds))
    assert not state.warnings


def test_rounded_positions_do_not_spoil_the_velocity(read):
    def rounded(seconds):
        return np.concatenate([ORBIT(seconds)[:3].round(), ORBIT(seconds)[3:].round(3)])

    for seconds in range(330, 900, 60):
        assert_near(read(segment(range(0, 1201, 60), rounded), seconds), ORBIT(seconds), 1.5, 1.5e-3)


@pytest.mark.parametrize("seconds", [2300, 2404, 2500])
def test_a_burn_marked_only_by_short_steps_does_not_disturb_its_neighbours(read, seconds):
    times = [*range(0, 2400, 240), *range(2399, 2409, 2), *range(2640, 4801, 240)]
    assert_near(read(segment(times, with_burn), seconds), with_burn(seconds))


@pytest.mark.parametrize("seconds", [2399, 2400, 2401])
def test_segments_are_kept_apart_and_the_later_one_owns_their_common_epoch(read, seconds):
    text = segment(range(0, 2401, 240)) + segment(range(2400, 4801, 240), AFTER_BURN)
    assert_near(read(text, seconds), with_burn(seconds))


@pytest.mark.parametrize("seconds", [-1, 900, 1801])
def test_an_epoch_outside_every_segment_is_refused_with_the_spans(read, seconds):
    spans = f"covers {stamp(0)} to {stamp(600)}, then {stamp(1200)} to {stamp(1800)}"
    with pytest.raises(InputError, match=spans):
        read(segment(range(0, 601, 60)) + segment(range(1200, 1801, 60)), seconds)


def test_only_the_usable_span_is_offered(read):
    text = segment(range(0, 601, 60), usable=(90, 500))
    assert read(text).epoch == START.plus(90)
    assert_near(read(text), ORBIT(90))
    with pytest.raises(InputError, match=f"covers {stamp(90)} to {stamp(500)}"):
        read(text, 540)


def test_each_object_in_a_file_has_its_own_first_epoch(read):
    text = segment(range(0, 601, 60)) + segment(range(2400, 3001, 60), AFTER_BURN, name="TUG")
    assert_near(read(text, wanted="tug"), AFTER_BURN(2400))
    with pytest.raises(InputError, match="2 objects"):
        read(text)


def test_long_steps_give_a_warning_and_very_long_ones_an_error(read):
    (warning,) = read(segment(range(0, 18001, 900)), 9400).warnings
    assert "too sparse" in warning
    with pytest.raises(InputError, match=f"too sparse.*such as {stamp(2700)}"):
        read(segment(range(0, 18001, 2700)), 3500)


def test_the_warning_for_a_segment_of_two_states_gives_the_true_error(read):
    state = read(segment([0, 240]), 120)
    stated = float(state.warnings[0].split("about ")[1].split()[0])
    assert stated == pytest.approx(np.linalg.norm(state.position - ORBIT(120)[:3]), rel=0.05)


def test_a_segment_of_one_state_gives_that_state(read):
    assert_near(read(segment([60])), ORBIT(60))


def test_accelerations_covariances_comments_and_repeated_rows_change_nothing(read):
    lines = segment([0, 60, 120, 120, 180, 240, 300]).splitlines()
    lines[-2] += " 0.001 0.002 0.003\n  COMMENT a note"
    matrix = [f"EPOCH = {stamp(0)}", *(" ".join(["1.0"] * count) for count in range(1, 7))]
    text = "\n".join([*lines, "COVARIANCE_START", *matrix, *matrix, "COVARIANCE_STOP"])
    assert_near(read(text, 150), ORBIT(150))


def test_states_out_of_order_are_refused(read):
    with pytest.raises(InputError, match=f"the state at {stamp(60)} is not later"):
        read(segment([0, 120, 60, 180]))


def test_a_file_cut_short_gives_a_warning(read):
    (warning,) = read("\n".join(segment(range(0, 601, 60)).splitlines()[:-3])).warnings
    assert "cut short" in warning


def test_a_leap_second_inside_the_table_is_counted(tmp_path):
    start = parse_epoch("2016-12-31T23:55:00Z")
    text = segment(range(0, 601, 60))
    for seconds in range(0, 601, 60):
        text = text.replace(stamp(seconds), start.plus(seconds).utc_text())
    assert "23:59:60" in text
    path = tmp_path / "leap.oem"
    path.write_text(HEADER + text)
    assert_near(read_state(path, None, parse_epoch("2017-01-01T00:00:30Z"), None), ORBIT(331))
