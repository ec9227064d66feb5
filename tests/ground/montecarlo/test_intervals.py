import numpy as np
import pytest

from ground.flights.tally import normalised_square
from ground.montecarlo.intervals import compare_longest_axis, compare_mean_square, compare_sigma

SAMPLES = np.random.default_rng(1).normal(size=(400, 30, 3))


def misses(comparisons):
    return sum(not compared.low <= compared.lincov <= compared.high for compared in comparisons)


@pytest.mark.parametrize("sigmas", [(1, 1, 1), (5, 1, 0)])
def test_the_interval_of_the_longest_axis_holds_the_truth_99_times_in_100(sigmas):
    truth = np.diag(np.square(sigmas)).astype(float)
    comparisons = [compare_longest_axis(np.cov((sample * sigmas).T), truth, 30) for sample in SAMPLES]
    assert misses(comparisons) <= 11
    assert np.median([compared.high / compared.low for compared in comparisons]) < 2.2


def test_the_intervals_of_a_sigma_and_of_a_mean_square_are_those_of_the_chi_square_table():
    sigma, square = compare_sigma(1.0, 1.0, 31), compare_mean_square(1.0, 1.0, 30)
    assert (square.low, square.high) == pytest.approx((30 / 53.672, 30 / 13.787), rel=1e-4)
    assert (sigma.low**2, sigma.high**2) == pytest.approx((square.low, square.high))


@pytest.mark.parametrize("rank", [6, 2])
def test_nees_is_the_mahalanobis_square_over_the_rank(rank):
    random = np.random.default_rng(rank)
    root, draw = random.normal(size=(6, rank)), random.normal(size=rank)
    assert normalised_square(root @ root.T, root @ draw) == pytest.approx(draw @ draw / rank)
