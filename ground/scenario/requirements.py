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
    """The rule."""
    name: str | None = None
    """A name for verdicts and reports. Default: its number and kind."""
    radius_m: Length | None = None
    """The radius of a spherical zone."""
    semi_axes_m: Three[Length] | None = None
    """The semi-axes of an ellipsoidal zone, along the axes of its frame."""
    first_step: StepNumber = 1
    """The first step to which the zone applies. Values: a step's number."""
    last_step: StepNumber = -1
    """The last step to which the zone applies. Values: a step's number."""
    frame: Annotated[Literal["ric", "port"] | None, AfterValidator(_unless_usual)] = None
    """With `"port"`, the zone lies about the target's port and turns with it. Default: `"ric"`."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.radius_m is None) == (self.semi_axes_m is None):
            raise ValueError("give exactly one of radius_m and semi_axes_m")
        return self

    def rule(self) -> dict[str, Any]:
        return {}


class KeepOut(_Zone):
    """The error ellipsoid must stay outside the zone, on the plan and after every missed burn. For example, the
    approach ellipsoid of the ISS has `semi_axes_m = [1000, 2000, 1000]`."""

    kind: Literal["keep_out"]


class SpeedLimit(_Zone):
    """While any part of the error ellipsoid is inside the zone, the speed plus `safety_sigma` sigmas must stay under
    a limit."""

    kind: Literal["speed_limit"]
    max_speed_m_s: Positive
    """The limit."""

    def rule(self) -> dict[str, Any]:
        return {"max_speed": self.max_speed_m_s}


class _Cone(_Zone):
    axis: Triple
    """The direction of the cone from the target. Default: required in RIC; the port's axis in its frame."""
    half_angle_deg: Annotated[float, Field(gt=0, le=90)]
    """The half angle of the cone."""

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
    """While any part of the error ellipsoid is inside the zone, all of it must stay inside a cone."""

    kind: Literal["corridor"]
    throat_radius_m: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """The cone's radius at the frame's origin, since a chaser cannot pass through a point. Default: 0.5 in the
    port's frame, and 0 in RIC."""

    def rule(self) -> dict[str, Any]:
        rule, throat = super().rule(), self.throat_radius_m
        throat = _THROAT_M * (self.frame == "port") if throat is None else throat
        return rule | {"tip": rule["axis"] * (-throat / math.tan(rule["half_angle"]))}


class Exclusion(_Cone):
    """The error ellipsoid must stay out of a cone as far as the zone reaches, on the plan and after every missed
    burn. Use it to keep out of the view of the target's own sensors, as in Stastny (2022), chapter 10."""

    kind: Literal["exclusion"]


AnyZone = Annotated[KeepOut | SpeedLimit | Corridor | Exclusion, ByKind("kind")]
"""Each zone is a sphere or an ellipsoid about the target, so give exactly one of `radius_m` and `semi_axes_m`. There
may be 15 zones.

Steps count from 1, or back from -1, which is the last. The drift after a missed burn belongs to the step that was being
flown, so it must be safe to miss the burn that enters a zone.
"""


class Contact(Section):
    """A contact is a capture if all six quantities are within these limits. The defaults are those of the
    International Docking System Standard, and they apply to any target with a port."""

    min_closing_speed_m_s: NonNegative = 0.05
    """The least speed of the chaser's port along the axis."""
    max_closing_speed_m_s: Positive = 0.10
    """The greatest speed of the chaser's port along the axis."""
    lateral_speed_m_s: Positive = 0.04
    """The greatest speed across the axis."""
    lateral_offset_m: Positive = 0.10
    """The greatest offset from the axis."""
    tilt_deg: Positive = 4.0
    """The greatest angle between the two ports' axes."""
    roll_deg: Positive = 4.0
    """The greatest angle about the axis."""
    rate_deg_s: Positive = 0.20
    """The greatest relative rate about all three axes together, which is stricter than the standard."""
    capture_probability: Annotated[float, Field(gt=0, le=0.9999)] = 0.99
    """The least probability of capture with which a plan is verified."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.min_closing_speed_m_s >= self.max_closing_speed_m_s:
            speeds = f"{self.min_closing_speed_m_s:g} and {self.max_closing_speed_m_s:g}"
            raise ValueError(f"min_closing_speed_m_s must be under max_closing_speed_m_s, and they are {speeds}")
        return self


class Lighting(Section):
    """The light at the end of the plan. It must hold at every time at which a flight may get there: after any waits
    for go, and within 3 sigma of the triggers' times. The phase angle is the angle at the target between the Sun and
    the chaser."""

    sunlit: bool = True
    """Whether the target must be out of the central body's shadow."""
    min_phase_angle_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    """The least phase angle."""
    max_phase_angle_deg: Annotated[float, Field(ge=0, le=180)] = 180.0
    """The greatest phase angle."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.min_phase_angle_deg >= self.max_phase_angle_deg:
            raise ValueError("min_phase_angle_deg must be under max_phase_angle_deg")
        return self


class Requirements(Section):
    """A plan is verified only if it meets every requirement that is listed. [Verification](verification.md) defines
    the quantities."""

    final_dispersion_3sigma_m: OptionalLimit = None
    """The most that the 3-sigma dispersion of the final position may be."""
    final_velocity_dispersion_3sigma_m_s: OptionalLimit = None
    """The most that the 3-sigma dispersion of the final velocity may be."""
    dv_3sigma_m_s: OptionalLimit = None
    """The most that the 3-sigma delta-v may be."""
    dv_dispersion_3sigma_m_s: OptionalLimit = None
    """The most by which the 3-sigma delta-v may exceed the nominal. Of the planner's searches, only that for a
    cislunar schedule steers by it."""
    keep_out_radius_m: OptionalLimit = None
    """The radius of a sphere about the target. The error ellipsoid must stay outside it, on the plan and after
    every missed burn. The sum of the vehicles' radii counts instead if it is larger."""
    safety_sigma: Annotated[float, Field(ge=0, le=100)] = 4.0
    """The size in sigmas of the error ellipsoid that is held against the keep-out sphere and the zones."""
    drift_horizon_s: Annotated[float, Field(ge=0, le=31 * 86400)] = 0.0
    """How long the free drift after each missed burn is followed. At 0, passive safety is not checked."""
    drift_interval_s: Positive = 10.0
    """Under PD control, a drift is started this often. Early in a step the interval is shorter: 30 % of the time
    spent in the step, but at least 3 s."""
    burn_spacing_s: OptionalLimit = None
    """The least time between two burns."""
    zone: list[AnyZone] = []
    """Further zones about the target, each with a rule."""
    contact: OptionalTable[Contact] = None
    """The limits on a docking contact."""
    lighting: OptionalTable[Lighting] = None
    """The light that the end of the plan needs."""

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
