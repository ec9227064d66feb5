"""The parts that can be inhibited, as bits of a mask, and which of them a chaser has."""

from fsw.parameters import FlightParameters, plugin_sensors
from telemetry_defs.dictionary import DICTIONARY, code
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.records import at_path
from telemetry_defs.suite import MEASUREMENTS, fitted_path

PARTS: tuple[str, ...] = tuple(DICTIONARY["enums"]["part"])


def bit_of(part: str) -> int:
    """0 for a name that is no part's."""
    return 1 << code("part", part) if part in PARTS else 0


def bits_within(part: str) -> int:
    """A receiver's name covers its velocity too."""
    return sum({bit_of(part), *(bit_of(taken.part) for taken in MEASUREMENTS if taken.sensor.name == part)})


GYRO_BIT, THRUSTERS_BIT, ACCELEROMETER_BIT = map(bit_of, ("gyro", "thrusters", "accelerometer"))


def fitted_sensors(parameters: FlightParameters) -> list[str]:
    return [sensor.name for sensor in SENSORS if at_path(parameters.filter, fitted_path(sensor))]


def fitted_parts(parameters: FlightParameters) -> list[str]:
    sensors = fitted_sensors(parameters)
    fitted = {"thrusters", *sensors, *(taken.part for taken in MEASUREMENTS if taken.sensor.name in sensors)}
    return [part for part in PARTS if part in fitted]


def shown_name(parameters: FlightParameters, part: str) -> str:
    """A plug-in's sensor goes by its own name, and not by its slot's."""
    sensors = plugin_sensors(parameters) if part.startswith("plugin_") else {}
    return str(sensors[part].name) if part in sensors else part
