"""Range, azimuth and elevation of the target, in any direction. Okasha (2012), eq. 5.21-5.22."""

import math

from fsw.astro.rotations import rotate, turn, wrap_angle
from fsw.astro.vectors import Vec3, norm, vec
from fsw.kernels.kernel import kernel
from sim.noise import Bias, Stream, draw, gaussian, wander
from sim.parameters import Lidar
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class LidarErrors(Record):
    noise: Stream
    range_bias: Bias  # its first value
    angle_bias: Bias  # its first two
    misalignment: Bias


@kernel
def start_lidar(errors: LidarErrors, lidar: Lidar) -> None:
    draw(errors.range_bias, lidar.range_bias)
    draw(errors.angle_bias, lidar.angle_bias)
    draw(errors.misalignment, lidar.misalignment)


@kernel
def age_lidar(errors: LidarErrors, lidar: Lidar, duration: float) -> None:
    wander(errors.range_bias, lidar.range_bias, lidar.time_constant, duration)
    wander(errors.angle_bias, lidar.angle_bias, lidar.time_constant, duration)
    wander(errors.misalignment, lidar.misalignment, lidar.time_constant, duration)


@kernel
def read_lidar(errors: LidarErrors, lidar: Lidar, sight_body: Vec3, out: SensorPacket) -> None:
    noise = gaussian(errors.noise, 1.0)
    sight = rotate(turn(-vec(errors.misalignment.value)), sight_body)
    out.lidar_valid = 0.0 < norm(sight) <= lidar.max_range
    if out.lidar_valid:
        bias = vec(errors.angle_bias.value)
        out.lidar_range_m = norm(sight) + errors.range_bias.value[0] + noise.x * lidar.range_noise
        out.lidar_azimuth_rad = wrap_angle(math.atan2(sight.y, sight.x) + bias.x + noise.y * lidar.angle_noise)
        out.lidar_elevation_rad = (
            math.atan2(sight.z, math.hypot(sight.x, sight.y)) + bias.y + noise.z * lidar.angle_noise
        )
