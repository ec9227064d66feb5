"""Compares flights with LinCov: a few with their small-error twins (see flying.py), or many with its figures."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground.flights.burns import MOST_FLIGHTS, burn_spreads
from ground.flights.samples import ATTITUDE, DELAY, ERROR, POSITION, VELOCITY, Samples
from ground.flights.tally import COMPLETED
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.verification.verdict import Verdict
from ground.verification.witness.spreads import centred, longest_axes, means_of, spreads_of, spreads_of_numbers
from telemetry_defs.records import Floats

_ROUNDING_M, _ROUNDING_M_S, _ROUNDING_RAD = 1e-5, 1e-7, 1e-8
# The most that a spread may be over LinCov's, at 90 % confidence, for LinCov to stand.
_CLOSE, _FAIR, _ROUGH = 1.13, 1.25, 1.35
_LIKELY, _SURE = 1.28, 2.58  # standard errors
_TOLERANCE = 0.4  # of that allowance: an excess beyond it is one that more flights need not confirm
_SLIGHT = 0.003  # of the range
_MOST_OFFSET = 0.5  # of a sigma
# A flight may differ from its twin by this share of the sigma. LinCov's own second-order terms explain some of that.
_MOST_RESIDUAL, _MOST_LESSER_RESIDUAL = 0.5, 0.7
_PLAINLY_WRONG = 4.0  # standard errors of a few flights' spread


class Figure(NamedTuple):
    """A vector that each flight has at several places."""

    title: str
    places: list[str]
    values: Floats  # flights, by places, by axes
    predicted: Floats  # LinCov's covariance at each place
    rounding: Floats | float  # a sigma that is too small to matter
    allowance: float


class Finding(NamedTuple):
    text: str
    is_sure: bool  # if not, the flights are only too few to rule it out
    excess: float  # of the flights' figure over LinCov's, as a share of what is allowed


def with_final(analysis: Analysis, samples: Samples) -> tuple[Floats, NDArray[Any]]:
    """The steps' ends and then the flight's, after its last burn: the flights' columns, and LinCov's moments."""
    final, runs = samples.ends[:, -1:].copy(), samples.runs
    final[:, 0, :6] = runs["last_state"] - analysis.last.truth
    final[runs["outcome"] != COMPLETED] = np.nan
    moments = np.concatenate([analysis.steps["end"], analysis.last.base], dtype=analysis.moments.dtype)  # type: ignore[attr-defined]
    return np.concatenate([samples.ends, final], axis=1), moments


def shared_moments(analysis: Analysis, samples: Samples) -> NDArray[np.bool_]:
    """Those that nearly all the flights have. Before a trigger, the later ones are only the slow flights'."""
    return np.asarray(
        analysis.moments["reached"] & (np.isfinite(samples.moments[:, :, 0]).mean(axis=0) >= MOST_FLIGHTS)
    )


def end_figures(analysis: Analysis, samples: Samples) -> list[Figure]:
    """Position, velocity, navigation error and attitude."""
    values, moments = with_final(analysis, samples)
    places = [*(f"after step {number}" for number in range(1, len(moments))), "at the end"]
    spread, error = moments["dispersion"], moments["navigation_error"]
    error[-1], moments["attitude_dispersion"][-1] = error[-2], moments["attitude_dispersion"][-2]  # as in `values`
    return [
        Figure("dispersion", places, values[..., POSITION], spread[:, :3, :3], _ROUNDING_M, _CLOSE),
        Figure("velocity dispersion", places, values[..., VELOCITY], spread[:, 3:, 3:], _ROUNDING_M_S, _CLOSE),
        Figure("navigation error", places, values[..., ERROR], error[:, :3, :3], _ROUNDING_M, _FAIR),
        Figure(
            "attitude dispersion", places, values[..., ATTITUDE], moments["attitude_dispersion"], _ROUNDING_RAD, _CLOSE
        ),
    ]


def _figures(scenario: Scenario, verdict: Verdict, samples: Samples, shared: NDArray[np.bool_]) -> list[Figure]:
    """Within a step, a dispersion matters only as far as it bears on a zone."""
    moments = verdict.analysis.moments[shared]
    places, values = [f"at {time:.0f} s" for time in moments["time"]], samples.moments[:, shared][..., POSITION]
    slight = (
        np.minimum(_SLIGHT * np.linalg.norm(moments["truth"][:, :3], axis=1), _room(scenario, verdict)) + _ROUNDING_M
    )
    along = Figure("dispersion", places, values, moments["dispersion"][:, :3, :3], slight, _ROUGH)
    return [*end_figures(verdict.analysis, samples), along]


def _room(scenario: Scenario, verdict: Verdict) -> float:
    """The change [m] in a sigma that would take a tenth of the least margin from a zone."""
    margins = [
        verdict.min_safe_distance_m - scenario.file.sphere_radius_m,
        *(zone.margin.value for zone in verdict.zones),
    ]
    return 0.1 * min(map(abs, margins)) / max(scenario.file.requirements.safety_sigma, 1.0)


def _told(title: str, place: str, ratio: float) -> str:
    return f"the flights' {title} {place} is {ratio:.3g} times LinCov's"


