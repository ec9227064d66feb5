"""The front of delta-v against time or against dispersion. Each of its points is a plan that has been verified."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ground.compute.workers import Workers
from ground.errors import InputError
from ground.planner.limits import EARLIEST, LATEST
from ground.planner.planning import PlanOptions, find_plan, uses_inner_loop
from ground.planner.sweeps import RESULTS, Sweep, parse_range
from ground.scenario.load import Scenario, changed_by
from ground.scenario.plan import Plan
from ground.verification.requirements import DISPERSION
from ground.verification.verdict import Verdict

KEYS = {"time": LATEST, "dispersion": DISPERSION}
_OF_TIME, _OF_DISPERSION = (0.4, 0.55, 0.7, 0.85, 1.0), (0.25, 0.5, 1.0, 2.0, 4.0)  # times the scenario's own
_OF_NO_LIMIT = 0.25  # times the cheapest plan's dispersion, where the scenario has no limit on it
USUAL_POINTS, _MOST_POINTS = len(_OF_TIME), 100


@dataclass(frozen=True)
class Front:
    sweep: Sweep  # a row for each plan, from the tightest limit
    plans: list[Plan]
    left_out: dict[float, str]  # why each other value of the limit has no row
    methods: list[str]


def parse_front(text: str) -> tuple[str, list[float]]:
    """The limit's key, and its values if they are given."""
    name, equals, _ = text.partition("=")
    if name.strip() not in KEYS:
        raise InputError(f"--front {text}: give time or dispersion, and any values as in time=3000:6000:4")
    try:
        values = sorted(set(parse_range(text)[1])) if equals else []
    except InputError as error:
        raise InputError(str(error).replace("--vary", "--front").replace("KEY", name)) from None
    if len(values) > _MOST_POINTS or min(values, default=1.0) <= 0.0:
        raise InputError(f"--front {text}: give at most {_MOST_POINTS} values, all above zero")
    return KEYS[name.strip()], values


def _settings(scenario: Scenario, key: str, value: float) -> list[str]:
    goal, settings = scenario.file.goal, [f"{key}={value:.12g}"]
    if key == LATEST and goal and (earliest := goal.earliest_time_s) and (earliest > value or earliest == goal.time_s):
        settings.append(f"{EARLIEST}={value:.12g}")
    return settings


def _usual_values(scenario: Scenario, key: str, plan: Callable[[Scenario], Verdict]) -> list[float]:
    if key == LATEST:
        own = (scenario.file.goal and scenario.file.goal.time_s) or sum(row["duration_s"] for row in scenario.plan.rows)
        return [own if share == 1.0 else float(f"{own * share:.3g}") for share in _OF_TIME]
    own = (
        scenario.file.requirements.final_dispersion_3sigma_m or _OF_NO_LIMIT * plan(scenario).final_dispersion_3sigma_m
    )
    if not own > 0.0:
        raise InputError(f"{scenario.source}: --front dispersion: give its values, as in dispersion=1,2,5")
    return [float(f"{own * share:.3g}") for share in _OF_DISPERSION]


def front(
    scenario: Scenario,
    key: str,
    values: list[float],
    options: PlanOptions,
    workers: Workers,
    should_stop: Callable[[], bool],
    progress: Callable[[float], None],
) -> Front:
    """It plans for each value of the limit. A plan that another beats on both counts is left out."""
    if not uses_inner_loop(scenario) and key == LATEST and not scenario.file.goal:
        raise InputError("--front time: a cislunar schedule keeps its time. Name the durations in [goal.free]")

    def plan(changed: Scenario) -> Verdict:
        return find_plan(changed, options, workers, should_stop)

    values, found, left_out = values or _usual_values(scenario, key, plan), dict[float, Verdict](), {}
    for done, value in enumerate(values, 1):
        try:
            verdict = plan(changed_by(scenario, _settings(scenario, key, value)))
            found |= {value: verdict} if verdict.verified and not should_stop() else {}
            left_out[value] = "the search was interrupted" if should_stop() else "; ".join(verdict.failures)
        except InputError as error:
            left_out[value] = f"bad input: {error}"
        progress(done / len(values))
        if should_stop():
            break
    if all(note.startswith("bad input: ") for note in left_out.values()):
        raise InputError(left_out[values[0]].removeprefix("bad input: "))

    figure, cheapest, kept = "duration_s" if key == LATEST else "final_dispersion_3sigma_m", math.inf, {}
    for value in sorted(found, key=lambda value: (getattr(found[value], figure), found[value].dv_3sigma_m_s)):
        if found[value].dv_3sigma_m_s < cheapest:
            kept[value], cheapest = found[value], found[value].dv_3sigma_m_s
            del left_out[value]
        else:
            left_out[value] = "another plan is no worse on either count"
    names = (*RESULTS, "min_safe_distance_m", "duration_s", "verified")
    columns = {name: np.array([getattr(each, name) for each in kept.values()], float) for name in names}
    methods = [each.search.method for each in found.values() if each.search and each.search.method]
    sweep = Sweep([key], {key: np.array(list(kept), float)} | columns, [""] * len(kept))
    return Front(sweep, [each.plan for each in kept.values()], left_out, list(dict.fromkeys(methods)))
