"""The result of verifying a plan."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from ground.scenario.plan import Plan


@dataclass(frozen=True)
class StepSummary:
    """At the step's end. Dispersion and navigation error are 3 sigma along their longest axes."""

    step: int  # from 1
    do: str
    end_time_s: float
    position_m: list[float]
    dispersion_3sigma_m: float
    navigation_error_3sigma_m: float
    dv_nominal_m_s: float
    dv_3sigma_m_s: float


@dataclass(frozen=True)
class TriggerEvent:
    step: int  # from 1
    time_s: float
    time_1sigma_s: float
    fired: bool  # if not, the step ran to the end of its duration


@dataclass(frozen=True)
class ClosestApproach:
    time_s: float
    step: int
    missed_burn_at_s: float | None  # None if it is on the plan itself

    def describe(self) -> str:
        if self.missed_burn_at_s is None:
            return f"at {self.time_s:.0f} s, in step {self.step}"
        return f"at {self.time_s:.0f} s, if step {self.step}'s burn at {self.missed_burn_at_s:.0f} s is missed"


@dataclass(frozen=True)
class Verdict:
    plan: Plan  # with its verification record if it is verified, and otherwise with none
    failures: list[str]
    warnings: list[str]
    dv_nominal_m_s: float
    dv_3sigma_m_s: float
    final_dispersion_3sigma_m: float
    min_safe_distance_m: float
    closest_approach: ClosestApproach
    drifts_checked: int
    duration_s: float
    events: list[TriggerEvent]
    steps: list[StepSummary]

    @property
    def verified(self) -> bool:
        return not self.failures

    def as_json(self) -> dict[str, Any]:
        """Plain values, with None for any that could not be computed."""
        values = {key: value for key, value in asdict(self).items() if key != "plan"}
        return {"verified": self.verified} | {key: _finite_or_none(value) for key, value in values.items()}


def _finite_or_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite_or_none(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite_or_none(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
