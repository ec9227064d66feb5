"""How far a verdict is from each limit of the scenario and of its goal, so that every search can steer by them all.

An excess is a share of its limit, and below zero where the limit is met. A failure that has no such figure still
counts, as OTHER, so no search takes a plan for sound that a verdict refuses.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fsw.parameters import MONITORS
from ground.scenario.goal import Goal, Stage
from ground.scenario.load import Scenario
from ground.scenario.sources import value_of
from ground.verification.docking import CAPTURE, limits_of, usage_at
from ground.verification.lighting import LIGHTING
from ground.verification.monitors import MOST_CHANCE, acts, is_false_trip
from ground.verification.requirements import (
    DV_BUDGET,
    SPHERE,
    ZONE,
    burn_gaps,
    last_burn_lag,
    spent_delta_v,
    top_speed,
    upper_figures,
)
from ground.verification.validity import aim_miss
from ground.verification.verdict import Failure, Verdict, about_of
from telemetry_defs.records import Floats

SPACING, SPEED = "requirements.burn_spacing_s", "fsw.max_speed_m_s"
STALE, CLOSING = "protection.stale_s", "protection.max_closing_speed_m_s"
LATEST, EARLIEST, PLACE = "goal.time_s", "goal.earliest_time_s", "goal.position_m"
GAP, LEG, BURN, ARRIVAL = "goal.min_spacing_s", "goal.max_leg_s", "goal.max_burn_m_s", "goal.dispersion_3sigma_m"
AIM, TRIPS, OTHER = "aim", "monitors", "other"
FLOORS = (SPHERE, SPACING, GAP, EARLIEST)  # the others that a key sets are ceilings

FAR_OFF_M, FAR_OFF_M_S = 1.0, 4e-3  # a nominal that ends further from the goal fails
_YIELDING = 0.02  # the weight of a limit that may be missed, and then of the cost, beside the other limits'
_UNGRADED = 0.02  # the excess of a failure whose figure shows none
_DECADES = 10.0  # of the chance of a false trip, to an excess of 1
_NARROW = 0.02  # the width of a cone where it binds, as a share of its length
_LIGHT_DEG = 90.0
_WORDS = {
    LATEST: "it arrives after {figure:.6g} s, and goal.time_s is {bound:g}",
    EARLIEST: "it arrives after {figure:.6g} s, and may not before {bound:g} s",
    GAP: "two burns are {figure:.6g} s apart, under goal.min_spacing_s = {bound:g}",
    LEG: "two burns are {figure:.6g} s apart, over goal.max_leg_s = {bound:g}",
    BURN: "a burn is {figure:.4g} m/s (3 sigma), over goal.max_burn_m_s = {bound:g}",
    ARRIVAL: "dispersion at the goal is {figure:.4g} m, over its limit of {bound:g} m",
}


class Limit(NamedTuple):
    figure: float
    bound: float
    excess: float


def limit_weight(yielding: str, *keys: str) -> float:
    """In a search's score, of the limits with those keys. `yielding` is the key of one that may be missed, or ""."""
    return _YIELDING if yielding in keys else 1.0


def cost_weight(yielding: str) -> float:
    """While a limit may be missed, the cost counts as little as that limit."""
    return _YIELDING if yielding else 1.0


def _held(key: str, figure: float, bound: float, slack: float = 0.0) -> tuple[str, Limit]:
    over = bound - figure if key in FLOORS else figure - bound
    return key, Limit(figure, bound, (over - slack) / bound)


def _of_figures(scenario: Scenario, verdict: Verdict) -> Iterator[tuple[str, Limit]]:
    analysis, file = verdict.analysis, scenario.file
    figures = upper_figures(verdict) | {
        SPEED: top_speed(analysis),
        SPACING: float(burn_gaps(analysis).min(initial=math.inf)),
        STALE: analysis.longest_gap_s * acts(scenario, "stale_navigation"),
        CLOSING: analysis.fastest_closing_m_s * acts(scenario, "closing_speed"),
    }
    figures[DV_BUDGET] += spent_delta_v(scenario)
    for key, figure in figures.items():
        if bound := value_of(scenario, key):
            yield _held(key, figure, bound, 1e-6 * (key == SPACING))
    if bound := file.requirements.final_dispersion_3sigma_m:
        yield _held(AIM, max(aim_miss(verdict.plan.rows[-1], analysis.steps[-1]), last_burn_lag(analysis)), bound)


def _margin_scale(scenario: Scenario, number: int) -> float:
    """The breach of a zone that counts as an excess of 1. Zones count from 1, and the port's clearance comes last."""
    zones = scenario.file.requirements.zone
    if number > len(zones):
        return _NARROW * scenario.file.sphere_radius_m or 1.0
    zone = zones[number - 1]
    size = getattr(zone, "max_speed_m_s", None) or zone.radius_m or min(zone.semi_axes_m or [1.0])
    return float(size * (_NARROW if zone.kind == "corridor" else 1.0))


