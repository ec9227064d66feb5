"""In every format: which object and which issue is taken, and that an unused part refuses nothing."""

import json

import numpy as np
import pytest
from sgp4.io import fix_checksum

from ground.errors import InputError
from ground.files.orbit_files import read_state
from tests.ground.files.test_orbit_files_catalogues import CELESTRAK, as_csv
from tests.ground.files.test_orbit_files_mean_elements import FIRST, SECOND, TLE, edited_tle, omm_kvn, omm_xml
from tests.ground.files.test_orbit_files_oem import AFTER_BURN, HEADER, ORBIT, START, assert_near, segment, xml
from tests.ground.files.test_orbit_files_opm import KVN, XML
from tests.ground.files.zonal_orbits import onboard

OEM = HEADER + segment(range(0, 601, 60))


def tle(entry):
    first = FIRST.replace("58002B", entry["OBJECT_ID"][2:].replace("-", "").ljust(6))
    lines = (first.replace(" 475", f"{entry['ELEMENT_SET_NO']:>4}"), SECOND.replace("19.3264", entry["MEAN_ANOMALY"]))
    numbered = (fix_checksum(line.replace("00005", entry["NORAD_CAT_ID"].zfill(5))) for line in lines)
    return "\n".join([entry["OBJECT_NAME"], *numbered, ""])


def xml_entry(entry):
    return omm_xml(**entry).replace("<BSTAR>", f"<ELEMENT_SET_NO>{entry['ELEMENT_SET_NO']}</ELEMENT_SET_NO><BSTAR>")


FORMS = {
    "tle": lambda *entries: "".join(map(tle, entries)),
    "csv": as_csv,
    "json": lambda *entries: json.dumps(entries),
    "kvn": lambda *entries: "".join(omm_kvn(**entry) for entry in entries),
    "xml": lambda *entries: f"<ndm>{''.join(map(xml_entry, entries))}</ndm>",
}
ONE = CELESTRAK | {"ELEMENT_SET_NO": "101"}
OTHER = ONE | {"MEAN_ANOMALY": "99.0000"}


@pytest.fixture(params=FORMS)
def form(request):
    return FORMS[request.param]


@pytest.fixture
def read(tmp_path):
    def read(text, wanted=None, seconds=None, centre="earth"):
        (tmp_path / "orbit.txt").write_text(text)
        return read_state(
            tmp_path / "orbit.txt", wanted, None if seconds is None else START.plus(seconds), onboard, centre
        )

    return read


def assert_same(state, other):
    assert_near(state, np.r_[other.position, other.velocity], 1e-3, 1e-6)


@pytest.mark.parametrize(
    ("shared", "own", "wanted"),
    [
        ({"NORAD_CAT_ID": "99999"}, {"OBJECT_NAME": "CLIENT"}, "client"),
        ({"OBJECT_ID": ""}, {"OBJECT_NAME": "CLIENT"}, "client"),
        ({}, {"OBJECT_ID": "1958-002C"}, "58002C"),
        ({}, {"NORAD_CAT_ID": "6"}, 6),
    ],
)
def test_objects_that_differ_in_any_label_are_two(read, form, shared, own, wanted):
    text = form(ONE | shared, OTHER | shared | own, ONE | shared)
    assert_same(read(text, wanted), read(form(OTHER)))
    with pytest.raises(InputError, match="2 objects"):
        read(text)


def test_a_renamed_object_is_one_but_a_name_gives_only_its_own_records(read, form):
    text = form(ONE, OTHER | {"OBJECT_NAME": "COPY"})
    assert_same(read(text, "vanguard 1"), read(TLE))
    assert not read(text, "vanguard 1").warnings
    assert "taken as one object" in read(text, 5).warnings[-1]


def test_a_record_that_lacks_a_label_belongs_to_the_object_that_it_fits(read, form):
    assert not read(form(ONE, ONE | {"OBJECT_NAME": "", "OBJECT_ID": ""})).warnings


@pytest.mark.parametrize(
    "entries", [(ONE, OTHER), (OTHER | {"ELEMENT_SET_NO": "102"}, ONE)], ids=["by place", "by number"]
)
def test_the_later_issue_of_elements_is_taken_with_a_warning(read, form, entries):
    state = read(form(*entries))
    assert_same(state, read(form(OTHER)))
    (warning,) = state.warnings
    assert "later issue" in warning


@pytest.mark.parametrize("name", ["csv", "json", "kvn", "xml"])
def test_the_date_of_issue_outranks_a_set_number_that_wrapped(read, name):
    newer = OTHER | {"CREATION_DATE": "2000-06-29T00:00:00", "ELEMENT_SET_NO": "1"}
    assert_same(read(FORMS[name](newer, ONE | {"CREATION_DATE": "2000-06-28T00:00:00"})), read(tle(OTHER)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (KVN, KVN.replace("X = 7000", "X = 7001")),
        (OEM, HEADER + segment(range(-60, 601, 60), lambda time: ORBIT(time + 100))),
        (xml([0, 60]), xml([0, 60]).replace("<X>6790.0<", "<X>6791.0<")),
    ],
    ids=["OPM", "OEM", "XML"],
)
def test_the_later_message_is_taken_wherever_it_stands(read, old, new):
    new = new.replace("DATE = 2024", "DATE = 2025").replace("DATE>2024", "DATE>2025")
    for text in (old + new, new + old):
        state = read(text, seconds=0)
        assert_same(state, read(new, seconds=0))
        assert "later issue" in state.warnings[-1]
    assert not read(old + old).warnings


