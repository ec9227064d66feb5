"""The full gravity field, against brahe and against a potential made of scipy's Legendre functions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lpmv

from fsw.astro.bodies import CONSTANTS, MOON
from ground.errors import InputError
from ground.files.gravity_field import read_coefficients
from sim.dynamics.harmonics import field_gravity, harmonics_table
from tests.fsw.mechanics import as_vec, differences
from tests.shared_files import shared_file

HEAD = "earth_gravity_constant 3.986D+14\nradius 6378137\n{}end_of_head\n"
TERMS = "gfc 2 0 -4.8e-4 0\ngfc 2 1 0 0\ngfc 2 2 2.4D-6 -1.4D-6 1e-9 1e-9\n"


def test_the_field_is_the_gradient_of_its_potential():
    random, degree = np.random.default_rng(0), 9
    cosines, sines = np.tril(random.normal(size=(2, degree + 1, degree + 1)))

    def potential(position):
        radius, longitude, total = np.linalg.norm(position), math.atan2(position[1], position[0]), 0.0
        for n, m in zip(*np.tril_indices(degree + 1), strict=True):
            scale = (-1) ** m * math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
            wave = cosines[n, m] * math.cos(m * longitude) + sines[n, m] * math.sin(m * longitude)
            total += 3.0 / radius * (0.9 / radius) ** n * scale * lpmv(m, n, position[2] / radius) * wave
        return total

    for position in ([0.6, -0.7, 0.5], [-1.0, 0.1, -0.2]):
        gradient = differences(lambda step, position=position: potential(position + step), [1e-6] * 3)
        assert_allclose(
            field_gravity(harmonics_table(3.0, 0.9, cosines, sines), degree, as_vec(position)), gradient, rtol=1e-7
        )


@pytest.mark.parametrize("degree", [2, 20, 120])
def test_it_agrees_with_brahe_to_rounding_at_the_poles_too(degree):
    brahe = pytest.importorskip("brahe")
    model, size = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120), range(degree + 1)
    terms = np.array([[model.get(n, m) if m <= n else (0.0, 0.0) for m in size] for n in size])
    table = harmonics_table(model.gm, model.radius, terms[..., 0], terms[..., 1])
    for direction in [*np.random.default_rng(1).normal(size=(20, 3)), [0, 0, 1.0], [0, 0, -1.0]]:
        position = 6.6e6 * np.array(direction) / np.linalg.norm(direction)
        theirs = model.compute_spherical_harmonics(position, degree, degree)
        assert_allclose(field_gravity(table, degree, as_vec(position)), theirs, rtol=0, atol=1e-13)


def test_a_table_of_another_degree_gives_no_number():
    table = harmonics_table(1.0, 1.0, np.eye(3), np.zeros((3, 3)))
    assert np.isnan(field_gravity(table, 3, as_vec([1, 1, 1]))).all()


def test_the_moons_constants_are_grails():
    field, moon = read_coefficients(shared_file("flown/gravity/GRGM660PRIM_to150.gfc"), 4), CONSTANTS[MOON]
    zonals = [-field.cosines[n, 0] * math.sqrt(2 * n + 1) for n in (2, 3, 4)]
    assert [moon.mu, moon.radius, moon.j2, moon.j3, moon.j4] == pytest.approx(
        [field.mu, field.radius, *zonals], rel=1e-5
    )


def test_a_file_is_read_with_fortran_exponents_and_without_its_first_degrees(tmp_path):
    (path := tmp_path / "a.gfc").write_text(
        "A note on the radius of it\nbegin_of_head\n" + HEAD.format("") + TERMS + "gfc 3 0 1e-6 0\n"
    )
    field = read_coefficients(path, 2)
    assert (field.mu, field.radius) == (3.986e14, 6378137)
    assert field.cosines.tolist() == [[1, 0, 0], [0, 0, 0], [-4.8e-4, 0, 2.4e-6]] and field.sines[2, 2] == -1.4e-6


def test_unnormalised_coefficients_are_normalised(tmp_path):
    (path := tmp_path / "a.gfc").write_text(HEAD.format("norm unnormalized\n") + TERMS)
    assert_allclose(read_coefficients(path, 2).cosines[2], [-4.8e-4 / math.sqrt(5), 0, 2.4e-6 * math.sqrt(12 / 5)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TERMS, "no end_of_head"),
        ("radius 1\nend_of_head\n" + TERMS, "no gravity_constant"),
        (HEAD.format("") + TERMS.replace("gfc 2 1 0 0\n", ""), "lacks degree 2, order 1"),
        (HEAD.format("") + TERMS + "gfct 2 0 -4.9e-4 0 0 0 20050101\n", "line 7 gives degree 2, order 0 a second time"),
        (HEAD.format("") + TERMS.replace("4.8e", "4,8e"), "line 4: '-4,8e-4' is not a number"),
        (HEAD.format("") + TERMS.replace("4.8e-4", "4.8"), "line 4: no body has such"),
        (HEAD.format("") + TERMS + "gfc 3 0\n", "line 7 is not 'gfc'"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(text, cause, tmp_path):
    (path := tmp_path / "a.gfc").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_coefficients(path, 2)
