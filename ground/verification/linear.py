"""The verdict of LinCov alone, and its doubts about itself."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ground.safety.drift import DriftStarts
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.linearity import linear_doubts
from ground.verification.monitors import linear_chances, with_branches, with_monitors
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
from ground.verification.verdict import Verdict
from telemetry_defs.dictionary.sensors import MAX_RANGE

ALONE = "LinCov alone may be wrong there"


@dataclass(frozen=True)
class Linear:
    figures: Verdict  # with the warnings that hold on any basis, and the failures for which nothing is flown
    voids: list[str]  # refusals that flights may lift
    doubts: list[str]
    chances: dict[str, float]  # of each monitor's tripping

    def judged(self, scenario: Scenario) -> Verdict:
        """Held against the requirements, as if its figures were sound."""
        if self.figures.analysis.aborted_at is not None:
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
    check_transfer_times(scenario, plan, analysis)
    verdict.failures.extend([*plugin_failures(scenario, analysis), *fatal_voids(scenario, analysis)])
    verdict.warnings.extend(warnings(scenario, plan, analysis))
    if analysis.aborted_at is not None:
        return Linear(verdict, [], [], {})
    voids = [*own_filter(scenario), *bends(plan, analysis, VOID_BEND), *linear_voids(scenario, plan, analysis)]
    doubts = [*bends(plan, analysis, DOUBTFUL_BEND, VOID_BEND), *linear_doubts(scenario, analysis, plan)]
    if not voids and held_against_requirements(scenario, verdict).verified:
        voids.extend(_failures_at_range_limits(scenario, verdict))
    return Linear(verdict, voids, doubts, linear_chances(scenario, verdict))


def sensors_at_limit(scenario: Scenario, verdict: Verdict, sigmas: float) -> list[str]:
    """Those whose maximum range a flight that far off passes."""
    moments = verdict.analysis.every_moment
    furthest = max(math.hypot(*each["truth"][:3]) + sigmas / 3.0 * three_sigma(each["dispersion"]) for each in moments)
    fitted = scenario.file.sensors.fitted()
    return [each.declared.name for each in fitted if furthest > (each.table.get(MAX_RANGE.name) or math.inf)]


def _failures_at_range_limits(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    """Near a sensor's maximum range, some flights lack readings that the nominal has. The plan must do without."""
    if names := sensors_at_limit(scenario, verdict, 3.0):
        whose = " and ".join(f"the {name}'s" for name in names)
        for failure in missed_requirements(scenario, analysed(scenario, verdict.plan, range_margin=3.0)):
            yield f"in flights 3 sigma further off, which spend longer beyond {whose} max_range_m, {failure}"
