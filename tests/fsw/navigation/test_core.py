import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fsw.navigation.core import MAX_STATES, Update, joseph_update, state_correction, weigh


@pytest.fixture(params=[6, 18, 42, MAX_STATES])
def case(request):
    """The size, the whole covariance and the update; then P, H and R at that size."""
    size, random = request.param, np.random.default_rng(0)
    root = random.normal(size=(MAX_STATES, MAX_STATES))
    covariance = root @ root.T + np.eye(MAX_STATES)  # the reference inverts it, so it must be far from singular
    update = Update.new(
        innovation=[0.5, -2, 1], noise_variance=[0.1, 2, 30], jacobian=random.normal(size=(3, MAX_STATES))
    )
    prior = covariance[:size, :size].copy()
    return size, covariance, update, prior, update.jacobian[:, :size], np.diag(update.noise_variance)


def test_an_update_agrees_with_the_information_filter(case):
    size, covariance, update, p, h, r = case
    posterior = np.linalg.inv(np.linalg.inv(p) + h.T @ np.linalg.solve(r, h))
    correction = np.zeros(size)
    weigh(covariance, size, update)
    state_correction(update, size, correction)
    joseph_update(covariance, size, update)
    assert_allclose(correction, posterior @ h.T @ np.linalg.solve(r, update.innovation), atol=1e-10)
    assert_allclose(covariance[:size, :size], posterior, atol=1e-10)


def test_the_test_statistic_is_the_mahalanobis_distance_of_the_innovation(case):
    size, covariance, update, p, h, r = case
    weigh(covariance, size, update)
    spread = h @ p @ h.T + r
    assert_allclose(update.innovation_variance, np.diag(spread))
    assert update.distance_squared == pytest.approx(update.innovation @ np.linalg.solve(spread, update.innovation))


def test_the_joseph_form_holds_for_a_gain_that_is_not_optimal(case):
    size, covariance, update, p, h, r = case
    update.gain = np.random.default_rng(1).normal(size=(3, MAX_STATES))
    k = update.gain[:, :size].T
    kept, before, columns = np.eye(size) - k @ h, covariance.copy(), size + -size % 4
    joseph_update(covariance, size, update)
    assert_allclose(covariance[:size, :size], kept @ p @ kept.T + k @ r @ k.T, rtol=1e-10)
    assert_array_equal(covariance[:size, :size], covariance[:size, :size].T)
    assert_array_equal(covariance[size:], before[size:])
    assert_array_equal(covariance[:, columns:], before[:, columns:])


def test_a_reading_far_finer_than_the_prior_leaves_its_own_variance():
    """Here (I - K H) P rounds to zero."""
    covariance = np.eye(MAX_STATES) * 1e10
    update = Update.new(noise_variance=[1e-10] * 3, jacobian=np.eye(3, MAX_STATES))
    weigh(covariance, 6, update)
    joseph_update(covariance, 6, update)
    assert_allclose(np.diag(covariance)[:3], 1e-10, rtol=1e-6)
