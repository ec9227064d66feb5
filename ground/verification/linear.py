"""The verdict of LinCov alone, with the reasons for which its figures may be wrong."""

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
from ground.verification.requirements import is_after_missed_burn, missed_requirements
from ground.verification.summary import analysed
from ground.verification.validity import check_transfer_times, fatal_voids, linear_voids, three_sigma, warnings
from ground.verification.verdict import Failure, Verdict, about_of
from ground.verification.world import lost_orbits
from telemetry_defs.dictionary.sensors import FIELD_OF_VIEW, MAX_RANGE

ALONE = "LinCov alone may be wrong there"
_TURN_BETWEEN_WAITS, _MOST_WAITS = math.radians(30.0), 12


@dataclass(frozen=True)
class Linear:
    figures: Verdict  # with the warnings that hold on any basis, and the failures for which nothing is flown
    voids: list[str]  # refusals that flights may lift
    doubts: list[str]  # reasons to fly more flights; without flights, they are warnings
    chances: dict[str, float]  # of each monitor's tripping

    def judged(self, scenario: Scenario) -> Verdict:
        """The verdict against the requirements, as if LinCov's figures were sound."""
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


def by_lincov(
    scenario: Scenario, plan: Plan, watch: Callable[[DriftStarts], None] = lambda starts: None, once: bool = False
) -> Linear:
    """`once` is for a search. It does not analyse shorter waits or the edge of a sensor's reach, and it is rough."""
    verdict = analysed(scenario, plan, watch, is_rough=once)
    analysis = verdict.analysis
    check_jacobians(scenario, analysis)
    if unflyable := list(lacking_forces(scenario, plan)):
        return Linear(replace(verdict, failures=unflyable), [], [], {})
    check_transfer_times(scenario, plan, analysis)
    if analysis.mishap:
        verdict.failures.append(nominal_mishap(analysis, plan.rows))
    else:
        verdict.failures.extend([*plugin_failures(scenario, analysis), *fatal_voids(scenario, analysis)])
    verdict.failures.extend(lost_orbits(scenario, plan))
    verdict.warnings.extend(warnings(scenario, plan, analysis))
    if analysis.aborted_at is not None:
        return Linear(verdict, [], [], {})
    voids = [*own_filter(scenario), *bends(plan, analysis, VOID_BEND), *linear_voids(scenario, plan, analysis)]
    doubts = [
        *needs_flights(scenario, plan),
        *bends(plan, analysis, DOUBTFUL_BEND, VOID_BEND),
        *linear_doubts(scenario, analysis, plan),
    ]
    if not (verdict.failures or once):
        missed = list(missed_requirements(scenario, verdict))
        voids.extend(() if voids or missed else _failures_at_range_limits(scenario, verdict))
        verdict.failures.extend(_failures_with_shorter_waits(scenario, plan, missed))
    return Linear(verdict, voids, doubts, linear_chances(scenario, verdict))


def sensors_at_limit(scenario: Scenario, verdict: Verdict, sigmas: float) -> dict[str, str]:
    """The sensors that lose the target in a flight that many sigmas off, each with the key of its limit."""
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


def _wait_shares(scenario: Scenario, plan: Plan) -> list[float]:
    """The shares of each wait to analyse: 0, a half, and one for each 30 degrees of orbit and tumble in a turn."""
    if not (total_s := sum(wait_limits(plan.rows))):
        return []
    rate = scenario.orbits.rate
    rate += math.radians(math.hypot(*scenario.file.target.rate_deg_s))
    count = 2 * math.ceil(rate * total_s / _TURN_BETWEEN_WAITS / 2.0)
    return [index / count for index in sorted({*range(min(count, _MOST_WAITS)), count // 2})]


def _failures_with_shorter_waits(scenario: Scenario, plan: Plan, missed: list[str]) -> list[str]:
    """The nominal waits as long as it may. A go that comes sooner meets another part of the orbit, and of a tumble.

    What LinCov has `missed` already is left to the flights, which draw their waits. But they miss no burns.
    """
    left = {LIGHTING, *map(about_of, missed)} - {""}
    for share in _wait_shares(scenario, plan):
        verdict = analysed(scenario, plan, wait_share=share)
        words = f"after {share:.0%} of its hold" if share else "at once"
        if failures := [
            Failure(f"if each go comes {words}, {failure}", about_of(failure))
            for failure in _all_failures(scenario, verdict)
            if verdict.analysis.mishap or about_of(failure) not in left or is_after_missed_burn(failure)
        ]:
            return list(failures)
    return []
