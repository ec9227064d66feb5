"""SP3, STK and Horizons files, written here from an orbit that scipy integrates."""

import datetime
import json
import re

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files import read_state
from tests.ground.files.zonal_orbits import orbit, zonal
from tests.shared_files import shared_file

CLOCK = datetime.datetime(2024, 1, 1)
START = parse_epoch(CLOCK)
ORBIT = orbit([6.79e6, 2e5, -3e5, 100, 4760, 6010], 0, 3000)
KICK = np.array([0, 0, 0, 0.3, -0.4, 1.2])
AFTER_BURN = orbit(ORBIT(630) + KICK, 630, 3000)
TIMES = range(0, 1501, 60)


def with_burn(seconds):
    return ORBIT(seconds) if seconds < 630 else AFTER_BURN(seconds)


def earth_fixed(seconds, path=ORBIT):
    def turn(time):
        return erfa.c2t06a(2460310.5, (time + 69.184) / 86400, 2460310.5, time / 86400, 0, 0)

    position, velocity = path(seconds).reshape(2, 3)
    rate = (turn(seconds + 5) - turn(seconds - 5)) / 10
    return np.concatenate([turn(seconds) @ position, turn(seconds) @ velocity + rate @ position])


def sp3(version="d", kind="V", system="GPS", ahead=18, paths=(("L47", ORBIT),), flagged=None, times=TIMES):
    lines = [f"#{version}{kind}2024  1  1  0  0  0.00000000      26 ORBIT IGS20 FIT TEST", "## 2295  86400.00000000"]
    lines += [f"%c L  cc {system} ccc cccc", "%c cc cc ccc ccc cccc", "/* Positions for a test"]
    for time in times:
        clock = CLOCK + datetime.timedelta(seconds=time + ahead)
        lines.append("*  {:4} {:2} {:2} {:2} {:2} {:11.8f}".format(*clock.timetuple()[:6]))
        for name, path in paths:
            state = earth_fixed(time, path)
            flag = "M".rjust(19) * (time == flagged)
            lines.append("P{}{:14.6f}{:14.6f}{:14.6f} 999999.999999".format(name, *state[:3] / 1000) + flag)
            lines += ["V{}{:14.6f}{:14.6f}{:14.6f} 999999.999999".format(name, *state[3:] * 10)] * (kind == "V")
    return "\n".join([*lines, "EOF", ""])


def stk(rows=None, title="EphemerisTimePosVel", metres=1, extra="", **changes):
    rows = rows or [(time, ORBIT(time)) for time in TIMES]
    keys = {"NumberOfEphemerisPoints": len(rows), "ScenarioEpoch": "1 Jan 2024 00:00:00.000000"}
    keys |= {"InterpolationMethod": "Lagrange", "CentralBody": "Earth", "CoordinateSystem": "ICRF"} | changes
    width = {"EphemerisTimePos": 3, "EphemerisTimePosVelAcc": 9}.get(title, 6)
    lines = ["stk.v.12.0", "# WrittenBy a test", "BEGIN Ephemeris", *(f"  {k}\t {v}" for k, v in keys.items() if v)]
    table = [" ".join(f"{x:.16e}" for x in [time, *np.r_[state, 1, 2, 3][:width] / metres]) for time, state in rows]
    return "\n".join([*lines, extra, title, "", *table, "", "END Ephemeris", ""])


def horizons(form="labelled", units="KM-S", frame="ICRF", scale="UT", columns=6, path=ORBIT, centre="Earth (399)"):
    metres, seconds = {"KM": 1e3, "AU": 149597870700}[units[:2]], 86400 if units.endswith("D") else 1
    labels, rule = ["X ", "Y ", "Z ", "VX", "VY", "VZ"][:columns], "*" * 79
    lines = [rule, "Target body name: Tug (spacecraft) (-77)          {source: tug}"]
    lines += [f"Center body name: {centre}   {{source: DE441}}", "Center-site name: BODY CENTER", rule]
    lines += [f"Output units    : {units}", "Output type     : GEOMETRIC cartesian states"]
    lines += [f"Reference frame : {frame}", rule]
    if form == "csv":
        lines += [", ".join([f"   JD{scale:3}", f"Calendar Date ({scale:3})", "delta-T", *labels, ""])]
    else:
        lines += [f"JD{scale}", "   " + "    ".join(labels[:3]), "   " + "    ".join(labels[3:])]
    lines += [rule, "$$SOE"]
    for time in TIMES:
        vectors = path(time).reshape(2, 3) * [[1], [seconds]] / metres
        if "Ecliptic" in frame:
            vectors = Rotation.from_euler("x", -23.439291111111, degrees=True).apply(vectors)
        cells = [f"{value: .15E}" for value in vectors.ravel()[:columns]]
        julian, date = f"{2460310.5 + time / 86400:.9f}", f"A.D. 2024-Jan-01 00:{time // 60:02}:00.0000"
        if form == "csv":
            lines.append(", ".join([julian, date, "69.18", *cells, ""]))
            continue
        cells = [f"{label}={cell}" for label, cell in zip(labels, cells, strict=True)] if form == "labelled" else cells
        lines += [f"{julian} = {date} {scale.replace('UT', 'UTC')} ", " " + " ".join(cells[:3]), " ".join(cells[3:])]
    return "\n".join([*lines, "$$EOE", rule, "  JDTDB    Julian Day Number", ""])


