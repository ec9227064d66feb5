import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from fsw.astro.vectors import Mat3, Vec3
from ground.safety.ellipsoid import ellipsoid_distance


def distance(position, covariance, sigmas):
    return ellipsoid_distance(
        Vec3(*map(float, position)), Mat3(*(Vec3(*map(float, row)) for row in covariance)), sigmas
    )


def test_stastnys_flat_ellipse_touches_the_zone_and_the_centre_where_he_says():
    position, covariance = (2, 8, 0), [[4, 5.4, 0], [5.4, 9, 0], [0, 0, 0]]  # section 8.3
    touches = [brentq(lambda level, at=at: distance(position, covariance, level) - at, 1, 9) for at in (1.0, 1e-6)]
    assert touches == pytest.approx([3.09, 4.17], abs=0.01)


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_the_distance_is_the_least_over_the_ellipsoid(rank):
    rng = np.random.default_rng(rank)
    inside = {"type": "ineq", "fun": lambda u: 1 - u @ u}
    for _ in range(20):
        position, root = rng.normal(size=3) * 5, rng.normal(size=(3, 3)) * (np.arange(3) < rank)
        best = minimize(
            lambda u, p=position, a=root: np.sum((p + 3 * a @ u) ** 2), np.zeros(3), constraints=inside, tol=1e-13
        )
        assert distance(position, root @ root.T, 3.0) == pytest.approx(math.sqrt(best.fun), abs=1e-5)


def test_a_covariance_that_is_not_finite_gives_no_distance():
    assert math.isnan(distance((1, 2, 3), np.full((3, 3), np.nan), 3.0))
