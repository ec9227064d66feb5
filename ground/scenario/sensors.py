"""The `[sensors.*]` tables of a scenario."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ground.files.tables import AngleNoise, LengthNoise, NonNegative, Positive, Section, SmallError


class _Sensor(Section):
    bias_time_s: Positive = 1e5


class Lidar(_Sensor):
    period_s: Positive
    range_noise_m: LengthNoise
    angle_noise_rad: AngleNoise
    max_range_m: Positive | None = None
    range_bias_m: NonNegative = 0.0
    angle_bias_rad: SmallError = 0.0
    misalignment_rad: SmallError = 0.0


class PositionSensor(_Sensor):
    period_s: Positive
    noise_m: LengthNoise
    bias_m: NonNegative = 0.0


class Camera(_Sensor):
    period_s: Positive
    angle_noise_rad: AngleNoise
    misalignment_rad: SmallError = 0.0
    sun_exclusion_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    earth_limb_exclusion_deg: Annotated[float, Field(ge=-90, le=180)] = -90.0
    eclipse: bool = False
    max_range_m: Positive | None = None


class InertialSensor(_Sensor):
    scale_error: SmallError = 0.0
    markov_scale_error: SmallError = 0.0
    misalignment_rad: SmallError = 0.0


class Gyro(InertialSensor):
    random_walk_rad_sqrt_s: SmallError = 0.0
    bias_deg_h: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    constant_bias_deg_h: Annotated[float, Field(ge=0, le=1e5)] = 0.0


class Accelerometer(InertialSensor):
    random_walk_m_s_sqrt_s: SmallError = 0.0
    bias_m_s2: SmallError = 0.0
    constant_bias_m_s2: SmallError = 0.0


class Gps(_Sensor):
    period_s: Positive
    position_noise_m: LengthNoise
    velocity_noise_m_s: LengthNoise
    position_bias_m: NonNegative = 0.0
    velocity_bias_m_s: NonNegative = 0.0


class InitialFix(Section):
    position_noise_m: LengthNoise
    velocity_noise_m_s: LengthNoise


class StarTracker(_Sensor):
    period_s: Positive
    noise_rad: AngleNoise
    boresight_noise_rad: AngleNoise | None = None
    misalignment_rad: SmallError = 0.0

    @model_validator(mode="after")
    def _roll_is_the_weak_axis(self) -> Self:
        if (self.boresight_noise_rad or self.noise_rad) < self.noise_rad:
            raise ValueError("boresight_noise_rad must be at least noise_rad: roll is a star tracker's weak axis")
        return self


class Opnav(_Sensor):
    period_s: Positive
    centroid_noise_rad: AngleNoise
    diameter_noise_rad: AngleNoise
    cameras: Annotated[int, Field(ge=1, le=2)] = 1
    field_of_view_deg: Annotated[float, Field(gt=0, le=120)] = 16.0
    sun_exclusion_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    misalignment_rad: SmallError = 0.0
    earth_radius_bias_m: NonNegative = 0.0
    moon_radius_bias_m: NonNegative = 0.0


class Ranging(_Sensor):
    period_s: Positive
    range_noise_m: LengthNoise
    rate_noise_m_s: LengthNoise
    range_bias_m: NonNegative = 0.0
    max_range_m: Positive | None = None


class Sensors(Section):
    lidar: Lidar | None = None
    position: PositionSensor | None = None
    camera: Camera | None = None
    gyro: Gyro | None = None
    star_tracker: StarTracker | None = None
    accelerometer: Accelerometer | None = None
    gps: Gps | None = None
    target_gps: Gps | None = None
    initial_fix: InitialFix | None = None
    opnav: Opnav | None = None
    ranging: Ranging | None = None

    @model_validator(mode="after")
    def _tracker_has_gyro(self) -> Self:
        if self.star_tracker and not self.gyro:
            raise ValueError("a star tracker needs a gyro: add [sensors.gyro], or remove both for ideal attitude")
        if self.initial_fix and self.gps:
            raise ValueError("initial_fix stands for a GPS that reads once: give one of the two")
        return self
