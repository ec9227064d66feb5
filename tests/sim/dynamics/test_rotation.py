import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.fsw.mechanics import as_rotation, ric_axes, scalar_first
from tests.sim.open_loop import TARGET, low_drag, low_world, simulate, world
from tests.sim.sampling import assert_white

INERTIA = np.array([600, 800, 1000])


def spin(cycles, rate_hz=1.0, environment=(), run=None, torque=(0, 0, 0), **chaser):
    parameters = world(ideal_attitude=False, rate_hz=rate_hz, environment=dict(environment), chaser=chaser)
    return simulate(parameters, cycles, run, torque_n_m=torque)[0]


@pytest.mark.parametrize(
    ("rate", "rate_hz"), [((0.01, 0.02, -0.015), 1.0), ((0.001, 0.5, 0.001), 0.1)], ids=["slow", "middle axis"]
)
def test_a_torque_free_body_conserves_angular_momentum_and_energy(rate, rate_hz):
    truth = spin(round(600 * rate_hz), rate_hz, rate_body=rate)
    momentum = np.array([as_rotation(at.attitude).apply(INERTIA * at.rate_rad_s) for at in truth])
    assert_allclose(momentum - momentum[0], 0, atol=1e-5 * np.linalg.norm(momentum[0]))
    assert_allclose(truth.rate_rad_s**2 @ INERTIA, np.square(rate) @ INERTIA, rtol=1e-5)
    assert truth.rate_rad_s[:, 1].min() < 0 < truth.rate_rad_s[:, 1].max()


def test_a_steady_torque_turns_a_body_by_half_its_acceleration_times_time_squared():
    truth = spin(51, torque=[0, 0.8, 0])
    turned = as_rotation(truth.attitude[0]).inv() * as_rotation(truth.attitude[50])
    assert_allclose(turned.as_rotvec(), [0, 1e-3 * 50**2 / 2, 0], atol=1e-7)


def test_gravity_gradient_makes_pitch_librate_at_the_textbook_frequency():
    amplitude, n = 0.01, 0.001
    attitude = scalar_first(ric_axes(TARGET) * Rotation.from_rotvec([0, 0, amplitude]))
    truth = spin(900, 0.1, {"gravity_gradient": True}, attitude=attitude, rate_body=[0, 0, n])
    turned = Rotation.from_quat(np.roll(truth.attitude, -1, axis=1))
    frame = ric_axes(TARGET) * Rotation.from_rotvec(np.outer(n * truth.time_s, [0, 0, 1]))
    frequency = n * np.sqrt(3 * (INERTIA[1] - INERTIA[0]) / INERTIA[2])
    expected = np.outer(amplitude * np.cos(frequency * truth.time_s), [0, 0, 1])
    assert_allclose((frame.inv() * turned).as_rotvec(), expected, rtol=0, atol=0.01 * amplitude)


@pytest.mark.parametrize("rate_hz", [0.5, 10.0])
def test_random_torque_walks_the_angular_momentum_alike_at_any_cycle_rate(rate_hz):
    truth = spin(3001, rate_hz, {"torque_noise": 1e-5}, run=0)
    assert_white(np.diff(INERTIA * truth.rate_rad_s, axis=0), 1e-5 / np.sqrt(rate_hz))


@pytest.mark.parametrize("drag", [True, False])
@pytest.mark.parametrize(("vehicle", "field"), [("chaser", "attitude"), ("target", "target_attitude")])
def test_drag_turns_each_vehicle_by_its_moment_about_the_centre_of_mass(vehicle, field, drag):
    attitude, arm = Rotation.from_rotvec([0.3, -1.2, 0.8]), [0.5, -0.2, 0.3]
    body = {"attitude": scalar_first(attitude), "centre_of_pressure": arm, "mass": 2000, "ballistic": 0.02}
    truth, _ = simulate(low_world(drag, **{vehicle: body}), 2)
    torque = drag * np.cross(arm, attitude.inv().apply(2000 * low_drag(0.02)))
    turned = (attitude.inv() * as_rotation(truth[field][1])).as_rotvec()
    assert_allclose(turned, torque / INERTIA / 2, rtol=1e-4, atol=1e-15)
