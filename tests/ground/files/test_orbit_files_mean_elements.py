"""TLE and OMM, on satellite 00005 of Vallado et al., Revisiting Spacetrack Report #3 (AIAA 2006-6753)."""

import numpy as np
import pytest
from sgp4.io import fix_checksum

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files import read_state
from ground.files.orbit_files.reference_frames import to_gcrf

FIRST = "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753"
SECOND = "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"
TLE = f"{FIRST}\n{SECOND}\n"
EPOCH = parse_epoch("2000-06-27T18:50:19.733568Z")
TEME_AFTER_6_HOURS = [-7154.03120202, -3783.17682504, -3536.19412294, 4.741887409, -4.151817765, -2.093935425]

HEADER = {"CREATION_DATE": "", "ORIGINATOR": ""}
METADATA = {
    "OBJECT_NAME": "VANGUARD 1",
    "OBJECT_ID": "1958-002B",
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP4",
}
ELEMENTS = {
    "EPOCH": "2000-06-27T18:50:19.733568",
    "MEAN_MOTION": "10.82419157",
    "ECCENTRICITY": ".1859667",
    "INCLINATION": "34.2682",
    "RA_OF_ASC_NODE": "348.7242",
    "ARG_OF_PERICENTER": "331.7664",
    "MEAN_ANOMALY": "19.3264",
}
PARAMETERS = {
    "EPHEMERIS_TYPE": "0",
    "NORAD_CAT_ID": "5",
    "BSTAR": ".28098E-4",
    "MEAN_MOTION_DOT": ".23E-6",
    "MEAN_MOTION_DDOT": "0",
}


def omm_kvn(**changes):
    fields = HEADER | METADATA | ELEMENTS | PARAMETERS | changes
    return "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())


def omm_xml(**changes):
    def block(tag, fields):
        items = "".join(f"<{key}>\n  {changes.get(key, value)}\n</{key}>" for key, value in fields.items())
        return f"<{tag}>{items}</{tag}>"

    return (
        f'<omm id="CCSDS_OMM_VERS" version="2.0">{block("header", HEADER)}<body><segment>'
        f"{block('metadata', METADATA)}<data>{block('meanElements', ELEMENTS)}"
        f"{block('tleParameters', PARAMETERS)}</data></segment></body></omm>"
    )


def edited_tle(old, new):
    return "".join(fix_checksum(line.replace(old, new)) + "\n" for line in (FIRST, SECOND))


CATALOGUE = (
    f"VANGUARD 1      \n{TLE}\n0 ISS (ZARYA)\n{edited_tle('00005', '25544')}"
    f"DEBRIS\n{edited_tle('00005', '40001')}DEBRIS\n{edited_tle('00005', 'J0002')}"
)


@pytest.fixture
def read(tmp_path):
    def read(text, wanted=None, epoch=None):
        path = tmp_path / "orbit.txt"
        path.write_text(text)
        return read_state(path, wanted, epoch, lambda *_: pytest.fail("mean elements use SGP4"))

    return read


@pytest.mark.parametrize(
    "text",
    [TLE, f"VANGUARD 1\n{TLE}", f"# note\n  {FIRST}  \n\n  {SECOND}", omm_kvn(), omm_xml()],
    ids=["two lines", "three lines", "untidy", "KVN", "XML"],
)
def test_every_form_gives_the_published_state(read, text):
    later = EPOCH.plus(6 * 3600)
    expected, _ = to_gcrf(1000 * np.array(TEME_AFTER_6_HOURS), "TEME", later)
    state = read(text, epoch=later)
    assert state.position == pytest.approx(expected[:3], abs=1e-3)
    assert state.velocity == pytest.approx(expected[3:], abs=1e-5)
    assert not state.warnings
    assert read(text).epoch == EPOCH


