"""Where a campaign's flights disagree with LinCov, and where they go beyond a verdict that rests on flights."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ground.montecarlo.intervals import Compared
from ground.montecarlo.statistics import EventStatistics, StepStatistics
from ground.verification.monitors import MOST_CHANCE, in_flights
from ground.verification.verdict import Verdict
from ground.verification.witness.ruling import NEES_FACTOR, is_unlikely

SPREAD_TOLERANCE, EVENT_TOLERANCE = 0.05, 0.02
_ROUNDING, _ROUNDING_S, _ROUNDING_MEAN_M = 1e-5, 1e-3, 0.01


class _Check(NamedTuple):
    step: int
    title: str
    unit: str
    compared: Compared
    promised: float  # by the verdict
    tolerance: float = SPREAD_TOLERANCE
    floor: float = _ROUNDING

    def told(self, figure: float, source: str) -> str:
        flown, low, high, _ = vars(self.compared).values()
        return (
            f"step {self.step}: {self.title} is {flown:.4g} {self.unit} in flight ({low:.4g} to {high:.4g}), "
            f"and {figure:.4g} {self.unit} by {source}"
        )


def mean_offset(step: StepStatistics) -> float:
    """The mean's offset, less its sampling error: in three dimensions, 3.4 standard errors at this confidence."""
    return max(step.mean_offset_m - 3.4 * step.dispersion_3sigma_m.flown / 3.0 / math.sqrt(max(step.flights, 1)), 0.0)


def _checks(steps: list[StepStatistics], events: list[EventStatistics], verdict: Verdict) -> Iterator[_Check]:
    for index, step in enumerate(steps):
        for title, unit, key in (
            ("dispersion (3 sigma)", "m", "dispersion_3sigma_m"),
            ("navigation error (3 sigma)", "m", "navigation_error_3sigma_m"),
            ("velocity dispersion (3 sigma)", "m/s", "velocity_dispersion_3sigma_m_s"),
            ("attitude dispersion (3 sigma)", "deg", "attitude_dispersion_3sigma_deg"),
        ):
            if compared := getattr(step, key):
                yield _Check(
                    step.step, title, unit, compared, getattr(verdict.steps[index], key) if verdict.steps else math.nan
                )
        spread = (
            (verdict.steps[index].dv_3sigma_m_s - verdict.steps[index].dv_nominal_m_s) / 3.0
            if verdict.steps
            else math.nan
        )
        yield _Check(step.step, "delta-v spread", "m/s", step.dv_spread_m_s, spread)
    for event, promised in zip(events, verdict.events, strict=True):
        title = "event time (1 sigma)"
        yield _Check(event.step, title, "s", event.time_1sigma, promised.time_1sigma_s, EVENT_TOLERANCE, _ROUNDING_S)


def _too_few(steps: list[StepStatistics]) -> list[str]:
    lacking = [step.step for step in steps if math.isnan(step.dispersion_3sigma_m.flown)]
    return [f"step {number}: too few flights reach its end to compare" for number in lacking[:1]]


def _inconsistency(nees: Compared) -> Iterator[str]:
    if nees.low > NEES_FACTOR or nees.high < 1.0 / NEES_FACTOR:
        yield (
            f"the filter is {'overconfident' if nees.flown > 1.0 else 'underconfident'}: its errors' mean "
            f"square is {nees.flown:.3g} times its own covariance. Check its tuning"
        )


def unlike_lincov(
    steps: list[StepStatistics], events: list[EventStatistics], nees: Compared, linear: Verdict
) -> Iterator[str]:
    for check in _checks(steps, events, linear):
        if not (math.isnan(check.compared.flown) or check.compared.agrees(check.tolerance, check.floor)):
            yield check.told(check.compared.lincov, "LinCov")
    yield from _too_few(steps)
    for step in steps:
        if mean_offset(step) > step.dispersion_3sigma_m.lincov / 3.0 + _ROUNDING_MEAN_M:
            yield f"step {step.step}: the flights end {step.mean_offset_m:.4g} m from the nominal, on average"
    yield from _inconsistency(nees)


def beyond_verdict(steps: list[StepStatistics], events: list[EventStatistics], verdict: Verdict) -> Iterator[str]:
    """For a verdict that rests on flights, whose figures are upper bounds. Intervals widen with its kurtosis."""
    widening = math.sqrt((verdict.kurtosis - 1.0) / 2.0)
    for check in _checks(steps, events, verdict):
        flown, low = check.compared.flown, check.compared.low
        if flown > 0.0 and flown * (low / flown) ** widening > (1.0 + SPREAD_TOLERANCE) * check.promised + check.floor:
            yield check.told(check.promised, "the verdict")
    yield from _too_few(steps)
    for step, promised in zip(steps, verdict.steps, strict=True):
        if mean_offset(step) > promised.mean_offset_m + promised.dispersion_3sigma_m / 3.0 + _ROUNDING_MEAN_M:
            yield f"step {step.step}: the flights end {step.mean_offset_m:.4g} m from the nominal, on average"


def false_alarms(alarms: dict[str, list[int]], runs: int, verdict: Verdict) -> Iterator[str]:
    """The monitors that trip more often than the verdict allows. The flights must have no fault."""
    for risk in verdict.monitors:
        count = len(alarms.get(risk.monitor, ()))
        if count and risk.chance <= MOST_CHANCE and is_unlikely(count, runs, MOST_CHANCE):
            yield f"{risk.monitor} trips in {count} runs, and by the verdict in under {in_flights(MOST_CHANCE)}"
