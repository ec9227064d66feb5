"""The `[requirements]` of a scenario, and the zones that they become."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ground.files.subtables import ByKind, OptionalTable
from ground.files.tables import NonNegative, OptionalLimit, Positive, Section, Three, Triple
from ground.safety.zones import KINDS, MAX_ZONES, Zone, Zones

_THROAT_M = 0.5


def _not_zero(number: int) -> int:
    if number == 0:
        raise ValueError("steps count from 1, or back from -1, which is the last")
    return number


def _unless_usual(frame: str | None) -> str | None:
    return None if frame == "ric" else frame


StepNumber = Annotated[int, Field(ge=-(10**6), le=10**6), AfterValidator(_not_zero)]
Length = Annotated[float, Field(ge=1e-3, le=1e9)]


class _Zone(Section):
    kind: str
    name: str | None = None
    radius_m: Length | None = None
    semi_axes_m: Three[Length] | None = None
    first_step: StepNumber = 1
    last_step: StepNumber = -1
    frame: Annotated[Literal["ric", "port"] | None, AfterValidator(_unless_usual)] = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.radius_m is None) == (self.semi_axes_m is None):
            raise ValueError("give exactly one of radius_m and semi_axes_m")
        return self

    def rule(self) -> dict[str, Any]:
        return {}


class KeepOut(_Zone):
    kind: Literal["keep_out"]


class SpeedLimit(_Zone):
    kind: Literal["speed_limit"]
    max_speed_m_s: Positive

    def rule(self) -> dict[str, Any]:
        return {"max_speed": self.max_speed_m_s}


class _Cone(_Zone):
    axis: Triple
    half_angle_deg: Annotated[float, Field(gt=0, le=90)]

    @model_validator(mode="before")
    @classmethod
    def _along_the_port(cls, values: Any) -> Any:
        is_at_port = isinstance(values, dict) and str(values.get("frame")).casefold() == "port"
        return {"axis": [1.0, 0.0, 0.0]} | values if is_at_port else values

    @model_validator(mode="after")
    def _has_a_direction(self) -> Self:
        if max(map(abs, self.axis)) < 1e-9:
            raise ValueError("axis must not be zero")
        return self

    def rule(self) -> dict[str, Any]:
        return {"axis": np.divide(self.axis, math.hypot(*self.axis)), "half_angle": math.radians(self.half_angle_deg)}


class Corridor(_Cone):
    """At a port the cone is cut off, since a chaser cannot pass through its tip."""

    kind: Literal["corridor"]
    throat_radius_m: Annotated[float, Field(ge=0, le=1e6)] | None = None

    def rule(self) -> dict[str, Any]:
        rule, throat = super().rule(), self.throat_radius_m
        throat = _THROAT_M * (self.frame == "port") if throat is None else throat
        return rule | {"tip": rule["axis"] * (-throat / math.tan(rule["half_angle"]))}


class Exclusion(_Cone):
    """What one of the target's own sensors sees. Stastny (2022), ch. 10."""

    kind: Literal["exclusion"]


AnyZone = Annotated[KeepOut | SpeedLimit | Corridor | Exclusion, ByKind("kind")]


class Contact(Section):
    """The defaults are those of the International Docking System Standard."""

    min_closing_speed_m_s: NonNegative = 0.05
    max_closing_speed_m_s: Positive = 0.10
    lateral_speed_m_s: Positive = 0.04
    lateral_offset_m: Positive = 0.10
    tilt_deg: Positive = 4.0
    roll_deg: Positive = 4.0
    rate_deg_s: Positive = 0.20
    capture_probability: Annotated[float, Field(gt=0, le=0.9999)] = 0.99

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.min_closing_speed_m_s >= self.max_closing_speed_m_s:
            speeds = f"{self.min_closing_speed_m_s:g} and {self.max_closing_speed_m_s:g}"
            raise ValueError(f"min_closing_speed_m_s must be under max_closing_speed_m_s, and they are {speeds}")
        return self


class Lighting(Section):
    """At the end of the plan. The phase angle is that at the target, between the Sun and the chaser."""

    sunlit: bool = True
    min_phase_angle_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    max_phase_angle_deg: Annotated[float, Field(ge=0, le=180)] = 180.0

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.min_phase_angle_deg >= self.max_phase_angle_deg:
            raise ValueError("min_phase_angle_deg must be under max_phase_angle_deg")
        return self


class Requirements(Section):
    final_dispersion_3sigma_m: OptionalLimit = None
    final_velocity_dispersion_3sigma_m_s: OptionalLimit = None
    dv_3sigma_m_s: OptionalLimit = None
    dv_dispersion_3sigma_m_s: OptionalLimit = None
    keep_out_radius_m: OptionalLimit = None
    safety_sigma: Annotated[float, Field(ge=0, le=100)] = 4.0
    drift_horizon_s: Annotated[float, Field(ge=0, le=31 * 86400)] = 0.0
    drift_interval_s: Positive = 10.0
    burn_spacing_s: OptionalLimit = None
    zone: list[AnyZone] = []
    contact: OptionalTable[Contact] = None
    lighting: OptionalTable[Lighting] = None

    @model_validator(mode="after")
    def _not_too_many_zones(self) -> Self:
        if len(self.zone) >= MAX_ZONES:
            raise ValueError(f"give at most {MAX_ZONES - 1} zones")
        return self

    def zone_name(self, index: int) -> str:
        zone = self.zone[index]
        return zone.name or f"zone {index + 1} ({zone.kind})"

    def idle_zone(self, step_count: int) -> str | None:
        """What is wrong, if a zone would apply to no step of a plan that long."""
        for number, zone in enumerate(self.zones(step_count), 1):
            if max(zone.first_step, 0) > min(zone.last_step, step_count - 1):
                return f"requirements.zone {number}: its step numbers leave none of the plan's {step_count} steps"
        return None

    def zones(self, step_count: int) -> Zones:
        """For a plan of that many steps."""
        table = Zone.array(len(self.zone))
        for index, zone in enumerate(self.zone):
            first, last = (n - 1 if n > 0 else step_count + n for n in (zone.first_step, zone.last_step))
            axes = np.array(zone.semi_axes_m or [zone.radius_m or 0.0] * 3)
            shape = {"radius": axes.min(), "scale": axes.min() / axes, "first_step": first, "last_step": last}
            table[index] = Zone.new(kind=KINDS.index(zone.kind), in_port=zone.frame == "port", **shape, **zone.rule())
        return table
