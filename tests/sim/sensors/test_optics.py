"""Mounts, boresights, fields of view and the pose sensor, on geometry that can be worked out by hand.

The chaser is 20 m behind the target, and the axes of both lie along RIC. So the target is along the chaser's y axis.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from ground.scenario.load import scenario_from_text
from tests.fsw.mechanics import as_rotation
from tests.sim.open_loop import simulate
from tests.sim.sampling import assert_white

BEHIND = """
target.mean_motion_rad_s = 0.001
target.holds_attitude = true
chaser = { position_m = [0, -20, 0], pointing = "ric", attitude_error_rad = 0 }
environment = { dynamics = "linear", sun_direction = [0, -1, 0] }
sensors.gyro = {}
fsw.rate_hz = 1000
"""
NOISES = {
    "lidar": "range_noise_m = 0.1, angle_noise_rad = 0.001",
    "camera": "angle_noise_rad = 0.001",
    "pose": "position_noise_m = 0.02, angle_noise_rad = 0.005",
}


def sensed(sensor, keys, more="", cycles=1, run=None):
    text = f"{BEHIND}{more}\nsensors.{sensor} = {{ period_s = 0.001, {NOISES[sensor]}, {keys} }}"
    return simulate(scenario_from_text(text).world, cycles + 1, run)[1][1:]


def sees(sensor, keys, more=""):
    return sensed(sensor, keys, more)[0][f"{sensor}_valid"]


def test_the_pose_sensor_reads_the_port_of_a_turned_target_from_its_own_mount():
    """A quarter turn about z takes the port from the target's -x side to the side that faces the chaser."""
    port = "target.attitude_deg = [0, 0, 90]\ntarget.port = { position_m = [-4, 1, 2], axis = [-1, 0, 0] }"
    (reading,) = sensed("pose", "position_m = [0.5, 1, 0]", port)
    assert_allclose(reading.pose_position_m, [-1 - 0.5, 20 - 4 - 1, 2], atol=1e-12)
    assert_allclose(as_rotation(reading.pose_attitude).as_matrix().T, [[0, -1, 0], [1, 0, 0], [0, 0, 1]], atol=1e-12)


def test_without_a_port_the_pose_sensor_reads_the_targets_own_axes():
    (reading,) = sensed("pose", "max_range_m = 21", "target.attitude_deg = [10, -20, 70]")
    assert_allclose(reading.pose_position_m, [0, 20, 0], atol=1e-12)
    assert_allclose(as_rotation(reading.pose_attitude).as_rotvec(degrees=True), [10, -20, 70])


def test_the_pose_sensors_noise_is_white():
    readings = sensed("pose", "max_range_m = 21", cycles=1500, run=0)
    turns = Rotation.from_quat(np.roll(readings.pose_attitude, -1, axis=1)).as_rotvec()
    assert_white(np.hstack([readings.pose_position_m - [0, 20, 0], turns]), np.repeat([0.02, 0.005], 3))


def test_a_lidar_and_a_camera_look_from_their_mounts():
    (lidar,), (camera,) = (sensed(name, "position_m = [-3, 16, 12]") for name in ("lidar", "camera"))
    assert_allclose(camera.camera_direction, np.array([3, 4, -12]) / 13)
    expected = [13, np.arctan2(4, 3), -np.arcsin(12 / 13)]
    assert_allclose([lidar.lidar_range_m, lidar.lidar_azimuth_rad, lidar.lidar_elevation_rad], expected)


@pytest.mark.parametrize("sensor", NOISES)
@pytest.mark.parametrize(
    ("keys", "angle"),
    [
        ("", 90),
        ("boresight = [0, 3, 3],", 45),
        ("boresight = [1, -1, 0],", 135),
        ("boresight = [0, 1, 0], position_m = [0, 10, 10],", 45),
    ],
)
def test_the_field_of_view_is_the_whole_angle_of_a_cone_about_the_boresight(sensor, keys, angle):
    assert [sees(sensor, f"{keys} field_of_view_deg = {2 * angle + more}") for more in (-0.01, 0.01)] == [False, True]


@pytest.mark.parametrize("sensor", NOISES)
def test_without_a_field_of_view_a_sensor_sees_all_round(sensor):
    assert sees(sensor, "boresight = [0, -1, 0]")


@pytest.mark.parametrize("sensor", ["lidar", "pose"])
def test_the_greatest_range_is_from_the_mount(sensor):
    assert [sees(sensor, f"position_m = [0, 5, 0], max_range_m = {most}") for most in (14.9, 15.1)] == [False, True]


@pytest.mark.parametrize(("axis", "aspect"), [([1, -1, 0], 45), ([0, 0, 1], 90), ([0, 1, 1], 135)])
def test_the_pose_sensor_sees_only_a_port_that_faces_it_within_the_greatest_aspect(axis, aspect):
    port = f"target.port.axis = {axis}"
    assert [sees("pose", f"max_aspect_deg = {aspect + more}", port) for more in (-0.01, 0.01)] == [False, True]


@pytest.mark.parametrize("boresight", [[0, 0, 1], [-1, 0, 0], [1, 2, -3]])
def test_a_chaser_that_points_at_the_target_starts_with_its_boresight_on_it(boresight):
    camera = (
        f"sensors.camera = {{ period_s = 0.001, {NOISES['camera']}, boresight = {boresight}, field_of_view_deg = 1 }}"
    )
    _, reading = simulate(scenario_from_text(BEHIND.replace('"ric"', '"target"') + camera).world, 2)[1]
    assert_allclose(reading.camera_direction, boresight / np.linalg.norm(boresight), atol=1e-12)


def test_a_cameras_greatest_range_is_from_its_mount():
    assert sees("camera", "position_m = [0, 5, 0], max_range_m = 15.1")
