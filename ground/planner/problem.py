"""A scenario's `[goal]` as a problem for an optimiser: designs in, costs and violations out."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from fsw.format_3 import as_of_format_3
from fsw.kernels.kernel import bind
from fsw.navigation.state import start_spread
from fsw.sequencer.sequence import cycle_time
from ground.errors import InputError
from ground.planner.reduced import evaluate_all
from ground.planner.setting import DELTA_V, Outcome, Outcomes, Setting, burn_count
from ground.planner.survey import MODELLED, Survey, gps_variance
from ground.safety.drift import drag_sigma
from ground.safety.zones import SPEED_LIMIT, Zone, Zones
from ground.scenario.load import Scenario, scenario_from_text
from ground.scenario.plan import Plan
from ground.scenario.schema import Goal
from ground.scenario.steps import AnyStep, Coast, MatchVelocity, Waypoint
from ground.scenario.target_path import own_span
from telemetry_defs.records import Floats, copy_of

_MOST_ORBITS = 200
_ALLOWED_MISS_M = 0.005


@dataclass(frozen=True)
class Candidate:
    form: int
    design: Floats
    score: float  # the logarithm of the cost, plus the penalty

    @property
    def burns(self) -> int:
        return burn_count(len(self.design))


def goal_of(scenario: Scenario) -> Goal:
    if scenario.world.environment.earth_moon.on:
        raise InputError(f"{scenario.source}: there is no map of two-burn plans on three-body dynamics: give --vary")
    if scenario.file.goal is None:
        raise InputError(f"{scenario.source}: there is nothing to plan for: add [goal], with position_m and time_s")
    for sensor in scenario.file.sensors.fitted():
        if any(each.locates for each in sensor.slot.measurements) and sensor.slot.name not in MODELLED:
            raise InputError(
                f"{scenario.source}: sensors.{sensor.declared.name}: the planner has no model of it. "
                "Write the steps and verify them, or plan without it"
            )
    file = scenario.file
    unmodelled = {
        f"sensors.{each.declared.name}.field_of_view_deg": each.table.get("field_of_view_deg")
        for each in file.sensors.fitted()
    }
    unmodelled |= {f"requirements.zone {n}": zone.frame for n, zone in enumerate(file.requirements.zone, 1)}
    unmodelled["thrusters.layout" if file.thrusters.layout else "thruster"] = file.has_nozzles
    for key in filter(unmodelled.get, unmodelled):
        raise InputError(
            f"{scenario.source}: {key}: the planner has no model of nozzles, fields of view or the port's frame. "
            "Write the steps and verify them, or plan without it"
        )
    until_s = (
        own_span(file) + file.requirements.drift_horizon_s + (scenario.departure.time_s if scenario.departure else 0)
    )
    if any(burn.start_s < until_s for burn in scenario.orbits.path.burns) or drag_sigma(scenario.world):
        raise InputError(
            f"{scenario.source}: the planner has no model of a target that burns, or of errors in the drag. "
            "Write the steps and verify them, or plan without those"
        )
    return scenario.file.goal


class Problem:
    def __init__(self, scenario: Scenario, stochastic: bool = True) -> None:
        self.scenario, self.goal = scenario, goal_of(scenario)
        start = scenario.departure or scenario
        goal, flight, world, required = self.goal, start.flight, start.world, scenario.file.requirements
        rate = float(flight.rate_hz)
        self.final_s = cycle_time(goal.time_s, rate)
        self.earliest_s = min(goal.earliest_time_s or self.final_s, self.final_s)
        self.spacing_s = max(cycle_time(goal.min_spacing_s, rate), 1.0 / rate)
        self._has_zones = bool(required.zone or self.sphere_radius)
        horizon = required.drift_horizon_s if self._has_zones else 0.0
        speed = math.hypot(*flight.start.target_gcrf[3:]) / math.hypot(*flight.start.target_gcrf[:3])
        if (self.final_s + horizon) * speed > 2.0 * math.pi * _MOST_ORBITS:
            raise InputError(f"{scenario.source}: goal.time_s and drift_horizon_s come to over {_MOST_ORBITS} orbits")
        self.survey = Survey(flight, world, self.final_s, horizon)
        self.setting = Setting.new(
            step=self.survey.step,
            orbit_rate=self.survey.orbit_rate,
            rate_hz=rate,
            start=flight.start.relative_ric,
            start_sigma=np.r_[flight.start.position_sigma, flight.start.velocity_sigma] * stochastic,
            start_links=start_spread(flight.start) @ start_spread(flight.start).T * stochastic,
            goal=goal.position_m + goal.velocity_m_s,
            stochastic=stochastic,
            filter=as_of_format_3(flight).filter,  # the reduced form takes each bias for more noise
            gps_variance=gps_variance(world),
            lidar_max_range=world.lidar.max_range,
            sun_cosine=math.cos(world.camera.sun_exclusion),
            errs_on_command=scenario.file.thrusters.proportional_to == "commanded",
            sigmas=required.safety_sigma * stochastic,
            horizon=horizon,
            has_sequel=bool(goal.then),
        )

        # What the inner loop aims at. The full LinCov corrects these, where the two differ.
        limits = (goal.dispersion_3sigma_m, None if goal.then else required.final_dispersion_3sigma_m)
        self.true_limits = {
            "dispersion": min((limit for limit in limits if limit and stochastic), default=math.inf),
            "largest_burn": goal.max_burn_m_s or math.inf,
            "miss": _ALLOWED_MISS_M,
        }
        self.limits = dict(self.true_limits)
        self.zone_padding = np.zeros(len(required.zone) + 1)

    @property
    def sphere_radius(self) -> float:
        return self.scenario.file.sphere_radius_m

    def adjustable(self) -> Self:
        """A copy whose limits and goal can be changed."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other.setting, other.zone_padding = copy_of(self.setting), self.zone_padding.copy()
        other.limits, other.true_limits = dict(self.limits), dict(self.true_limits)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        """Records do not survive pickling as kernels need them, so another machine builds its own."""
        return _problem_of, (self.scenario.text, self.scenario.source, self.scenario.folder)

    def _step_count(self, burns: int) -> int:
        return burns + 2 + len(self.goal.then)

    def zones_fit(self, burns: int) -> bool:
        return self.scenario.file.requirements.idle_zone(self._step_count(burns)) is None

    def check_zones(self, burns: int) -> None:
        if fault := self.scenario.file.requirements.idle_zone(self._step_count(burns)):
            raise InputError(f"{self.scenario.source}: {fault}")

    def zones(self, burns: int) -> Zones:
        """The keep-out sphere, then the scenario's zones."""
        sphere = Zone.array(1)
        sphere[0] = Zone.new(radius=self.sphere_radius, scale=[1.0] * 3, last_step=2**31 if self.sphere_radius else -1)
        listed = self.scenario.file.requirements.zones(self._step_count(burns))
        zones = np.concatenate([sphere, listed], dtype=listed.dtype)
        for zone, padding in zip(zones, self.zone_padding, strict=True):
            _pad(zone, padding)
        return zones if self._has_zones else zones[:0]

    @staticmethod
    def zone_sizes(zones: Zones) -> Floats:
        """What each zone's margin is measured against."""
        return np.where(zones["kind"] == SPEED_LIMIT, np.abs(zones["max_speed"]), zones["radius"]) + 1e-9

    def on_cycles(self, designs: Floats) -> Floats:
        """With the times that the flight software will keep."""
        designs, times = designs.copy(), slice(burn_count(designs.shape[-1]) + 1)
        designs[..., times] = np.round(designs[..., times] * self.setting.rate_hz) / self.setting.rate_hz
        return designs

    def evaluate(self, form: int, designs: Floats, zones: Zones | None = None) -> Outcomes:
        outcomes = Outcome.array(len(designs))
        zones = self.zones(burn_count(designs.shape[1])) if zones is None else zones
        survey, rows = self.survey, np.ascontiguousarray(designs)
        bind(evaluate_all, self.setting, survey.table, survey.readings, zones, form, rows, outcomes)()
        return outcomes

    def outcome(self, candidate: Candidate) -> Any:
        return self.evaluate(candidate.form, candidate.design[None])[0]

    def costs(self, outcomes: Outcomes) -> Floats:
        """With fixed steps to follow, it includes about what they will spend on taking out the dispersion."""
        first_leg = next((getattr(step, "duration_s", 0.0) for step in self.goal.then), 0.0)
        sequel = outcomes["dispersion"] / max(first_leg, 1.0 / self.survey.orbit_rate) if self.goal.then else 0.0
        return np.asarray(outcomes["dv_3sigma"] + sequel)

    def violations(self, outcomes: Outcomes, zones: Zones) -> Floats:
        """Summed, each as a share of its limit. Large ones count by their logarithm, so that none drowns the rest."""
        total = (outcomes["breach"][:, : len(zones)] / self.zone_sizes(zones)).sum(axis=1)
        for key, limit in self.limits.items():
            total += np.log(np.maximum(outcomes[key] / limit, 1.0))
        return np.asarray(total)

    def scores(self, form: int, designs: Floats, zones: Zones, weight: float) -> Floats:
        outcomes = self.evaluate(form, designs, zones)
        scores = np.log(self.costs(outcomes) + 1e-9) + weight * self.violations(outcomes, zones)
        return np.where(np.isfinite(scores), scores, 1e9)

    def is_feasible(self, candidate: Candidate) -> bool:
        outcomes = self.evaluate(candidate.form, candidate.design[None])
        return bool(self.violations(outcomes, self.zones(candidate.burns))[0] < 2e-3)

    def as_burns(self, candidate: Candidate) -> Candidate:
        """The same plan, in the form DELTA_V."""
        count, burns = candidate.burns, self.outcome(candidate).burns
        return Candidate(DELTA_V, np.r_[candidate.design[: count + 1], burns[: count - 2].ravel()], candidate.score)

    def plan(self, candidate: Candidate) -> Plan:
        """Rounded to the millimetre and the micrometre a second."""
        outcome, count = self.outcome(candidate), candidate.burns
        first, *legs, last = np.diff(candidate.design[: count + 1], prepend=0.0).round(9).tolist()
        points = (outcome.waypoints[1:count].round(3) + 0.0).tolist()
        steps: list[AnyStep] = [
            Coast(do="coast", duration_s=first),
            *(
                Waypoint(do="waypoint", position_m=point, duration_s=leg)
                for point, leg in zip(points, legs, strict=True)
            ),
            MatchVelocity(do="match_velocity", velocity_m_s=(outcome.final_velocity.round(6) + 0.0).tolist()),
            Coast(do="coast", duration_s=last),
        ]
        return Plan(self.scenario.source, steps + self.goal.then)


@lru_cache(maxsize=2)
def _problem_of(text: str, source: str, folder: Path) -> Problem:
    return Problem(scenario_from_text(text, source, folder))


def _pad(zone: Zone, padding: float) -> None:
    """Make its rule stricter by about that margin."""
    if zone.kind == SPEED_LIMIT:
        zone.max_speed -= padding
    elif zone.half_angle:
        zone.half_angle -= padding / zone.radius
    else:
        zone.radius += padding