@pytest.mark.parametrize(
    ("wanted", "name"),
    [
        ("vanguard  1", "VANGUARD 1"),
        (5, "VANGUARD 1"),
        ("00005", "VANGUARD 1"),
        ("iss (zarya)", "ISS (ZARYA)"),
        ("j0002", "DEBRIS"),
        (180002, "DEBRIS"),
    ],
)
def test_an_object_is_found_by_name_or_number(read, wanted, name):
    assert read(CATALOGUE, wanted).name == name


def test_a_tle_answers_to_its_international_designator(read):
    assert read(TLE, "1958-002b").name == "00005"


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        (None, r"4 objects: 'VANGUARD 1' \(00005\), 'ISS \(ZARYA\)'"),
        ("ISS", r"Nearest: 'ISS \(ZARYA\)'"),
        ("vangard 1", "Nearest: 'VANGUARD 1'"),
        ("debris", r"2 objects answer .*\(40001\).*\(180002\)"),
    ],
)
def test_an_unclear_choice_is_refused_with_candidates(read, wanted, cause):
    with pytest.raises(InputError, match=cause):
        read(CATALOGUE, wanted)


@pytest.mark.parametrize(("form", "wrapper"), [(omm_kvn, "{}"), (omm_xml, "<ndm>{}</ndm>")])
def test_omm_catalogues_take_nine_digit_numbers_and_objects_with_no_designator(read, form, wrapper):
    text = wrapper.format(form() + form(OBJECT_NAME="NEW", OBJECT_ID="", NORAD_CAT_ID=799500001))
    assert read(text, 799500001).name == "NEW"


def test_the_element_set_nearest_in_time_is_used(read):
    newer, later = edited_tle("00179.", "00189."), EPOCH.plus(9 * 86400)
    assert np.array_equal(read(TLE + newer, epoch=later).position, read(newer, epoch=later).position)
    assert read(newer + TLE).epoch == EPOCH


def test_a_bad_checksum_spoils_only_its_own_object(read):
    damaged = CATALOGUE.replace("34.2682", "34.2683", 1)
    assert read(damaged, 25544).name == "ISS (ZARYA)"
    with pytest.raises(InputError, match=r"orbit\.txt: line 3 fails its checksum"):
        read(damaged, 5)


def test_a_missing_checksum_is_a_warning(read):
    (warning,) = read(f"{FIRST[:68]}\n{SECOND}").warnings
    assert "line 1 has no checksum" in warning


def test_old_elements_give_a_warning_and_very_old_ones_an_error(read):
    (warning,) = read(TLE, epoch=EPOCH.plus(10 * 86400)).warnings
    assert "10.0 days after" in warning
    with pytest.raises(InputError, match=r"400\.0 days before"):
        read(TLE, epoch=EPOCH.plus(-400 * 86400))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FIRST, "half of a TLE"),
        (f"{SECOND}\n{FIRST}", "half of a TLE"),
        (f"{' '.join(FIRST.split())}\n{SECOND}", "keeping every space"),
        (f"{FIRST}\n{fix_checksum(SECOND.replace('00005', '00006'))}", "different catalogue numbers"),
        (TLE.replace("10.824", "1O.824"), "not valid"),
        (edited_tle("00179.", "00979."), "day 980"),
        (edited_tle("-4 0 ", "-4 4 "), "SGP4-XP"),
        (edited_tle("10.824", "19.824"), "SGP4 fails with error 6.*decayed"),
        (omm_kvn(MEAN_ELEMENT_THEORY="DSST"), "DSST"),
        (omm_kvn(EPHEMERIS_TYPE=4), "SGP4-XP"),
        (omm_kvn(REF_FRAME="EME2000"), "EME2000"),
        (omm_kvn(CENTER_NAME="MOON"), "MOON"),
        (omm_kvn(INCLINATION="34,2682"), "INCLINATION = '34,2682' is not a number"),
        ('[{"MEAN_MOTION": 15.5, "NORAD_CAT_ID": 25544}]', "entry 1: SGP4 needs EPOCH, ECCENTRICITY"),
        ("No GP data found", "not an orbit file: it begins 'No GP data found'"),
    ],
    ids=lambda value: value[:24],
)
def test_unusable_elements_are_refused_by_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        read(text)
