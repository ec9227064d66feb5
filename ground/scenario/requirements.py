"""The `[requirements]` of a scenario, and the zones that they become."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ground.files.tables import Positive, Section, Triple
from ground.safety.zones import KINDS, MAX_ZONES, Zone, Zones


def _not_zero(number: int) -> int:
    if number == 0:
        raise ValueError("steps count from 1, or back from -1, which is the last")
    return number


StepNumber = Annotated[int, Field(ge=-(10**6), le=10**6), AfterValidator(_not_zero)]
Length = Annotated[float, Field(ge=1e-3, le=1e9)]


class _Zone(Section):
    kind: str
    name: str | None = None
    radius_m: Length | None = None
    semi_axes_m: Annotated[list[Length], Field(min_length=3, max_length=3)] | None = None
    first_step: StepNumber = 1
    last_step: StepNumber = -1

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


class Corridor(_Zone):
    kind: Literal["corridor"]
    axis: Triple
    half_angle_deg: Annotated[float, Field(gt=0, le=90)]

    @model_validator(mode="after")
    def _has_a_direction(self) -> Self:
        if max(map(abs, self.axis)) < 1e-9:
            raise ValueError("axis must not be zero")
        return self

    def rule(self) -> dict[str, Any]:
        return {"axis": np.divide(self.axis, math.hypot(*self.axis)), "half_angle": math.radians(self.half_angle_deg)}


AnyZone = Annotated[KeepOut | SpeedLimit | Corridor, Field(discriminator="kind")]


class Requirements(Section):
    final_dispersion_3sigma_m: Positive | None = None
    final_velocity_dispersion_3sigma_m_s: Positive | None = None
    dv_3sigma_m_s: Positive | None = None
    dv_dispersion_3sigma_m_s: Positive | None = None
    keep_out_radius_m: Positive | None = None
    safety_sigma: Annotated[float, Field(ge=0, le=100)] = 4.0
    drift_horizon_s: Annotated[float, Field(ge=0, le=31 * 86400)] = 0.0
    drift_interval_s: Positive = 10.0
    burn_spacing_s: Positive | None = None
    zone: list[AnyZone] = []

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
            table[index] = Zone.new(kind=KINDS.index(zone.kind), **shape, **zone.rule())
        return table
