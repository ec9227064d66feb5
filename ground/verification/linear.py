"""The verdict of LinCov alone, and its doubts about itself."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ground.flights.waits import wait_limits
from ground.safety.drift import DriftStarts
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.docking import nominal_mishap
from ground.verification.lighting import LIGHTING
from ground.verification.linearity import linear_doubts, needs_flights
from ground.verification.monitors import linear_chances, with_branches, with_monitors
from ground.verification.nozzles import LAYOUT, lacking_forces
from ground.verification.plugins import (
    DOUBTFUL_BEND,
    VOID_BEND,
    bends,
    check_jacobians,
    own_filter,
    plugin_failures,
)
from ground.verification.requirements import missed_requirements
from ground.verification.summary import analysed
from ground.verification.validity import check_transfer_times, fatal_voids, linear_voids, three_sigma, warnings
from ground.verification.verdict import Verdict, about_of
from telemetry_defs.dictionary.sensors import FIELD_OF_VIEW, MAX_RANGE

ALONE = "LinCov alone may be wrong there"
_WAITS = {0.0: "at once", 0.5: "halfway through its hold"}


@dataclass(frozen=True)
class Linear:
    figures: Verdict  # with the warnings that hold on any basis, and the failures for which nothing is flown
    voids: list[str]  # refusals that flights may lift
    doubts: list[str]
    chances: dict[str, float]  # of each monitor's tripping

    def judged(self, scenario: Scenario) -> Verdict:
        """Held against the requirements, as if its figures were sound."""
        if self.figures.analysis.aborted_at is not None or LAYOUT in map(about_of, self.figures.failures):
            return self.figures
        return with_monitors(
            scenario, held_against_requirements(scenario, self.figures), with_branches(self.chances, self.figures, 0)
        )

    def alone(self, scenario: Scenario) -> Verdict:
        judged, count = self.judged(scenario), len(self.figures.failures)
        failures = [*judged.failures[:count], *self.voids, *judged.failures[count:]]
        return replace(
            judged, failures=failures, warnings=judged.warnings + [f"{each}. {ALONE}" for each in self.doubts]
        )


def held_against_requirements(scenario: Scenario, verdict: Verdict) -> Verdict:
    may_hit = verdict.min_safe_distance_m == 0.0 and not scenario.file.requirements.keep_out_radius_m
    remarks = ["the chaser may hit the target, and there is no requirements.keep_out_radius_m"] * may_hit
    failures = [*verdict.failures, *missed_requirements(scenario, verdict)]
    return replace(verdict, failures=failures, warnings=verdict.warnings + remarks)


def by_lincov(scenario: Scenario, plan: Plan, watch: Callable[[DriftStarts], None] = lambda starts: None) -> Linear:
    verdict = analysed(scenario, plan, watch)
    analysis = verdict.analysis
    check_jacobians(scenario, analysis)
    if unflyable := list(lacking_forces(scenario, plan)):
        return Linear(replace(verdict, failures=unflyable), [], [], {})
    check_transfer_times(scenario, plan, analysis)
    if analysis.mishap:
        verdict.failures.append(nominal_mishap(analysis, plan.rows))
    else:
        verdict.failures.extend([*plugin_failures(scenario, analysis), *fatal_voids(scenario, analysis)])
    verdict.warnings.extend(warnings(scenario, plan, analysis))
    if analysis.aborted_at is not None:
        return Linear(verdict, [], [], {})
    voids = [*own_filter(scenario), *bends(plan, analysis, VOID_BEND), *linear_voids(scenario, plan, analysis)]
    doubts = [
        *needs_flights(scenario, plan),
        *bends(plan, analysis, DOUBTFUL_BEND, VOID_BEND),
        *linear_doubts(scenario, analysis, plan),
    ]
    if held_against_requirements(scenario, verdict).verified:
        voids.extend(() if voids else _failures_at_range_limits(scenario, verdict))
        verdict.failures.extend(_failures_with_shorter_waits(scenario, plan))
    return Linear(verdict, voids, doubts, linear_chances(scenario, verdict))


def sensors_at_limit(scenario: Scenario, verdict: Verdict, sigmas: float) -> dict[str, str]:
    """Those from whose reach or view a flight that far off passes, each with the key of that limit."""
    moments, levels = verdict.analysis.every_moment, verdict.analysis.view_levels
    furthest = max(math.hypot(*each["truth"][:3]) + sigmas / 3.0 * three_sigma(each["dispersion"]) for each in moments)
    found: dict[str, str] = {}
    for each in scenario.file.sensors.fitted():
        keys = [MAX_RANGE.name] * (furthest > (each.table.get(MAX_RANGE.name) or math.inf))
        keys += [FIELD_OF_VIEW.name] * bool(
            each.table.get(FIELD_OF_VIEW.name) and levels.get(each.slot.name, math.inf) < sigmas
        )
        found |= {each.declared.name: " or ".join(keys)} if keys else {}
    return found


def limits_in_words(limits: dict[str, str]) -> str:
    return " and ".join(f"the {name}'s {key}" for name, key in limits.items())


def _failures_at_range_limits(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    """Near the edge of a sensor's reach or view, some flights lack readings. The plan must do without them."""
    if limits := sensors_at_limit(scenario, verdict, 3.0):
        for failure in _all_failures(scenario, analysed(scenario, verdict.plan, range_margin=3.0)):
            yield f"in flights 3 sigma further off, which spend longer beyond {limits_in_words(limits)}, {failure}"


def _all_failures(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    if verdict.analysis.mishap:
        yield nominal_mishap(verdict.analysis, verdict.plan.rows)
    else:
        yield from missed_requirements(scenario, verdict)


def _failures_with_shorter_waits(scenario: Scenario, plan: Plan) -> list[str]:
    """The nominal waits as long as it may. A go that comes sooner meets another part of the orbit, and of a tumble."""
    for share, words in _WAITS.items() if wait_limits(plan.rows) else ():
        found = _all_failures(scenario, analysed(scenario, plan, wait_share=share))
        if failures := [f"if each go comes {words}, {failure}" for failure in found if about_of(failure) != LIGHTING]:
            return failures
    return []
