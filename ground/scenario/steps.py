"""The `[[step]]` tables of a file, and the rows of the waypoint table that they become."""

import math
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator, model_validator

from fsw.plugins.registry import Part, controller_with, loaded, part_named, part_with, short_hash
from ground.files.subtables import ByKind, OptionalTable
from ground.files.tables import NonNegative, Number, Positive, Section, Triple
from ground.scenario.declared import PLUGIN_ADVICE, fields_for, for_pickle, numbers_in, table_for
from telemetry_defs.codec import Message
from telemetry_defs.declarations import Controller, Guidance
from telemetry_defs.dictionary import Step, code, label
from telemetry_defs.plugin_records import MOST_NUMBERS
from telemetry_defs.records import as_dict

Pointing = Literal["target", "ric", "match_target", "inertial", "port"]
Frame = Literal["ric", "port"]
"""The frame of the step's positions and velocities. In the `"port"` frame they are those of the chaser's port,
relative to the target's."""
Track = Literal["none", "earth", "moon", "target", "all"]
_NATURAL_SENSE = [0.0, 0.0, -1.0]  # the way a coasting chaser circles its target


class Until(Section):
    """A trigger ends the step as soon as the estimated position meets a condition. Give exactly one, as in
    `until = { range_below_m = 60 }`. The step's `duration_s` is then its longest length. A step that its trigger ends
    does not stop the chaser.

    Downrange is the in-track coordinate, and altitude is the radial one. Both are signed, and stay in RIC in any frame.
    For example, from 500 m behind the target, `downrange_above_m = -100` fires 100 m behind it.
    """

    range_below_m: Positive | None = None
    """Fires when the range falls below this."""
    range_above_m: Positive | None = None
    """Fires when the range rises above this."""
    downrange_below_m: Number | None = None
    """Fires when the downrange falls below this."""
    downrange_above_m: Number | None = None
    """Fires when the downrange rises above this."""
    altitude_below_m: Number | None = None
    """Fires when the altitude falls below this."""
    altitude_above_m: Number | None = None
    """Fires when the altitude rises above this."""

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        return self

    def columns(self) -> dict[str, Any]:
        (key,) = self.model_fields_set
        return {"trigger": code("trigger", key.removesuffix("_m")), "trigger_m": getattr(self, key)}


class _Step(Section):
    do: str
    """The kind of step."""
    pointing: Pointing = "target"
    """The attitude during the step. Default: `"target"`; `"port"` in the port's frame; `"inertial"` for `burn`,
    `transfer` and `correction`."""

    def row(self) -> Message:
        """Keys named as the table's columns carry over; `_columns` gives the rest."""
        names = Step.layout().names or ()
        values = {key: value for key, value in self if key in names and value not in (None, "ric")}
        values |= {key: code(key, values[key]) for key in ("frame", "track") if key in values} | self._attitude()
        values["kind"] = code("step_kind", self.do)
        return as_dict(Step.new(**values | {"has_position": "position_m" in values} | self._columns()))

    def _attitude(self) -> dict[str, int]:
        """In the port's frame, the chaser lines up with the port unless it is told otherwise."""
        lines_up = getattr(self, "frame", None) == "port" and "pointing" not in self.model_fields_set
        return {"pointing": code("pointing", "port" if lines_up else self.pointing)}

    def _columns(self) -> dict[str, Any]:
        return {}


class MatchVelocity(_Step):
    """One burn that sets the relative velocity. The step takes no time."""

    do: Literal["match_velocity"]
    frame: Frame = "ric"
    velocity_m_s: Triple = [0.0, 0.0, 0.0]
    """The velocity to have."""


class Coelliptic(_Step):
    """One burn that keeps the present height above or below the target's orbit. The step takes no time."""

    do: Literal["coelliptic"]


class _Tracking(_Step):
    """A step that may end with a pass of optical navigation. The defaults are Woffinden et al.'s Table 3."""

    track: Track = "none"
    """In a three-body scenario, what the cameras look at in this step's pass of optical navigation. `"all"` needs
    two cameras."""
    pass_s: Positive = 7200.0
    """The length of that pass. A short step cuts it."""
    quiet_s: NonNegative = 1800.0
    """The time from the end of the pass to the end of the step."""

    def _columns(self) -> dict[str, Any]:
        return {"pass_s": 0.0, "quiet_s": 0.0} if self.track == "none" else {}


class Coast(_Tracking):
    """Free drift, with no burn."""

    do: Literal["coast"]
    duration_s: NonNegative
    """The length of the coast."""
    until: OptionalTable[Until] = None
    """A trigger that ends the step early."""

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | (self.until.columns() if self.until else {})


