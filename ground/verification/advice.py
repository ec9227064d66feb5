"""Adds to a refusal its cause, and a change of the scenario with which the plan has been seen to verify."""

import itertools
import math
import shlex
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsw.sequencer.triggers import ALTITUDE_BELOW, DOWNRANGE_BELOW, RANGE_BELOW
from ground.compute.workers import Workers
from ground.errors import InputError
from ground.scenario.filters import EKF
from ground.scenario.load import Scenario, changed_by
from ground.scenario.protection import Protection
from ground.scenario.schema import Fsw
from ground.scenario.sources import value_of
from ground.verification.causes import cause_of, is_of_filter
from ground.verification.linear import Linear, by_lincov
from ground.verification.linearity import can_fly
from ground.verification.monitors import least_sure_step, other_branches
from ground.verification.nozzles import LAYOUT
from ground.verification.progress import Progress
from ground.verification.requirements import SPHERE, upper_figures
from ground.verification.tumble import fastest_tumble
from ground.verification.validity import FILTER
from ground.verification.verdict import LINCOV, Verdict, about_of
from ground.verification.witness.rounds import witnessed
from telemetry_defs.dictionary import label

Settings = list[str]

_CUTS = ((1, 0.7), (1, 0.5), (1, 0.25), (1, 0.1), (2, 0.25), (3, 0.1))  # how many sources, and by what factor
_MOST_FLOWN = 2  # changes that LinCov passes and flights do not, before only the limits are changed


