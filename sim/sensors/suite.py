"""All the chaser's sensors: when each samples, and how its errors age."""

import math
from typing import NamedTuple

from fsw.astro.cislunar_frames import moon_position
from fsw.astro.frames import dcm_ric_from_gcrf, ric_to_gcrf
from fsw.astro.rotations import Quaternion, body_axes
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import ZERO, Motion, Vec3, store, transpose, vec
from fsw.kernels.kernel import kernel
from sim.noise import draw, wander
from sim.parameters import TruthParameters
from sim.sensors.camera import CameraErrors, is_visible, read_camera
from sim.sensors.gps import GpsErrors, age_gps, read_gps, start_gps
from sim.sensors.imu import InertialErrors, age_inertial, read_inertial, start_inertial
from sim.sensors.lidar import LidarErrors, age_lidar, read_lidar, start_lidar
from sim.sensors.opnav import OpnavErrors, age_opnav, is_hidden, read_opnav, start_opnav
from sim.sensors.position import PositionErrors, read_position
from sim.sensors.ranging import RangingErrors, read_ranging
from sim.sensors.star_tracker import StarTrackerErrors, read_star_tracker
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class SensorErrors(Record):
    lidar: LidarErrors
    position: PositionErrors
    camera: CameraErrors
    gyro: InertialErrors
    accelerometer: InertialErrors
    gps: GpsErrors
    target_gps: GpsErrors
    star_tracker: StarTrackerErrors
    opnav: OpnavErrors
    ranging: RangingErrors


class Scene(NamedTuple):
    """What there is to sense."""

    target_gcrf: Motion
    relative_ric: Motion
    attitude: Quaternion
    mean_rate: Vec3  # over the last cycle
    sensed_delta_v: Vec3  # of thrust and drag over the last cycle, in the body axes of its start


@kernel
def start_sensors(errors: SensorErrors, world: TruthParameters) -> None:
    start_lidar(errors.lidar, world.lidar)
    start_inertial(errors.gyro, world.gyro)
    start_inertial(errors.accelerometer, world.accelerometer)
    start_gps(errors.gps, world.gps)
    start_gps(errors.target_gps, world.target_gps)
    draw(errors.position.bias, world.position.bias)
    draw(errors.camera.misalignment, world.camera.misalignment)
    draw(errors.star_tracker.misalignment, world.star_tracker.misalignment)
    start_opnav(errors.opnav, world.opnav)
    draw(errors.ranging.range_bias, world.ranging.range_bias)


@kernel
def _age(errors: SensorErrors, world: TruthParameters, duration: float) -> None:
    camera, tracker = world.camera, world.star_tracker
    age_lidar(errors.lidar, world.lidar, duration)
    wander(errors.position.bias, world.position.bias, world.position.time_constant, duration)
    wander(errors.camera.misalignment, camera.misalignment, camera.time_constant, duration)
    age_inertial(errors.gyro, world.gyro, duration)
    age_inertial(errors.accelerometer, world.accelerometer, duration)
    age_gps(errors.gps, world.gps, duration)
    age_gps(errors.target_gps, world.target_gps, duration)
    wander(errors.star_tracker.misalignment, tracker.misalignment, tracker.time_constant, duration)
    if world.environment.earth_moon.on:
        age_opnav(errors.opnav, world.opnav, duration)
        wander(errors.ranging.range_bias, world.ranging.range_bias, world.ranging.time_constant, duration)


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
    out.accelerometer_valid = out.gps_valid = out.target_gps_valid = False
    for reading in (out.position_m, out.camera_direction, out.gps_position_m, out.gps_velocity_m_s):
        store(reading, ZERO)
    store(out.target_gps_position_m, ZERO)
    store(out.target_gps_velocity_m_s, ZERO)
    for i in range(4):
        out.star_tracker_attitude[i] = 0.0
    out.earth_valid = out.moon_valid = out.ranging_valid = False
    out.earth_diameter_rad = out.moon_diameter_rad = out.ranging_range_m = out.ranging_rate_m_s = 0.0
    store(out.earth_direction, ZERO)
    store(out.moon_direction, ZERO)


@kernel
def _sense_cislunar(errors: SensorErrors, world: TruthParameters, scene: Scene, sun: Vec3, out: SensorPacket) -> bool:
    """False if the Moon hides the target."""
    chaser = ric_to_gcrf(scene.target_gcrf, scene.relative_ric).position
    moon = moon_position(world.environment.earth_moon, out.time_s) - chaser
    is_clear = not is_hidden(scene.target_gcrf.position - chaser, 0.0, moon, MOON_RADIUS)
    if _is_due(world.opnav.period, out.cycle, world.rate_hz):
        read_opnav(errors.opnav, world.opnav, scene.attitude, -chaser, moon, sun, out)
    if _is_due(world.ranging.period, out.cycle, world.rate_hz):
        read_ranging(errors.ranging, world.ranging, scene.relative_ric, is_clear, out)
    return is_clear


@kernel
def sense(errors: SensorErrors, world: TruthParameters, cycle: int, scene: Scene, out: SensorPacket) -> None:
    rate_hz = world.rate_hz
    _clear(out)
    out.cycle, out.time_s = cycle, cycle / rate_hz
    if not world.ideal_attitude:
        out.gyro_valid = True
        store(out.gyro_rate_rad_s, read_inertial(errors.gyro, world.gyro, scene.mean_rate, 1.0 / rate_hz))
    if world.has_accelerometer:
        mean = read_inertial(errors.accelerometer, world.accelerometer, scene.sensed_delta_v * rate_hz, 1.0 / rate_hz)
        out.accelerometer_valid = True
        store(out.accelerometer_delta_v_m_s, mean / rate_hz)
    if cycle > 0:
        _age(errors, world, 1.0 / rate_hz)

    sight_gcrf = transpose(dcm_ric_from_gcrf(scene.target_gcrf)) @ -scene.relative_ric.position
    sight_body = body_axes(scene.attitude) @ sight_gcrf
    is_fix = cycle == 0 and world.has_initial_fix
    if _is_due(world.star_tracker.period, cycle, rate_hz) or (is_fix and world.star_tracker.period):
        read_star_tracker(errors.star_tracker, world.star_tracker, scene.attitude, out)
    if _is_due(world.lidar.period, cycle, rate_hz):
        read_lidar(errors.lidar, world.lidar, sight_body, out)
    if _is_due(world.position.period, cycle, rate_hz):
        read_position(errors.position, world.position, scene.relative_ric.position, out)
    if _is_due(world.gps.period, cycle, rate_hz) or is_fix:
        out.gps_valid = True
        chaser = ric_to_gcrf(scene.target_gcrf, scene.relative_ric)
        read_gps(errors.gps, world.gps, chaser, out.gps_position_m, out.gps_velocity_m_s)
    if _is_due(world.target_gps.period, cycle, rate_hz):
        out.target_gps_valid = True
        position, velocity = out.target_gps_position_m, out.target_gps_velocity_m_s
        read_gps(errors.target_gps, world.target_gps, scene.target_gcrf, position, velocity)
    environment = world.environment
    sun = vec(environment.sun_gcrf) + vec(environment.sun_rate_gcrf) * out.time_s
    is_clear = not environment.earth_moon.on or _sense_cislunar(errors, world, scene, sun, out)
    if _is_due(world.camera.period, cycle, rate_hz):
        observer = scene.target_gcrf.position - (ZERO if environment.linear else sight_gcrf)
        visible = is_clear and is_visible(world.camera, observer, sight_gcrf, sun)
        read_camera(errors.camera, world.camera, sight_body, visible, out)
