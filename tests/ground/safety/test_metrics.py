import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.stats import chi2, multivariate_normal, ncx2, norm

from fsw.astro.vectors import Mat3, Vec3
from ground.safety.metrics import (
    MAHALANOBIS,
    RANGE_BOUND,
    SADDLEPOINT,
    SCORE_COUNT,
    SIMPLIFIED,
    TOUCH_LEVEL,
    bounded_probability,
    collision_probability,
    score,
)
from tests.shared_files import shared_file


def scores(position, covariance, sigmas, radius):
    out = np.zeros(SCORE_COUNT)
    score(
        Vec3(*map(float, position)), Mat3(*(Vec3(*map(float, row)) for row in covariance)), sigmas, radius, radius, out
    )
    return out


def test_stastnys_example_gives_his_mahalanobis_distance_touch_level_and_range_uncertainty():
    found = scores((2, 8, 0), [[4, 5.4, 0], [5.4, 9, 0], [0, 0, 0]], 1.0, 1.0)  # sections 8.2.3 and 8.3
    assert found[[MAHALANOBIS, TOUCH_LEVEL, RANGE_BOUND]] == pytest.approx([4.17, 3.09, 8.25 - 3.35], abs=0.01)


@pytest.mark.parametrize("level", [0.0, 3.0, 4.0, 7.0])
def test_the_bounded_probability_is_the_chi_square_tail(level):
    assert bounded_probability(level) == pytest.approx(chi2.sf(level**2, 3), rel=1e-9)


@pytest.mark.parametrize(("distance", "sigma"), [(0, 10), (12, 3), (10.01, 0.01), (60, 7), (5, 1e-4), (500, 300)])
def test_a_round_dispersion_collides_as_the_noncentral_chi_square_says(distance, sigma):
    found = collision_probability(np.array([1, 2, 2]) * distance / 3, np.eye(3) * sigma**2, 10.0)
    assert found == pytest.approx(
        1.0 if sigma < 1e-3 else ncx2.cdf(100 / sigma**2, 3, (distance / sigma) ** 2), rel=1e-4
    )


@pytest.mark.parametrize(("distance", "sigma"), [(0, 5), (0, 10), (9, 1), (10, 0.1), (12, 3), (60, 7), (500, 300)])
def test_the_saddlepoint_score_is_within_a_tenth_of_a_sigma_of_the_noncentral_chi_square(distance, sigma):
    found = scores(np.array([1, 2, 2]) * distance / 3, np.eye(3) * sigma**2, 4.0, 10.0)[SADDLEPOINT]
    assert found == pytest.approx(norm.isf(ncx2.cdf(100 / sigma**2, 3, (distance / sigma) ** 2)), abs=0.1)


def test_a_flat_dispersion_collides_as_often_as_samples_of_it_do():
    root, position = np.array([[2, 0], [2.7, 1.3], [0.5, 0.2]]), np.array([1.0, 2.0, 0.6])
    samples = position + np.random.default_rng(0).normal(size=(10**6, 2)) @ root.T
    sampled = np.mean(np.linalg.norm(samples, axis=1) < 1.5)
    assert collision_probability(position, root @ root.T, 1.5) == pytest.approx(
        sampled, abs=4 * np.sqrt(sampled / 10**6)
    )


def test_the_simplified_probability_is_density_times_volume_and_is_near_the_exact_one_for_a_small_body():
    position, covariance = np.array([30.0, -50, 5]), np.array([[400.0, 100, 0], [100, 2500, 30], [0, 30, 100]])
    simplified = np.exp(-scores(position, covariance, 4.0, 0.5)[SIMPLIFIED])
    assert simplified == pytest.approx(multivariate_normal(position, covariance).pdf(np.zeros(3)) * np.pi / 6)
    assert collision_probability(position, covariance, 0.5) == pytest.approx(simplified, rel=1e-3)


def two_body(vehicle, span):
    """A function of time from closest approach, that gives the position and its covariance."""

    def slope(_, y):
        radius, up = np.linalg.norm(y[:3]), y[:3] / np.linalg.norm(y[:3])
        tide, transition = 3.986004418e14 / radius**3, y[6:].reshape(6, 6)
        return np.r_[
            y[3:6],
            -tide * y[:3],
            transition[3:].ravel(),
            (tide * (3 * np.outer(up, up) - np.eye(3)) @ transition[:3]).ravel(),
        ]

    start = np.r_[vehicle["r_m"], vehicle["v_mps"], np.eye(6).ravel()]
    ways = [
        solve_ivp(slope, (0, end), start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-12).sol
        for end in (-span, span)
    ]

    def at(time):
        y = ways[int(time > 0)](time)
        return y[:3], y[6:24].reshape(3, 6) @ np.array(vehicle["cov"]) @ y[6:24].reshape(3, 6).T

    return at


@pytest.mark.parametrize(("number", "largest"), [(1, 0.0975526), (4, 0.0341968), (5, 0.0444440), (7, 8.8002e-5)])
def test_alfanos_cases_give_his_largest_instantaneous_probability(number, largest):
    case = json.loads(shared_file("data/pc/alfano2009_cases.json").read_text())[number - 1]
    span = case["half_window_s"]
    vehicles = [two_body(case["tca"][name], span) for name in ("primary", "secondary")]

    def chance(time):
        (first, of_first), (second, of_second) = (vehicle(time) for vehicle in vehicles)
        return collision_probability(second - first, of_first + of_second, case["hbr_m"])

    times = np.linspace(-span, span, 101)
    coarse = times[np.argmax([chance(time) for time in times])]
    peak = minimize_scalar(
        lambda time: -chance(time), bounds=np.clip([coarse - span / 50, coarse + span / 50], -span, span)
    )
    assert -peak.fun == pytest.approx(largest, rel=1e-3)
    assert number != 4 or peak.x == pytest.approx(5420, abs=20)