@pytest.fixture
def read(tmp_path):
    def read(text, seconds=750, wanted=None, centre="earth"):
        (tmp_path / "orbit.txt").write_text(text)
        return read_state(
            tmp_path / "orbit.txt", wanted, None if seconds is None else START.plus(seconds), zonal, centre
        )

    return read


def assert_near(state, expected, metres=1e-3, metres_per_second=1e-5):
    assert np.linalg.norm(state.position - expected[:3]) < metres
    assert np.linalg.norm(state.velocity - expected[3:]) < metres_per_second


def assert_near_sp3(state, expected):
    """Positions are printed to 1 mm, which over steps of 60 s is 0.02 mm/s."""
    assert_near(state, expected, 2e-3, 1e-4)


@pytest.mark.parametrize("kind", "PV")
@pytest.mark.parametrize(
    ("version", "system", "ahead"),
    [("a", "ccc", 18), ("c", "GPS", 18), ("c", "UTC", 0), ("c", "TAI", 37), ("d", "GAL", 18), ("d", "BDT", 4)],
)
def test_sp3_is_read_in_each_time_system_with_or_without_velocities(read, version, system, ahead, kind):
    state = read(sp3(version, kind, system, ahead))
    assert_near_sp3(state, ORBIT(750))
    (warning,) = state.warnings
    assert "Earth-fixed" in warning
    assert (state.source, state.covers_s, state.burns_of(700)) == ("table", 750, ())


def test_an_sp3_satellite_is_chosen_by_its_code(read):
    text = sp3(paths=(("  1", ORBIT), ("R01", lambda time: ORBIT(time + 100))))
    assert_near_sp3(read(text, wanted="g01"), ORBIT(750))
    assert_near_sp3(read(text.replace("P  1 ", "P  1 x"), wanted="R01"), ORBIT(850))
    with pytest.raises(InputError, match=r"2 objects.*G01.*R01"):
        read(text)


@pytest.mark.parametrize("marker", ["      0.000000", " 999999.999999"])
@pytest.mark.parametrize("record", "PV")
def test_sp3_values_marked_as_bad_are_left_out(read, record, marker):
    lines = sp3().split("\n")
    row = [index for index, line in enumerate(lines) if line.startswith(f"{record}L47")][12]
    lines[row] = f"{record}L47{marker * 4}"
    assert_near_sp3(read("\n".join(lines), 720), ORBIT(720))


def test_a_long_gap_in_sp3_is_not_interpolated(read):
    with pytest.raises(InputError, match="outside the ephemeris"):
        read(sp3(times=[*range(0, 601, 60), *range(1200, 1801, 60)]), 900)


@pytest.mark.parametrize("kind", "PV")
@pytest.mark.parametrize("flagged", [660, None])
def test_a_burn_in_sp3_is_found_with_or_without_its_flag(read, kind, flagged):
    (burn,) = read(sp3(kind=kind, paths=(("L47", with_burn),), flagged=flagged), 0).burns_of(1500)
    assert burn.start_s == pytest.approx(630, abs=0.1)
    assert burn.delta_v == pytest.approx(KICK[3:], abs=2e-3)


def test_a_flagged_manoeuvre_is_a_burn_however_small(read):
    (burn,) = read(sp3(flagged=660), 0).burns_of(1500)
    assert 600 <= burn.start_s <= 660


