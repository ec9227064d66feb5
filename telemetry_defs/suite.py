"""What follows from the sensors' declarations: the numbered lists of readings, measurements and biases.

A path names a field within a record, as in `gps.position_noise`.
"""

from dataclasses import dataclass
from typing import Any

from telemetry_defs.declarations import Constant, Error, Field, Key, Markov, Measurement, Reading, Sensor, White
from telemetry_defs.dictionary.sensors import AIR, AIR_ERRORS, BIAS_TIME, ENGINE_ERRORS, ENGINES, PERIOD, SENSORS
from telemetry_defs.units import unit_of

SENSOR_NAMED = {sensor.name: sensor for sensor in SENSORS}


def keys_of(sensor: Sensor) -> tuple[Key, ...]:
    """Every key of the sensor's table in a scenario."""
    return (BIAS_TIME, *[PERIOD] * (not sensor.integrates), *sensor.errors, *sensor.keys)


def readings_of(sensor: Sensor) -> tuple[Reading, ...]:
    return tuple(sensor.readings) or (Reading(sensor.name, sensor.doc, sensor.fields),)


def packet_key(reading: Reading, field: Field) -> str:
    return field.name if field.name.startswith(f"{reading.name}_") else f"{reading.name}_{field.name}"


def tuning_path(sensor: Sensor, key: Key) -> str:
    name = (isinstance(key, Error) and key.known_as) or key.parameter
    return f"{sensor.name}{'.' if sensor.grouped else '_'}{name}"


def noises_of(sensor: Sensor) -> list[White]:
    return [error for error in sensor.errors if isinstance(error, White)]


def fitted_path(sensor: Sensor) -> str:
    return sensor.fitted or tuning_path(sensor, noises_of(sensor)[0])


def names_in(error: Error) -> tuple[str, ...]:
    return (error.on,) if isinstance(error.on, str) else tuple(error.on)


def spoiled(error: Error, measurement: Measurement) -> list[int]:
    """Which of its values the error acts on."""
    on = names_in(error)
    return [k for k, value in enumerate(measurement.values) if value and (not on or {value, measurement.name} & {*on})]


@dataclass(frozen=True)
class Taken:
    """A measurement, with the sensor and the reading that it comes from."""

    sensor: Sensor
    reading: Reading
    measurement: Measurement

    @property
    def name(self) -> str:
        return self.measurement.name

    @property
    def part(self) -> str:
        return self.measurement.part or self.name


@dataclass(frozen=True)
class Source:
    """A bias of a sensor, an engine or the drag, which may be a block of the filter's states."""

    owner: str
    error: Markov
    tuning: str  # the path of its model in the filter's tuning
    size: int

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.error.known_as or self.error.parameter}"

    @property
    def field(self) -> str:
        """The field of the estimate that holds its value."""
        return self.name.replace(".", "_")

    @property
    def sigma(self) -> str:
        """The path of its sigma in the truth's parameters."""
        return f"{self.owner}.{self.error.parameter}"

    @property
    def time_constant(self) -> str | None:
        """The path of its time constant in the truth's parameters; None for a constant bias."""
        return None if isinstance(self.error, Constant) else f"{self.owner}.{self.error.time_constant}"

    @property
    def draw(self) -> str:
        """The path among truth's draws."""
        return f"{self.owner}.{self.error.drawn_as}" if self.error.drawn_as else self.name


def _taken(sensor: Sensor) -> list[Taken]:
    readings = {reading.name: reading for reading in readings_of(sensor)}
    return [Taken(sensor, readings[each.reading or sensor.name], each) for each in sensor.measurements]


def _source(sensor: Sensor, error: Markov) -> Source:
    size = max(len(spoiled(error, each)) for each in sensor.measurements) if error.on else 3
    return Source(sensor.name, error, tuning_path(sensor, error), size)


READINGS = tuple((sensor, reading) for sensor in SENSORS for reading in readings_of(sensor))
_DECLARED = [taken for sensor in SENSORS for taken in _taken(sensor)]
# In the order of processing: attitude first, since the lines of sight depend on it.
MEASUREMENTS = tuple(sorted(_DECLARED, key=lambda taken: taken.measurement.trust != "attitude"))
SENSOR_SOURCES = tuple(
    _source(sensor, error) for sensor in SENSORS for error in sensor.errors if isinstance(error, Markov)
)
SOURCES = SENSOR_SOURCES + tuple(
    Source(engine, error, f"{engine}.{error.known_as or error.parameter}", 3)
    for engine in ENGINES
    for error in ENGINE_ERRORS
    if isinstance(error, Markov)
)
SOURCES += tuple(Source(AIR, error, f"{AIR}.{error.parameter}", 1) for error in AIR_ERRORS)
SOURCE_COUNT = len(SOURCES)


def source_number(name: str) -> int:
    return [source.name for source in SOURCES].index(name)


def measurement_number(name: str) -> int:
    return [taken.name for taken in MEASUREMENTS].index(name)


def _since(sensor: Sensor) -> dict[str, Any]:
    return {"since": sensor.since} if sensor.since else {}


def sensor_fields() -> dict[str, dict[str, Any]]:
    """The sensors' fields in the sensor packet, as the dictionary lists them."""
    fields = {}
    for sensor, reading in READINGS:
        fields[f"{reading.name}_valid"] = {"type": "bool", **_since(sensor), "doc": reading.doc}
        for field in reading.fields:
            notes = {"size": field.size > 1 and field.size, "unit": unit_of(field.name), "frame": field.frame}
            given = {key: note for key, note in notes.items() if note}
            fields[packet_key(reading, field)] = given | _since(sensor) | {"doc": field.doc}
    return fields


def diagnostic_fields() -> dict[str, dict[str, Any]]:
    """The measurements' fields in the navigation packet."""
    return {
        each.name: {"group": "diagnostic", **_since(each.sensor), "doc": each.measurement.doc} for each in _DECLARED
    }


def part_names() -> list[str]:
    return [taken.part for taken in _DECLARED]
