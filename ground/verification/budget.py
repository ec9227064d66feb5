"""The error budget: what each source of error adds to a verdict's figures, by LinCov."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from ground.compute.workers import Workers, in_order
from ground.lincov.alone import Part, analyse_part
from ground.lincov.error_model import start_covariance
from ground.lincov.nominal import Nominal, start_nominal
from ground.safety.drift import DriftStarts
from ground.scenario.load import Scenario
from ground.scenario.sources import error_sources, scaled_world
from ground.verification.progress import Progress
from ground.verification.validity import three_sigma
from ground.verification.verdict import Share, Verdict
from sim.parameters import TruthParameters
from telemetry_defs.records import Floats, copy_of

# Beside the scenario's errors: the rounding of a burn, a trigger's wait for the next cycle, and a departure's start.
MIN_IMPULSE, CYCLE, START = "thrusters.min_impulse_n_s", "fsw.rate_hz", "the flight so far"
NO_SOURCE = ""
_NEGLIGIBLE = 1e-9  # and not zero, which would take a sensor out
_ALL = "all"

Chosen = Callable[[DriftStarts], DriftStarts]


def _started(scenario: Scenario, world: TruthParameters, source: str) -> Nominal:
    errs_on_command = scenario.file.thrusters.proportional_to == "commanded"
    if not scenario.departure:
        run = start_nominal(scenario.flight, world, errs_on_command, True)
    else:
        run = copy_of(scenario.departure.run)
        run.follower.model.noise = start_covariance(scenario.flight, world, run.flight.estimate, True, True)[1].noise
        run.follower.augmented.covariance *= source in (START, _ALL)
    run.follower.model.least_burn *= source in (MIN_IMPULSE, _ALL)
    run.drift_interval = scenario.file.requirements.drift_interval_s
    return run


def _part(scenario: Scenario, verdict: Verdict, source: str, commands: list[Floats] | None, chosen: Chosen) -> Part:
    others = [each for each in error_sources(scenario) if source not in (each.key, _ALL)]
    world = scaled_world(scenario.world, others, _NEGLIGIBLE)
    return analyse_part(_started(scenario, world, source), scenario.flight, world, verdict.plan.rows, commands, chosen)


def parts_of(
    scenario: Scenario,
    verdict: Verdict,
    workers: Workers,
    progress: Progress,
    chosen: Chosen = lambda starts: starts[:0].copy(),
) -> tuple[Part, dict[str, Part]]:
    """The whole, and each source alone. NO_SOURCE has what is left without any."""
    whole, keys = _part(scenario, verdict, _ALL, None, chosen), [each.key for each in error_sources(scenario)]
    keys += [MIN_IMPULSE] * bool(scenario.world.thrusters.least) + [START] * bool(scenario.departure)
    keys += [NO_SOURCE] + [_ALL] * any(event.fired for event in verdict.events)
    parts = {}
    for task, part in in_order(
        workers, _part, [(scenario, verdict, key, whole.commands, chosen) for key in keys], lambda: False
    ):
        parts[task[2]] = cast(Part, part)
        progress("Analysing each source of error alone", len(parts), len(keys))
    if unrounded := parts.pop(_ALL, None):
        last = copy_of(whole.last)
        last.dispersion -= unrounded.last.dispersion
        spreads = np.sqrt(np.maximum(whole.burn_spreads**2 - unrounded.burn_spreads**2, 0.0))
        parts[CYCLE] = parts[NO_SOURCE]._replace(last=last, burn_spreads=spreads)
    return whole, parts


def _along_longest(whole: Floats, part: Floats) -> float:
    if not np.isfinite(whole).all():
        return math.nan
    variances, axes = np.linalg.eigh(whole)
    return max(float(axes[:, -1] @ part @ axes[:, -1] / variances[-1]), 0.0) if variances[-1] > 0.0 else 0.0


def shares_of(whole: Part, parts: dict[str, Part]) -> list[Share]:
    """The largest share of the dispersion first."""
    total, spreads = whole.last.dispersion, whole.burn_spreads
    shares = [
        Share(
            key,
            _along_longest(total[:3, :3], part.last.dispersion[:3, :3]),
            _along_longest(total[3:, 3:], part.last.dispersion[3:, 3:]),
            float(np.sum(part.burn_spreads**2 / (spreads + 1e-300), where=spreads > 0.0) / (spreads.sum() + 1e-300)),
            three_sigma(part.last.dispersion),
            3.0 * float(part.burn_spreads.sum()),
        )
        for key, part in parts.items()
        if key != NO_SOURCE
    ]
    return sorted(shares, key=lambda share: -share.dispersion_share)


def error_budget(scenario: Scenario, verdict: Verdict, workers: Workers, progress: Progress) -> list[Share]:
    """It is empty if the nominal flight does not end."""
    if verdict.analysis.aborted_at is not None:
        return []
    return shares_of(*parts_of(scenario, verdict, workers, progress))
