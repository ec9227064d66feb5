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
    scale_error: SmallError = 0.0
    misalignment_rad: SmallError = 0.0


class Engine(_Actuator):
    noise_m_s: NonNegative = 0.0
    bias_m_s: NonNegative = 0.0
    bias_time_s: Positive | None = None


class MainEngine(Engine):
    min_burn_m_s: Limit


class Thrusters(Engine):
    proportional_to: Literal["commanded", "planned"] = "commanded"
    max_thrust_n: _LimitOrNone = None
    min_impulse_n_s: _LimitOrNone = None
    budget_m_s: _LimitOrNone = None
    layout: Annotated[str, AfterValidator(_is_a_layout)] | None = None
    arm_m: Annotated[float, Field(ge=1e-3, le=1e3)] | None = None
    thrust_n: Thrust | None = None
    isp_s: SpecificImpulse | None = None
    min_on_s: OnTime | None = None


class Torquers(_Actuator):
    noise_n_m: NonNegative = 0.0
    bias_n_m: NonNegative = 0.0
    max_torque_n_m: _LimitOrNone = None
    max_momentum_n_m_s: _LimitOrNone = None
