import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.earth import MU
from fsw.astro.kepler import Ellipse, elements_to_gcrf, mean_motion, osculating_ellipse, true_anomaly_after
from tests.fsw.mechanics import as_motion, orbit, period, two_body


@pytest.mark.parametrize(("e", "anomaly"), [(0.001, 0.7), (0.1, -2.0), (0.9, 3.0)])
def test_elements_and_states_convert_both_ways(e, anomaly):
    state = orbit(e, anomaly)
    ellipse = Ellipse(np.sum(np.cross(state[:3], state[3:]) ** 2) / MU, e, anomaly)
    assert osculating_ellipse(as_motion(state)) == pytest.approx(ellipse, rel=1e-10)
    assert_allclose(np.ravel(elements_to_gcrf(ellipse, 0.9, 0.4, 1.1)), state, rtol=1e-12)
    assert mean_motion(ellipse) == pytest.approx(2 * np.pi / period(state), rel=1e-12)


@pytest.mark.parametrize("e", [0.01, 0.5, 0.95])
@pytest.mark.parametrize("orbits", [0.001, 0.5, 1.3, -0.4])
def test_keplers_equation_agrees_with_numerical_integration(e, orbits):
    state = orbit(e)
    duration = orbits * period(state)
    ellipse = osculating_ellipse(as_motion(state))
    reached = orbit(e, true_anomaly_after(ellipse, duration))[:3]
    assert np.linalg.norm(reached - two_body(state, duration)[:3]) < 1e-8 * np.linalg.norm(reached)
