"""The chance that each monitor trips in a flight without a fault, and what that means for the verdict."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from fsw.parameters import MONITORS
from fsw.protection.health import CONVINCING, DOUBTFUL
from fsw.protection.tube import MUST_TRIGGER, STEP
from fsw.sequencer.steps import BURN
from ground.lincov.tube import beyond
from ground.safety.metrics import bounded_probability
from ground.scenario.load import Scenario
from ground.verification.requirements import spent_delta_v
from ground.verification.verdict import Failure, MonitorRisk, Verdict

MOST_CHANCE = 1e-4
_ENOUGH_SEEN = 10
FILTER_MONITORS = ("rejected_readings", "missed_burn")
# These trip where a flight does pass a limit, and the requirements say how often one may.
LIMIT_MONITORS = ("keep_out", "delta_v_budget", "poor_alignment")


def awaited_steps(verdict: Verdict) -> list[int]:
    """The steps whose triggers must fire, counted from 0."""
    return sorted({int(row[STEP]) for row in verdict.analysis.tube if row[MUST_TRIGGER]})


def least_sure_step(verdict: Verdict) -> int | None:
    depths = verdict.analysis.steps["trigger_depth"].tolist()
    return min(awaited_steps(verdict), key=depths.__getitem__, default=None)


def other_branches(verdict: Verdict, flights: int) -> dict[int, float]:
    """The chance that a trigger fires where the nominal's does not, or that a step is flown which it skips.

    The tube knows nothing of such a flight, unless enough of the `flights` have gone that way.
    """
    steps = enumerate(zip(verdict.plan.rows, verdict.analysis.steps, strict=True))
    chances = {
        index: beyond(result.least_margin)
        for index, (row, result) in steps
        if row["trigger"] and not (result.triggered and result.end.time > result.start_time)
    }
    return {
        index: chance
        for index, chance in chances.items()
        if 0.01 * MOST_CHANCE < chance < _ENOUGH_SEEN / max(flights, 1)
    }


def with_branches(chances: Mapping[str, float], verdict: Verdict, flights: int) -> dict[str, float]:
    return {**chances, "outside_tube": chances["outside_tube"] + sum(other_branches(verdict, flights).values())}


def _overspending(scenario: Scenario, verdict: Verdict) -> float:
    steps, chance = verdict.analysis.steps, 0.0
    if (budget := scenario.file.thrusters.budget_m_s) is not None:
        left = budget - spent_delta_v(scenario)
        chance = beyond(
            3.0 * (left - verdict.dv_nominal_m_s) / (verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s + 1e-12)
        )
    for row, result in zip(verdict.plan.rows, steps, strict=True):
        if (most := scenario.file.protection.max_correction_m_s) and row["kind"] != BURN:
            chance += beyond(
                (most + math.hypot(*row["delta_v_m_s"]) - result.delta_v) / (result.delta_v_spread + 1e-12)
            )
    return float(chance)


def linear_chances(scenario: Scenario, verdict: Verdict) -> dict[str, float]:
    """Each monitor's chance of tripping, by LinCov. Some are only upper bounds."""
    analysis, protection, surprise = verdict.analysis, scenario.file.protection, max(verdict.analysis.surprise, 1.0)
    # Strikes are a random walk that each bad reading moves up, and each good one down.
    bad = bounded_probability(DOUBTFUL * scenario.file.fsw.gate_sigma / math.sqrt(surprise))
    odds = bad / (1.0 - bad) if bad < 0.5 else 1.0
    burns = int(analysis.burns["reached"].sum())
    return {
        "stale_navigation": float(
            analysis.longest_gap_s > (protection.stale_s or math.inf) + protection.persistence_s - 1.0
        ),
        "rejected_readings": analysis.readings * odds**protection.rejections,
        "outside_tube": analysis.outside_chance,
        "keep_out": beyond(analysis.keep_out_level) if scenario.file.sphere_radius_m else 0.0,
        "closing_speed": analysis.too_fast_chance,
        "missed_burn": burns * math.exp(-CONVINCING / surprise),  # Ville's bound on a likelihood ratio
        "missed_trigger": sum(beyond(analysis.steps[index].trigger_depth) for index in awaited_steps(verdict)),
        "delta_v_budget": _overspending(scenario, verdict),
        "failed_nozzle": 0.0,  # only flights can estimate these two
        "poor_alignment": 0.0,
    }


