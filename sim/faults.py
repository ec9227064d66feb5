"""Faults that a scenario or an operator injects. Only the simulator knows of them."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.rotations import Quaternion, compose, quaternion, rotate, turn, wrap_angle
from fsw.astro.vectors import ZERO, Motion, Vec3, motion, store, store_motion, transpose, vec
from fsw.kernels.kernel import kernel, rows_of
from sim.noise import Stream, uniform
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Array6, Floats, Record, assign

PARTS = (
    "lidar",
    "position",
    "camera",
    "gyro",
    "star_tracker",
    "thrusters",
    "accelerometer",
    "gps",
    "target_gps",
    "link",
    "opnav",
    "ranging",
)
LIDAR, POSITION, CAMERA, GYRO, STAR_TRACKER, THRUSTERS, ACCELEROMETER, GPS, TARGET_GPS, LINK = range(10)
OPNAV, RANGING = range(LINK + 1, len(PARTS))  # they have only outages
KINDS = ("outage", "bias", "freeze", "outliers", "stuck", "delay", "loss")
OUTAGE, BIAS, FREEZE, OUTLIERS, STUCK, DELAY, LOSS = range(len(KINDS))


class Outage(Record):
    """One fault of any kind."""

    part: int
    start: float
    end: float
    kind: int
    offset: Array6  # of a reading, in its own order and units; for the GPS in RIC. Or a stuck thruster's acceleration
    probability: float  # of an outlier or a loss
    delay: float
    jitter: float  # the most by which a delay is longer


Outages = Annotated[NDArray[Any], rows_of(Outage)]


class FaultMemory(Record):
    chance: Stream
    has_reading: Annotated[NDArray[np.int64], np.dtype((np.int64, LINK))]
    reading: Annotated[Floats, np.dtype((np.float64, (LINK, 6)))]  # the last that each sensor gave


def outage_table(faults: list[dict[str, Any]]) -> Outages:
    """From maps of an Outage's fields, with `part` one of PARTS and `kind`, by default an outage, one of KINDS."""
    table = Outage.array(len(faults))
    for row, fault in zip(table, faults, strict=True):
        assign(row, fault | {"part": PARTS.index(fault["part"]), "kind": KINDS.index(fault.get("kind", "outage"))})
        if not (
            np.isfinite([*row.offset, row.start, row.probability, row.delay, row.jitter]).all() and row.end > row.start
        ):
            raise ValueError("a fault needs finite numbers, and an end after its start")
    return table


@kernel
def is_active(fault: Outage, kind: int, time: float) -> bool:
    return fault.kind == kind and fault.start <= time < fault.end


@kernel
def is_working(outages: Outages, part: int, time: float) -> bool:
    working = True
    for outage in outages:
        working &= not (outage.part == part and is_active(outage, OUTAGE, time))
    return working


@kernel
def stuck_acceleration(faults: Outages, time: float) -> Vec3:
    """[m/s^2, body]"""
    total = ZERO
    for fault in faults:
        total += vec(fault.offset) if is_active(fault, STUCK, time) else ZERO
    return total


@kernel
def blank_sensors(outages: Outages, sensors: SensorPacket) -> None:
    time = sensors.time_s
    sensors.lidar_valid &= is_working(outages, LIDAR, time)
    sensors.position_valid &= is_working(outages, POSITION, time)
    sensors.camera_valid &= is_working(outages, CAMERA, time)
    sensors.gyro_valid &= is_working(outages, GYRO, time)
    sensors.star_tracker_valid &= is_working(outages, STAR_TRACKER, time)
    sensors.accelerometer_valid &= is_working(outages, ACCELEROMETER, time)
    sensors.gps_valid &= is_working(outages, GPS, time)
    sensors.target_gps_valid &= is_working(outages, TARGET_GPS, time)
    sensors.earth_valid &= is_working(outages, OPNAV, time)
    sensors.moon_valid &= is_working(outages, OPNAV, time)
    sensors.ranging_valid &= is_working(outages, RANGING, time)


