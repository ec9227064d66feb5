"""The lidar's measurement: range, azimuth and elevation. Okasha (2012), eq. 4.15-4.21 and 5.51-5.57."""

import math

from fsw.astro.matrices import add_block, fill
from fsw.astro.rotations import wrap_angle
from fsw.astro.vectors import (
    IDENTITY,
    X_AXIS,
    Mat3,
    Vec3,
    cross,
    norm,
    product,
    store,
    transpose,
    vec,
)
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M, across, angles_across, sight_from
from fsw.navigation.partials import add_by_mount, add_by_sight
from fsw.navigation.state import Estimate, sensor_axes
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket

# Azimuth means little near the pole. There the two angles are taken across the line of sight instead.
_POLAR_CAP = math.sin(math.radians(5.0))


@kernel
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    dcm = sensor_axes(estimate, vec(estimate.lidar_misalignment))
    mount = vec(tuning.lidar_mount)
    sight = sight_from(mount, vec(estimate.lidar_misalignment), dcm @ -(vec(estimate.relative_ric) + shift))
    distance = norm(sight)
    if distance < SHORTEST_RANGE_M:
        return False
    azimuth, elevation = sensors.lidar_azimuth_rad, sensors.lidar_elevation_rad
    level = math.hypot(sight.x, sight.y)
    if min(level / distance, math.cos(elevation)) < _POLAR_CAP:
        flat = math.cos(elevation)
        measured = Vec3(flat * math.cos(azimuth), flat * math.sin(azimuth), math.sin(elevation))
        angles, by_sight = angles_across(sight, measured), across(sight)
        east = Vec3(-math.sin(azimuth), math.cos(azimuth), 0.0)
        by_bias = product(
            by_sight, transpose(Mat3(measured, east * (flat * distance), cross(measured, east) * distance))
        )
    else:
        azimuth_error = wrap_angle(azimuth - math.atan2(sight.y, sight.x))
        angles = Vec3(0.0, azimuth_error, elevation - math.atan2(sight.z, level))
        by_bias = IDENTITY
        by_sight = Mat3(
            sight / distance,
            Vec3(-sight.y, sight.x, 0.0) / level**2,
            Vec3(-sight.x * sight.z / level, -sight.y * sight.z / level, level) / distance**2,
        )
    bias = Vec3(estimate.lidar_range_bias[0], estimate.lidar_angle_bias[0], estimate.lidar_angle_bias[1])
    store(update.innovation, angles + X_AXIS * (sensors.lidar_range_m - distance) - by_bias @ bias)
    fill(update.bias_jacobian, 0.0)
    add_block(update.bias_jacobian, 0, 0, by_bias, 1.0)
    angle_variance, update.resolution = tuning.lidar_angle_noise**2, tuning.lidar_angle_noise
    store(update.noise_variance, Vec3(tuning.lidar_range_noise**2, angle_variance, angle_variance))
    add_by_sight(estimate, by_sight, sight, dcm, shift, update)
    add_by_mount(estimate, by_sight, mount, update)
    return True
