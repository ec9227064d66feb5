"""The full LinCov at a slower cycle, in which the readings of one cycle count as one better reading."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fsw.sequencer.validation import FASTEST_LOOP
from ground.errors import InputError
from ground.planner.limits import standing, with_goal
from ground.scenario.flight import flight_parameters
from ground.scenario.load import Scenario
from ground.scenario.orbits import Orbits
from ground.scenario.plan import Plan
from ground.scenario.schema import ScenarioFile
from ground.scenario.truth import truth_parameters
from ground.verification.docking import in_port
from ground.verification.linear import by_lincov
from ground.verification.verdict import Verdict
from ground.verification.verify import check_flyable
from telemetry_defs.declarations import White
from telemetry_defs.dictionary import label
from telemetry_defs.dictionary.sensors import FIELD_OF_VIEW, PERIOD

_LEAST_CYCLES, _LEAST_IN_A_PULSE, _LEAST_IN_AN_ORBIT = 400, 6, 100
_LOOP_SHARE = 0.7  # of the fastest loop that a cycle allows
_DRIFTS = 25  # of continuous control, over the plan


class Assessment(NamedTuple):
    """All NaN, and with no excess, where the plan cannot be flown."""

    dv_nominal_m_s: float = math.nan
    dv_3sigma_m_s: float = math.nan
    final_dispersion_3sigma_m: float = math.nan
    duration_s: float = math.nan
    excess: dict[str, float] = {}  # noqa: RUF012

    @classmethod
    def of(cls, scenario: Scenario, verdict: Verdict) -> "Assessment":
        figures = (getattr(verdict, name) for name in cls._fields[:-1])
        return cls(*figures, {key: limit.excess for key, limit in standing(scenario, verdict).items()})  # type: ignore[call-arg]


def assessed(scenario: Scenario, plan: Plan, once: bool = True) -> Assessment:
    try:
        check_flyable(scenario, plan)
        verdict = by_lincov(scenario, plan, once=once).alone(scenario)
    except InputError:
        return Assessment()
    return Assessment.of(scenario, with_goal(scenario, verdict))


def rebuilt(scenario: Scenario, file: ScenarioFile, orbits: Orbits) -> Scenario:
    """For analysis alone: its text is no longer its own."""
    world = truth_parameters(file, orbits)
    flight = flight_parameters(file, world, orbits.path.burns)
    return replace(scenario, file=file, orbits=orbits, world=world, flight=flight)


def _attitude_matters(file: ScenarioFile) -> bool:
    has_view = any(each.table.get(FIELD_OF_VIEW.name) and not each.declared.needs for each in file.sensors.fitted())
    return bool(file.sensors.gyro and (file.has_nozzles or file.target.port or has_view))


def _fastest_loop(file: ScenarioFile) -> float:
    """[rad] in one cycle."""
    return _LOOP_SHARE * FASTEST_LOOP / max(1.0, file.fsw.damping_ratio)


def coarse_factor(scenario: Scenario, plan: Plan, dividing_s: float = 0.0) -> int:
    """How many cycles may count as one. The control loops stay stable, and slow readings keep their times."""
    file, control, rows = scenario.file, scenario.flight.control, plan.rows
    if scenario.departure:  # its state is of the flight's own cycle
        return 1
    loops = [control.attitude_frequency] * _attitude_matters(file)
    for step, row, by_port in zip(plan.steps, rows, in_port(rows), strict=True):
        if row["duration_s"] and not row["pulses"] and step.do != "coast":
            loops.append(control.port_frequency if by_port else control.translation_frequency)
    spans = [sum(row["duration_s"] for row in rows) / _LEAST_CYCLES, *(_fastest_loop(file) / loop for loop in loops)]
    spans += [row["duration_s"] / row["pulses"] / _LEAST_IN_A_PULSE for row in rows if row["pulses"] > 1]
    spans += [] if file.is_cislunar else [math.tau / scenario.orbits.rate / _LEAST_IN_AN_ORBIT]
    most = max(math.floor(min(spans) * file.fsw.rate_hz + 1e-6), 1)
    kept = [dividing_s, *(row[key] for row in rows for key in ("pass_s", "quiet_s"))]
    periods = np.multiply(
        [each.table.get(PERIOD.name, 0.0) for each in file.sensors.fitted()], file.fsw.rate_hz
    ).round()
    whole = int(np.gcd.reduce(np.rint(np.multiply(kept, file.fsw.rate_hz)).astype(int)))
    fitting = [factor for factor in range(most, 0, -1) if whole % factor == 0]
    in_step = (
        factor for factor in fitting if 3 * factor >= 2 * most and not (periods[periods > factor] % factor).any()
    )
    return next(in_step, fitting[0])


def _slowed_sensors(file: ScenarioFile, factor: int) -> dict[str, Any]:
    cycle_s, tables = factor / file.fsw.rate_hz, dict[str, Any]()
    for each in file.sensors.fitted():
        table = getattr(file.sensors, each.declared.name)
        if (period_s := getattr(table, PERIOD.name, math.inf)) < cycle_s:
            share = math.sqrt(max(period_s, 1.0 / file.fsw.rate_hz) / cycle_s)
            noises = (
                error.name for error in each.declared.errors if isinstance(error, White) and each.table[error.name]
            )
            changes = {name: each.table[name] * share for name in noises} | {PERIOD.name: cycle_s}
            tables[each.declared.name] = table.model_copy(update=changes)
    if meter := file.sensors.accelerometer:  # it is read for one cycle of each burn, however long that is
        errors = {key: getattr(meter, key) / factor for key in ("bias_m_s2", "constant_bias_m_s2")}
        errors["random_walk_m_s_sqrt_s"] = meter.random_walk_m_s_sqrt_s / math.sqrt(factor)
        tables["accelerometer"] = meter.model_copy(update=errors)
    return tables


def slowed(scenario: Scenario, factor: int, duration_s: float = 0.0) -> Scenario:
    """For plans of about that length, it also misses fewer of the burns of continuous control."""
    file, control, rate_hz = scenario.file, scenario.flight.control, scenario.file.fsw.rate_hz / factor
    interval_s = max(file.requirements.drift_interval_s, duration_s / _DRIFTS)
    file = file.model_copy(
        update={"requirements": file.requirements.model_copy(update={"drift_interval_s": interval_s})}
    )
    if factor == 1:
        return replace(scenario, file=file)
    attitude = max(control.attitude_frequency / factor, min(control.attitude_frequency, _fastest_loop(file) * rate_hz))
    fsw: dict[str, Any] = {"rate_hz": rate_hz, "cycle_s": None, "model": label("model", scenario.flight.model)}
    fsw |= {"attitude_frequency_rad_s": float(attitude), "port_frequency_rad_s": float(control.port_frequency) or None}
    sensors = file.sensors.model_copy(update=_slowed_sensors(file, factor))
    file = file.model_copy(update={"fsw": file.fsw.model_copy(update=fsw), "sensors": sensors})
    return rebuilt(scenario, file, scenario.orbits)
