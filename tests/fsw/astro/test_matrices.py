import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad_vec
from scipy.spatial.transform import Rotation

from fsw.astro.matrices import add_random_walk, symmetric_eigen, transform_covariance
from fsw.astro.vectors import Mat3
from tests.fsw.mechanics import as_vec


@pytest.mark.parametrize("size", [6, 18])
def test_transforming_a_covariance_changes_its_leading_block_and_keeps_it_symmetric(size):
    root, mapping = np.random.default_rng(0).normal(size=(2, 18, 18))
    mapping[mapping < 0] = 0.0
    covariance, corner = root @ root.T, np.s_[:size, :size]
    expected = covariance.copy()
    expected[corner] = mapping[corner] @ covariance[corner] @ mapping[corner].T
    transform_covariance(covariance, mapping, np.empty((18, 18)), size)
    assert_allclose(covariance, expected, rtol=0, atol=1e-11)
    assert_array_equal(covariance, covariance.T)


def test_a_random_walk_adds_the_integral_of_its_impulse_response():
    covariance = np.zeros((6, 6))
    add_random_walk(covariance, 0, 0, 0.3, 7.0)
    integral, _ = quad_vec(lambda time: 0.3 * np.outer([time, 1], [time, 1]), 0, 7)
    assert_allclose(covariance, np.kron(integral, np.eye(3)))


@pytest.mark.parametrize("values", [(1, 2, 3), (2, 2, 5), (0, 0, 1), (0, 0, 0), (-4, 1e-6, 1e6)], ids=str)
def test_eigen_decomposition_recovers_repeated_zero_and_spread_values(values):
    turned = Rotation.from_rotvec([0.3, -1.2, 0.8]).as_matrix()
    matrix, rounding = turned @ np.diag(values) @ turned.T, 1e-14 * max(values)
    found, axes = map(np.array, symmetric_eigen(Mat3(*map(as_vec, matrix))))
    assert_allclose(np.sort(found), values, rtol=0, atol=rounding)
    assert_allclose(axes @ axes.T, np.eye(3), atol=1e-14)
    assert_allclose(axes.T @ np.diag(found) @ axes, matrix, rtol=0, atol=rounding)
