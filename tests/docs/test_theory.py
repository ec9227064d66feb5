"""The pages on theory and validation: what they name exists, and their equations are those of the code.

Each equation is written here as docs/theory.md prints it.
"""

import ast
import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from fsw.astro.clohessy_wiltshire import cw_transition
from fsw.astro.frames import gcrf_to_ric
from fsw.astro.kepler import Ellipse, elements_to_gcrf, true_anomaly_after
from fsw.astro.tschauner_hempel import centred_ellipse_velocity, natural_acceleration, th_transition
from fsw.astro.vectors import Motion, Vec3
from fsw.navigation.relative_motion import second_order_tide

PAGES = ("theory.md", "validation.md")
# A path in backticks, and perhaps a bracket that starts with names from that file.
REFERENCE = re.compile(r"`((?:fsw|sim|ground|telemetry_defs|tests|benchmarks)/[\w/.]+)`(?: \((`[^)]*)\))?")
MU, ORBIT = 3.986004418e14, Ellipse(7.5e6, 0.1, 0.8)
POSITION, VELOCITY = np.array([120.0, -400.0, 70.0]), np.array([0.05, -0.2, 0.1])


def read(pytestconfig, page):
    return (pytestconfig.rootpath / "docs" / page).read_text(encoding="utf-8")


def defined_in(path):
    body = ast.parse(path.read_text(encoding="utf-8")).body
    return {node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)}


@pytest.mark.parametrize("page", PAGES)
def test_every_file_and_function_that_the_page_names_exists(page, pytestconfig):
    text = read(pytestconfig, page)
    named = REFERENCE.findall(text) + [(path, "") for path in re.findall(r" ((?:benchmarks|tests)/[\w/]+\.py)", text)]
    assert len(named) > 30
    assert [path for path, _ in named if not (pytestconfig.rootpath / path).exists()] == []
    functions = [(path, name) for path, names in named for name in re.findall(r"`(\w+)`", names)]
    assert functions
    assert [(path, name) for path, name in functions if name not in defined_in(pytestconfig.rootpath / path)] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_link_to_a_section_has_its_heading(page, pytestconfig):
    def anchors(name):
        titles = re.findall(r"^#+ (.*)", read(pytestconfig, name), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    links = re.findall(r"\]\(([\w.-]*)#([\w-]+)\)", read(pytestconfig, page))
    assert links
    assert [(name, anchor) for name, anchor in links if anchor not in anchors(name or page)] == []


def motion_of(position, velocity):
    return Motion(Vec3(*map(float, position)), Vec3(*map(float, velocity)))


def test_the_relative_state_is_defined_as_printed():
    target = elements_to_gcrf(ORBIT, 0.9, 0.3, 1.1)
    r, v = np.array(target)
    radial, normal = r / np.linalg.norm(r), np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    axes, rate = np.array([radial, np.cross(normal, radial), normal]), np.linalg.norm(np.cross(r, v)) / (r @ r)
    expected = axes @ POSITION, axes @ VELOCITY - np.cross([0, 0, rate], axes @ POSITION)
    assert_allclose(gcrf_to_ric(target, motion_of(r + POSITION, v + VELOCITY)), expected, atol=1e-8)


def test_the_linearised_acceleration_and_its_second_order_term_are_as_printed():
    target, (x, y, z), (dx, dy, _) = elements_to_gcrf(ORBIT, 0.9, 0.3, 1.1), POSITION, VELOCITY
    r = np.linalg.norm(target.position)
    w = np.linalg.norm(np.cross(*target)) / r**2
    dw = -2 * w * np.dot(*target) / r**2
    expected = [
        (w**2 + 2 * MU / r**3) * x + dw * y + 2 * w * dy,
        (w**2 - MU / r**3) * y - dw * x - 2 * w * dx,
        -MU / r**3 * z,
    ]
    assert_allclose(natural_acceleration(target, motion_of(POSITION, VELOCITY)), expected, rtol=1e-12)
    second_order = 3 * MU / r**4 * np.array([(y**2 + z**2) / 2 - x**2, x * y, x * z])
    assert_allclose(second_order_tide(target, Vec3(*POSITION.tolist())), second_order, rtol=1e-12)


def test_the_clohessy_wiltshire_matrix_is_as_printed():
    n, t = 0.0011, 1700.0
    s, c = math.sin(n * t), math.cos(n * t)
    printed = [
        [4 - 3 * c, 0, 0, s / n, 2 * (1 - c) / n, 0],
        [6 * (s - n * t), 1, 0, -2 * (1 - c) / n, (4 * s - 3 * n * t) / n, 0],
        [0, 0, c, 0, 0, s / n],
        [3 * n * s, 0, 0, c, 2 * s, 0],
        [-6 * n * (1 - c), 0, 0, -2 * s, 4 * c - 3, 0],
        [0, 0, -n * s, 0, 0, c],
    ]
    cw_transition(n, t, found := np.zeros((6, 6)))
    assert_allclose(found, printed, rtol=1e-12)


def test_the_tschauner_hempel_transition_solves_the_printed_equations():
    p, e, f = ORBIT

    def slope(anomaly, state):
        x, _, z, dx, dy, dz = state
        return [dx, dy, dz, 3 * x / (1 + e * math.cos(anomaly)) + 2 * dy, -2 * dx, -z]

    kappa, end = 1 + e * math.cos(f), true_anomaly_after(ORBIT, 1500.0)
    start = np.r_[kappa * POSITION, VELOCITY / (kappa * math.sqrt(MU / p**3)) - e * math.sin(f) * POSITION]
    scaled = solve_ivp(slope, (f, end), start, "DOP853", rtol=1e-12, atol=1e-10).y[:3, -1]
    th_transition(ORBIT, 1500.0, transition := np.zeros((6, 6)))
    assert_allclose(transition[:3] @ np.r_[POSITION, VELOCITY], scaled / (1 + e * math.cos(end)), atol=1e-6)


def test_the_natural_flyaround_has_the_printed_velocity():
    (p, e, f), (x, y, _) = ORBIT, POSITION
    k = 1 + e * math.cos(f)
    printed = (
        k**2
        * math.sqrt(MU / p**3)
        * np.array([k * y / (1 + k), e * y * math.sin(f) / (k * (1 + k)) - (1 + k) / k * x, 0])
    )
    assert_allclose(centred_ellipse_velocity(ORBIT, Vec3(*POSITION.tolist())), printed, rtol=1e-12)
