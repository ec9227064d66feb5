"""The result of verifying a plan."""

import math
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any

from ground.lincov.nominal import Analysis
from ground.safety.tree import Extreme, Risk
from ground.scenario.plan import Plan

LINCOV, FLIGHTS = "lincov", "flights"


class Failure(str):
    """A reason for a refusal. `about` is the requirement's key, the zone's or the monitor's name, or "filter"."""

    about: str

    def __new__(cls, text: str, about: str = "") -> "Failure":
        failure = super().__new__(cls, text)
        failure.about = about
        return failure


def about_of(failure: str) -> str:
    return getattr(failure, "about", "")


@dataclass(frozen=True)
class StepSummary:
    """At the step's end, before any burn there; but the last step's velocity is that after the last burn.

    Dispersions and the navigation error are 3 sigma along their longest axes.
    """

    step: int  # from 1
    do: str
    end_time_s: float
    position_m: list[float]
    dispersion_3sigma_m: float
    navigation_error_3sigma_m: float
    dv_nominal_m_s: float
    dv_3sigma_m_s: float
    velocity_dispersion_3sigma_m_s: float = math.nan
    attitude_dispersion_3sigma_deg: float | None = None  # None where attitude is ideal
    mean_offset_m: float = 0.0  # of the flights from position_m, where they decide
    port_position_m: list[float] | None = None  # for a step in the port's frame, whose dispersions are relative to that


@dataclass(frozen=True)
class Spread:
    mean: float
    sigma: float


@dataclass(frozen=True)
class ContactSummary:
    closing_speed_m_s: Spread
    lateral_speed_m_s: Spread
    lateral_offset_m: Spread
    tilt_deg: Spread
    roll_deg: Spread
    rate_deg_s: Spread
    captured: float  # a probability, or a share of the flights

    @property
    def spreads(self) -> list[Spread]:
        return [each for each in vars(self).values() if isinstance(each, Spread)]


@dataclass(frozen=True)
class Arrival:
    """The light at the end of the plan, over all the times at which flights get there."""

    earliest_s: float
    latest_s: float
    least_phase_angle_deg: float
    most_phase_angle_deg: float
    sunlit: bool
    fault_at_s: float | None = None  # the first time at which it misses the requirement, and why
    fault: str = ""
    margin_deg: float = math.nan  # the least, of the phase angle and of the Sun above the target's horizon


@dataclass(frozen=True)
class Retreat:
    """Of the flights in which a hold gets no go, after the longest waits before it."""

    step: int  # from 1
    flights: int
    unsafe: int  # those that hit something, or come into the keep-out sphere or a keep-out zone
    least_range_m: float  # in the drift after the abort burn
    propellant_3sigma_kg: float  # from the start of the plan


@dataclass(frozen=True)
class MonitorRisk:
    monitor: str
    response: str
    chance: float  # that it trips in a flight without a fault


@dataclass(frozen=True)
class Share:
    """What one source of error adds, by LinCov."""

    source: str  # its key
    dispersion_share: float  # of the final position's variance, along its longest axis
    velocity_share: float
    dv_share: float  # of each burn's variance, with the burns weighted by their spreads
    dispersion_3sigma_m: float  # these two with that source alone
    dv_dispersion_3sigma_m_s: float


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
class Search:
    """How the planner came by a plan."""

    method: str = ""  # a sentence, if the full LinCov took the inner loop's place
    values: dict[str, Any] = field(default_factory=dict)  # of the keys of [goal.free]
    settings: list[str] = field(default_factory=list)  # those among them that change the scenario, and not its steps
    obstacles: list[str] = field(default_factory=list)  # if no plan was found: the keys of the limits in the way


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
    basis: str = LINCOV  # whose figures these are
    flights: int = 0  # flown to check them
    reason: str = ""  # why more than a few were flown, or why their figures replaced LinCov's
    final_velocity_dispersion_3sigma_m_s: float = math.nan
    monitors: list[MonitorRisk] = field(default_factory=list)  # those that are on
    remedy: list[str] = field(default_factory=list)  # settings with which a refused plan verifies
    budget: list[Share] | None = None
    linear: "Verdict | None" = None  # LinCov's alone, if flights were flown
    kurtosis: float = 3.0  # the largest that the flights showed, where they decide
    contact: ContactSummary | None = None
    propellant_3sigma_kg: float | None = None  # with nozzles, and the longest waits
    arrival: Arrival | None = None  # where there is a requirement on the lighting
    retreats: list[Retreat] = field(default_factory=list)  # for each hold that waits for go; LinCov alone has none
    search: Search | None = None

    @property
    def verified(self) -> bool:
        return not self.failures

    def with_failures(self, failures: list[str]) -> "Verdict":
        """With more reasons to fail, and so, if there are any, without its record."""
        if not failures:
            return self
        return replace(self, failures=self.failures + failures, plan=replace(self.plan, verification={}))

    def as_json(self) -> dict[str, Any]:
        hidden = {
            "plan",
            "analysis",
            "linear",
            "kurtosis",
            *(key for key in ("budget", "search") if vars(self)[key] is None),
        }
        values = {key: plain(value) for key, value in vars(self).items() if key not in hidden}
        for step, row in zip(self.steps, values["steps"], strict=True):
            for key in ("attitude_dispersion_3sigma_deg", "port_position_m"):
                if getattr(step, key) is None:
                    del row[key]
        return {"verified": self.verified} | values


def plain(value: Any) -> Any:
    """For JSON: dataclasses become maps, and a number that could not be computed becomes None."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, str):
        return str(value)
    if isinstance(value, list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
