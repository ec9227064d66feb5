"""What is checked only on three-body dynamics."""

import itertools
import math
from collections.abc import Iterator

from fsw.sequencer.sequence import cycle_time
from fsw.sequencer.steps import BURN
from ground.errors import InputError
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.steps import Correction, Transfer
from ground.verification.digits import percent

# Sigma over the distance from a body, and over the range at a bearing. docs/validation.md has the campaigns.
_WIDEST_PASSAGE, _WIDEST_BEARING = 0.05, 0.05


def check_arrivals(scenario: Scenario, plan: Plan) -> None:
    if not scenario.world.environment.earth_moon.on:
        return
    start_s, arrival_s = scenario.departure.time_s if scenario.departure else 0.0, 0.0
    times = itertools.accumulate((row["duration_s"] for row in plan.rows), initial=start_s)
    for number, (step, due_s) in enumerate(zip(plan.steps, times, strict=False), 1):
        time_s = cycle_time(due_s, scenario.file.fsw.rate_hz)
        arrival_s = step.arrival_time_s if isinstance(step, Transfer) else arrival_s
        if isinstance(step, Transfer | Correction) and arrival_s <= time_s:
            raise InputError(
                f"{plan.source}: step {number} ({step.do}) starts at {time_s:g} s, and its aim point is due at "
                f"{arrival_s:g} s. arrival_time_s counts from the start of the flight"
            )


def check_targeting(plan: Plan, analysis: Analysis) -> None:
    for number, (step, result) in enumerate(zip(plan.steps, analysis.steps, strict=True), 1):
        if result.miss:
            raise InputError(
                f"{plan.source}: step {number} ({step.do}): no burn was found that reaches the aim point. Give the "
                "transfer a delta_v_m_s near the one it needs, or run `proxops design translunar`"
            )


def strikes(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    ellipsoid = f"{scenario.file.requirements.safety_sigma:g}-sigma ellipsoid"
    for whose, passages in (
        ("the", analysis.passages),
        ("the target's", analysis.target_passages),
        ("after a missed burn, the", analysis.drift_passages),
    ):
        for body, passage in (("Earth", passages.earth), ("Moon", passages.moon)):
            if not passage.clearance > 0.0:
                depth = f"{-passage.clearance / 1e3:.4g} km into the {body}"
                yield f"{whose} {ellipsoid} reaches {depth}, at {passage.clearance_time:.0f} s"


def withheld_burns(scenario: Scenario, plan: Plan, analysis: Analysis) -> Iterator[str]:
    protection = scenario.file.protection
    acts = protection.enabled and protection.responses.delta_v_budget not in ("off", "report")
    for number, (row, result) in enumerate(zip(plan.rows, analysis.steps, strict=True), 1):
        excess = result.delta_v + 3.0 * result.delta_v_spread - math.hypot(*row["delta_v_m_s"])
        if acts and row["kind"] != BURN and excess > (protection.max_correction_m_s or math.inf):
            yield (
                f"step {number}: its burn may be {excess:.4g} m/s more than planned (3 sigma), so "
                "protection.max_correction_m_s may withhold it"
            )


def nonlinearities(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    for body, passage in (("Earth", analysis.passages.earth), ("Moon", analysis.passages.moon)):
        if passage.spread > _WIDEST_PASSAGE:
            yield (
                f"at {passage.spread_time:.0f} s the dispersion is {percent(3.0 * passage.spread)} of the distance "
                f"from the {body}'s centre (3 sigma), so flights feel very different gravity"
            )
    measured = [value for each in scenario.file.sensors.fitted() for m in each.slot.measurements for value in m.values]
    spreads = analysis.steps["sight_spread"]
    if spreads.max() > _WIDEST_BEARING and "range" not in measured:
        yield (
            f"from step {(spreads > _WIDEST_BEARING).argmax() + 1} on, the dispersion is up to "
            f"{percent(3.0 * spreads.max())} of the range (3 sigma), so "
            "the range is more observable from bearings in the flights than on the nominal"
        )
    main = scenario.file.main_engine
    for burn in analysis.burns[analysis.burns["reached"]]:
        if main and abs(burn.delta_v - main.min_burn_m_s) < 3.0 * burn.spread:
            yield f"the burn at {burn.time:.0f} s goes to the main engine in some flights and not in others"
