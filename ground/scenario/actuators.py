"""The tables of a scenario for its engines, wheels and attitude thrusters."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ground.files.tables import ZERO_IS_NONE, NonNegative, Positive, Section, SmallError, known_word
from ground.scenario.nozzles import LAYOUTS, OnTime, SpecificImpulse, Thrust

Limit = Annotated[float, Field(ge=1e-9, le=1e9)]
_LimitOrNone = Annotated[Limit | None, ZERO_IS_NONE]


def _is_a_layout(name: str) -> str:
    if (name := known_word(name, LAYOUTS)) not in LAYOUTS:
        raise ValueError(f"cannot be '{name}'. Use one of: {', '.join(LAYOUTS)}")
    return name


class _Actuator(Section):
    proportional_noise: SmallError = 0.0
    """A noise in proportion to the command's size. It is new in each burn or cycle."""
    scale_error: SmallError = 0.0
    """An error of scale, as a fraction. It is drawn once for each flight."""
    misalignment_rad: SmallError = 0.0
    """An error of direction. It is drawn once for each flight."""


class Engine(_Actuator):
    noise_m_s: NonNegative = 0.0
    """A noise that is new in each burn, whatever the burn's size."""
    bias_m_s: NonNegative = 0.0
    """A bias of each burn. It is drawn once for each flight."""
    bias_time_s: Positive | None = None
    """If given, the bias, the scale error and the misalignment vary as Markov processes with this time constant."""


class MainEngine(Engine):
    """An engine for the large burns of a [three-body scenario](#three-body-scenarios). `[thrusters]` give the
    smaller ones."""

    min_burn_m_s: Limit
    """The main engine fires every burn of at least this size."""


class Thrusters(Engine):
    """By default the thrusters give an impulse in any direction. Under PD control and in a finite burn, every cycle
    counts as a burn, so `noise_m_s` and `bias_m_s` then apply in every cycle.

    With `layout` or [`[[thruster]]`](#thruster) tables, the chaser has nozzles instead. Each nozzle then has
    `thrust_n`, `isp_s`, `min_on_s`, and its own `proportional_noise`, `scale_error` and `misalignment_rad`. Nozzles do
    not take `max_thrust_n`, `min_impulse_n_s`, `noise_m_s`, `bias_m_s`, `bias_time_s`, `proportional_to = "planned"` or
    `[fsw.thrusters]`.

    | `layout` | nozzles | they give | with one lost |
    |---|---|---|---|
    | `"single"` | One on the -x face | Force along +x | Nothing |
    | `"one-face-4"` | At the corners of the -x face, canted by 10° | Force along +x | Less force |
    | `"corners-8"` | At the corners of a cube, canted | Every force and torque | An axis is lost |
    | `"box-12"` | A pair on each face | Every force and torque | An axis is lost |
    | `"quads-16"` | Four clusters of four, round the x axis | Every force and torque | All axes remain |
    | `"box-24"` | Two pairs on each face | Every force and torque | All axes remain |
    """

    proportional_to: Literal["commanded", "planned"] = "commanded"
    """Whether LinCov sizes the proportional errors on the commanded burn, or on the planned burn as Stastny does.
    The simulator always uses the commanded burn."""
    max_thrust_n: _LimitOrNone = None
    """The greatest thrust in any direction. A burn then lasts as many cycles as it needs."""
    min_impulse_n_s: _LimitOrNone = None
    """The least impulse. It must fit in one cycle at `max_thrust_n`."""
    budget_m_s: _LimitOrNone = None
    """The delta-v available. A plan's 3-sigma delta-v must fit in it, and a monitor guards it in flight."""
    layout: Annotated[str, AfterValidator(_is_a_layout)] | None = None
    """A ready arrangement of nozzles. Values: a name from the table above."""
    arm_m: Annotated[float, Field(ge=1e-3, le=1e3)] | None = None
    """The size of the layout: the distance of its faces from the centre of mass. Default: the chaser's radius of
    gyration."""
    thrust_n: Thrust | None = None
    """The thrust of each nozzle. Every nozzle needs one, from here or from its own table."""
    isp_s: SpecificImpulse | None = None
    """The specific impulse of each nozzle. Every nozzle needs one, from here or from its own table."""
    min_on_s: OnTime | None = None
    """The shortest firing of each nozzle. It must fit in one cycle. Default: 0."""


class Torquers(_Actuator):
    """The source of torque, when the chaser has a gyro. Give `[wheels]` or `[attitude_thrusters]`, but not both.
    With neither, the nozzles give the torque if there are any, and otherwise the torque is ideal."""

    noise_n_m: NonNegative = 0.0
    """A noise that is new in each cycle, whatever the torque's size."""
    bias_n_m: NonNegative = 0.0
    """A bias. It is drawn once for each flight."""
    max_torque_n_m: _LimitOrNone = None
    """The greatest torque about each axis."""
    max_momentum_n_m_s: _LimitOrNone = None
    """The momentum that the wheels can store on each axis. They start empty, and only nozzles unload them."""
