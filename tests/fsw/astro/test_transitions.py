"""The closed-form models of relative motion, against integration in GCRF."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.clohessy_wiltshire import cw_transition
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.tschauner_hempel import centred_ellipse_velocity, natural_acceleration, th_transition
from fsw.astro.vectors import Vec3
from tests.fsw.mechanics import (
    as_motion,
    circular_orbit,
    differences,
    dimensionless,
    orbit,
    period,
    two_body_transition,
)


@pytest.mark.parametrize("duration", [0.0, 0.01, 1000.0, 9000.0, -2000.0])
def test_cw_transition_solves_the_variational_equations(duration):
    transition = np.full((6, 6), np.nan)
    cw_transition(0.001, duration, transition)
    expected = two_body_transition(circular_orbit(0.001), duration)
    assert_allclose(dimensionless(transition), dimensionless(expected), rtol=0, atol=1e-8)


@pytest.mark.parametrize(("e", "anomaly"), [(0.0, 0.7), (0.1, 0.0), (0.1, 2.0), (0.7, -2.5)])
@pytest.mark.parametrize("orbits", [0.0, 0.3, 1.6])
def test_tschauner_hempel_transition_solves_the_variational_equations(e, anomaly, orbits):
    target, transition = orbit(e, anomaly), np.full((6, 6), np.nan)
    th_transition(osculating_ellipse(as_motion(target)), orbits * period(target), transition)
    expected = dimensionless(two_body_transition(target, orbits * period(target)))
    assert_allclose(dimensionless(transition), expected, rtol=0, atol=1e-8 * np.abs(expected).max())


def test_natural_acceleration_is_the_rate_of_a_coasting_chasers_velocity():
    target, relative = orbit(0.3), np.array([100, -300, 50, 0.1, 0.2, -0.3])
    rate = differences(lambda time: two_body_transition(target, time[0]) @ relative, [0.1])[3:, 0]
    assert_allclose(natural_acceleration(as_motion(target), as_motion(relative)), rate, rtol=1e-6)


@pytest.mark.parametrize(("e", "anomaly"), [(0.0, 0.7), (0.1, 0.0), (0.4, 2.0)])
def test_a_centred_ellipse_closes_after_one_orbit(e, anomaly):
    target, position = orbit(e, anomaly), Vec3(30.0, -100.0, 20.0)
    start = np.r_[position, centred_ellipse_velocity(osculating_ellipse(as_motion(target)), position)]
    assert_allclose(two_body_transition(target, period(target)) @ start, start, rtol=0, atol=1e-6)


def test_a_centred_ellipse_about_a_circular_orbit_is_symmetric_about_the_target():
    target, position = orbit(), Vec3(30.0, -100.0, 20.0)
    start = np.r_[position, centred_ellipse_velocity(osculating_ellipse(as_motion(target)), position)]
    assert_allclose(two_body_transition(target, period(target) / 2) @ start, -start, rtol=0, atol=1e-6)
