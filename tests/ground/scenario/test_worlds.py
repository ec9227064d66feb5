"""The keys of other bodies, of a fuller Earth and of the start: what they give, and what is refused."""

import ast
import importlib
import inspect
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.frames import ric_to_gcrf
from fsw.cycle import initial_state
from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from sim.dynamics.translation import Pair, coast
from tests.fsw.mechanics import offset_from_ric, ric_axes
from tests.shared_files import shared_file
from tests.sim.open_loop import simulate

LOW = "target.elements = { semi_major_axis_m = 69e5, eccentricity = 0.001, inclination_deg = 98, "
LOW += "true_anomaly_deg = 50 }\n"
NEAR = "chaser.position_m = [0, -500, 0]\n"
COAST = 'step = [{ do = "coast", duration_s = 600 }]\n'
OPM = """CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2025-03-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = A
OBJECT_ID = 2025-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2025-03-01T00:00:00
X = {}
Y = 0
Z = 0
X_DOT = 0
Y_DOT = 4.5676
Z_DOT = 6.0901
"""
NAMES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
ROOT = np.diag([3, 20, 5, 0.02, 0.003, 0.004]) @ np.linalg.cholesky(
    0.5 * np.eye(6) + 0.5 * np.outer(*[[1, -1, 1, 1, -1, 1]] * 2)
)
COVARIANCE = ROOT @ ROOT.T


@pytest.mark.parametrize(
    ("body", "mu", "axis", "pole"),
    [("moon", 4.9028e12, 1838e3, (270.0, 66.54)), ("mars", 4.28284e13, 3800e3, (317.68, 52.89))],
)
def test_elements_are_about_the_bodys_own_equator(body, mu, axis, pole):
    text = f"target.elements.semi_major_axis_m = {axis}\n{NEAR}environment.central_body = '{body}'"
    position, velocity = scenario_from_text(text).orbits.target_gcrf
    ascension, declination = np.radians(pole)
    expected = np.cos(declination) * np.array([np.cos(ascension), np.sin(ascension), np.tan(declination)])
    # The Moon's pole circles that of the ecliptic, 1.54 degrees from it.
    angle = np.degrees(np.arccos(min(np.cross(position, velocity) @ expected / np.sqrt(mu * axis), 1.0)))
    assert angle == pytest.approx(1.54 * (body == "moon"), abs=0.15)
    assert np.linalg.norm(velocity) == pytest.approx(np.sqrt(mu / axis), rel=1e-6)


def test_a_polar_orbit_of_mars_is_sun_synchronous_where_the_reconnaissance_orbiters_is():
    text = "target.elements = { semi_major_axis_m = 3684e3, inclination_deg = 92.65 }\n" + NEAR
    scenario = scenario_from_text(text + "environment.central_body = 'mars'")
    start, pole = scenario.orbits.target_gcrf, scenario.world.environment.primary.pole
    end = coast(scenario.world, Pair(start, scenario.orbits.relative_ric), 10 * 86400.0).target
    first, last = (np.cross(pole, np.cross(*state)) for state in (start, end))
    assert np.arctan2(np.cross(first, last) @ pole, first @ last) == pytest.approx(2 * np.pi * 10 / 686.98, rel=0.03)