def test_sp3_velocities_in_the_wrong_unit_give_way_to_the_positions(read):
    def in_metres(line):
        return "VL47" + "".join(f"{float(line[at : at + 14]) / 10:14.6f}" for at in (4, 18, 32))

    state = read("\n".join(in_metres(line) if line.startswith("V") else line for line in sp3().split("\n")))
    assert_near_sp3(state, ORBIT(750))
    assert "0.1 times the slope" in state.warnings[0]


def test_swarms_positions_alone_give_its_velocities(read):
    text = shared_file("flown/swarm-a.sp3").read_text()
    seconds = parse_epoch("2022-01-01T01:30:00 GPS").seconds_since(START)
    whole = read(text, seconds)
    bare = read("\n".join(line for line in text.split("\n") if not line.startswith("V")), seconds)
    assert_near(bare, np.concatenate([whole.position, whole.velocity]), 1e-6, 1e-3)
    assert bare.burns_of(5400) == ()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"title": "EphemerisTimePos"},
        {"title": "EphemerisTimePosVelAcc"},
        {"metres": 1000, "DistanceUnit": "Kilometers"},
        {"metres": 0.3048, "distanceunit": "feet"},
        {"rows": [(t + 90.5, ORBIT(t)) for t in TIMES], "ScenarioEpoch": "31 Dec 2023 23:58:29.5"},
        {"extra": "BEGIN SegmentBoundaryTimes\n0\n720\n1500\nEND SegmentBoundaryTimes"},
        {"extra": "BEGIN TrendingControl\nTrendingControlStep 60\n5\nEND TrendingControl\nColour red"},
    ],
    ids=range(8),
)
def test_each_form_of_stk_ephemeris_gives_the_orbit(read, options):
    state = read(stk(**options))
    assert_near(state, ORBIT(750))
    assert (state.warnings, state.burns_of(700)) == ((), ())


def test_stk_with_no_coordinate_system_is_earth_fixed_and_says_so(read):
    state = read(stk([(time, earth_fixed(time)) for time in TIMES], CoordinateSystem=None))
    assert_near(state, ORBIT(750), 1e-3, 1e-4)
    assert "no CoordinateSystem" in state.warnings[0]


def test_stks_frame_of_an_epoch_is_frozen(read):
    frozen = read(stk(CoordinateSystem="MeanOfEpoch", CoordinateSystemEpoch="1 Jan 2000 11:58:55.816"))
    assert frozen.position == pytest.approx(read(stk(CoordinateSystem="J2000")).position, abs=1e-3)


@pytest.mark.parametrize("title", ["EphemerisTimePosVel", "EphemerisTimePos"])
def test_stks_segment_boundaries_keep_a_burn_sharp(read, title):
    rows = [(t, ORBIT(t)) for t in range(0, 631, 30)] + [(t, AFTER_BURN(t)) for t in range(630, 1500, 30)]
    text = stk(rows, title, extra="BEGIN SegmentBoundaryTimes\n0.0\n6.3e+02\nEND SegmentBoundaryTimes")
    for seconds in (620, 630, 640):
        assert_near(read(text, seconds), with_burn(seconds), 1e-3, 1e-4)
    (burn,) = read(text, 0).burns_of(1400)
    assert (burn.start_s, burn.delta_v) == (630, pytest.approx(KICK[3:], abs=1e-4))


@pytest.mark.parametrize(
    ("order", "cells"), [("LowerTriangular", np.tril_indices), ("UpperTriangular", np.triu_indices)]
)
def test_stks_covariance_is_read_in_either_order(read, order, cells):
    root = np.random.default_rng(1).normal(size=(6, 6))
    numbers = "\n".join(map(str, (root @ root.T)[cells(6)] / 1e6))
    text = stk(metres=1000, DistanceUnit="Kilometers", CovarianceFormat=order)
    text = text.replace("END Eph", f"CovarianceTimePosVel\n0 {'1 ' * 21}\n750 {numbers}\nEND Eph")
    assert read(text).covariance_of() == pytest.approx(root @ root.T)


@pytest.mark.parametrize("form", ["labelled", "plain", "csv"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"units": "KM-D"},
        {"units": "AU-D", "frame": "Ecliptic of J2000.0"},
        {"frame": "ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean Equinox of Reference Epoch"},
        {"frame": "ICRF/J2000.0\nCoordinate systm: Earth Mean Equator and Equinox of Reference Epoch"},
        {"units": "KM", "columns": 3},
    ],
    ids=range(6),
)
def test_each_form_of_horizons_table_gives_the_orbit(read, form, options):
    state = read(horizons(form, **options))
    assert_near(state, ORBIT(750))
    assert (state.name, state.warnings) == ("Tug", ())


