"""The `[[fault]]` tables of a scenario, and the rows of the simulator's table that they become."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ground.files.tables import NonNegative, Number, Positive, Section, Triple

SensorName = Literal["lidar", "position", "camera", "gyro", "star_tracker", "accelerometer", "gps", "target_gps"]
Probability = Annotated[float, Field(gt=0, le=1)]
Small = Annotated[list[Annotated[float, Field(ge=-10, le=10)]], Field(min_length=3, max_length=3)]

# The keys that make up an offset in each sensor's reading, in its order.
_OFFSET_KEYS = {
    "lidar": ("range_m", "azimuth_rad", "elevation_rad"),
    "position": ("position_m",),
    "camera": ("turn_rad",),
    "star_tracker": ("turn_rad",),
    "gyro": ("rate_rad_s",),
    "accelerometer": ("acceleration_m_s2",),
    "gps": ("position_m", "velocity_m_s"),
    "target_gps": ("position_m", "velocity_m_s"),
}


class _Fault(Section):
    start_s: NonNegative = 0.0
    duration_s: Positive | None = None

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


class SensorOutage(SensorFault):
    kind: Literal["sensor_outage"]
    sensor: Literal[SensorName, "opnav", "ranging"]  # type: ignore[assignment]

    def _columns(self) -> dict[str, Any]:
        return {"part": self.sensor}


class SensorFreeze(SensorFault):
    kind: Literal["sensor_freeze"]

    def _columns(self) -> dict[str, Any]:
        return {"part": self.sensor, "kind": "freeze"}


class _Offset(SensorFault):
    range_m: Number = 0.0
    azimuth_rad: Number = 0.0
    elevation_rad: Number = 0.0
    position_m: Triple = [0.0, 0.0, 0.0]
    velocity_m_s: Triple = [0.0, 0.0, 0.0]
    turn_rad: Small = [0.0, 0.0, 0.0]
    rate_rad_s: Small = [0.0, 0.0, 0.0]
    acceleration_m_s2: Small = [0.0, 0.0, 0.0]

    @model_validator(mode="after")
    def _fits_the_sensor(self) -> Self:
        given, own = self.model_fields_set & set().union(*_OFFSET_KEYS.values()), _OFFSET_KEYS[self.sensor]
        if not given or given - set(own):
            raise ValueError(
                f"for the {self.sensor}, give the size of the error as {' or '.join(own)}, and no other way"
            )
        return self

    def _columns(self) -> dict[str, Any]:
        values = [getattr(self, key) for key in _OFFSET_KEYS[self.sensor]]
        numbers = [number for value in values for number in (value if isinstance(value, list) else [value])]
        return {"part": self.sensor, "offset": [*numbers, 0.0, 0.0, 0.0][:6]}


class SensorBias(_Offset):
    kind: Literal["sensor_bias"]

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"kind": "bias"}


class SensorOutliers(_Offset):
    kind: Literal["sensor_outliers"]
    probability: Probability = 0.1

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"kind": "outliers", "probability": self.probability}


class ThrustLost(_Fault):
    kind: Literal["thrust_lost"]

    def _columns(self) -> dict[str, Any]:
        return {"part": "thrusters"}


class ThrustStuck(_Fault):
    kind: Literal["thrust_stuck"]
    acceleration_m_s2: Small

    def _columns(self) -> dict[str, Any]:
        return {"part": "thrusters", "kind": "stuck", "offset": [*self.acceleration_m_s2, 0.0, 0.0, 0.0]}


class LinkDelay(_Fault):
    kind: Literal["link_delay"]
    delay_s: NonNegative
    jitter_s: NonNegative = 0.0

    def _columns(self) -> dict[str, Any]:
        return {"part": "link", "kind": "delay", "delay": self.delay_s, "jitter": self.jitter_s}


class LinkLoss(_Fault):
    kind: Literal["link_loss"]
    probability: Probability = 1.0

    def _columns(self) -> dict[str, Any]:
        return {"part": "link", "kind": "loss", "probability": self.probability}


AnyFault = Annotated[
    SensorOutage | SensorBias | SensorFreeze | SensorOutliers | ThrustLost | ThrustStuck | LinkDelay | LinkLoss,
    Field(discriminator="kind"),
]
