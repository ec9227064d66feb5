"""A campaign's statistics, each beside LinCov's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground.flights.burns import MOST_FLIGHTS, burn_spreads
from ground.flights.tally import COMPLETED, Tally, normalised_square
from ground.lincov.findings import Moment
from ground.montecarlo.intervals import (
    Compared,
    compare_longest_axis,
    compare_mean_square,
    compare_sigma,
    covariance_of,
)
from ground.verification.verdict import Verdict
from telemetry_defs.records import Floats

_SQUARE_DEGREES = math.degrees(1.0) ** 2


@dataclass(frozen=True)
class StepStatistics:
    """At the step's end."""

    step: int
    do: str
    flights: int
    dispersion_3sigma_m: Compared
    navigation_error_3sigma_m: Compared
    dv_spread_m_s: Compared  # over the step's burns, the sum of the roots of their covariances' traces
    mean_offset_m: float  # of the flights' mean position from the nominal
    velocity_dispersion_3sigma_m_s: Compared | None = None
    attitude_dispersion_3sigma_deg: Compared | None = None  # None where attitude is ideal


@dataclass(frozen=True)
class EventStatistics:
    step: int
    time_s: float  # mean
    time_1sigma_s: float
    time_1sigma: Compared


@dataclass(frozen=True)
class MomentStatistics:
    time_s: float  # on the nominal
    step: int
    dispersion_3sigma_m: Compared
    navigation_error_3sigma_m: Compared
    nees: Compared  # of position and velocity, for each degree of freedom: 1 in a consistent filter


def _position_spreads(sums: Any, predicted: Moment) -> tuple[Compared, Compared]:
    count = float(sums["flights"])
    return (
        compare_longest_axis(covariance_of(sums["truth"], count), predicted.dispersion, count),
        compare_longest_axis(covariance_of(sums["error"], count), predicted.navigation_error, count),
    )


def _final_velocities(runs: NDArray[Any]) -> tuple[Floats, float]:
    velocities = runs["last_state"][runs["outcome"] == COMPLETED, 3:]
    return np.cov(velocities.T) if len(velocities) > 1 else np.full((3, 3), math.nan), len(velocities)


def step_statistics(verdict: Verdict, tally: Tally, runs: NDArray[Any] | None = None) -> list[StepStatistics]:
    """With the `runs`, the last step's velocity is that after the last burn, as a verdict's is."""
    analysis, found = verdict.analysis, []
    for index, (step, sums) in enumerate(zip(verdict.plan.steps, tally.ends, strict=True)):
        count, end = float(sums["flights"]), analysis.steps[index].end
        delta_v = compare_sigma(*burn_spreads(analysis, tally.burns, index, count), count)
        offset = math.hypot(*sums["truth"]["first"][:3]) / count if count else math.nan
        velocity = compare_longest_axis(covariance_of(sums["truth"], count)[3:, 3:], end.dispersion[3:, 3:], count)
        if runs is not None and index == len(tally.ends) - 1:
            flown, finished = _final_velocities(runs)
            velocity = compare_longest_axis(flown, analysis.last.dispersion[3:, 3:], finished)
        turns, predicted = (
            _SQUARE_DEGREES * covariance_of(sums["attitude"], count),
            _SQUARE_DEGREES * end.attitude_dispersion,
        )
        attitude = compare_longest_axis(turns, predicted, count) if predicted.any() else None
        spreads = _position_spreads(sums, end)
        found.append(StepStatistics(index + 1, step.do, int(count), *spreads, delta_v, offset, velocity, attitude))
    return found


def event_statistics(verdict: Verdict, tally: Tally) -> list[EventStatistics]:
    found = []
    for event in verdict.events:
        sums = tally.ends[event.step - 1]
        count = float(sums["flights"])
        mean = float(sums["time"]) / count if count else math.nan
        sigma = math.sqrt(abs(sums["time_squared"] - count * mean * mean) / (count - 1)) if count > 1 else math.nan
        compared = compare_sigma(sigma, event.time_1sigma_s, count)
        found.append(EventStatistics(event.step, event.time_s + mean, sigma, compared))
    return found


def history(verdict: Verdict, tally: Tally) -> list[MomentStatistics]:
    found = []
    for predicted, sums in zip(verdict.analysis.moments, tally.moments, strict=True):
        if predicted.reached and sums["flights"] >= max(MOST_FLIGHTS * tally.ends[predicted.step]["flights"], 2):
            count = float(sums["nees_flights"])
            nees = compare_mean_square(float(sums["nees"]) / max(count, 1.0), _expected_nees(predicted), 6 * count)
            spreads = _position_spreads(sums, predicted)
            found.append(MomentStatistics(float(predicted.time), int(predicted.step) + 1, *spreads, nees))
    return found


def _expected_nees(moment: Moment) -> float:
    """The sum over the nominal's own error and the columns of a root of the error's covariance."""
    if not np.isfinite(moment.navigation_error).all():
        return math.nan
    variances, axes = np.linalg.eigh(moment.navigation_error)
    errors = [*(axes * np.sqrt(np.maximum(variances, 0.0))).T, moment.truth - moment.estimate]
    return sum(normalised_square(moment.filter_covariance, error.copy()) for error in errors)


def mean_nees(moments: list[MomentStatistics], flights: int) -> Compared:
    """Over the whole flight. Its interval is that of one moment, since an error may last throughout."""
    known = [moment.nees for moment in moments if math.isfinite(moment.nees.flown)]
    if not known:
        return compare_mean_square(math.nan, math.nan, 0)
    flown, lincov = np.mean([(nees.flown, nees.lincov) for nees in known], axis=0).tolist()
    return compare_mean_square(flown, lincov, 6 * flights)