def test_no_call_in_the_source_leaves_a_kernel_to_assume_the_earth_or_the_start():
    root, forgetful = Path(__file__).parents[3], []
    for path in (path for package in ("fsw", "sim", "ground") for path in (root / package).rglob("*.py")):
        if path.stem == "__main__" or {"released", "examples"} & set(path.parts):
            continue
        names = vars(importlib.import_module(".".join(path.relative_to(root).with_suffix("").parts)))
        for call in (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call)):
            function = getattr(names.get(getattr(call.func, "id", "")), "py_func", None)
            if function and not any(isinstance(each, ast.Starred) for each in call.args):
                left_out = {*list(inspect.signature(function).parameters)[len(call.args) :]}
                forgetful += [f"{path.name}:{call.lineno}"] * bool(left_out & {"mu", "time", "body", "pole", "radius"})
    assert forgetful == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("environment = { central_body = 'moon', drag = true }", "only the Earth's atmosphere"),
        ("environment = { central_body = 'mars', gravity_degree = 8 }", "Give an ICGEM file"),
        ("environment.gravity_file = 'a.gfc'", "give gravity_degree too"),
        ("environment = { gravity_degree = 8, gravity_file = 'a.gfc' }", "environment.gravity_file: a.gfc"),
        ("environment = { gravity_degree = 8, dynamics = 'linear' }", "linear dynamics have no"),
        ("environment.gravity_degree = 200", "above 120, give an ICGEM file"),
        ("environment.density_error = 0.1", "density_error needs drag = true"),
        ("environment = { drag = true, density_error = 0.8 }", "at most 0.5"),
        ("environment = { drag = true, solar_flux_sfu = 70 }", 'needs atmosphere = "nrlmsise"'),
        ("chaser.ballistic_error = 0.1", "chaser.ballistic_error needs environment.drag"),
        ("target.follows_file = true", "follows_file needs file"),
        ("target.covariance = 'file'", "needs a target.file that holds one"),
        (f"target.covariance = {np.eye(6).tolist()}", "only the inertial filter"),
        (f"chaser.covariance = {(np.eye(6) + np.eye(6, k=1)).tolist()}", "must be symmetric"),
        (f"chaser.covariance = {(2 - np.eye(6)).tolist()}", "correlations are too strong"),
        ("target.epoch = 2060-01-01\nenvironment.dynamics = 'ephemeris'", "DE421 ends in"),
    ],
)
def test_what_cannot_be_flown_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from_text(LOW + NEAR + text)


def test_a_lunar_orbit_about_the_earth_is_told_of_the_key():
    with pytest.raises(InputError, match=r"underground.*set environment\.central_body"):
        scenario_from_text("target.elements.semi_major_axis_m = 1838e3\n" + NEAR)


def test_another_bodys_field_is_refused():
    path = shared_file("flown/gravity/GRGM660PRIM_to150.gfc").as_posix()
    with pytest.raises(InputError, match="not those of the Earth"):
        scenario_from_text(f"{LOW}{NEAR}environment = {{ gravity_degree = 4, gravity_file = '{path}' }}")


@pytest.mark.parametrize(
    ("module", "keys"),
    [
        ("brahe", "gravity_degree = 5"),
        ("pymsis", "drag = true, atmosphere = 'nrlmsise'"),
        ("skyfield_data", "dynamics = 'ephemeris'"),
    ],
)
def test_what_needs_the_extra_says_how_to_install_it(module, keys, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"needs the package {module}.*pip install '\.\[sky\]'"):
        scenario_from_text(f"{LOW}{NEAR}environment = {{ {keys} }}")


def test_a_plan_that_outlasts_the_ephemeris_is_refused():
    text = LOW + NEAR + "environment.dynamics = 'ephemeris'\n" + COAST + "requirements.drift_horizon_s = 2678000"
    with pytest.raises(InputError, match="and an ephemeris"):
        verify(scenario_from_text(text))


def test_a_full_covariance_is_that_of_the_draws_the_filter_and_lincov():
    scenario = scenario_from_text(f"{LOW}{NEAR}chaser.covariance = {COVARIANCE.tolist()}\n{COAST.replace('600', '1')}")
    starts = [simulate(scenario.world, 1, run)[0][0] for run in range(1500)]
    whitened = np.linalg.solve(
        ROOT, np.transpose([np.r_[each.position_m - [0, -500, 0], each.velocity_m_s] for each in starts])
    )
    assert_allclose(np.cov(whitened), np.eye(6), atol=4 * np.sqrt(2 / 1500))
    assert_allclose(initial_state(scenario.flight).estimate.covariance[:6, :6], COVARIANCE, rtol=1e-6)
    assert_allclose(verify(scenario, linear=True).analysis.moments[0]["dispersion"], COVARIANCE, rtol=0.01)


