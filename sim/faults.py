"""Faults that a scenario injects. Only the simulator knows of them."""

from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.kernel import kernel, rows_of
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record, assign

PARTS = ("lidar", "position", "camera", "gyro", "star_tracker", "thrusters", "accelerometer", "gps", "target_gps")
LIDAR, POSITION, CAMERA, GYRO, STAR_TRACKER, THRUSTERS, ACCELEROMETER, GPS, TARGET_GPS = range(len(PARTS))


class Outage(Record):
    part: int
    start: float
    end: float


Outages = Annotated[NDArray[Any], rows_of(Outage)]


def outage_table(faults: list[dict[str, Any]]) -> Outages:
    """From maps of `part` (one of PARTS), `start` and `end`."""
    table = Outage.array(len(faults))
    for row, fault in zip(table, faults, strict=True):
        assign(row, fault | {"part": PARTS.index(fault["part"])})
    return table


@kernel
def is_working(outages: Outages, part: int, time: float) -> bool:
    working = True
    for outage in outages:
        working &= not (outage.part == part and outage.start <= time < outage.end)
    return working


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
