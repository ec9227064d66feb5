"""The result of verifying a plan."""

import math
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

from ground.lincov.nominal import Analysis
from ground.safety.tree import Extreme, Risk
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
class ZoneSummary:
    name: str
    kind: str
    margin: Extreme  # m, or m/s for a speed limit; infinite if the ellipsoid never enters such a zone or a corridor


@dataclass(frozen=True)
class Verdict:
    plan: Plan  # with its verification record if it is verified, and otherwise with none
    failures: list[str]
    warnings: list[str]
    dv_nominal_m_s: float
    dv_3sigma_m_s: float
    final_dispersion_3sigma_m: float
    min_safe_distance_m: float
    closest_approach: Extreme
    zones: list[ZoneSummary]
    risk: Risk
    drifts_checked: int
    duration_s: float
    events: list[TriggerEvent]
    steps: list[StepSummary]
    analysis: Analysis

    @property
    def verified(self) -> bool:
        return not self.failures

    def with_failures(self, failures: list[str]) -> "Verdict":
        """With more reasons to fail, and so, if there are any, without its record."""
        if not failures:
            return self
        return replace(self, failures=self.failures + failures, plan=replace(self.plan, verification={}))

    def as_json(self) -> dict[str, Any]:
        values = {key: value for key, value in vars(self).items() if key not in ("plan", "analysis")}
        return {"verified": self.verified} | {key: plain(value) for key, value in values.items()}


def plain(value: Any) -> Any:
    """For JSON: dataclasses become maps, and a number that could not be computed becomes None."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