def acts(scenario: Scenario, monitor: str) -> bool:
    """A nozzle's valve is closed even where its monitor only reports."""
    protection, idle = scenario.file.protection, ("off",) if monitor == "failed_nozzle" else ("off", "report")
    return protection.enabled and getattr(protection.responses, monitor) not in idle


def is_false_trip(scenario: Scenario, monitor: str) -> bool:
    """True if a trip of it in a flight without a fault counts toward MOST_CHANCE."""
    return acts(scenario, monitor) and monitor not in LIMIT_MONITORS


def false_trips(scenario: Scenario, chances: Mapping[str, float]) -> dict[str, float]:
    """The monitors that make the chance of a needless response too large; none if it is small enough."""
    counted = {name: chance for name, chance in chances.items() if is_false_trip(scenario, name)}
    if sum(counted.values()) <= MOST_CHANCE:
        return {}
    return {name: chance for name, chance in counted.items() if not chance <= MOST_CHANCE / len(counted)}


def in_flights(chance: float) -> str:
    return "most flights" if chance > 0.5 else f"1 flight in {float(f'{1.0 / chance:.2g}'):,.0f}"


def _cause(scenario: Scenario, verdict: Verdict, monitor: str) -> str:
    analysis, protection = verdict.analysis, scenario.file.protection
    if monitor == "missed_trigger" and (index := least_sure_step(verdict)) is not None:
        return f": step {index + 1}'s trigger may never fire"
    if monitor == "outside_tube" and (branches := other_branches(verdict, verdict.flights)):
        return f": step {max(branches, key=branches.__getitem__) + 1}'s trigger sends them another way than the nominal"
    if monitor == "stale_navigation" and protection.stale_s:
        gap = f"{analysis.longest_gap_s:.4g} s without measuring its position"
        return f": the nominal flight goes {gap}, and protection.stale_s is {protection.stale_s:g}"
    if monitor == "closing_speed" and (limit := protection.max_closing_speed_m_s):
        speed = f"{analysis.fastest_closing_m_s:.3g} m/s"
        return f": the nominal flight closes at {speed}, and protection.max_closing_speed_m_s is {limit:g}"
    return ""


def _remarks(scenario: Scenario, verdict: Verdict, failed: Mapping[str, float]) -> Iterator[str]:
    for risk in verdict.monitors:
        how_often = in_flights(risk.chance) if risk.chance > MOST_CHANCE else ""
        if how_often and not acts(scenario, risk.monitor):
            cause = _cause(scenario, verdict, risk.monitor)
            yield f"the {risk.monitor} monitor reports in {how_often} without a fault{cause}"
        elif how_often and risk.monitor not in failed and verdict.verified:
            yield f"the requirements leave so little margin that up to {how_often} trips the {risk.monitor} monitor"


def with_monitors(scenario: Scenario, verdict: Verdict, chances: Mapping[str, float]) -> Verdict:
    protection, failed = scenario.file.protection, false_trips(scenario, chances)
    idle = ["failed_nozzle"] * (not scenario.world.nozzles.count) + ["poor_alignment"] * (not verdict.contact)
    responses = {
        name: getattr(protection.responses, name) for name in MONITORS if protection.enabled and name not in idle
    }
    risks = [
        MonitorRisk(name, what, min(chances.get(name, 0.0), 1.0)) for name, what in responses.items() if what != "off"
    ]
    failures: list[str] = [
        Failure(
            f"the {name} monitor trips in {in_flights(chance)} without a fault, over the limit of 1 in "
            f"{1.0 / MOST_CHANCE:,.0f}{_cause(scenario, verdict, name)}",
            name,
        )
        for name, chance in failed.items()
    ]
    verdict = replace(verdict, monitors=risks, failures=verdict.failures + failures)
    return replace(verdict, warnings=[*verdict.warnings, *_remarks(scenario, verdict, failed)])
