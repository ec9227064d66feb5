"""Which sources of error are behind a refusal."""

import math
from typing import NamedTuple

import numpy as np

from fsw.plugins.registry import part_with
from ground.compute.workers import Workers
from ground.lincov.alone import Part
from ground.safety.drift import DriftStarts
from ground.safety.tree import Extreme
from ground.scenario.load import Scenario
from ground.scenario.sources import value_of
from ground.verification.budget import NO_SOURCE, parts_of, shares_of
from ground.verification.monitors import FILTER_MONITORS
from ground.verification.progress import Progress
from ground.verification.requirements import DELTA_V, DISPERSION, DV_BUDGET, DV_SPREAD, SPHERE, VELOCITY, ZONE
from ground.verification.summary import drift_screen, search_for, tree_for
from ground.verification.validity import FILTER
from ground.verification.verdict import Verdict

_SHARES = {DISPERSION: "dispersion_share", VELOCITY: "velocity_share"} | dict.fromkeys(
    (DELTA_V, DV_SPREAD, DV_BUDGET), "dv_share"
)
_NEAR_S = 600.0
_LEAST_SHARE = 0.02


class Cause(NamedTuple):
    text: str
    sources: list[str]  # those that matter, the largest first


def is_of_filter(about: str) -> bool:
    return about in (FILTER, *FILTER_MONITORS)


def _ranked(shares: dict[str, float], of_what: str) -> Cause:
    keys = [key for key in sorted(shares, key=lambda key: -shares[key]) if shares[key] > _LEAST_SHARE]
    return Cause(f"The largest source is {keys[0]}, with {shares[keys[0]]:.0%} of {of_what}" if keys else "", keys)


def _of_zone(scenario: Scenario, verdict: Verdict, index: int, workers: Workers, progress: Progress) -> Cause:
    """`index` counts the zones from 1; the keep-out sphere is 0."""
    worst: Extreme = verdict.zones[index - 1].margin if index else verdict.closest_approach

    def chosen(starts: DriftStarts) -> DriftStarts:
        missed, times = starts["missed_burn"], starts["time"]
        if worst.missed_burn_at_s is None:
            return starts.compress(~missed & (np.abs(times - worst.time_s) <= _NEAR_S))
        return starts.compress(missed & (times == worst.missed_burn_at_s))

    def margin(part: Part) -> float:
        tree = tree_for(scenario, verdict.plan, search_for(scenario))
        tree.add(drift_screen(scenario, verdict.plan)(np.concatenate(part.drifts, dtype=part.drifts[0].dtype)))
        return tree.margins[index].value - (0.0 if index else scenario.file.sphere_radius_m)

    margins = {key: margin(part) for key, part in parts_of(scenario, verdict, workers, progress, chosen)[1].items()}
    if (clear := margins.pop(NO_SOURCE)) < 0.0:
        return Cause("It does so even without errors", [])
    keys = [key for key in sorted(margins, key=margins.__getitem__) if margins[key] < min(clear, math.inf)]
    return Cause(f"The source that takes most of the margin is {keys[0]}" if keys else "", keys)


def cause_of(scenario: Scenario, verdict: Verdict, about: str, workers: Workers, progress: Progress) -> Cause:
    if about == SPHERE or about.startswith(ZONE):
        return _of_zone(scenario, verdict, 0 if about == SPHERE else int(about.removeprefix(ZONE)), workers, progress)
    if about in (DELTA_V, DV_BUDGET) and verdict.dv_nominal_m_s > value_of(scenario, about):
        return Cause("It is so even without errors", [])
    if is_of_filter(about) and (part := part_with(int(scenario.flight.filter.part.code))):
        return Cause(f"Look at the {part.title} of {part.path}", [])
    if about in _SHARES:
        budget = verdict.budget or shares_of(*parts_of(scenario, verdict, workers, progress))
        return _ranked({share.source: getattr(share, _SHARES[about]) for share in budget}, "the variance")
    if not is_of_filter(about):
        return Cause("", [])
    whole, parts = parts_of(scenario, verdict, workers, progress)
    unforced = parts.pop(NO_SOURCE).surprise
    if verdict.analysis.rejected or unforced > 0.5 * whole.surprise:
        return Cause("No source of error causes it: the filter's models differ from the truth", [])
    sizes = {key: part.surprise - unforced for key, part in parts.items()}
    keys = [key for key in sorted(sizes, key=lambda key: -sizes[key]) if sizes[key] > 1.05]
    return Cause(f"The largest source is {keys[0]}, for which the filter allows too little" if keys else "", keys)
