"""Truth's functions and numbers that name one sensor each."""

from typing import Any

from sim.faults import PARTS
from sim.noise import draw, wander
from sim.sensors.gps import Gps, GpsErrors
from sim.sensors.imu import InertialErrors, InertialSensor
from sim.sensors.lidar import Lidar, LidarErrors
from sim.sensors.opnav import Opnav, OpnavErrors
from telemetry_defs.records import at_path
from telemetry_defs.suite import SOURCES

globals().update({part.upper(): number for number, part in enumerate(PARTS)})


def _advance(name: str, errors: Any, figures: Any, duration: float | None = None) -> None:
    """Without a duration, draw its biases."""
    for source in (source for source in SOURCES if source.owner == name):
        bias, sigma = at_path(errors, source.draw.partition(".")[2]), figures[source.error.parameter]
        if duration is None:
            draw(bias, sigma)
        elif source.time_constant:
            wander(bias, sigma, figures.time_constant, duration)


def start_lidar(errors: LidarErrors, lidar: Lidar) -> None:
    _advance("lidar", errors, lidar)


def age_lidar(errors: LidarErrors, lidar: Lidar, duration: float) -> None:
    _advance("lidar", errors, lidar, duration)


def start_gps(errors: GpsErrors, gps: Gps) -> None:
    _advance("gps", errors, gps)


def age_gps(errors: GpsErrors, gps: Gps, duration: float) -> None:
    _advance("gps", errors, gps, duration)


def start_inertial(errors: InertialErrors, sensor: InertialSensor) -> None:
    _advance("gyro", errors, sensor)


def age_inertial(errors: InertialErrors, sensor: InertialSensor, duration: float) -> None:
    _advance("gyro", errors, sensor, duration)


def start_opnav(errors: OpnavErrors, opnav: Opnav) -> None:
    _advance("opnav", errors, opnav)


def age_opnav(errors: OpnavErrors, opnav: Opnav, duration: float) -> None:
    _advance("opnav", errors, opnav, duration)