class _Impulse(_Tracking):
    """One burn on three-body dynamics, and the coast that follows it."""

    duration_s: Positive
    """The length of the coast that follows the burn."""
    pointing: Pointing = "inertial"

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"pulses": 1, "has_position": False}


class Burn(_Impulse):
    """In a three-body scenario: a fixed burn, whatever the estimate, and then a coast."""

    do: Literal["burn"]
    delta_v_m_s: Triple
    """The burn, in the axes of the `earth_moon` frame."""


class Transfer(_Impulse):
    """In a three-body scenario: the burn that reaches a point at a given time, and then a coast. The flight software
    finds the burn by Newton's method. If that does not converge, the burn is zero, and `verify` refuses a plan whose
    nominal flight meets this."""

    do: Literal["transfer"]
    position_m: Triple
    """The point to reach."""
    frame: Literal["earth_moon", "sun_lvlh"]
    """The frame of that point. [`earth_moon`](#targetearth_moon) is centred on the Moon. `sun_lvlh` is centred on
    the target, with z toward the Sun, x along the Earth's motion, and y against the normal of the Earth's orbit."""
    arrival_time_s: Positive
    """When to reach the point, counted from the start of the flight."""
    delta_v_m_s: Triple = [0.0, 0.0, 0.0]
    """The first guess of the burn, in the axes of the `earth_moon` frame."""


class Correction(_Impulse):
    """In a three-body scenario: a burn that aims again at the last transfer's point and time, and then a coast."""

    do: Literal["correction"]


def _or_a_plugins_controller(value: Any, validate: Any) -> Any:
    if part_named(value, Controller):
        return value
    if isinstance(value, str) and value not in (known := ("pd", "multipulse")):
        names = [*known, *(part.name for part in loaded(Controller))]
        raise ValueError(f"must be {' or '.join(map(repr, names))}, not {value!r}. {PLUGIN_ADVICE}")
    return validate(value)


class _Leg(_Step):
    duration_s: Positive
    """The length of the step."""
    until: OptionalTable[Until] = None
    """A trigger that ends the step early."""
    pulses: Annotated[int, Field(ge=1, le=10**6)] | None = None
    """Flies the step by multipulse control, with this many evenly spaced burns."""
    control: Annotated[Literal["pd", "multipulse"] | None, WrapValidator(_or_a_plugins_controller)] = None
    """The controller. `"pd"` and a plug-in's controller are continuous. `"multipulse"` needs `pulses`. Values:
    `"pd"`, `"multipulse"`, or a plug-in's name."""

    @model_validator(mode="after")
    def _one_controller(self) -> Self:
        if self.is_continuous and self.pulses:
            raise ValueError(f'give either pulses or control = "{self.control}", not both')
        if self.control == "multipulse" and not self.pulses:
            raise ValueError("multipulse control needs pulses = N")
        return self

    def _columns(self) -> dict[str, Any]:
        controller = (
            {"controller": short_hash(str(self.control))} if self.is_continuous and self.control != "pd" else {}
        )
        return controller | (self.until.columns() if self.until else {})

    @property
    def is_continuous(self) -> bool:
        """As `control` has it. Without that key, it depends on the kind of step."""
        return self.control not in (None, "multipulse")


class Waypoint(_Leg):
    """One burn after which the chaser coasts to a point. It does not stop there. Further `pulses` correct the path."""

    do: Literal["waypoint"]
    frame: Frame = "ric"
    position_m: Triple
    """The point to reach."""

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"pulses": self.pulses or int(not self.is_continuous)}


class Lambert(_Leg):
    """Like `waypoint`, but aimed on the two full orbits. Use it over tens of kilometres."""

    do: Literal["lambert"]
    position_m: Triple
    """The point to reach, in RIC."""
    control: Literal["multipulse"] | None = None
    """This step is flown only by pulses."""

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"pulses": self.pulses or 1}


class Glideslope(_Leg):
    """A straight line to a point. The chaser slows down if it starts faster than the mean speed, and speeds up if it
    starts slower."""

    do: Literal["glideslope"]
    frame: Frame = "ric"
    position_m: Triple
    """The end of the line."""
    start_speed_m_s: Positive | None = None
    """The speed at the start. It may be at most 50 times the mean speed. Default: one speed throughout."""
    stop: bool = True
    """Whether the chaser comes to rest at the end."""