def rounded(value: float, up: bool, digits: int = 2) -> str:
    """To that many significant digits, upward or downward, so that a limit that is offered still holds."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - digits + 1) if value else 1.0
    return f"{(math.ceil if up else math.floor)(value / unit) * unit:.{digits}g}"


def _cut(scenario: Scenario, key: str, factor: float) -> str:
    values = [float(f"{each:.2g}") for each in np.multiply(value_of(scenario, key), factor).ravel()]
    return f"{key}={values[0] if len(set(values)) == 1 else values}".replace(" ", "")


def _smaller_errors(scenario: Scenario, sources: list[str]) -> Iterator[Settings]:
    keys = [key for key in sources if value_of(scenario, key) and not key.startswith("fsw.")]
    for count, factor in _CUTS:
        if count <= len(keys):
            yield [_cut(scenario, key, factor) for key in keys[:count]]


def _retunings(scenario: Scenario, sources: list[str]) -> Iterator[Settings]:
    """First go back to the defaults and tell the filter the truth, then give it a fuller model, then more noise."""
    file, usual = scenario.file, (Fsw(), Protection())
    undone = [f"fsw.estimator={EKF}"] * (file.fsw.estimator != EKF)
    undone += [f"fsw.gate_sigma={usual[0].gate_sigma:g}"] * (file.fsw.gate_sigma < usual[0].gate_sigma)
    undone += [f"protection.rejections={usual[1].rejections}"] * (file.protection.rejections < usual[1].rejections)
    told = [f"fsw.{key}" for key in sources if value_of(scenario, f"fsw.{key}") is not None]
    if told or undone:
        yield undone + [f"{key}={value_of(scenario, key.removeprefix('fsw.'))}" for key in told]
    fsw, world = scenario.file.fsw, scenario.world
    if fsw.filter == "relative" and fsw.model != "nonlinear" and not world.environment.linear:
        yield ["fsw.model=nonlinear"]
    noise = max(float(scenario.flight.filter.accel_noise), *scenario.flight.filter.accel_noise_axes, 1e-6)
    noises = [float(world.environment.accel_noise)] * bool(world.environment.accel_noise > noise)
    for value in (*noises, *(noise * factor for factor in (3, 10, 30, 100, 1000))):
        yield [f"fsw.accel_noise_m_s_sqrt_s={value * scenario.file.sigma_level:.3g}"]


def _surer_triggers(scenario: Scenario, verdict: Verdict, about: str) -> Iterator[Settings]:
    """Durations and thresholds with which every flight's trigger may fire, or not, as the nominal's does."""
    branches = other_branches(verdict, verdict.flights)
    index = (
        least_sure_step(verdict) if about == "missed_trigger" else max(branches, key=branches.__getitem__, default=None)
    )
    if verdict.plan.steps != scenario.file.step or index is None:
        return
    row, step, sigma = verdict.plan.rows[index], verdict.plan.steps[index], verdict.analysis.steps[index].trigger_sigma
    if step.do == "coast" and about == "missed_trigger":
        yield from ([f"step.{index + 1}.duration_s={row['duration_s'] * factor:g}"] for factor in (1.5, 3.0))
    name, rises = (
        f"{label('trigger', row['trigger'])}_m",
        row["trigger"] in (RANGE_BELOW, DOWNRANGE_BELOW, ALTITUDE_BELOW),
    )
    rises = rises == verdict.analysis.steps[index].triggered
    for sigmas in (1.0, 2.0, 4.0, 8.0):
        yield [f"step.{index + 1}.until.{name}={row['trigger_m'] + (sigmas if rises else -sigmas) * sigma:.4g}"]


def _other_limits(scenario: Scenario, verdict: Verdict, failed: list[str]) -> Iterator[Settings]:
    analysis = verdict.analysis
    for slack in (1.0, 1.5, 3.0):
        values = upper_figures(verdict) | {
            "stale_navigation": analysis.longest_gap_s * slack,
            "closing_speed": analysis.fastest_closing_m_s * 1.2 * slack,
        }
        keys = {"stale_navigation": "protection.stale_s", "closing_speed": "protection.max_closing_speed_m_s"}
        settings = [
            f"{keys.get(key, key)}={rounded(values[key], True)}"
            for key in failed
            if math.isfinite(values.get(key, math.nan))
        ]
        if SPHERE in failed and verdict.min_safe_distance_m > 0.0:
            settings.append(f"{SPHERE}={rounded(verdict.min_safe_distance_m, False)}")
        if len(settings) == len(failed) and (slack == 1.0 or keys.keys() & failed):
            yield settings


def _is_hopeless(scenario: Scenario, verdict: Verdict, changed: Scenario, found: Linear) -> bool:
    """Where LinCov was optimistic, it is taken to be as much so after the change."""
    if any(about_of(void) == FILTER for void in found.voids):
        return True
    hopeful, before = upper_figures(found.figures), upper_figures(verdict.linear or verdict)
    # What the flights of a filter that diverged did says nothing of one that is retuned.
    flown = before if any(is_of_filter(about_of(failure)) for failure in verdict.failures) else upper_figures(verdict)
    if any(hopeful[key] * flown[key] > (value_of(changed, key) or math.inf) * before[key] for key in hopeful):
        return True
    return verdict.basis == LINCOV and not found.judged(changed).verified


def _works(
    scenario: Scenario,
    verdict: Verdict,
    settings: Settings,
    flies: bool,
    workers: Workers,
    progress: Progress,
    afresh: bool = False,
) -> bool | None:
    """Whether the plan verifies with those settings; None if they are refused without flying.

    `afresh` makes no guess from the refused verdict.
    """
    try:
        changed = changed_by(scenario, settings)
        found = by_lincov(changed, changed.plan if verdict.plan.steps == scenario.file.step else verdict.plan)
        if not flies:
            return found.alone(changed).verified or None
        if found.figures.failures or (not afresh and _is_hopeless(scenario, verdict, changed, found)):
            return None
        trying = f"Trying {' '.join(settings)}"
        return witnessed(changed, found, workers, lambda _, done, total: progress(trying, done, total), True).verified
    except InputError:  # the change takes a key out of its range
        return None


def as_options(settings: Settings) -> str:
    return " ".join(f"--set {shlex.quote(each)}" for each in settings)


def offer(remedy: Settings) -> str:
    return f"It verifies with {as_options(remedy)}"


def advised(scenario: Scenario, verdict: Verdict, workers: Workers, progress: Progress, linear: bool) -> Verdict:
    """The advice goes with the first failure that has any. In a flight under way the scenario cannot change."""
    abouts, flies = [about_of(failure) for failure in verdict.failures], not linear and can_fly(scenario)

    def verifies(settings: Settings) -> bool:
        return bool(_works(scenario, verdict, settings, flies, workers, progress, True))

    if not scenario.departure and LAYOUT not in abouts and (slower := fastest_tumble(scenario, verdict, verifies)):
        return replace(verdict, failures=[f"{slower[0]}. {offer(slower[1])}", *verdict.failures], remedy=slower[1])
    if verdict.analysis.aborted_at is not None or not any(abouts):
        return verdict
    about = next(filter(is_of_filter, abouts), None) or next(filter(None, abouts))
    cause = cause_of(scenario, verdict, about, workers, progress)
    changes = _retunings(scenario, cause.sources) if is_of_filter(about) else _smaller_errors(scenario, cause.sources)
    changes = _surer_triggers(scenario, verdict, about) if about in ("missed_trigger", "outside_tube") else changes
    remedy: Settings = []
    for candidates in (
        () if scenario.departure else (changes, _other_limits(scenario, verdict, list(dict.fromkeys(abouts))))
    ):
        tried = ((settings, _works(scenario, verdict, settings, flies, workers, progress)) for settings in candidates)
        flown = itertools.islice(((settings, works) for settings, works in tried if works is not None), _MOST_FLOWN)
        if remedy := next((settings for settings, works in flown if works), []):
            break
    sentences = [cause.text, offer(remedy) * bool(remedy)]
    failures = list(verdict.failures)
    failures[abouts.index(about)] = ". ".join(filter(None, [failures[abouts.index(about)], *sentences]))
    return replace(verdict, failures=failures, remedy=remedy)