@pytest.mark.parametrize("form", ["labelled", "csv"])
def test_horizons_tdb_is_69_s_ahead_of_utc(read, form):
    # TDB - TT is -0.1 ms on 1 January.
    assert read(horizons(form, scale="TDB"), None).epoch.seconds_since(START) == pytest.approx(-69.1839, abs=1e-4)


def test_horizons_is_read_from_json_and_among_other_targets(read):
    assert_near(read(json.dumps({"signature": {"version": "1.2"}, "result": horizons()})), ORBIT(750))
    other = horizons("csv", path=with_burn).replace("Tug (spacecraft) (-77)", "Depot (-78)")
    assert_near(read(other + horizons(), wanted=-77), ORBIT(750))
    assert_near(read(other + horizons(), wanted="depot", seconds=1200), AFTER_BURN(1200))


@pytest.mark.parametrize(
    "text",
    [horizons(centre="Mars (499)"), stk(CentralBody="Mars"), horizons(centre="Mars Barycenter (4)")],
    ids=range(3),
)
def test_a_table_about_mars_is_read_only_when_mars_is_asked_for(read, text):
    assert_near(read(text, centre="mars"), ORBIT(750))
    with pytest.raises(InputError, match=r"about Mars.*about the Moon"):
        read(text, centre="moon")


@pytest.mark.parametrize("text", [sp3(), stk(), horizons(), horizons("csv")], ids=range(4))
def test_a_table_cut_anywhere_near_its_end_warns_and_keeps_no_part_of_a_number(read, text):
    end = max(text.rfind(mark) for mark in ("EOF", "END Eph", "$$EOE"))
    for cut in range(end - 170, end, 3):
        state = read(text[:cut], 1200)
        assert any("cut short" in warning or "is whole" in warning for warning in state.warnings)
        try:
            ((times, states),) = state.track_of(state.covers_s)
        except InputError as error:
            assert "line" in str(error)
        else:
            assert states[-1] == pytest.approx(ORBIT(1200 + times[-1]), abs=2e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sp3(system="GLO"), "'GLO', which writers take for UTC or for Moscow time"),
        (sp3(kind="P", times=[720, 780]), "fewer than 5 positions"),
        (sp3().replace("*  2024  1  1  0 12 18.00000000\n", ""), "two positions under one epoch"),
        (sp3().replace("2024  1  1  0 12", "2024 13  1  0 12"), "does not exist"),
        (stk(title="EphemerisLLATimePos"), "holds EphemerisLLATimePos"),
        (stk(DistanceUnit="Parsecs"), "'Parsecs', is not supported"),
        (stk(metres=1000), "no Earth orbit"),
        (stk(ScenarioEpoch=None), "has no ScenarioEpoch"),
        (stk(ScenarioEpoch="01/02/2024 00:00"), "is not a date"),
        (stk(CoordinateSystem="B1950"), "'B1950' is not supported"),
        (stk(CoordinateSystem="TrueOfEpoch"), "has no CoordinateSystemEpoch"),
        (stk(TimeFormat="JDate"), "'JDate', is not supported"),
        (stk().replace("PosVel", "Pos"), "6 values after its time"),
        (stk() * 2, "2 STK ephemerides"),
        (horizons(centre="Earth-Moon Barycenter (3)"), "about Earth-Moon Barycenter"),
        (horizons(frame="FK4/B1950"), "'FK4/B1950' is not supported"),
        (horizons(frame="ICRF\nCoordinate systm: Body Mean Equator and Node of Date"), "Body Mean Equator"),
        (horizons().replace("GEOMETRIC", "ASTROMETRIC"), "geometric states"),
        (horizons().replace("BODY CENTER", "Goldstone"), "site 'Goldstone'"),
        (horizons().replace("Output units", "Units"), "has no Output units"),
        (re.sub(r"\d{13}E", "E", horizons("csv")), "lost the digits"),
        (horizons("csv").replace("69.18", "69,18"), "10 cells"),
    ],
    ids=lambda value: value[:20] if len(value) < 80 else "",
)
def test_an_unusable_table_is_refused_by_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        read(text)
