"""Catalogues as TLE, CSV and JSON, on satellite 00005 of Vallado et al. (AIAA 2006-6753)."""

import json

import numpy as np
import pytest
from sgp4.io import fix_checksum

from ground.errors import InputError
from ground.files.orbit_files import read_state
from ground.files.orbit_files.reference_frames import to_gcrf
from tests.ground.files.test_orbit_files_mean_elements import (
    ELEMENTS,
    EPOCH,
    FIRST,
    METADATA,
    PARAMETERS,
    SECOND,
    TEME_AFTER_6_HOURS,
)

CELESTRAK = {"OBJECT_NAME": "VANGUARD 1", "OBJECT_ID": "1958-002B"} | ELEMENTS | PARAMETERS
SPACE_TRACK = {"CCSDS_OMM_VERS": "2.0"} | METADATA | CELESTRAK | {"TLE_LINE1": FIRST, "TLE_LINE2": SECOND}
AS_NUMBERS = CELESTRAK | {key: float(value) for key, value in (ELEMENTS | PARAMETERS).items() if key != "EPOCH"}
LATER = EPOCH.plus(6 * 3600)


def as_csv(*entries, delimiter=","):
    return "".join(delimiter.join(row) + "\r\n" for row in [entries[0], *(entry.values() for entry in entries)])


def read(folder, text, wanted=None, epoch=LATER, encoding="utf-8"):
    (folder / "gp.php").write_bytes(text.encode(encoding))
    return read_state(folder / "gp.php", wanted, epoch, None)


def assert_is_published(state):
    expected, _ = to_gcrf(1000 * np.array(TEME_AFTER_6_HOURS), "TEME", LATER)
    assert state.position == pytest.approx(expected[:3], abs=1e-3)
    assert state.velocity == pytest.approx(expected[3:], abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        as_csv(CELESTRAK),
        as_csv(CELESTRAK) * 2,
        as_csv(SPACE_TRACK),
        "sep=;\n" + as_csv(CELESTRAK, delimiter=";").replace(".", ","),
        json.dumps([AS_NUMBERS]),
        json.dumps(AS_NUMBERS, indent=2),
        json.dumps([SPACE_TRACK | {"DECAY_DATE": None}]),
    ],
    ids=range(7),
)
def test_csv_and_json_give_the_published_state(tmp_path, text):
    state = read(tmp_path, text, 5)
    assert_is_published(state)
    assert (state.name, state.warnings) == ("VANGUARD 1", ())


@pytest.mark.parametrize("wanted", ["vanguard 1", 5])
@pytest.mark.parametrize("form", ["tle", "csv", "json"])
def test_one_object_is_found_among_thousands(tmp_path, form, wanted):
    entries = [
        CELESTRAK | {"OBJECT_NAME": f"DEB {n}", "NORAD_CAT_ID": str(n), "MEAN_ANOMALY": "99.0000"}
        for n in range(10_000, 15_000)
    ]
    entries.insert(3000, CELESTRAK)

    def tle(entry):
        lines = (FIRST, SECOND.replace("19.3264", entry["MEAN_ANOMALY"]))
        numbered = (fix_checksum(line.replace("00005", entry["NORAD_CAT_ID"].zfill(5))) for line in lines)
        return "\n".join([entry["OBJECT_NAME"], *numbered])

    text = {"tle": "\n".join(map(tle, entries)), "csv": as_csv(*entries), "json": json.dumps(entries)}[form]
    assert_is_published(read(tmp_path, text, wanted))


def test_old_elements_and_a_guessed_code_page_give_warnings(tmp_path):
    text = as_csv(CELESTRAK | {"OBJECT_NAME": "ÉTOILE"})
    guess, age = read(tmp_path, text, "e\u0301toile", EPOCH.plus(10 * 86400), "cp1252").warnings
    assert "Windows-1252" in guess
    assert "10.0 days after" in age


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_csv(CELESTRAK | {"INCLINATION": "342682"}), "line 2: INCLINATION is 342682, outside"),
        (as_csv(CELESTRAK | {"INCLINATION": "34,2682"}), "line 2 has 15 cells"),
        (as_csv(CELESTRAK | {"BSTAR": ""}), "line 2: SGP4 needs BSTAR"),
        (as_csv(CELESTRAK | {"EPOCH": "6/27/2000 18:50"}), "line 2: .* is not an epoch"),
        (as_csv(CELESTRAK | {"EPHEMERIS_TYPE": "4"}), "SGP4-XP"),
        (as_csv(CELESTRAK | {"MEAN_MOTION": "0"}), "SGP4 fails"),
        (as_csv(CELESTRAK).replace("BSTAR", "DRAG"), "line 1 has no column titled BSTAR"),
        (as_csv(SPACE_TRACK | {"REF_FRAME": "GCRF"}), "REF_FRAME is GCRF"),
        (json.dumps([SPACE_TRACK | {"CENTER_NAME": "MOON"}]), "entry 1: .*MOON"),
        (json.dumps([AS_NUMBERS | {"BSTAR": float("nan")}]), "entry 1: BSTAR: 'nan' is not a number"),
        (json.dumps([AS_NUMBERS])[:-9], "not valid JSON"),
    ],
    ids=lambda value: value[:24],
)
def test_unusable_elements_are_refused_by_place_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"gp\.php: .*{cause}"):
        read(tmp_path, text)


def test_a_download_that_was_cut_within_a_row_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2 ends after"):
        read(tmp_path, as_csv(CELESTRAK).strip().rpartition(",")[0])
