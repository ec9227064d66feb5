"""The states follow from the scenario."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.cycle import initial_state
from fsw.navigation.core import MAX_STATES, propagate_states
from fsw.navigation.ekf import predict
from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.suite import SOURCES
from tests.fsw.mechanics import ric_axes

BARE = "target.elements = { semi_major_axis_m = 7e6, inclination_deg = 50 }\nchaser.position_m = [0, -200, 0]\n"
LIDAR = "sensors.lidar = { period_s = 1, range_noise_m = 0.1, angle_noise_rad = 1e-3, range_bias_m = 0.3 }\n"
INERTIAL = 'fsw.filter = "inertial"\nsensors.gyro = {}\n'


def start(text):
    flight = scenario_from_text(BARE + text).flight
    return initial_state(flight).estimate, flight


def states_in(text):
    """Each bias's sigma, and whether it is estimated."""
    estimate = start(text)[0]
    blocks = zip(SOURCES, estimate.blocks.first, estimate.blocks.is_estimated, strict=True)
    return {each.name: (estimate.covariance[at, at] ** 0.5, bool(used)) for each, at, used in blocks if at}


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("", 6),
        (LIDAR, 7),
        (LIDAR + "thrusters.scale_error = 0.01", 10),
        ("sensors.gyro = {}", 12),
        (INERTIAL + LIDAR, 19),
    ],
)
def test_the_filter_is_no_larger_than_its_parts_need(text, count):
    assert start(text)[0].state_count == count


def test_the_filter_is_told_the_truths_figures_unless_it_is_given_its_own():
    engine = "thrusters = { scale_error = 0.02, misalignment_rad = 0.01 }\nsigma_level = 2\n"
    told = 'fsw.sensors.lidar = { range_bias_m = 1, estimate = ["range_bias_m"] }\nfsw.thrusters.scale_error = 0'
    assert states_in(LIDAR + engine) == {
        "lidar.range_bias": (0.15, False),
        "thrusters.scale": (0.01, False),
        "thrusters.misalignment": (0.005, False),
    }
    assert states_in(LIDAR + engine + told) == {
        "lidar.range_bias": (0.5, True),
        "thrusters.misalignment": (0.005, False),
    }


@pytest.mark.parametrize("extra", ["", INERTIAL], ids=["relative", "inertial"])
def test_process_noise_can_differ_along_each_ric_axis(extra):
    estimate, flight = start(extra + "fsw.accel_noise_m_s_sqrt_s = [1e-3, 2e-3, 3e-3]")
    predict(estimate, flight, SensorPacket.new(time_s=2))
    axes = np.kron(np.eye(2), ric_axes(estimate.target_gcrf).as_matrix() if extra else np.eye(3))
    walk = np.kron([[8 / 3, 2], [2, 2]], np.diag([1e-6, 4e-6, 9e-6])) / (2 if extra else 1)
    assert_allclose(axes.T @ estimate.covariance[:6, :6] @ axes, walk, atol=1e-18)


@pytest.mark.parametrize(("size", "moving"), [(6, 6), (7, 6), (18, 9), (23, 9), (66, 24), (MAX_STATES, 24)])
def test_propagation_with_decaying_states_is_the_matrix_product(size, moving):
    random = np.random.default_rng(0)
    covariance, transition, work = np.zeros((3, MAX_STATES, MAX_STATES))
    root = random.normal(size=(size, size))
    covariance[:size, :size], transition[:size, :size] = root @ root.T, np.diag(random.uniform(size=size))
    transition[:moving, :size] = random.normal(size=(moving, size))
    expected = transition @ covariance @ transition.T
    propagate_states(covariance, size, moving, transition, work)
    assert_allclose(covariance, expected, rtol=0, atol=1e-9)
    assert (covariance == covariance.T).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fsw.sensors.camera.misalignment_rad = 0.1", r"there is no \[sensors.camera\]"),
        ("fsw.sensors.lidar.period_s = 3", "unknown key 'period_s'"),
        ('fsw.sensors.lidar.estimate = ["range_noise_m"]', "must be 'range_bias_m'"),
        ('fsw.thrusters = { estimate = ["bias_m_s"], consider = ["bias_m_s"] }', "in both"),
        ('sensors = { gyro = {}, accelerometer = {} }\nfsw.thrusters.estimate = ["bias_m_s"]', "measures each burn"),
        ("fsw.accel_noise_m_s_sqrt_s = [1e-3, 1e-3]", "must have 3 values"),
    ],
)
def test_telling_the_filter_what_makes_no_sense_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        start(("" if text.startswith("sensors") else LIDAR) + text)