def test_of_two_rows_at_one_epoch_the_later_is_taken(read):
    lines = OEM.split("\n")
    lines.insert(-4, lines[-4].split()[0] + " 7000 0 0 0 7 0")
    state = read("\n".join(lines), seconds=500)
    assert_near(state, ORBIT(500))
    assert "two positions" in state.warnings[0]


@pytest.mark.parametrize(
    ("plain", "untidy"),
    [
        (KVN, KVN + "COLOUR = red\nMASS = heavy\nSEMI_MAJOR_AXIS = 7,0\nGM = 1\nGM = 2\nfree text\n"),
        (KVN, "From: the operator\n" + KVN.replace("CREATION_DATE = 2024-01-01T00:00:00", "CREATION_DATE = today")),
        (KVN, KVN.replace("ORIGINATOR = TEST\n", "").replace("2.0", "9.9").replace("OBJECT_ID = 2023-001A\n", "")),
        (KVN, KVN.replace("X = 7000\n", "") + "x = 7.0D3 [KM]\nMAN_DV_1 = 0\n"),
        (KVN, KVN + KVN.replace("2024-001T", "2024-002T").replace("7000", "lost")),
        (KVN, XML.replace("<data>", "<data><COMMENT>R&D < 5</COMMENT><extra><MASS>?</MASS></extra>")),
        (KVN, XML.replace("<", "<ndm:").replace("<ndm:/", "</ndm:")),
        (KVN, KVN + "CCSDS_TDM_VERS = 1.0\nRANGE = 5\n"),
        (OEM, OEM.replace("META_STOP", "INTERPOLATION = SPLINE\nINTERPOLATION_DEGREE = ?\nMETA_STOP\nEPOCH X Y Z")),
        (OEM, OEM + "COVARIANCE_START\n1 2 three\n"),
        (OEM, OEM + segment([0, 120, 60], name="OTHER").replace("EARTH", "VENUS")),
        (TLE, edited_tle(".00000023  00000-0", " " * 18)),
        (TLE, edited_tle(" 0  475", " " * 7)),
        (TLE, edited_tle("41366", "     ")),
        (TLE, TLE + edited_tle("00179.", "00189.").replace("34.2682", "34.2683")),
        (TLE, edited_tle("00005", "00006").split("\n")[0] + "\n" + TLE),
        (TLE, omm_kvn(MEAN_MOTION_DOT="n/a", MEAN_MOTION_DDOT="", REV_AT_EPOCH="-", ELEMENT_SET_NO="x")),
        (TLE, as_csv(ONE, ONE | {"EPOCH": "2000-07-27T00:00:00", "BSTAR": ""}) + "DEBRIS,1999-025A,2000"),
    ],
    ids=range(18),
)
def test_a_fault_in_an_unused_part_changes_nothing(read, plain, untidy):
    wanted = 5 if plain is TLE else read(plain).name
    state = read(untidy, wanted)
    assert_same(state, read(plain))
    assert not state.warnings


def test_a_misspelt_key_that_would_matter_is_a_warning(read):
    (warning,) = read(OEM.replace("META_STOP", "USABLE_START_TIME = 2024-01-01T00:01:00\nMETA_STOP")).warnings
    assert "meant as USEABLE_START_TIME" in warning


def test_a_damaged_row_refuses_only_what_is_near_it(read):
    lines = (HEADER + segment(range(0, 1801, 60))).split("\n")
    lines[-6] = lines[-6].replace(".", ",")
    state = read("\n".join(lines), seconds=100)
    assert_near(state, ORBIT(100))
    assert f"left out: line {len(lines) - 5}" in state.warnings[0]
    assert len(state.track_of(600)) == 1
    for use in (state.burns_of, state.track_of, lambda seconds: read("\n".join(lines), seconds=seconds)):
        with pytest.raises(InputError, match=f"line {len(lines) - 5}: .* not a number"):
            use(1560)


def test_a_segment_about_another_centre_refuses_only_what_reaches_it(read):
    text = OEM + segment(range(2400, 3001, 60), AFTER_BURN).replace("EARTH", "MOON")
    state = read(text)
    assert_near(state, ORBIT(0))
    assert state.covers_s == 600
    with pytest.raises(InputError, match=r"about MOON.*about the Earth"):
        state.burns_of(2500)
    assert_near(read(text, centre="moon"), AFTER_BURN(2400))


def test_the_check_of_the_radius_follows_the_body(read):
    low = KVN.replace("X = 7000", "X = 1800")
    assert read(low.replace("Earth", "Moon"), centre="moon").position[0] == 1.8e6
    with pytest.raises(InputError, match="centre of Mars"):
        read(low.replace("Earth", "MARS"), centre="mars")


@pytest.mark.parametrize("text", [TLE, omm_kvn(), as_csv(ONE), KVN, OEM], ids=range(5))
def test_an_earth_orbit_is_refused_where_a_lunar_one_is_needed(read, text):
    with pytest.raises(InputError, match=r"(?i)about EARTH.*about the Moon"):
        read(text, centre="moon")


@pytest.mark.parametrize("frame", ["ITRF", "TOD", "MOON_PA"])
def test_a_frame_tied_to_a_pole_is_refused_about_the_moon(read, frame):
    with pytest.raises(InputError, match=f"'{frame}' is not supported about the Moon"):
        read(KVN.replace("Earth", "MOON").replace("GCRF", frame), centre="moon")
