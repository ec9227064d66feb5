"""Covariances in OPM, OMM, OEM and CDM, against samples and closed forms; and the rest of the CDM."""

import numpy as np
import pytest

from ground.errors import InputError
from ground.files.orbit_files import read_state
from tests.ground.files.test_orbit_files_mean_elements import omm_kvn
from tests.ground.files.test_orbit_files_oem import HEADER, START, segment, stamp, xml
from tests.ground.files.test_orbit_files_opm import KVN, XML, straight_line
from tests.ground.files.zonal_orbits import onboard

AXES, CDM_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), ("R", "T", "N", "RDOT", "TDOT", "NDOT")
ROOT = np.random.default_rng(3).normal(size=(6, 6)) * np.repeat([10.0, 0.01], 3)[:, None]
MATRIX = ROOT @ ROOT.T
# Over the y axis, climbing at 45 degrees toward z: R = y, T = z, N = x.
CLIMBING = dict(zip(AXES, (0, 7000, 0, 0, 5, 5), strict=True))
GCRF_FROM_RTN = np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
GCRF_FROM_TNW = np.array([[0, 0, 2**0.5], [1, -1, 0], [1, 1, 0]]) / 2**0.5


def entries(matrix=MATRIX, axes=AXES, scale=1e-6):
    return {f"C{axes[i]}_{axes[j]}": scale * matrix[i, j] for i, j in zip(*np.tril_indices(6), strict=True)}


def kvn(fields):
    return "".join(f"{key} = {value}\n" for key, value in fields.items())


def tags(fields):
    return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())


def turned(rotation):
    return np.kron(np.eye(2), rotation) @ MATRIX @ np.kron(np.eye(2), rotation).T


def cdm(as_xml=False, created="2023-12-30T00:00:00", seconds=0, y=7000):
    head = {"CREATION_DATE": created, "TCA": stamp(seconds), "MISS_DISTANCE": "oops"}
    objects = [
        (
            {"OBJECT": f"OBJECT{n}", "OBJECT_DESIGNATOR": 40000 + n, "OBJECT_NAME": name, "REF_FRAME": "GCRF"}
            | {"INTERNATIONAL_DESIGNATOR": f"2020-00{n}A", "MANEUVERABLE": "N/A"},
            CLIMBING | {"Y": y + n - 1},
            entries(n * MATRIX, CDM_AXES, 1) | {"CDRG_R": 0},
        )
        for n, name in ((1, "TUG"), (2, "DEBRIS"))
    ]
    if not as_xml:
        return "CCSDS_CDM_VERS = 1.0\n" + kvn(head) + "".join(kvn(a | b | c) for a, b, c in objects)
    body = "".join(
        tags(
            {
                "segment": tags(
                    {"metadata": tags(a), "data": tags({"stateVector": tags(b), "covarianceMatrix": tags(c)})}
                )
            }
        )
        for a, b, c in objects
    )
    return f'<cdm id="CCSDS_CDM_VERS" version="1.0">{tags({"header": tags(head), "body": body})}</cdm>'


@pytest.fixture
def read(tmp_path):
    def read(text, seconds=None, wanted=None, propagate=onboard):
        (tmp_path / "orbit.txt").write_text(text)
        return read_state(tmp_path / "orbit.txt", wanted, None if seconds is None else START.plus(seconds), propagate)

    return read


@pytest.mark.parametrize(
    ("frame", "rotation"),
    [("GCRF", np.eye(3)), ("", np.eye(3)), ("RTN", GCRF_FROM_RTN), ("ric", GCRF_FROM_RTN), ("TNW", GCRF_FROM_TNW)],
)
def test_a_covariance_is_turned_into_gcrf_and_metres(read, frame, rotation):
    text = KVN.partition("X = ")[0] + kvn(CLIMBING | {"COV_REF_FRAME": frame} | entries())
    assert read(text).covariance_of() == pytest.approx(turned(rotation))


def test_a_rotating_frame_adds_its_rate_to_the_velocity(read):
    fields = CLIMBING | {"COV_REF_FRAME": "RSW_ROTATING"} | entries(np.diag([100.0, 0, 0, 0, 0, 0]))
    # 10 m higher, at rest in a frame that turns at 5 / 7000 rad/s.
    error = np.array([0, 10, 0, 0, 0, 10 * 5 / 7000])
    assert read(KVN.partition("X = ")[0] + kvn(fields)).covariance_of() == pytest.approx(np.outer(error, error))