@kernel
def _is_valid(s: SensorPacket, part: int) -> bool:
    first = (s.lidar_valid, s.position_valid, s.camera_valid, s.gyro_valid, s.star_tracker_valid)
    return bool(part < LINK and (*first, False, s.accelerometer_valid, s.gps_valid, s.target_gps_valid)[part])


@kernel
def _read(s: SensorPacket, part: int) -> Motion:
    """Any sensor's numbers, as two triples."""
    if part == LIDAR:
        return Motion(Vec3(s.lidar_range_m, s.lidar_azimuth_rad, s.lidar_elevation_rad), ZERO)
    if part == STAR_TRACKER:
        attitude = quaternion(s.star_tracker_attitude)
        return Motion(attitude.vector, Vec3(attitude.scalar, 0.0, 0.0))
    if part == GPS:
        return Motion(vec(s.gps_position_m), vec(s.gps_velocity_m_s))
    if part == TARGET_GPS:
        return Motion(vec(s.target_gps_position_m), vec(s.target_gps_velocity_m_s))
    triples = (s.position_m, s.camera_direction, s.gyro_rate_rad_s, s.accelerometer_delta_v_m_s)
    return Motion(vec(triples[min(part - POSITION, 3)]), ZERO)


@kernel
def _write(s: SensorPacket, part: int, reading: Motion) -> None:
    first, second = reading
    if part == LIDAR:
        s.lidar_range_m, s.lidar_azimuth_rad, s.lidar_elevation_rad = first
    elif part == STAR_TRACKER:
        s.star_tracker_attitude[0] = second.x  # not normalised again, which would thaw a frozen one's last bits
        store(s.star_tracker_attitude[1:], first)
    elif part in (GPS, TARGET_GPS):
        store(s.gps_position_m if part == GPS else s.target_gps_position_m, first)
        store(s.gps_velocity_m_s if part == GPS else s.target_gps_velocity_m_s, second)
    else:
        triples = (s.position_m, s.camera_direction, s.gyro_rate_rad_s, s.accelerometer_delta_v_m_s)
        store(triples[min(part - POSITION, 3)], first)


@kernel
def _shifted(reading: Motion, part: int, offset: Motion, target: Motion, cycle_s: float) -> Motion:
    first, second = reading
    if part == LIDAR:
        first += offset.position
        return Motion(Vec3(first.x, wrap_angle(first.y), min(max(first.z, -math.pi / 2), math.pi / 2)), ZERO)
    if part == CAMERA:
        return Motion(rotate(turn(offset.position), first), ZERO)
    if part == STAR_TRACKER:
        turned = compose(Quaternion(second.x, first), turn(offset.position))
        return Motion(turned.vector, Vec3(turned.scalar, 0.0, 0.0))
    if part in (GPS, TARGET_GPS):
        gcrf_from_ric = transpose(dcm_ric_from_gcrf(target))
        return reading + Motion(gcrf_from_ric @ offset.position, gcrf_from_ric @ offset.velocity)
    return reading + offset * (cycle_s if part == ACCELEROMETER else 1.0)


@kernel
def spoil_sensors(faults: Outages, memory: FaultMemory, target: Motion, cycle_s: float, sensors: SensorPacket) -> None:
    """Apply every sensor fault. An outlier is the offset with a random sign."""
    time = sensors.time_s
    blank_sensors(faults, sensors)
    for fault in faults:
        part, size = fault.part, 1.0 if is_active(fault, BIAS, time) else 0.0
        if is_active(fault, OUTLIERS, time) and _is_valid(sensors, part) and uniform(memory.chance) < fault.probability:
            size = math.copysign(1.0, uniform(memory.chance) - 0.5)
        if size and _is_valid(sensors, part):
            _write(sensors, part, _shifted(_read(sensors, part), part, motion(fault.offset) * size, target, cycle_s))
    for fault in faults:
        if is_active(fault, FREEZE, time) and _is_valid(sensors, fault.part) and memory.has_reading[fault.part]:
            _write(sensors, fault.part, motion(memory.reading[fault.part]))
    for fault in faults:
        if fault.kind == FREEZE and _is_valid(sensors, fault.part):
            memory.has_reading[fault.part] = True
            store_motion(memory.reading[fault.part], _read(sensors, fault.part))
