"""The pose sensor, and a lidar and a camera off the centre of mass, against readings that scipy makes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from ground.scenario.load import scenario_from_text
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.mechanics import as_rotation, differences, scalar_first
from tests.fsw.navigation.by_a_port import TUMBLING, displaced, first_estimate, turned
from tests.fsw.navigation.error_state import body_from_ric, linearised

MOUNTS = {"lidar": [2.5, 0.8, -1.0], "camera": [-1.0, 2.0, 0.5]}
SENSORS = f"""
sensors.pose.position_bias_m = 0.01
sensors.pose.angle_bias_rad = 0.001
sensors.camera = {{ period_s = 1, angle_noise_rad = 1e-3, misalignment_rad = 1e-3, position_m = {MOUNTS["camera"]} }}
[sensors.lidar]
period_s = 1
range_noise_m = 0.1
angle_noise_rad = 1e-3
misalignment_rad = 1e-3
position_m = {MOUNTS["lidar"]}
"""
MEASUREMENTS = ["pose_attitude", "pose_position", "lidar", "camera"]


@pytest.fixture(scope="module")
def parameters():
    return scenario_from_text(TUMBLING + SENSORS).flight


@pytest.fixture
def estimate(parameters):
    estimate = first_estimate(parameters)
    estimate.attitude = turned(estimate.attitude, [0.3, -0.4, 0.5])
    return estimate


def readings(truth):
    sight = body_from_ric(truth).apply(-truth.relative_ric[:3])
    lidar, camera = (
        Rotation.from_rotvec(truth[f"{name}_misalignment"]).inv().apply(sight - mount) for name, mount in MOUNTS.items()
    )
    target = as_rotation(truth.attitude).inv() * as_rotation(truth.target_attitude)
    port = Rotation.align_vectors([[-2, 1, 2]], [[1, 0, 0]])[0] * Rotation.from_euler("x", 25, degrees=True)
    return SensorPacket.new(
        lidar_range_m=np.linalg.norm(lidar),
        lidar_azimuth_rad=np.arctan2(lidar[1], lidar[0]),
        lidar_elevation_rad=np.arctan2(lidar[2], np.hypot(*lidar[:2])),
        camera_direction=camera / np.linalg.norm(camera),
        pose_position_m=sight + target.apply([-4, 1, 0.5]) - [1, -0.4, 0.3] + truth.pose_position_bias,
        pose_attitude=scalar_first(Rotation.from_rotvec(truth.pose_angle_bias) * target * port),
    )


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_the_jacobian_matches_finite_differences_by_every_state(name, estimate, parameters):
    def update(error):
        return linearised(name, estimate, parameters.filter, readings(displaced(estimate, error)))

    count = estimate.state_count
    expected = differences(lambda error: update(error).innovation, np.full(count, 1e-5))
    assert_allclose(update(np.zeros(count)).jacobian[:, :count], expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_a_perfect_reading_has_no_innovation_but_for_the_square_of_a_misalignment(name, estimate, parameters):
    estimate.pose_position_bias, estimate.pose_angle_bias = [0.01, -0.02, 0.03], [2e-3, 1e-3, -3e-3]
    estimate.lidar_misalignment, estimate.camera_misalignment = [1e-4, -2e-4, 1e-4], [-2e-4, 1e-4, 1e-4]
    allowed = 1e-12 if name.startswith("pose") else 6e-8 * np.linalg.norm(MOUNTS[name])
    assert_allclose(linearised(name, estimate, parameters.filter, readings(estimate)).innovation, 0, atol=allowed)


def test_a_pose_quaternion_of_either_sign_is_the_same_reading(estimate, parameters):
    sensors = readings(estimate)
    sensors.pose_attitude = -sensors.pose_attitude
    assert_allclose(linearised("pose_attitude", estimate, parameters.filter, sensors).innovation, 0, atol=1e-12)


@pytest.mark.parametrize("name", MEASUREMENTS[:2])
@pytest.mark.parametrize("value", [0.0, 1.0, np.nan])
def test_a_pose_without_a_unit_quaternion_is_unusable(name, value, estimate, parameters):
    assert linearised(name, estimate, parameters.filter, SensorPacket.new(pose_attitude=[value] * 4)) is None
