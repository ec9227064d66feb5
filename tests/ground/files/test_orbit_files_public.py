"""Files that others published. They are not part of the project, and the tests skip without them."""

import numpy as np
import pytest

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files import read_state
from ground.files.orbit_files.interpolation import interpolate
from tests.shared_files import shared_file


def public(name):
    return shared_file(f"data/{name}")


def read(name, wanted=None, epoch=None):
    return read_state(public(name), wanted, epoch and parse_epoch(epoch), None)


# Epochs and radii are read off the files; for mean elements the radius is a (1 - e cos M), good to 15 km.
@pytest.mark.parametrize(
    ("name", "epoch", "radius_km", "tolerance_km"),
    [
        ("oem/GEO_60s.oem", "2020-06-01T12:00:00", 42165.17, 0.01),
        ("oem/nasa_iss_2024-02-16.oem", "2024-02-16T12:00:00", 6793.07, 0.01),
        ("oem/orekit_OEMExample5.txt", "2017-04-11T22:31:43.121856", 6772.68, 0.01),
        ("oem/orekit_oemLowerCaseValue.oem", "2015-08-27T00:00:00", 6696.73, 0.01),
        ("opm/orekit_OPMExample2.txt", "2006-06-03T00:00:00", 40765.71, 0.01),
        ("opm/orekit_OPMExample3.xml", "1996-12-18T14:28:15.1172", 6659.37, 0.01),
        ("opm/orekit_OPMExample5.txt", "2006-06-02T23:59:46", 40765.71, 0.01),
        ("omm/celestrak_63130.omm", "2026-07-21T09:30:22.148352", 25520, 15),
        ("omm/orekit_OMMExample4.xml", "2021-03-22T13:21:09.224928", 7438, 15),
        ("tle/iss_2022.tle", "2022-11-03T04:45:30.587616", 6791, 15),
    ],
)
def test_each_file_gives_its_first_epoch_and_radius(name, epoch, radius_km, tolerance_km):
    state = read(name)
    assert state.epoch == parse_epoch(epoch)
    assert np.linalg.norm(state.position) / 1000 == pytest.approx(radius_km, abs=tolerance_km)
    assert not state.warnings


def test_tandem_x_flies_beside_terrasar_x():
    target, chaser = (
        read("tle/terrasarx_tandemx_2023.tle", name, "2023-07-04T13:00:00Z") for name in ("TerraSAR-X", 36605)
    )
    normal = np.cross(target.position, target.velocity)
    axes = np.array([target.position, np.cross(normal, target.position), normal])
    relative = axes @ (chaser.position - target.position) / np.linalg.norm(axes, axis=1)
    assert relative == pytest.approx([242.3, 238.4, 48.2], abs=0.05)


def test_a_docked_pair_has_one_state():
    host, tug = (read("tle/mev1_is901_2022.tle", name) for name in (26824, "MEV-1"))
    assert np.array_equal(host.position, tug.position)


@pytest.mark.parametrize("epoch", [None, "2024-01-01"])
def test_an_ephemeris_about_mars_is_refused_by_name(epoch):
    with pytest.raises(InputError, match="MARS BARYCENTER"):
        read("oem/orekit_OEMExample1.txt", epoch=epoch)


@pytest.mark.parametrize("epoch", [None, "2017-04-12T08:01:43.121856"])
def test_orekits_earth_fixed_ephemeris_matches_its_gcrf_one(epoch):
    # Orekit had no Earth orientation data for these dates either, so the two conversions are the same one.
    fixed, inertial = (read(f"oem/orekit_OEMExample5{frame}.txt", epoch=epoch) for frame in ("ITRF", ""))
    assert fixed.position == pytest.approx(inertial.position, abs=0.01)
    assert fixed.velocity == pytest.approx(inertial.velocity, abs=1e-4)
    assert "Earth-fixed" in fixed.warnings[0]


def test_nasas_kvn_and_xml_agree_between_their_states():
    kvn, xml = (read(f"oem/nasa_iss_2024-02-16.{form}", epoch="2024-02-16T18:01:30") for form in ("oem", "xml"))
    assert kvn.position == pytest.approx(xml.position, abs=1e-6)
    assert kvn.velocity == pytest.approx(xml.velocity, abs=1e-9)


def test_states_left_out_of_nasas_ephemeris_are_recovered_across_the_doubled_step():
    lines = public("oem/nasa_iss_2024-02-16.oem").read_text().splitlines()
    rows = [line.split() for line in lines if line.startswith("2024")]
    times = np.array([row[0] for row in rows], dtype="datetime64[ms]").astype(float) / 1000
    states = 1000 * np.array([row[1:] for row in rows], dtype=float)
    errors = []
    for row in range(1, len(rows) - 1):
        state, _ = interpolate(np.delete(times, row) - times[row], np.delete(states, row, axis=0))
        errors.append(np.linalg.norm((state - states[row]).reshape(2, 3), axis=1))
    print("median", np.median(errors, axis=0), "largest", np.max(errors, axis=0), "m, m/s")
    # The floor is the fine structure of the Earth's gravity, which states 480 s apart do not sample.
    assert np.all(np.median(errors, axis=0) < [0.25, 1e-3])
    assert np.all(np.max(errors, axis=0) < [2.5, 0.02])


def test_every_public_file_is_read_or_refused_by_name():
    refusals = {
        "README.md": "not an orbit file",
        "alfano2009_cases.json": "not an orbit file: it is JSON",
        "orekit_OEMExample1.txt": "MARS BARYCENTER",
    }
    objects = {"terrasarx_tandemx_2023.tle": 31698, "mev1_is901_2022.tle": 26824}
    for path in sorted(path for path in public("").rglob("*") if path.is_file()):
        if path.name in refusals:
            with pytest.raises(InputError, match=f"{path.name}: .*{refusals[path.name]}"):
                read_state(path, None, None, None)
            continue
        state = read_state(path, objects.get(path.name), None, None)
        # Vis-viva: each of these is a closed orbit, between low orbit and the geostationary one.
        axis = 1 / (2 / np.linalg.norm(state.position) - state.velocity @ state.velocity / 3.986004418e14)
        assert 6.5e6 < axis < 4.3e7, path
