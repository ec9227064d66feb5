"""A campaign's contacts and its light at arrival, and whether they are as the verdict says."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.sequencer.steps import DOCK
from ground.montecarlo.intervals import CONFIDENCE
from ground.scenario.contact import TITLES, UNITS, is_captured, quantities
from ground.scenario.lighting import is_well_lit, light_at
from ground.scenario.load import Scenario
from ground.verification.docking import contact_summary, limits_of
from ground.verification.verdict import ContactSummary, Verdict
from ground.verification.witness.ruling import is_unlikely

_MOST_POINTS = 5000
_TOLERANCE = 0.1  # of a sigma
_KURTOSIS = 5.0  # a size is skewed, and the contacts' tails are often heavier than a Gaussian's


def uncaptured_runs(scenario: Scenario, runs: NDArray[Any]) -> list[int]:
    """Those whose ports touched outside the limits."""
    touched = runs[runs["touched"]]
    return list(touched["run"][~is_captured(touched["contact"], limits_of(scenario))].tolist())


def flown_contact(scenario: Scenario, verdict: Verdict, runs: NDArray[Any]) -> ContactSummary | None:
    if verdict.plan.rows[-1]["kind"] != DOCK:
        return None
    values = quantities(runs["contact"][runs["touched"]])
    figures = (values.mean(axis=0), values.std(axis=0, ddof=1)) if len(values) > 1 else np.full((2, 6), math.nan)
    return contact_summary(figures[0], figures[1], (len(values) - len(uncaptured_runs(scenario, runs))) / len(runs))


def contact_points(scenario: Scenario, runs: NDArray[Any]) -> list[list[float]]:
    """For plots: the run, the offset along the port's y and z, the six quantities, and 1 if it was captured."""
    touched = runs[runs["touched"]]
    captured, states = is_captured(touched["contact"], limits_of(scenario)), touched["contact"]
    rows = np.column_stack([touched["run"], states[:, 1:3], quantities(states), captured])
    return list(rows[np.argsort(captured, kind="stable")][:_MOST_POINTS].round(6).tolist())


def poorly_lit_runs(scenario: Scenario, completed: NDArray[Any]) -> list[int]:
    if not (required := scenario.file.requirements.lighting):
        return []
    light = light_at(scenario.world, completed["end_time"], completed["end_target"], completed["final_position"])
    return list(completed["run"][~is_well_lit(required, *light)].tolist())


def misses_capture(flown: ContactSummary, runs: int, probability: float) -> bool:
    """True if more runs were not captured than that chance can explain."""
    missed = round((1.0 - flown.captured) * runs)
    return missed > 0 and is_unlikely(missed, runs, 1.0 - probability)


def unlike_contact(flown: ContactSummary | None, runs: int, verdict: Verdict) -> Iterator[str]:
    """The verdict's figures are a sample's too, where they rest on flights."""
    from scipy.special import ndtri

    if not (flown and verdict.contact):
        return
    error = math.sqrt(1.0 / runs + (1.0 / verdict.flights if verdict.flights else 0.0))
    reach = float(ndtri(0.5 + CONFIDENCE / 2.0)) * error
    for title, unit, own, promised in zip(TITLES, UNITS, flown.spreads, verdict.contact.spreads, strict=True):
        is_wider = abs(own.sigma - promised.sigma) > promised.sigma * (
            _TOLERANCE + reach * math.sqrt(_KURTOSIS - 1.0) / 2.0
        )
        if is_wider or abs(own.mean - promised.mean) > max(own.sigma, promised.sigma) * (_TOLERANCE + reach) + 1e-9:
            yield (
                f"at contact the {title} is {own.mean:.3g} ± {own.sigma:.3g} {unit} in flight, "
                f"and {promised.mean:.3g} ± {promised.sigma:.3g} by {'the verdict' if verdict.flights else 'LinCov'}"
            )
    if misses_capture(flown, runs, min(verdict.contact.captured, 0.9999)):
        yield f"{flown.captured:.2%} of the runs are captured, and {verdict.contact.captured:.2%} by the verdict"
