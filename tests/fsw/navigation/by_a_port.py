"""A filter that has the target's rotation, and the truths that lie a given error state from it."""

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.navigation.state import Estimate, initialise
from telemetry_defs.suite import SOURCES
from tests.fsw.mechanics import as_rotation, scalar_first

TARGET = """
target.elements = { semi_major_axis_m = 7143e3, inclination_deg = 98.2 }
target.inertia_kg_m2 = [[17000, 400, -2200], [400, 124800, 350], [-2200, 350, 129100]]
target.attitude_deg = [10, -20, 70]
target.attitude_error_rad = 0.05
target.port = { position_m = [-4, 1, 0.5], axis = [-2, 1, 2], roll_deg = 25 }
chaser = { position_m = [5, -30, 8], position_error_m = 0.3, velocity_error_m_s = 0.001 }
sensors.gyro = { bias_deg_h = 1, random_walk_rad_sqrt_s = 5e-6 }
sensors.star_tracker = { period_s = 1, noise_rad = 2e-4 }
sensors.pose.period_s = 1
sensors.pose.position_noise_m = 0.02
sensors.pose.angle_noise_rad = 0.005
sensors.pose.position_m = [1, -0.4, 0.3]
"""
TUMBLING = TARGET + "target.rate_deg_s = [0.5, 0.6, 1.4]\ntarget.rate_error_deg_s = 0.16\ntarget.inertia_error = 0.05\n"
HOLDING = TARGET + "target.holds_attitude = true\ntarget.deadband_deg = 1\ntarget.deadband_rate_deg_s = 0.02\n"


def first_estimate(parameters):
    initialise(estimate := Estimate.new(), parameters)
    return estimate


def turned(quaternion, turn):
    return scalar_first(as_rotation(quaternion) * Rotation.from_rotvec(turn))


def displaced(estimate, error):
    truth, blocks = estimate.base.copy()[0], estimate.blocks
    truth.relative_ric += error[:6]
    truth.attitude = turned(estimate.attitude, error[6:9])
    truth.target_attitude = turned(estimate.target_attitude, error[blocks.spin : blocks.spin + 3])
    truth.target_rate_body += error[blocks.spin + 3 : blocks.spin + 6]
    if blocks.inertia:
        truth.target_inertia_errors += error[blocks.inertia : blocks.inertia + 6]
    for source, first in zip(SOURCES, blocks.first, strict=True):
        if first:
            truth[source.field][: source.size] += error[first : first + source.size]
    return truth


def rotation_error(attitude, rate, true_attitude, true_rate):
    return np.r_[(as_rotation(attitude).inv() * as_rotation(true_attitude)).as_rotvec(), true_rate - rate]
