"""The lidar's measurement: range, azimuth and elevation. Okasha (2012), eq. 4.15-4.21 and 5.51-5.57."""

import math

from fsw.astro.matrices import add_block, fill
from fsw.astro.rotations import body_axes, turn, wrap_angle
from fsw.astro.vectors import IDENTITY, X_AXIS, Mat3, Vec3, cross, norm, product, store, transpose, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import LIDAR_MISALIGNMENT, Estimate, dcm_body_from_ric
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M, across, angles_across, chain_jacobian
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket

# Azimuth means little near the pole. There the two angles are taken across the line of sight instead.
_POLAR_CAP = math.sin(math.radians(5.0))


@kernel
def linearise_lidar(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, position: Vec3, update: Update
) -> bool:
    """Innovation, Jacobian and noise about `position`. False if there is no line of sight."""
    dcm = product(body_axes(turn(vec(estimate.lidar_misalignment))), dcm_body_from_ric(estimate))
    sight = dcm @ -position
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
    store(update.innovation, angles + X_AXIS * (sensors.lidar_range_m - distance))
    fill(update.bias_jacobian, 0.0)
    add_block(update.bias_jacobian, 0, 0, by_bias, 1.0)
    angle_variance = tuning.lidar_angle_noise**2
    store(update.noise_variance, Vec3(tuning.lidar_range_noise**2, angle_variance, angle_variance))
    add_block(update.jacobian, 0, LIDAR_MISALIGNMENT, chain_jacobian(by_sight, sight, dcm, update), 1.0)
    return True
