"""An estimate with no special geometry, the truths that lie a given error state from it, and what they sense."""

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.astro.vectors import ZERO
from fsw.format_3 import fixed_blocks
from fsw.motion.models import set_motion
from fsw.navigation.core import MAX_STATES, Update
from fsw.navigation.ekf import linearise
from fsw.navigation.layout import lay_out
from fsw.navigation.state import MEASURED, Estimate
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.mechanics import as_rotation, orbit, ric_axes, scalar_first

STEPS = np.repeat([1e-2, 1e-4, 1e-5, 1e-7, 1e-5, 1e-5], 3)  # for finite differences
BIASES = ("gyro_bias", "star_tracker_misalignment", "lidar_misalignment")


def lay_out_fully(estimate, count):
    """With Okasha's 18 states, his first 6, or the inertial filter's 42 or 48, whatever their sigmas."""
    set_motion(estimate.blocks, {42: "two_orbits", 48: "three_body"}.get(count, "linear"))
    estimate.state_count = lay_out(estimate.blocks, fixed_blocks(count >= 18, count >= 42, count >= 48))
    assert estimate.state_count == count


def linearised(name, estimate, tuning, sensors):
    """The update, or None if the reading is unusable."""
    update = Update.new()
    update.jacobian[:, : estimate.state_count] = np.nan
    return update if linearise(MEASURED.index(name), estimate, tuning, sensors, ZERO, update) else None


def some_estimate(covariance=((0.0,),), **changes):
    values = {
        "covariance": np.pad(covariance, (0, MAX_STATES - len(covariance))),
        "state_count": 18,
        "relative_ric": [40, -120, 30, 0.1, 0.2, -0.05],
        "attitude": scalar_first(Rotation.from_rotvec([0.3, -1.2, 0.8])),
        "gyro_bias": [1e-5, -2e-5, 3e-5],
        "target_gcrf": orbit(eccentricity=0.1),
        "target_attitude": [1, 0, 0, 0],
    }
    estimate = Estimate.new(**values | changes)
    lay_out_fully(estimate, estimate.state_count)
    return estimate


def displaced(estimate, error):
    truth = estimate.base.copy()[0]
    truth.relative_ric += error[:6]
    truth.attitude = scalar_first(as_rotation(estimate.attitude) * Rotation.from_rotvec(error[6:9]))
    for name, change in zip(BIASES, error[9:].reshape(3, 3), strict=True):
        truth[name] += change
    return truth


def error_of(estimate, truth):
    turn = (as_rotation(estimate.attitude).inv() * as_rotation(truth.attitude)).as_rotvec()
    return np.hstack([truth.relative_ric - estimate.relative_ric, turn, *(truth[n] - estimate[n] for n in BIASES)])


def body_from_ric(state):
    return as_rotation(state.attitude).inv() * ric_axes(state.target_gcrf)


def seeing(sight_body, **changes):
    estimate = some_estimate(**changes)
    estimate.relative_ric[:3] = -body_from_ric(estimate).inv().apply(sight_body)
    return estimate


def readings(truth):
    sight = body_from_ric(truth).apply(-truth.relative_ric[:3])
    x, y, z = Rotation.from_rotvec(truth.lidar_misalignment).inv().apply(sight)
    tracker = as_rotation(truth.attitude) * Rotation.from_rotvec(truth.star_tracker_misalignment)
    return SensorPacket.new(
        lidar_range_m=np.linalg.norm(sight),
        lidar_azimuth_rad=np.arctan2(y, x),
        lidar_elevation_rad=np.arctan2(z, np.hypot(x, y)),
        position_m=truth.relative_ric[:3],
        camera_direction=sight / np.linalg.norm(sight),
        star_tracker_attitude=scalar_first(tracker),
    )
