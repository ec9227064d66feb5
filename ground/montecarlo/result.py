"""The outcome of a campaign: whether the verdict holds, and which requirements its flights miss."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ground.flights.flyer import Batch
from ground.flights.tally import ABORTED, COMPLETED, FAILED, OUTCOMES
from ground.montecarlo.agreement import (
    EVENT_TOLERANCE as EVENT_TOLERANCE,
    SPREAD_TOLERANCE as SPREAD_TOLERANCE,
    beyond_verdict,
    false_alarms,
    mean_offset,
    unlike_lincov,
)
from ground.montecarlo.docking import (
    contact_points,
    flown_contact,
    misses_capture,
    poorly_lit_runs,
    uncaptured_runs,
    unlike_contact,
)
from ground.montecarlo.intervals import CONFIDENCE, Compared, compare_sigma
from ground.montecarlo.statistics import (
    EventStatistics,
    MomentStatistics,
    StepStatistics,
    event_statistics,
    history,
    mean_nees,
    step_statistics,
)
from ground.safety.last_burn import last_burn_error
from ground.scenario.load import Scenario
from ground.verification.docking import limits_of
from ground.verification.verdict import FLIGHTS, ContactSummary, Verdict, plain
from ground.verification.witness.ruling import NEES_FACTOR as NEES_FACTOR
from ground.verification.witness.trips import tripped_runs

_WORST = 3
_MOST_NAMED = 8
_VELOCITIES = ("believed_velocity", "believed_sigma", "final_velocity")


@dataclass(frozen=True)
class Sampled:
    """One number from each flight."""

    mean: float
    mean_interval: float  # half its width
    sigma: float
    least: float
    most: float

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Sampled":
        if len(values) < 2:
            return cls(*[math.nan] * 5)
        sigma = float(values.std(ddof=1))
        interval = float(stdtrit(len(values) - 1, 0.5 + CONFIDENCE / 2.0)) * sigma / math.sqrt(len(values))
        return cls(float(values.mean()), interval, sigma, float(values.min()), float(values.max()))


@dataclass(frozen=True)
class RunSummary:
    run: int
    outcome: str
    final_position_m: list[float]
    final_miss_m: float  # from the nominal's end
    min_range_m: float
    dv_total_m_s: float
    rejected_readings: int


@dataclass(frozen=True)
class CampaignResult:
    runs: int
    seed: int
    cycles_per_s: float
    lincov: Verdict  # LinCov's alone
    disagreements: list[str]  # with the verdict
    failures: list[str]  # the flights' own: runs that did not complete, and requirements missed
    steps: list[StepStatistics]
    events: list[EventStatistics]
    history: list[MomentStatistics]
    nees: Compared
    dv_total_m_s: Sampled
    min_range_m: Sampled
    unfinished_runs: dict[str, list[int]]  # by outcome
    keep_out_violations: list[int]
    zone_violations: dict[str, list[int]]  # each run under the first zone whose rule it broke
    worst_runs: dict[str, list[RunSummary]]  # by the key that ranks them
    alarms: dict[str, list[int]] = field(default_factory=dict)  # the runs in which each monitor tripped
    drift_range_m: float = math.nan  # the least in the free drift that follows, over the runs that aborted
    last_burn_failures: list[int] = field(default_factory=list)  # runs that end far from their estimated velocity
    name: str = ""  # the scenario's
    limits: dict[str, float | None] = field(default_factory=dict)  # that it requires
    verdict: Verdict | None = None  # the whole, as `verify` gives it
    lincov_disagreements: list[str] = field(default_factory=list)
    contact: ContactSummary | None = None
    contact_limits: dict[str, float] = field(default_factory=dict)
    contact_points: list[list[float]] = field(default_factory=list)
    uncaptured_runs: list[int] = field(default_factory=list)  # whose ports touched outside the limits
    propellant_kg: Sampled | None = None  # with nozzles
    poorly_lit_runs: list[int] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        """The verdict holds."""
        return not self.disagreements

    @property
    def lincov_agrees(self) -> bool:
        return not self.lincov_disagreements

    @property
    def resolution(self) -> float:
        """The share by which a spread may exceed its sampled value, and so hide a disagreement."""
        return compare_sigma(1.0, 1.0, self.runs).high - 1.0

    @property
    def final_dispersion_3sigma_m(self) -> float:
        return self.steps[-1].dispersion_3sigma_m.flown

    def as_json(self) -> dict[str, Any]:
        head = {
            "agrees": self.agrees,
            "lincov_agrees": self.lincov_agrees,
            "resolution": self.resolution,
            "final_dispersion_3sigma_m": self.final_dispersion_3sigma_m,
        }
        verdicts = {"lincov": self.lincov.as_json(), "verdict": (self.verdict or self.lincov).as_json()}
        values: dict[str, Any] = plain(head | vars(self) | verdicts)
        return values


@np.errstate(over="ignore", invalid="ignore")  # a diverged flight's sums overflow, and are reported as not computed
def summarise(scenario: Scenario, verdict: Verdict, flown: Batch, seed: int, cycles_per_s: float) -> CampaignResult:
    linear = verdict.linear or verdict
    runs, moments = flown.runs, history(linear, flown.tally)
    completed, measured = runs[runs["outcome"] == COMPLETED], runs[runs["outcome"] != FAILED]
    aborted, required = runs[runs["outcome"] == ABORTED], scenario.file.requirements
    radius = required.keep_out_radius_m or 0.0
    result = CampaignResult(
        runs=len(runs),
        seed=seed,
        cycles_per_s=cycles_per_s,
        lincov=linear,
        verdict=verdict,
        disagreements=[],
        failures=[],
        steps=step_statistics(linear, flown.tally, runs),
        events=event_statistics(linear, flown.tally),
        history=moments,
        nees=mean_nees(moments, len(runs)),
        dv_total_m_s=Sampled.of(completed["delta_v"]),
        min_range_m=Sampled.of(measured["min_range"]),
        unfinished_runs={
            name: runs["run"][runs["outcome"] == outcome].tolist()
            for outcome, name in enumerate(OUTCOMES)
            if outcome != COMPLETED
        },
        keep_out_violations=measured["run"][measured["outside_range"] < radius].tolist(),
        zone_violations={
            required.zone_name(index): measured["run"][measured["broken_zone"] == index + 1].tolist()
            for index in range(len(required.zone))
        },
        worst_runs=_worst(measured, verdict.analysis.last.truth[:3]),
        alarms=tripped_runs(runs),
        drift_range_m=float(aborted["drift_range"].min()) if len(aborted) else math.nan,
        last_burn_failures=completed["run"][last_burn_error(*(completed[key] for key in _VELOCITIES)) > 0.0].tolist(),
        name=scenario.name,
        limits=required.model_dump(include={"final_dispersion_3sigma_m", "dv_3sigma_m_s", "keep_out_radius_m"})
        | {"propellant_kg": scenario.file.chaser.propellant_kg},
        contact=(contact := flown_contact(scenario, verdict, runs)),
        contact_limits=limits_of(scenario).model_dump() if contact else {},
        contact_points=contact_points(scenario, runs),
        uncaptured_runs=uncaptured_runs(scenario, runs),
        propellant_kg=Sampled.of(completed["propellant"]) if scenario.world.nozzles.count else None,
        poorly_lit_runs=poorly_lit_runs(scenario, completed),
    )
    result.lincov_disagreements.extend(unlike_contact(contact, len(runs), linear))
    result.lincov_disagreements.extend(unlike_lincov(result.steps, result.events, result.nees, linear))
    by_flights = verdict.basis == FLIGHTS
    result.disagreements.extend(
        beyond_verdict(result.steps, result.events, verdict) if by_flights else result.lincov_disagreements
    )
    result.disagreements.extend(unlike_contact(contact, len(runs), verdict) if by_flights else ())
    result.disagreements.extend(() if scenario.file.fault else false_alarms(result.alarms, result.runs, verdict))
    result.failures.extend(_failures(scenario, result))
    return result


def _worst(runs: NDArray[Any], nominal_end: NDArray[Any]) -> dict[str, list[RunSummary]]:
    misses = np.linalg.norm(runs["last_state"][:, :3] - nominal_end, axis=1)

    def summary(index: int) -> RunSummary:
        run = runs[index]
        figures = float(misses[index]), float(run.min_range), float(run.delta_v), int(run.rejected)
        return RunSummary(int(run.run), OUTCOMES[run.outcome], run.final_position.tolist(), *figures)

    ranks = {"final_miss_m": -misses, "min_range_m": runs["min_range"], "dv_total_m_s": -runs["delta_v"]}
    return {key: [summary(i) for i in np.argsort(rank, kind="stable")[:_WORST]] for key, rank in ranks.items()}


def _failures(scenario: Scenario, result: CampaignResult) -> Iterator[str]:
    """A limit on a spread counts as missed only beyond the sampling error."""
    named = {f"ended as '{outcome}'": runs for outcome, runs in result.unfinished_runs.items()}
    named |= {f"broke the rule of {name}": runs for name, runs in result.zone_violations.items()}
    named["ended far from their estimated velocity, as after a lost burn"] = result.last_burn_failures
    named["arrived in poor light"] = result.poorly_lit_runs
    if result.contact and misses_capture(result.contact, result.runs, limits_of(scenario).capture_probability):
        named["touched outside the limits of requirements.contact"] = result.uncaptured_runs
    for what, runs in (named | {"entered the keep-out zone": result.keep_out_violations}).items():
        if runs:
            listed = ", ".join(map(str, runs[:_MOST_NAMED])) + (", ..." if len(runs) > _MOST_NAMED else "")
            yield f"{len(runs)} of {result.runs} runs {what}: {listed}"
    if result.drift_range_m < scenario.file.sphere_radius_m:
        yield f"after an abort the chaser drifts to {result.drift_range_m:.1f} m from the target"
    required, final = scenario.file.requirements, result.steps[-1].dispersion_3sigma_m
    if (limit := required.final_dispersion_3sigma_m) is not None and not final.low <= limit:
        yield f"final dispersion is {final.flown:.4g} m (3 sigma) in flight, over the limit of {limit:g} m"
    elif limit is not None and final.low + mean_offset(result.steps[-1]) > limit + final.flown - final.low:
        yield f"the flights end {result.steps[-1].mean_offset_m:.4g} m off on average, and so over {limit:g} m"
    velocity = result.steps[-1].velocity_dispersion_3sigma_m_s
    if (limit := required.final_velocity_dispersion_3sigma_m_s) is not None and velocity and not velocity.low <= limit:
        yield f"final velocity dispersion is {velocity.flown:.4g} m/s (3 sigma) in flight, over {limit:g} m/s"
    if (limit := required.dv_3sigma_m_s) is not None:
        spreads = [step.dv_spread_m_s for step in result.steps]
        delta_v = result.lincov.dv_3sigma_m_s + 3.0 * sum(spread.low - spread.lincov for spread in spreads)
        if not delta_v <= limit:
            yield f"delta-v is at least {delta_v:.4g} m/s (3 sigma) in flight, over the limit of {limit:g} m/s"
