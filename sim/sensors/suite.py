"""All the chaser's sensors: when each samples, and how its errors age."""

import math
from typing import NamedTuple

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.kernel import kernel
from fsw.astro.rotations import Quaternion, body_axes
from fsw.astro.vectors import ZERO, Motion, Vec3, store, transpose, vec
from sim.noise import draw, wander
from sim.parameters import TruthParameters
from sim.sensors.camera import CameraErrors, is_visible, read_camera
from sim.sensors.gyro import GyroErrors, read_gyro, start_gyro
from sim.sensors.lidar import LidarErrors, age_lidar, read_lidar, start_lidar
from sim.sensors.position import PositionErrors, read_position
from sim.sensors.star_tracker import StarTrackerErrors, read_star_tracker
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class SensorErrors(Record):
    lidar: LidarErrors
    position: PositionErrors
    camera: CameraErrors
    gyro: GyroErrors
    star_tracker: StarTrackerErrors


class Scene(NamedTuple):
    """What there is to sense."""

    target_gcrf: Motion
    position_ric: Vec3
    attitude: Quaternion
    mean_rate: Vec3  # over the last cycle


@kernel
def start_sensors(errors: SensorErrors, world: TruthParameters) -> None:
    start_lidar(errors.lidar, world.lidar)
    start_gyro(errors.gyro, world.gyro)
    draw(errors.position.bias, world.position.bias)
    draw(errors.camera.misalignment, world.camera.misalignment)
    draw(errors.star_tracker.misalignment, world.star_tracker.misalignment)


@kernel
def _age(errors: SensorErrors, world: TruthParameters, duration: float) -> None:
    camera, tracker = world.camera, world.star_tracker
    age_lidar(errors.lidar, world.lidar, duration)
    wander(errors.position.bias, world.position.bias, world.position.time_constant, duration)
    wander(errors.camera.misalignment, camera.misalignment, camera.time_constant, duration)
    wander(errors.gyro.bias, world.gyro.bias, world.gyro.time_constant, duration)
    wander(errors.star_tracker.misalignment, tracker.misalignment, tracker.time_constant, duration)


@kernel
def _is_due(period: float, cycle: int, rate_hz: float) -> bool:
    """True on the first cycle at or after each whole multiple of the period, from the first."""
    if period == 0.0 or cycle == 0:
        return False
    cycles = period * rate_hz
    return math.floor((cycle + 1e-6) / cycles) > math.floor((cycle - 1 + 1e-6) / cycles)


@kernel
def _clear(out: SensorPacket) -> None:
    out.lidar_valid = out.position_valid = out.camera_valid = out.gyro_valid = out.star_tracker_valid = False
    out.lidar_range_m = out.lidar_azimuth_rad = out.lidar_elevation_rad = 0.0
    store(out.position_m, ZERO)
    store(out.camera_direction, ZERO)
    for i in range(4):
        out.star_tracker_attitude[i] = 0.0


@kernel
def sense(errors: SensorErrors, world: TruthParameters, cycle: int, scene: Scene, out: SensorPacket) -> None:
    rate_hz = world.rate_hz
    _clear(out)
    out.cycle, out.time_s = cycle, cycle / rate_hz
    if not world.ideal_attitude:
        read_gyro(errors.gyro, world.gyro, scene.mean_rate, 1.0 / rate_hz, out)
    if cycle > 0:
        _age(errors, world, 1.0 / rate_hz)

    sight_gcrf = transpose(dcm_ric_from_gcrf(scene.target_gcrf)) @ -scene.position_ric
    sight_body = body_axes(scene.attitude) @ sight_gcrf
    if _is_due(world.star_tracker.period, cycle, rate_hz):
        read_star_tracker(errors.star_tracker, world.star_tracker, scene.attitude, out)
    if _is_due(world.lidar.period, cycle, rate_hz):
        read_lidar(errors.lidar, world.lidar, sight_body, out)
    if _is_due(world.position.period, cycle, rate_hz):
        read_position(errors.position, world.position, scene.position_ric, out)
    if _is_due(world.camera.period, cycle, rate_hz):
        environment = world.environment
        sun = vec(environment.sun_gcrf) + vec(environment.sun_rate_gcrf) * out.time_s
        observer = scene.target_gcrf.position - (ZERO if environment.linear else sight_gcrf)
        read_camera(errors.camera, world.camera, sight_body, is_visible(world.camera, observer, sight_gcrf, sun), out)
