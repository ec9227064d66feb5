"""Range, azimuth and elevation of the target, in axes along the body's. Okasha (2012), eq. 5.21-5.22."""

import math

from fsw.astro.rotations import body_axes, rotate, turn, wrap_angle
from fsw.astro.vectors import Vec3, norm, vec
from fsw.kernels.kernel import kernel
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene, is_in_view, sight_gcrf
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import LIDAR


class Lidar(SensorFigures):
    sensor = LIDAR


class LidarErrors(SensorDraws):
    sensor = LIDAR


@kernel
def read_lidar(errors: LidarErrors, lidar: Lidar, sight_body: Vec3, out: SensorPacket) -> None:
    noise = gaussian(errors.noise, 1.0)
    sight = rotate(turn(-vec(errors.misalignment.value)), sight_body - vec(lidar.mount))
    out.lidar_valid = 0.0 < norm(sight) <= lidar.max_range and is_in_view(lidar.boresight, lidar.field_of_view, sight)
    if out.lidar_valid:
        bias = vec(errors.angle_bias.value)
        out.lidar_range_m = norm(sight) + errors.range_bias.value[0] + noise.x * lidar.range_noise
        out.lidar_azimuth_rad = wrap_angle(math.atan2(sight.y, sight.x) + bias.x + noise.y * lidar.angle_noise)
        out.lidar_elevation_rad = (
            math.atan2(sight.z, math.hypot(sight.x, sight.y)) + bias.y + noise.z * lidar.angle_noise
        )


@kernel
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    read_lidar(errors.lidar, world.lidar, body_axes(scene.attitude) @ sight_gcrf(scene), out)
