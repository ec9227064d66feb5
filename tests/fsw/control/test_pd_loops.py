"""Each PD law in continuous time, against the step response of a damped oscillator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.astro.vectors import ZERO, Vec3
from fsw.control.attitude_pd import control_torque
from fsw.control.translation_pd import control_acceleration
from fsw.guidance.pointing import Aim
from fsw.guidance.reference import Reference
from fsw.parameters import ControlTuning, FlightParameters
from tests.fsw.mechanics import as_motion, as_vec, circular_orbit, integrate

pytestmark = pytest.mark.parametrize(("frequency", "damping"), [(0.02, 0.7), (0.1, 0.2)])
RADIANS = [1.0, 3.0, 6.0]  # of the natural frequency


def remaining(radians, damping):
    root = np.sqrt(1 - damping**2)
    return np.exp(-damping * radians) * (np.cos(root * radians) + damping / root * np.sin(root * radians))


def fly(tuning, n, reference, start, duration):
    """Hill's equations; the last state is time."""
    target = as_motion(circular_orbit(n))

    def slope(state):
        x, _, z, vx, vy, _, time = state
        natural = np.array([3 * n * n * x + 2 * n * vy, -2 * n * vx, -n * n * z])
        return np.r_[
            state[3:6], natural + control_acceleration(tuning, target, as_motion(state[:6]), reference(time)), 1
        ]

    return integrate(slope, np.r_[start, 0], duration)[:3]


@pytest.mark.parametrize("radians", RADIANS)
def test_the_translation_loop_has_the_frequency_and_damping_asked_for(frequency, damping, radians):
    tuning, offset = ControlTuning.new(translation_frequency=frequency, damping_ratio=damping), np.array([3, -2, 1])
    slow_orbit = 1e-7  # rad/s: Coriolis coupling is then negligible
    end = fly(tuning, slow_orbit, lambda _: Reference(ZERO, ZERO, ZERO), np.r_[offset, ZERO], radians / frequency)
    assert_allclose(end, offset * remaining(radians, damping), rtol=0, atol=1e-4)


def test_feed_forward_follows_an_accelerating_path_with_no_lag(frequency, damping):
    start, push = Vec3(50.0, -100.0, 20.0), Vec3(1e-3, 2e-3, -1e-3)

    def reference(time):
        return Reference(start + push * (time * time / 2), push * time, push)

    tuning = ControlTuning.new(translation_frequency=frequency, damping_ratio=damping)
    assert_allclose(fly(tuning, 0.001, reference, np.r_[start, ZERO], 200.0), reference(200.0).position, atol=1e-8)


@pytest.mark.parametrize("radians", RADIANS)
def test_the_attitude_loop_has_the_frequency_and_damping_asked_for_in_a_large_slew(frequency, damping, radians):
    inertia, offset = np.array([600, 800, 1000]), np.array([1.0, -1.5, 0.8])
    control = {"attitude_frequency": frequency, "damping_ratio": damping}
    parameters = FlightParameters.new(chaser_inertia=inertia, control=control)

    def slope(state):
        """The quaternion, scalar last, and Euler's equations."""
        vector, scalar, rate = state[:3], state[3], state[4:]
        error = -Rotation.from_quat(state[:4]).as_rotvec()
        torque = control_torque(parameters, Aim(as_vec(error), ZERO), as_vec(rate))
        spin_up = (np.array(torque) - np.cross(rate, inertia * rate)) / inertia
        return np.r_[(scalar * rate + np.cross(vector, rate)) / 2, -vector @ rate / 2, spin_up]

    end = integrate(slope, np.r_[Rotation.from_rotvec(offset).as_quat(), ZERO], radians / frequency)
    assert_allclose(Rotation.from_quat(end[:4]).as_rotvec(), offset * remaining(radians, damping), atol=1e-9)
