"""Each measurement model, against readings that scipy makes from a true state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.mechanics import differences
from tests.fsw.navigation.error_state import STEPS, displaced, linearised, readings, seeing, some_estimate
from tests.sim.sampling import STANDARD_ERRORS

TUNING = FilterTuning.new(
    lidar_range_noise=2, lidar_angle_noise=3, camera_noise=4, position_noise=5, star_tracker_noise=6
)
SIGHTS = {"oblique": (80, 50, -60), "behind": (-100, 0, 0), "pole": (0, 0, 100), "near_pole": (3, -2, -100)}
MISALIGNED = {"lidar_misalignment": [2e-3, -1e-3, 1e-3], "star_tracker_misalignment": [-1e-3, 2e-3, 1e-3]}


def linearise(sensor, estimate, sensors, tuning=TUNING):
    return linearised(sensor, estimate, tuning, sensors)


def differenced(sensor, estimate):
    return differences(
        lambda error: linearise(sensor, estimate, readings(displaced(estimate, error))).innovation, STEPS
    )


@pytest.mark.parametrize(
    ("sensor", "sight"),
    [("position", "oblique"), ("star_tracker", "oblique"), *((s, at) for s in ("lidar", "camera") for at in SIGHTS)],
)
def test_the_jacobian_matches_finite_differences_by_every_state(sensor, sight):
    estimate = seeing(SIGHTS[sight])
    jacobian = linearise(sensor, estimate, readings(estimate)).jacobian
    assert_allclose(jacobian[:, :18], differenced(sensor, estimate), rtol=0, atol=1e-7)
    assert not jacobian[:, 18:].any()


@pytest.mark.parametrize("sensor", ["lidar", "star_tracker"])
def test_the_jacobian_errs_by_less_than_the_angle_of_an_estimated_misalignment(sensor):
    estimate = seeing(SIGHTS["oblique"], **MISALIGNED)
    jacobian = linearise(sensor, estimate, readings(estimate)).jacobian[:, :18]
    assert_allclose(jacobian, differenced(sensor, estimate), rtol=0, atol=np.linalg.norm(estimate.lidar_misalignment))


@pytest.mark.parametrize(
    ("sensor", "sigmas"), [("lidar", [2, 3, 3]), ("camera", [4] * 3), ("position", [5] * 3), ("star_tracker", [6] * 3)]
)
def test_a_perfect_reading_has_no_innovation_and_its_own_sensors_variance(sensor, sigmas):
    estimate = seeing(SIGHTS["oblique"], **MISALIGNED)
    update = linearise(sensor, estimate, readings(estimate))
    assert_allclose(update.innovation, 0, atol=1e-12)
    assert_allclose(update.noise_variance, np.square(sigmas))


def test_an_azimuth_of_minus_179_degrees_is_2_degrees_past_one_of_179():
    angle = np.radians(179)
    estimate = seeing([100 * np.cos(angle), 100 * np.sin(angle), 0])
    update = linearise("lidar", estimate, SensorPacket.new(lidar_range_m=100, lidar_azimuth_rad=-angle))
    assert_allclose(update.innovation, [0, np.radians(2), 0], atol=1e-12)


@pytest.mark.parametrize("azimuth", [0.0, 2.0, -3.0])
@pytest.mark.parametrize("elevation", [np.pi / 2 - 0.01, np.pi / 2 + 0.01])
def test_along_the_pole_the_innovation_is_the_angle_between_the_lines_of_sight(azimuth, elevation):
    sensors = SensorPacket.new(lidar_range_m=100, lidar_azimuth_rad=azimuth, lidar_elevation_rad=elevation)
    assert np.linalg.norm(linearise("lidar", seeing(SIGHTS["pole"]), sensors).innovation) == pytest.approx(0.01)


@pytest.mark.parametrize("sensor", ["lidar", "camera"])
def test_there_is_no_line_of_sight_at_zero_range(sensor):
    assert linearise(sensor, some_estimate(relative_ric=np.zeros(6)), readings(some_estimate())) is None


def test_the_star_trackers_roll_noise_adds_to_the_variance_about_its_boresight_only():
    estimate = some_estimate()
    tuning = FilterTuning.new(star_tracker_noise=3, star_tracker_roll_noise=4)
    update = linearise("star_tracker", estimate, readings(estimate), tuning)
    assert_allclose(update.noise_variance, [9, 9, 25])


@pytest.mark.parametrize("sight", ["oblique", "pole"])
def test_the_cameras_added_variance_is_that_of_what_its_jacobian_leaves_out(sight):
    """Errors of a hundredth of the range leave the third order at a thousandth of the second, in variance."""
    root, count = np.array([[1.0, 0, 0], [0.5, 0.3, 0], [-0.7, 0.2, 0.4]]), 400_000
    estimate = seeing(SIGHTS[sight], covariance=root @ root.T)
    update, position = linearise("camera", estimate, readings(estimate)), estimate.relative_ric[:3]
    errors = np.random.default_rng(0).normal(size=(count, 3)) @ root.T
    linear = errors @ update.jacobian[1:, :3].T
    exact = linear * (position @ position / ((position + errors) @ position))[:, None]  # a pinhole's projection
    kurtosis = 15  # the most that a product of two Gaussians has
    allowed = STANDARD_ERRORS * np.sqrt((kurtosis - 1) / count)
    assert_allclose(update.noise_variance[1:] - TUNING.camera_noise**2, np.var(exact - linear, axis=0), rtol=allowed)