class Hold(_Leg):
    """Station keeping at a point."""

    do: Literal["hold"]
    frame: Frame = "ric"
    position_m: Triple | None = None
    """The point to keep. Default: the point at which the step before aimed, or else the estimated position."""
    wait_for_go: bool = False
    """Whether the hold ends on the operator's `go`. If none comes within `duration_s`, the chaser retreats. A plan
    may have 16 such holds."""

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"stop": bool(self.pulses)}  # between pulses it hops


class Dock(_Leg):
    """Flies down the axis of the target's port until contact. It must be the last step."""

    do: Literal["dock"]
    closing_speed_m_s: Annotated[float, Field(ge=1e-4, le=10)]
    """The speed along the axis."""
    duration_s: Positive = 3600.0
    """If there is no contact within this time, the chaser retreats."""
    frame: Literal["port"] = "port"
    """A docking is always flown in the port's frame."""
    pointing: Pointing = "port"

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"start_speed_m_s": self.closing_speed_m_s}


class Flyaround(_Leg):
    """A circle about the target. With `shape = "natural"`, it is instead one burn onto the coasting ellipse that is
    centred on the target and passes through the chaser. A natural flyaround takes no `radius_m`, `axis`,
    `revolutions`, `stop` or continuous control, and is flown in RIC."""

    do: Literal["flyaround"]
    frame: Frame = "ric"
    shape: Literal["circular", "natural"] = "circular"
    """A forced circle, or the natural ellipse."""
    radius_m: Positive | None = None
    """The radius of the circle. Default: required for a circle."""
    axis: Triple = _NATURAL_SENSE
    """The chaser circles this axis in the right-handed sense. The default is the sense in which a coasting chaser
    circles."""
    revolutions: Positive = 1.0
    """The number of turns."""
    stop: bool = True
    """Whether the chaser comes to rest at the end."""

    @model_validator(mode="after")
    def _keys_fit_shape(self) -> Self:
        if self.shape == "circular" and self.radius_m is None:
            raise ValueError('a circular flyaround needs radius_m. For a coasting ellipse, set shape = "natural"')
        odd = self.model_fields_set & {"radius_m", "axis", "revolutions", "stop"}
        if self.shape == "natural" and (odd or self.is_continuous):
            keys = ", ".join(sorted(odd)) or "control"
            raise ValueError(f"a natural flyaround coasts on the ellipse through its start: remove {keys}")
        return self

    def _columns(self) -> dict[str, Any]:
        if self.shape == "circular":
            return super()._columns()
        unused = {"axis": [0.0, 0.0, 0.0], "revolutions": 0.0, "stop": False}
        return (
            super()._columns() | unused | {"kind": code("step_kind", "natural_flyaround"), "pulses": self.pulses or 1}
        )


def _is_tilted(degrees: float) -> float:
    if not 1.0 <= abs(degrees) <= 89.0:
        nearest = math.copysign(min(max(abs(degrees), 1.0), 89.0), degrees)
        raise ValueError(f"an ellipse tilted by {degrees:g} crosses the velocity axis. The nearest tilt is {nearest:g}")
    return degrees


class SafetyEllipse(_Leg):
    """One burn onto the safety ellipse that passes through the chaser, so the chaser's position sets its size.
    Further `pulses` trim it."""

    do: Literal["safety_ellipse"]
    tilt_deg: Annotated[float, AfterValidator(_is_tilted)]
    """The tilt of the ellipse from the orbit's plane, about the radial axis. Values: 1 to 89, of either sign."""
    walk_m_s: Number = 0.0
    """The in-track speed of the ellipse's centre."""
    control: Literal["multipulse"] | None = None
    """This step is flown only by pulses."""

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"pulses": self.pulses or 1, "tilt_rad": math.radians(self.tilt_deg)}


class PluginStep(_Leg):
    """A subclass for each plug-in's law adds that law's own keys."""

    part: ClassVar[Part]

    def row(self) -> Message:
        law, table = cast(Guidance, self.part.declaration), dict(self)
        own = {"law": self.part.code, "numbers": numbers_in(law.keys, table, MOST_NUMBERS)}
        flown = {
            "pulses": self.pulses or int(not law.path),
            "stop": table.get("stop", False),
            "duration_s": self.duration_s,
        }
        codes = {"kind": code("step_kind", "plugin_path" if law.path else "plugin_burn")} | self._attitude()
        codes |= {"frame": code("frame", "port")} if table.get("frame") == "port" else {}
        return as_dict(Step.new(**own | flown | codes | self._columns()))