def unlike_twins(scenario: Scenario, verdict: Verdict, flights: Samples, twins: Samples, scale: float) -> Iterator[str]:
    """Where a few flights show that the plan is not linear, or that LinCov is far off."""
    shared = shared_moments(verdict.analysis, flights) & shared_moments(verdict.analysis, twins)
    for real, small in zip(*(_figures(scenario, verdict, each, shared) for each in (flights, twins)), strict=True):
        sigmas = longest_axes(real.predicted)[0] + real.rounding
        offsets, counts = centred(real.values - small.values / scale)
        residuals = np.sqrt(np.sum(offsets**2, axis=(0, 2)) / (counts - 1.0))
        whole = np.sqrt(np.einsum("pii->p", real.predicted)) + real.rounding
        most = _MOST_RESIDUAL if real.allowance == _CLOSE else _MOST_LESSER_RESIDUAL
        for index in np.flatnonzero(~(residuals <= most * whole))[:1]:
            share = f"{residuals[index] / whole[index]:.0%} of it" if residuals[index] < whole[index] else "all of it"
            yield f"the {real.title} {real.places[index]} is not linear in the errors: the nonlinear part is {share}"
        # A twin's own rounding makes the slope look smaller, and never larger.
        linear = centred(small.values / scale)[0]
        sizes = np.sum(linear**2, axis=(0, 2)) + real.rounding**2
        slopes, errors = 1.0 + np.sum(offsets * linear, axis=(0, 2)) / sizes, residuals / np.sqrt(sizes)
        for index in np.flatnonzero(slopes - _SURE * errors > 1.0 + _TOLERANCE * (real.allowance - 1.0))[:1]:
            yield _told(real.title, real.places[index], slopes[index])
        ratios = np.sqrt(np.mean(np.sum(real.values**2, axis=2), axis=0)) / whole
        limit = 1.0 + _PLAINLY_WRONG * sigmas / whole / math.sqrt(2.0 * len(flights))
        for index in np.flatnonzero(ratios > limit)[:1]:
            yield _told(real.title, real.places[index], ratios[index])


def _finding(title: str, places: list[str], ratios: Floats, errors: Floats, allowance: float) -> Iterator[Finding]:
    """That LinCov is conservative counts only when it is surely so by the whole allowance."""
    logs, allowed = np.nan_to_num(np.log(ratios), nan=math.inf), math.log(allowance)
    errors = np.nan_to_num(errors)
    is_sure = (logs - _SURE * errors > _TOLERANCE * allowed) | (logs + _SURE * errors < -allowed)
    for index in np.flatnonzero(is_sure | (logs + _LIKELY * errors > allowed)):
        yield Finding(_told(title, places[index], ratios[index]), bool(is_sure[index]), float(logs[index] / allowed))


def step_burns(analysis: Analysis, samples: Samples) -> tuple[Floats, float]:
    """For each step, the spread of its burns in flight over LinCov's. Then the standard error, as a share."""
    counts = np.isfinite(samples.ends[:, :, 0]).sum(axis=0)
    flown, predicted = np.transpose([burn_spreads(analysis, samples.burns, *each) for each in enumerate(counts)])
    error = spreads_of_numbers(samples.runs["delta_v"][:, None]).error[0]
    return (flown + 100.0 * _ROUNDING_M_S) / (predicted + 100.0 * _ROUNDING_M_S), float(error)


def findings(scenario: Scenario, verdict: Verdict, samples: Samples) -> list[Finding]:
    """Each figure in which many flights do not confirm LinCov, with the worst first."""
    found: list[Finding] = []
    analysis = verdict.analysis
    figures = _figures(scenario, verdict, samples, shared_moments(analysis, samples))
    for title, places, values, predicted, rounding, allowance in figures:
        flown, sigmas = spreads_of(values, predicted), longest_axes(predicted)[0] + rounding
        errors = flown.error * flown.fair_sigma / (flown.fair_sigma + rounding)
        found += _finding(title, places, (flown.fair_sigma + rounding) / sigmas, errors, allowance)
    places, sigmas = figures[0].places, longest_axes(figures[0].predicted)[0] + _ROUNDING_M
    for index in np.flatnonzero((offsets := mean_offsets(figures[0].values) / sigmas) > _MOST_OFFSET):
        text = f"{places[index]} the flights' mean is {offsets[index]:.2g} sigma from the nominal"
        found.append(Finding(text, True, float(offsets[index] / _MOST_OFFSET)))
    ratios, error = step_burns(analysis, samples)
    found += _finding(
        "delta-v spread", [each.replace("after", "in") for each in places], ratios, np.full(len(ratios), error), _FAIR
    )
    delays = spreads_of_numbers(samples.ends[:, :, DELAY])
    found += _finding(
        "spread in time",
        places,
        (delays.sigma + 0.5) / (analysis.steps["time_sigma"] + 0.5),
        delays.error * (delays.sigma > 0.0),
        _FAIR,
    )
    return sorted(found, key=lambda each: (not each.is_sure, -abs(each.excess)))


def mean_offsets(values: Floats) -> Floats:
    """The size of the mean at each place, less what chance may give: three standard errors."""
    offsets, counts = centred(values)
    chance = 3.0 * np.sqrt(np.sum(offsets**2, axis=(0, 2))) / counts
    return np.asarray(np.maximum(np.linalg.norm(means_of(values), axis=1) - chance, 0.0))
