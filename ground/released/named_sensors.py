"""The flight software's functions, classes and numbers that name one sensor each."""

from fsw.astro.vectors import ZERO, Vec3
from fsw.navigation import ekf
from fsw.navigation.core import UNUSABLE, Update
from fsw.navigation.state import MEASURED, Estimate, relative_covariance, update_of as update_of
from fsw.parameters import FilterTuning
from fsw.parts import PARTS, bit_of
from ground.released.fixed_filter import RELATIVE_STATES, Estimate as FixedEstimate, follow_count, in_fixed_slots
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import SLOTS
from telemetry_defs.records import Declared, copy_of
from telemetry_defs.suite import MEASUREMENTS

SENSORS = MEASURED[: MEASURED.index(SLOTS[0].name)]
SENSOR_COUNT = len(SENSORS)
STAR_TRACKER, LIDAR, POSITION_SENSOR, CAMERA, FIRST_GPS = range(5)
CAMERA_EARTH, CAMERA_MOON, RANGING = range(8, 11)
OWN_BITS = tuple(bit_of(taken.part) for taken in MEASUREMENTS[:SENSOR_COUNT])
globals().update({f"{part.upper()}_BIT": bit_of(part) for part in PARTS})


class GpsModel(Declared):
    declared_layout = FilterTuning.layout()["gps"]


class OpnavModel(Declared):
    declared_layout = FilterTuning.layout()["opnav"]


class RangingModel(Declared):
    declared_layout = FilterTuning.layout()["ranging"]


class MainEngineModel(Declared):
    declared_layout = FilterTuning.layout()["main_engine"]


def take_measurements(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket) -> None:
    """Here the inertial filter takes no reading of the position sensor."""
    follow_count(estimate)
    is_withheld, sensors = estimate.blocks.inertial and sensors.position_valid, copy_of(sensors)
    sensors.position_valid &= not is_withheld
    ekf.take_measurements(estimate, tuning, sensors)
    if is_withheld and not estimate.ignored & bit_of("position"):
        estimate.position.status = UNUSABLE


def _linearise(which: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, update: Update) -> bool:
    update.jacobian[:] = 0.0
    return ekf.linearise(which, estimate, tuning, sensors, ZERO, update)


def _at(position: Vec3, estimate: Estimate) -> Estimate:
    """With partials by the relative position, whichever filter it is."""
    moved = in_fixed_slots(estimate)
    if moved.blocks.inertial:
        moved.state_count = RELATIVE_STATES
        follow_count(moved)
    moved.relative_ric[:3] = position
    return moved


def linearise_lidar(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, position: Vec3, update: Update
) -> bool:
    return _linearise(LIDAR, _at(position, estimate), tuning, sensors, update)


def linearise_camera(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, position: Vec3, update: Update
) -> bool:
    moved = _at(position, estimate)
    relative_covariance(estimate, moved.covariance)
    return _linearise(CAMERA, moved, tuning, sensors, update)


def linearise_position(tuning: FilterTuning, sensors: SensorPacket, position: Vec3, update: Update) -> bool:
    return _linearise(POSITION_SENSOR, _at(position, FixedEstimate.new()), tuning, sensors, update)


def linearise_star_tracker(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, update: Update) -> bool:
    return _linearise(STAR_TRACKER, in_fixed_slots(estimate), tuning, sensors, update)


def linearise_gps(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, update: Update) -> bool:
    return _linearise(FIRST_GPS + which, in_fixed_slots(estimate), tuning, sensors, update)


def linearise_opnav(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, of_moon: bool, update: Update
) -> bool:
    return _linearise(CAMERA_MOON if of_moon else CAMERA_EARTH, in_fixed_slots(estimate), tuning, sensors, update)


def linearise_ranging(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, update: Update) -> bool:
    return _linearise(RANGING, in_fixed_slots(estimate), tuning, sensors, update)