@pytest.mark.parametrize("inertial", [False, True])
def test_the_covariances_of_two_files_add_up_in_the_relative_state(inertial, tmp_path):
    lines = [
        f"C{NAMES[i]}_{NAMES[j]} = {COVARIANCE[i, j] / 1e6:.12e}\n" for i, j in zip(*np.tril_indices(6), strict=True)
    ]
    for name, radius in (("a", 6878.0), ("b", 6878.05)):
        (tmp_path / f"{name}.opm").write_text(OPM.format(radius) + "".join(lines))
    text = "target = { file = 'a.opm', covariance = 'file' }\nchaser = { file = 'b.opm', covariance = 'file' }\n"
    text += "sensors.gyro = {}\nfsw.filter = 'inertial'\n" * inertial + COAST.replace("600", "1")
    scenario = scenario_from_text(text, folder=tmp_path)
    to_ric = np.linalg.inv(offset_from_ric(np.ravel(scenario.orbits.target_gcrf)))
    whiten = np.linalg.inv(to_ric @ ROOT)
    dispersion = verify(scenario, linear=True).analysis.moments[0]["dispersion"]
    assert_allclose(whiten @ dispersion @ whiten.T, 2 * np.eye(6), atol=0.02)


def test_relative_elements_give_damicos_motion():
    elements = {
        "semi_major_axis_m": 20,
        "mean_longitude_m": -300,
        "eccentricity_m": [100, -50],
        "inclination_m": [70, 120],
    }
    table = ", ".join(f"{key} = {value}" for key, value in elements.items())
    text = LOW.replace("0.001", "0") + f"chaser.relative_elements = {{ {table} }}\nenvironment.zonal_degree = 0"
    c, s, rate = np.cos(np.radians(50)), np.sin(np.radians(50)), np.sqrt(3.986004418e14 / 6900e3**3)
    position, velocity = scenario_from_text(text).orbits.relative_ric
    assert_allclose(position, [20 - 100 * c + 50 * s, -300 + 200 * s + 100 * c, 70 * s - 120 * c], atol=0.05)
    assert_allclose(np.divide(velocity, rate), [100 * s + 50 * c, -30 + 200 * c - 100 * s, 70 * c + 120 * s], atol=0.05)


def test_a_chaser_far_along_the_orbit_does_not_drift_under_j2():
    scenario = scenario_from_text(LOW + "chaser.relative_elements.mean_longitude_m = -30000")
    start = Pair(scenario.orbits.target_gcrf, scenario.orbits.relative_ric)
    end = coast(scenario.world, start, 10 * 2 * np.pi / scenario.orbits.rate)
    apart = [
        ric_axes(np.ravel(each.target)).inv().apply(np.subtract(ric_to_gcrf(*each).position, each.target.position))
        for each in (start, end)
    ]
    assert apart[0][1] == pytest.approx(-30000, abs=100) and apart[1][1] == pytest.approx(apart[0][1], abs=20)


def test_a_state_that_is_propagated_far_is_warned_of_unless_the_field_is_full():
    folder, text = shared_file("cases/orbit-files"), "target.file = 'iss-late.opm'\nchaser.file = 'iss-early.opm'\n"
    light = scenario_from_text(text, folder=folder).orbits
    assert np.linalg.norm(light.relative_ric.position) == pytest.approx(1200, abs=100)
    assert "likely to be off by about 1,000 m" in light.warnings[-1]
    assert not scenario_from_text(text + "chaser.position_error_m = 1000", folder=folder).orbits.warnings
    full = scenario_from_text(text + "environment = { gravity_degree = 70, sun_and_moon = true }", folder=folder).orbits
    assert np.linalg.norm(full.relative_ric.position) < 30


def test_a_pair_of_element_sets_is_warned_of():
    text = "target = { file = 'shared-number.tle', object = 'CLIENT' }\n"
    folder, other = shared_file("cases/orbit-files"), "chaser = { file = 'shared-number.tle', object = 'SERVICER' }"
    assert "two element sets" in scenario_from_text(text + other, folder=folder).orbits.warnings[-1]
    assert not scenario_from_text(text + NEAR, folder=folder).orbits.warnings