@cache
def _plugin_step(law_code: int) -> Any:
    part = cast(Part, part_with(law_code))
    law = cast(Guidance, part.declaration)
    flown = (
        {"stop": (bool, True), "frame": (Frame, "ric")}
        if law.path
        else {"control": (Literal["multipulse"] | None, None)}
    )
    model = table_for(part.name, {"do": (Literal[part.name], ...)} | flown | fields_for(law.keys), __name__, PluginStep)
    model.part = part
    return for_pickle(model, part.code)


def plugin_kinds() -> dict[str, type[Section]]:
    """Each value of `do` that the loaded plug-ins add, with its model."""
    return {part.name: _plugin_step(part.code) for part in loaded(Guidance)}


AnyStep = Annotated[
    Coast
    | Waypoint
    | MatchVelocity
    | Glideslope
    | Flyaround
    | Hold
    | Dock
    | Lambert
    | Coelliptic
    | SafetyEllipse
    | Burn
    | Transfer
    | Correction,
    ByKind("do", plugin_kinds),
]
"""Steps are flown in order. Each starts on the first cycle at or after its time, and within a cycle the measurements
come before the burn. A plan file holds the same tables, and a plan may also be [a CSV file](files.md#plans-as-csv).

A step with a path is flown either by `pulses` or by continuous `control`, so give at most one of the two. With neither,
`waypoint`, `lambert`, `safety_ellipse` and a natural `flyaround` make one burn, and the other steps use PD control. A
[plug-in](add-your-own.md) can add further kinds of step.

| `pointing` | the chaser's attitude |
|---|---|
| `"target"` | The boresight of an optical sensor follows the target. By default that is the body's x axis |
| `"ric"` | The body axes lie along RIC |
| `"match_target"` | The body axes lie along the target's |
| `"inertial"` | The attitude stays as it is among the stars |
| `"port"` | The chaser's port is lined up with the target's |
"""


@cache
def _steps() -> TypeAdapter[AnyStep]:
    return TypeAdapter(AnyStep)


def step_from_row(row: Message) -> AnyStep:
    """The step that becomes this row. ValidationError if there is none."""
    kind = label("step_kind", row["kind"])
    keys = {
        "coast": ["duration_s"],
        "match_velocity": ["velocity_m_s"],
        "coelliptic": [],
        "glideslope": ["duration_s", "stop", *["start_speed_m_s"] * bool(row["start_speed_m_s"])],
        "flyaround": ["duration_s", "radius_m", "axis", "revolutions", "stop"],
        "burn": ["duration_s", "delta_v_m_s"],
        "transfer": ["duration_s", "position_m", "arrival_time_s", "delta_v_m_s"],
    }.get(kind, ["duration_s"])
    is_impulse = kind in ("burn", "transfer", "correction")
    keys += ["position_m"] * row["has_position"] + ["pulses"] * bool(row["pulses"] and not is_impulse)
    values = {"do": kind.removeprefix("natural_")} | {key: row[key] for key in keys}
    if kind == "natural_flyaround":
        values["shape"] = "natural"
    elif kind == "safety_ellipse":
        values |= {"tilt_deg": float(f"{math.degrees(row['tilt_rad']):.12g}"), "walk_m_s": row.get("walk_m_s", 0.0)}
    elif kind == "waypoint" and not row["pulses"]:
        values["control"] = "pd"
    elif kind == "dock":
        values["closing_speed_m_s"] = row["start_speed_m_s"]
    elif kind == "transfer":
        values["frame"] = label("frame", row["frame"])
    elif law := part_with(row.get("law", 0)):
        numbers = iter(row["numbers"])
        values |= {"do": law.name} | ({"stop": row["stop"]} if kind == "plugin_path" else {})
        for key in law.declaration.keys:
            taken = [next(numbers) for _ in range(key.size)]
            values[key.name] = bool(taken[0]) if isinstance(key.default, bool) else taken if key.size > 1 else taken[0]
    if controller := row.get("controller"):
        values["control"] = part.name if (part := controller_with(controller)) else ""
    if row.get("track"):
        values |= {"track": label("track", row["track"]), "pass_s": row["pass_s"], "quiet_s": row["quiet_s"]}
    in_port = label("frame", row.get("frame", 0)) == "port"
    values |= ({"frame": "port"} if in_port else {}) | ({"wait_for_go": True} if row.get("wait_for_go") else {})
    if row["pointing"] or is_impulse or in_port:
        values["pointing"] = label("pointing", row["pointing"])
    if row["trigger"]:
        values["until"] = {f"{label('trigger', row['trigger'])}_m": row["trigger_m"]}
    return _steps().validate_python(values)
