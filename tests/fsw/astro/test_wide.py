import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fsw.astro.vectors import Mat3
from fsw.astro.wide import add_dependence, multiply_wide, set_diagonal, transform_wide
from tests.fsw.mechanics import as_vec

ROOM = 48
SIZES = [6, 9, 18, 27, 42, ROOM]  # with every remainder by four


@pytest.fixture
def matrices():
    """A sparse one with empty rows and triples, a covariance, and one full of leftovers."""
    random = np.random.default_rng(0)
    sparse, root, leftovers = random.normal(size=(3, ROOM, ROOM))
    sparse *= random.random((ROOM, ROOM)) < 0.3
    sparse[0, :3], sparse[1] = (1, -1, 0), 0
    return sparse, root @ root.T, leftovers


def assert_only_the_corner_changed(matrix, before, corner):
    """But for the columns up to the next multiple of four."""
    rows, size = corner.shape
    assert_allclose(matrix[:rows, :size], corner, rtol=0, atol=1e-14 * np.abs(corner).max())
    assert_array_equal(matrix[rows:], before[rows:])
    assert_array_equal(matrix[:, size + -size % 4 :], before[:, size + -size % 4 :])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("rows", [3, 6])
def test_a_product_agrees_with_numpy(matrices, rows, size):
    a, b, before = matrices
    out = before.copy()
    multiply_wide(a, b, out, rows, size)
    assert_only_the_corner_changed(out, before, a[:rows, :size] @ b[:size, :size])


def test_a_size_rounds_up_to_whole_triples_of_factors(matrices):
    _, a, b = matrices
    out = np.zeros((ROOM, ROOM))
    multiply_wide(a, b, out, 7, 7)
    assert_only_the_corner_changed(out, np.zeros_like(out), a[:7, :9] @ b[:9, :7])


def test_a_factor_that_is_nan_is_not_skipped_as_a_zero():
    a, out = np.zeros((2, ROOM, ROOM))
    a[0, 4] = np.nan
    multiply_wide(a, np.ones_like(a), out, 3, 6)
    assert np.isnan(out[0, :6]).all()


@pytest.mark.parametrize("size", SIZES)
def test_a_transformed_covariance_agrees_with_numpy_and_is_exactly_symmetric(matrices, size):
    mapping, before, work = matrices
    covariance, corner = before.copy(), np.s_[:size, :size]
    transform_wide(covariance, mapping, work, size)
    assert_only_the_corner_changed(covariance, before, mapping[corner] @ before[corner] @ mapping[corner].T)
    assert_array_equal(covariance[corner], covariance[corner].T)


@pytest.mark.parametrize(("first", "source", "size"), [(3, 6, 9), (3, 24, 42), (15, 0, 18)])
def test_adding_a_dependence_is_the_transform_by_the_identity_with_one_more_block(matrices, first, source, size):
    _, before, leftovers = matrices
    covariance, mapping, corner = before.copy(), np.eye(size), np.s_[:size, :size]
    mapping[first : first + 3, source : source + 3] = partials = leftovers[:3, :3]
    add_dependence(covariance, first, Mat3(*map(as_vec, partials)), source, size)
    assert_only_the_corner_changed(covariance, before, mapping @ before[corner] @ mapping.T)
    assert_array_equal(covariance[corner], covariance[corner].T)


def test_setting_the_diagonal_clears_the_rest_of_the_corner(matrices):
    matrix = matrices[2].copy()
    set_diagonal(matrix, 2.5, 18)
    assert_only_the_corner_changed(matrix, matrices[2], 2.5 * np.eye(18))
