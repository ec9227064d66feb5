"""What a part says of itself. Built-in parts and plug-ins are declared with the same classes.

A built-in part's code is in the modules that it names. A plug-in hands over its functions.
"""

import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from telemetry_defs.units import without_unit

Function = Callable[..., Any]
LARGEST = 1e12  # keeps squares and products finite


class PluginError(ValueError):
    """A plug-in is wrong, or is needed and not loaded. The message names its file, and a line or a part."""


class _Default(enum.Enum):
    REQUIRED = enum.auto()


REQUIRED = _Default.REQUIRED


@dataclass(frozen=True)
class Key:
    """A key of the part's table in a scenario. Its name ends in its unit.

    Only a built-in part's key may have a default of None, which means that it may be left out.
    """

    name: str
    default: Any = REQUIRED
    _: KW_ONLY
    low: float = -LARGEST
    high: float = LARGEST
    positive: bool = False
    size: int = 1  # or 3, for a vector

    # For built-in parts, where the usual rule does not fit.
    stored_as: str = ""  # in the parameters; by default the name less its unit
    absent: float = 0.0  # what is stored if it is left out
    worked_out: Callable[[Mapping[str, Any]], float] | None = None  # what is stored, from the whole table
    flight_only: bool = False  # a whole number that the flight software is told, and truth is not
    shared: bool = False  # the flight software and truth are both told it

    @property
    def parameter(self) -> str:
        return self.stored_as or without_unit(self.name)


@dataclass(frozen=True, kw_only=True)
class Error(Key):
    """A key that gives a standard deviation."""

    on: str | Sequence[str] = ()  # the values or measurements that it acts on; by default all
    low: float = 0.0
    known_as: str = ""  # in the filter's tuning and in truth's draws; by default as it is stored


@dataclass(frozen=True)
class White(Error):
    """White noise, drawn anew for each reading."""

    _: KW_ONLY
    low: float = 1e-9
    high: float = 1e6


@dataclass(frozen=True)
class Markov(Error):
    """A first-order Gauss-Markov bias, with the time constant `bias_time_s`. The filter has a state for it."""

    default: Any = 0.0
    _: KW_ONLY
    estimated: bool = False  # or only considered, as in Schmidt's filter. A scenario may choose the other

    always: bool = False  # it has a state even where its sigma is zero
    time_constant: str = "time_constant"  # the parameter that holds its time constant
    drawn_as: str = ""  # its name among truth's draws


@dataclass(frozen=True)
class Constant(Markov):
    """A bias that is drawn once for a flight."""


@dataclass(frozen=True)
class Misalignment(Markov):
    """A small rotation of the sensor's own axes, modelled as a Markov bias."""


@dataclass(frozen=True)
class Field:
    """A value of a reading. Its name ends in its unit."""

    name: str
    doc: str = ""
    _: KW_ONLY
    # An angle wraps at half a turn. The others say how the offset of a fault acts on a built-in sensor.
    kind: Literal["number", "angle", "elevation", "direction", "attitude", "gcrf", "integral"] = "number"
    size: int = 1
    frame: str = ""
    offset: str = ""  # the key of that offset; by default the name


@dataclass(frozen=True)
class Reading:
    """Fields that are valid together."""

    name: str
    doc: str
    fields: Sequence[Field]


@dataclass(frozen=True)
class Measurement:
    """One update of the filter, by up to three values. An empty name marks a value that is not used."""

    name: str
    doc: str
    values: tuple[str, str, str]
    _: KW_ONLY
    title: str = ""
    reading: str = ""  # by default the sensor's only one
    part: str = ""  # by which it is inhibited; by default its name
    # A fix can outvote a bearing, and both can outvote a velocity. Nothing outvotes the attitude.
    trust: Literal["attitude", "velocity", "bearing", "fix"] = "bearing"
    locates: bool = True  # it measures the chaser's position
    sights: bool = False  # along the line of sight to the target, so that a wide dispersion makes it nonlinear


@dataclass(frozen=True)
class Sensor:
    """`read` and `sees` are truth's. `predict` and `jacobian` are the flight software's."""

    name: str
    _: KW_ONLY
    fields: Sequence[Field] = ()
    errors: Sequence[Error] = ()
    keys: Sequence[Key] = ()
    read: Function | None = None
    sees: Function | None = None
    predict: Function | None = None
    jacobian: Function | None = None

    # For built-in parts.
    doc: str = ""  # describes its valid flag in the dictionary
    module: str = ""  # in `sim.sensors` and in `fsw.sensors`; by default its name
    readings: Sequence[Reading] = ()  # in the place of `fields`
    measurements: Sequence[Measurement] = ()
    needs: Literal["", "gyro", "inertial", "three_body"] = ""
    sees_port: bool = False  # it looks at the target's port, and not at its centre
    integrates: bool = False  # over every cycle, so it has no period
    first_fix: bool = False  # it reads in the first cycle of a scenario with an initial fix
    screened: bool = True  # the monitor of frozen sensors watches it
    fitted: str = ""  # the tuning field that is nonzero when it is fitted; by default its first noise
    grouped: bool = False  # its tuning is a record of its own
    extras: Mapping[str, Any] = field(default_factory=dict)  # further fields of its parameters
    since: int = 0  # the format that added it


@dataclass(frozen=True)
class Guidance:
    """A kind of step. It gives a `path` for a controller to follow, or the `burn` of each of its pulses."""

    name: str
    _: KW_ONLY
    keys: Sequence[Key] = ()
    path: Function | str | None = None
    burn: Function | str | None = None

    # For built-in parts, which name each function as `module.function` in `fsw.guidance`.
    finish: str = ""  # gives the velocity after a step that takes no time
    fault: str = ""  # gives the objection to a row, or 0
    aims: bool = False  # it needs position_m
    needs_pulses: bool = False
    dynamics: Literal["orbit", "three_body", "any"] = "orbit"


@dataclass(frozen=True)
class Controller:
    """Follows a path by continuous thrust. `design` runs on the ground, and gives `control` its gains."""

    name: str
    _: KW_ONLY
    control: Function
    design: Function | None = None
    keys: Sequence[Key] = ()


@dataclass(frozen=True)
class Filter:
    """Takes the place of the extended Kalman filter, on the states and the models that the scenario's parts give.

    `points` asks for those models at states other than the estimate.
    """

    name: str
    _: KW_ONLY
    propagate: Function
    update: Function
    points: Function | None = None
    keys: Sequence[Key] = ()