def _of_safety(scenario: Scenario, verdict: Verdict) -> Iterator[tuple[str, Limit]]:
    if radius := scenario.file.sphere_radius_m:
        yield _held(SPHERE, verdict.min_safe_distance_m, radius)
    for number, zone in enumerate(verdict.zones, 1):
        yield f"{ZONE}{number}", Limit(zone.margin.value, 0.0, -zone.margin.value / _margin_scale(scenario, number))
    if arrival := verdict.arrival:
        yield LIGHTING, Limit(arrival.margin_deg, 0.0, -arrival.margin_deg / _LIGHT_DEG)
    if contact := verdict.contact:
        limits = limits_of(scenario)
        used = usage_at(contact, limits, ndtri(max(limits.capture_probability, 0.5))).max()
        yield CAPTURE, Limit(contact.captured, limits.capture_probability, float(used) - 1.0)
    chance = sum(each.chance for each in verdict.monitors if is_false_trip(scenario, each.monitor))
    yield TRIPS, Limit(chance, MOST_CHANCE, math.log10(max(chance, 1e-300) / MOST_CHANCE) / _DECADES)


def goal_miss(goal: Goal, verdict: Verdict) -> Floats:
    """The nominal's state before the goal's fixed steps, less the goal."""
    index = len(verdict.steps) - len(goal.then) - 1
    rows, end = verdict.plan.rows, verdict.analysis.steps[index].end
    state = end.truth.copy()
    for back in range(index, -1, -1):  # a step's end is before any burn there
        if verdict.plan.steps[back].do == "match_velocity":
            state[3:] += rows[back]["velocity_m_s"] - end.estimate[3:]
        if rows[back]["duration_s"] or verdict.plan.steps[back].do == "match_velocity":
            break
    return np.asarray(state - np.r_[goal.position_m or state[:3], goal.velocity_m_s])


def _of_goal(scenario: Scenario, goal: Goal, verdict: Verdict) -> Iterator[tuple[str, Limit]]:
    steps = verdict.steps[: len(verdict.steps) - len(goal.then)]
    start_s, cycle_s = scenario.departure.time_s if scenario.departure else 0.0, 1.0 / scenario.file.fsw.rate_hz
    for key, bound in zip((EARLIEST, LATEST), goal.window_s, strict=True):
        if 0.0 < bound < math.inf and not isinstance(goal, Stage):
            yield _held(key, steps[-1].end_time_s - start_s, bound, cycle_s * (1.0 - 1e-6))
    gaps = burn_gaps(verdict.analysis, steps[-1].end_time_s)
    figures = {GAP: gaps.min(initial=math.inf), LEG: gaps.max(initial=0.0), ARRIVAL: steps[-1].dispersion_3sigma_m}
    burns = verdict.analysis.burns[verdict.analysis.burns["reached"]]
    figures[BURN] = np.max(burns["delta_v"] + 3.0 * burns["spread"], initial=0.0)
    if goal.position_m and not goal.free:  # each step is one burn, and may have the flights' figure
        figures[BURN] = max(step.dv_3sigma_m_s for step in steps)
    for key, figure in figures.items():
        if bound := getattr(goal, key.removeprefix("goal.")):
            yield _held(key, float(figure), bound, 1e-6 * (key in (GAP, LEG)))
    if goal.position_m and not isinstance(goal, Stage):
        miss = goal_miss(goal, verdict)
        share = max(math.hypot(*miss[:3]) / FAR_OFF_M, math.hypot(*miss[3:]) / FAR_OFF_M_S)
        yield PLACE, Limit(share, 1.0, 0.1 * math.log(max(share, 1e-3)))


def with_goal(scenario: Scenario, verdict: Verdict) -> Verdict:
    """With a failure for each limit of the goal that the plan misses."""
    if (goal := scenario.file.goal) is None or not verdict.steps:
        return verdict
    failures: list[str] = []
    for key, limit in _of_goal(scenario, goal, verdict):
        if limit.excess > 0.0 and key == PLACE:
            miss = goal_miss(goal, verdict)
            offsets = f"{math.hypot(*miss[:3]):.3g} m and {math.hypot(*miss[3:]):.3g} m/s"
            failures.append(Failure(f"even without errors it ends {offsets} from the goal", PLACE))
        elif limit.excess > 0.0:
            failures.append(Failure(_WORDS[key].format(**limit._asdict()), key))
    known = set(map(about_of, verdict.failures))
    return verdict.with_failures([failure for failure in failures if about_of(failure) not in known])


def key_of(failure: str) -> str:
    about = about_of(failure)
    return TRIPS if about in MONITORS else about


def standing(scenario: Scenario, verdict: Verdict) -> dict[str, Limit]:
    """By the key of each limit. It is empty if the nominal does not reach its end."""
    if not verdict.steps:
        return {}
    found = dict([*_of_figures(scenario, verdict), *_of_safety(scenario, verdict)])
    found |= dict(_of_goal(scenario, scenario.file.goal, verdict)) if scenario.file.goal else {}
    found = {
        key: limit._replace(excess=max(np.nan_to_num(limit.excess, nan=1.0), -1.0)) for key, limit in found.items()
    }
    keys = [key_of(failure) for failure in verdict.failures]
    for key in found.keys() & keys:
        found[key] = found[key]._replace(excess=found[key].excess if found[key].excess > 0.0 else _UNGRADED)
    unnamed = sum(found[key].excess > 0.0 for key in found.keys() & {AIM, SPEED, SPACING})
    others = max(sum(key not in found for key in keys) - unnamed, 0)
    return found | {OTHER: Limit(others, 0.0, 0.1 * others if others else -1.0)}


def missed(limits: Mapping[str, Limit]) -> list[str]:
    """The keys, from the largest excess down."""
    return sorted((key for key in limits if limits[key].excess > 0.0), key=lambda key: -limits[key].excess)
