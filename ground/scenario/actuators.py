"""The tables of a scenario for its engines, wheels and attitude thrusters."""

from typing import Annotated, Literal

from pydantic import Field

from ground.files.tables import NonNegative, Positive, Section, SmallError

Limit = Annotated[float, Field(ge=1e-9, le=1e9)]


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
    max_thrust_n: Limit | None = None
    min_impulse_n_s: Limit | None = None
    budget_m_s: Limit | None = None


class Torquers(_Actuator):
    noise_n_m: NonNegative = 0.0
    bias_n_m: NonNegative = 0.0
    max_torque_n_m: Limit | None = None
    max_momentum_n_m_s: Limit | None = None