def test_an_opms_covariance_is_carried_as_its_samples_are(read):
    start, later = (
        read(XML.replace("</data>", tags({"covarianceMatrix": tags(entries())}) + "</data>"), t) for t in (0, 3000)
    )
    assert (later.source, later.propagated_s) == ("state", 3000)
    mean = np.r_[start.position, start.velocity]
    spread = np.array([onboard(mean + column, 3000) - onboard(mean, 3000) for column in ROOT.T])
    sigmas = np.sqrt(np.diag(spread.T @ spread))
    assert (later.covariance_of() - spread.T @ spread) / np.outer(sigmas, sigmas) == pytest.approx(0, abs=1e-3)


def test_an_omms_covariance_is_turned_from_teme_as_its_state_is(read):
    state = read(omm_kvn(**entries(np.diag([0, 0, 4.0, 0, 0, 0]))))
    # In June 2000 the pole of TEME is within 20 arcsec of that of GCRF.
    assert state.covariance_of()[2, :3] == pytest.approx([0, 0, 4], abs=4e-4)
    assert abs(state.covariance_of()[2, 1]) > 1e-5
    assert (state.source, state.propagated_s, state.track_of) == ("elements", 0, None)


@pytest.mark.parametrize("as_xml", [False, True])
def test_an_oems_nearest_covariance_is_carried_to_the_epoch(read, as_xml):
    times, matrices = range(0, 601, 60), {0: 9 * MATRIX, 300: MATRIX, 600: 4 * MATRIX}
    if as_xml:
        blocks = [tags({"covarianceMatrix": tags({"EPOCH": stamp(t)} | entries(m))}) for t, m in matrices.items()]
        text = xml(times).replace("</data>", "".join(blocks) + "</data>")
    else:
        rows = {t: [" ".join(map(str, 1e-6 * m[i, : i + 1])) for i in range(6)] for t, m in matrices.items()}
        blocks = ["\n".join([f"EPOCH = {stamp(t)}", *lines, ""]) for t, lines in rows.items()]
        text = HEADER + segment(times) + "\n".join(["COVARIANCE_START", *blocks, "COVARIANCE_STOP"])
    transition = np.eye(6) + np.eye(6, k=3) * -50
    carried = read(text, 250, propagate=straight_line).covariance_of()
    assert carried == pytest.approx(transition @ MATRIX @ transition.T, rel=1e-5)


def test_a_file_with_no_covariance_offers_none(read):
    assert [read(text).covariance_of for text in (KVN, omm_kvn(), xml([0, 60]))] == [None] * 3


def test_a_singular_covariance_rounded_to_four_digits_is_made_semi_definite(read):
    rounded = {key: f"{value:.3e}" for key, value in entries(ROOT[:, :2] @ ROOT[:, :2].T).items()}
    assert np.linalg.eigvalsh(read(KVN + kvn(rounded)).covariance_of())[0] > -1e-12


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (entries() | {"CY_X": 1}, "not positive semi-definite"),
        (entries() | {"CZ_Z": -1e-12}, "not positive semi-definite"),
        (entries(0 * MATRIX), "all zeros"),
        (entries() | {"COV_REF_FRAME": "SC_BODY"}, "'SC_BODY'"),
        (entries() | {"CX_X": "1 [m**2]"}, r"CX_X is in \[m\*\*2\]"),
        (entries() | {"CY_Y": ""}, "has no CY_Y"),
    ],
)
def test_an_unusable_covariance_refuses_only_its_use(read, fields, cause):
    state = read(KVN + kvn(fields))
    assert (state.position[0], state.warnings) == (7e6, ())
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        state.covariance_of()


@pytest.mark.parametrize("as_xml", [False, True])
@pytest.mark.parametrize(
    ("wanted", "which"), [("object1", 1), ("Tug", 1), (40002, 2), ("2020-002A", 2), ("OBJECT2", 2)]
)
def test_either_object_of_a_cdm_gives_its_state_and_covariance(read, as_xml, wanted, which):
    state = read(cdm(as_xml), wanted=wanted)
    assert (state.epoch, state.source, state.warnings) == (START, "state", ())
    assert [*state.position, *state.velocity] == [0, 6999e3 + 1e3 * which, 0, 0, 5e3, 5e3]
    assert state.covariance_of() == pytest.approx(which * turned(GCRF_FROM_RTN))


def test_a_cdm_needs_a_choice_of_object(read):
    with pytest.raises(InputError, match=r"2 objects: 'TUG' \(40001\), 'DEBRIS' \(40002\)"):
        read(cdm())


def test_the_latest_update_of_a_conjunction_is_used_though_its_time_moved(read):
    state = read(cdm(created="2023-12-31T00:00:00", seconds=2, y=7100) + cdm(), -8, "TUG", straight_line)
    assert (state.position[1], state.propagated_s) == (7100e3 - 10 * 5e3, -10)
    assert "later issue" in state.warnings[0]
