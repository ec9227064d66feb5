"""The `[[fault]]` tables of a scenario, and the rows of the simulator's table that they become."""

import math
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self, cast

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from fsw.plugins.registry import loaded
from ground.files.subtables import ByKind
from ground.files.tables import NonNegative, Number, Positive, Section, Three, Triple, known_word, suggest
from ground.scenario.declared import table_for
from telemetry_defs.declarations import Sensor
from telemetry_defs.dictionary.sensors import BUILT_IN
from telemetry_defs.suite import readings_of
from telemetry_defs.units import unit_of
from telemetry_defs.vehicle_records import MAX_NOZZLES

Probability = Annotated[float, Field(gt=0, le=1)]
Small = Three[Annotated[float, Field(ge=-10, le=10)]]

_SMALL_UNITS = ("rad", "rad/s", "m/s^2")


def _sensors() -> dict[str, Sensor]:
    return {sensor.name: sensor for sensor in BUILT_IN} | {
        part.name: cast(Sensor, part.declaration) for part in loaded(Sensor)
    }


def _is_a_sensor(name: str) -> str:
    if (name := known_word(name, _sensors())) not in _sensors():
        raise ValueError(f"cannot be '{name}'. {suggest(name, _sensors())}")
    return name


def offset_keys(sensor: Sensor) -> dict[str, Any]:
    """Those that make up an offset of its reading, in their order, as `table_for` takes them."""
    sizes = {field.offset or field.name: field.size for field in readings_of(sensor)[0].fields}
    return {
        key: (Number, 0.0) if size == 1 else (Small if unit_of(key) in _SMALL_UNITS else Triple, [0.0, 0.0, 0.0])
        for key, size in sizes.items()
    }


SensorName = Annotated[str, AfterValidator(_is_a_sensor)]


class _Fault(Section):
    start_s: NonNegative = 0.0
    """When the fault begins, counted from the start of the flight."""
    duration_s: Positive | None = None
    """How long it lasts. Default: to the end of the flight."""

    def row(self) -> dict[str, Any]:
        return self._columns() | {"start": self.start_s, "end": self.start_s + (self.duration_s or math.inf)}

    def _columns(self) -> dict[str, Any]:
        raise NotImplementedError

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.duration_s and self.start_s + self.duration_s == self.start_s:
            raise ValueError("duration_s is too short to count beside start_s")
        return self


class SensorFault(_Fault):
    sensor: SensorName
    """The sensor that fails. Values: the name of a table under `[sensors]`."""


class SensorOutage(SensorFault):
    """The sensor gives no readings."""

    kind: Literal["sensor_outage"]

    def _columns(self) -> dict[str, Any]:
        return {"part": self.sensor}


class SensorFreeze(SensorFault):
    """The sensor repeats its last reading."""

    kind: Literal["sensor_freeze"]

    def _columns(self) -> dict[str, Any]:
        return {"part": self.sensor, "kind": "freeze"}


class _Offset(SensorFault):
    """Its other keys are the sensor's own."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def known_keys(cls) -> Collection[str]:
        return [*cls.model_fields, *{key: None for sensor in _sensors().values() for key in offset_keys(sensor)}]

    @model_validator(mode="after")
    def _fits_the_sensor(self) -> Self:
        given, own = self.model_extra or {}, offset_keys(_sensors()[self.sensor])
        if not given or given.keys() - own.keys():
            raise ValueError(
                f"for the {self.sensor}, give the size of the error as {' or '.join(own)}, and no other way"
            )
        offset = table_for("offset", own, __name__).model_validate(given)
        given.clear()
        given.update(offset)  # each of them, in their order
        return self

    def _columns(self) -> dict[str, Any]:
        values = (self.model_extra or {}).values()
        numbers = [number for value in values for number in (value if isinstance(value, list) else [value])]
        return {"part": self.sensor, "offset": numbers + [0.0] * (6 - len(numbers))}


class SensorBias(_Offset):
    """An offset is added to every reading. Give it by [the keys of that sensor](#offsets)."""

    kind: Literal["sensor_bias"]

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"kind": "bias"}


class SensorOutliers(_Offset):
    """An offset is added to some of the readings, with a random sign. Give it by
    [the keys of that sensor](#offsets)."""

    kind: Literal["sensor_outliers"]
    probability: Probability = 0.1
    """The fraction of the readings that are outliers."""

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"kind": "outliers", "probability": self.probability}


class ThrustLost(_Fault):
    """The thrusters do nothing."""

    kind: Literal["thrust_lost"]

    def _columns(self) -> dict[str, Any]:
        return {"part": "thrusters"}


class ThrustStuck(_Fault):
    """The thrusters give a steady acceleration, besides what they are commanded."""

    kind: Literal["thrust_stuck"]
    acceleration_m_s2: Small
    """That acceleration, in body axes."""

    def _columns(self) -> dict[str, Any]:
        return {"part": "thrusters", "kind": "stuck", "offset": [*self.acceleration_m_s2, 0.0, 0.0, 0.0]}


class NozzleFault(_Fault):
    """With `"nozzle_off"`, one nozzle gives nothing. With `"nozzle_stuck"`, it fires until its valve is closed."""

    kind: Literal["nozzle_off", "nozzle_stuck"]
    nozzle: Annotated[int, Field(ge=1, le=MAX_NOZZLES)]
    """The nozzle's number, counted from 1."""

    def _columns(self) -> dict[str, Any]:
        return {"part": "thrusters", "kind": self.kind, "nozzle": self.nozzle}


class LinkDelay(_Fault):
    """Sensor and actuator packets arrive late. The delay is rounded up to a whole cycle, and may be at most 250
    cycles."""

    kind: Literal["link_delay"]
    delay_s: NonNegative
    """The fixed part of the delay."""
    jitter_s: NonNegative = 0.0
    """The most that a random part adds to it."""

    def _columns(self) -> dict[str, Any]:
        return {"part": "link", "kind": "delay", "delay": self.delay_s, "jitter": self.jitter_s}


class LinkLoss(_Fault):
    """Sensor and actuator packets are lost. The last torque command is held for a second."""

    kind: Literal["link_loss"]
    probability: Probability = 1.0
    """The fraction of the packets that are lost."""

    def _columns(self) -> dict[str, Any]:
        return {"part": "link", "kind": "loss", "probability": self.probability}


AnyFault = Annotated[
    SensorOutage
    | SensorBias
    | SensorFreeze
    | SensorOutliers
    | ThrustLost
    | ThrustStuck
    | NozzleFault
    | LinkDelay
    | LinkLoss,
    ByKind("kind"),
]
"""Only the simulator sees a fault, so `verify` ignores it. Use faults to try the [monitors](protection.md)."""
