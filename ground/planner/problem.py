"""A scenario's `[goal]` as a problem for an optimiser: designs in, costs and violations out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from fsw.astro.port_frame import PortFrame, port_frame
from fsw.astro.rotations import quaternion
from fsw.astro.vectors import ZERO, motion, vec
from fsw.kernels.kernel import bind
from fsw.navigation.state import start_spread
from fsw.sequencer.sequence import cycle_time
from ground.errors import InputError
from ground.planner.limits import ARRIVAL, BURN, LEG, SPEED, cost_weight, limit_weight
from ground.planner.passive_safety import zone_size
from ground.planner.reduced import evaluate_all
from ground.planner.setting import DELTA_V, Outcome, Outcomes, Setting, burn_count
from ground.planner.survey import Survey
from ground.safety.zones import KEEP_OUT, SPEED_LIMIT, Zone, Zones
from ground.scenario.goal import Goal
from ground.scenario.lighting import light_at, light_margins
from ground.scenario.load import Scenario, scenario_from_text
from ground.scenario.plan import Plan
from ground.scenario.sources import value_of
from ground.scenario.steps import AnyStep, Coast, MatchVelocity, Waypoint
from ground.verification.lighting import LIGHTING
from ground.verification.requirements import (
    DELTA_V as DELTA_V_KEY,
    DISPERSION,
    DV_BUDGET,
    DV_SPREAD,
    SPHERE,
    VELOCITY,
    ZONE,
)
from sim.parameters import TruthParameters
from telemetry_defs.dictionary.sensors import MAX_RANGE
from telemetry_defs.records import Floats, copy_of

_MOST_ORBITS = 200
_ALLOWED_MISS_M = 0.005
_THRUST_SHARE = 0.5  # of the time until the next, that a finite burn may take
_HANDOVER_POWER = 0.3  # of the dispersion over a sequel's, by which a plan counts as dearer
_LIGHT_SAMPLES, _LIGHT_DEG = 2000, 5.0  # light that is so far off counts as a whole violation
# Into how many groups the readings of an orbit fall, and the share of a zone's radius by which a breach may be missed.
_FINE, _ROUGH = (300.0, 3e-4), (10.0, 0.02)
STRICT = 60.0  # the weight of a violation against the logarithm of the cost, which must forbid it


@dataclass(frozen=True)
class Candidate:
    form: int
    design: Floats
    score: float  # the logarithm of the cost, plus the penalty

    @property
    def burns(self) -> int:
        return burn_count(len(self.design))


class Sequel(NamedTuple):
    """What is known of a goal's fixed steps, where the planner has designed them."""

    handover_m: float  # the dispersion [3 sigma] with which they are to start
    dv_3sigma_m_s: float
    further_out: Callable[[Goal, float], Goal]  # the goal and its steps, that many metres further from the target


def with_other_goal(scenario: Scenario, goal: Goal) -> Scenario:
    return replace(scenario, file=scenario.file.model_copy(update={"goal": goal}))


def goal_of(scenario: Scenario) -> Goal:
    """The scenario's goal. InputError unless it has a state to reach."""
    if scenario.world.environment.earth_moon.on:
        raise InputError(f"{scenario.source}: there is no map of two-burn plans on three-body dynamics: give --vary")
    if (goal := scenario.file.goal) is None:
        raise InputError(f"{scenario.source}: there is nothing to plan for: add [goal], with position_m and time_s")
    if goal.position_m is None:
        raise InputError(
            f"{scenario.source}: a map of two-burn plans needs goal.position_m. For this goal, give --front"
        )
    return goal


class Problem:
    """`yielding` is the key of a limit that may be missed, by as little as can be."""

    def __init__(self, scenario: Scenario, stochastic: bool = True, yielding: str = "") -> None:
        self.scenario, self.goal, self.yielding = scenario, goal_of(scenario), yielding
        start = scenario.departure or scenario
        goal, flight, world, required = self.goal, start.flight, start.world, scenario.file.requirements
        rate, (earliest_s, latest_s) = float(flight.rate_hz), goal.window_s
        self.final_s = cycle_time(latest_s, rate)
        self.earliest_s = self.final_s if earliest_s == latest_s else earliest_s
        self.spacing_s = max(cycle_time(max(goal.min_spacing_s, required.burn_spacing_s or 0.0), rate), 1.0 / rate)
        self._has_zones = bool(required.zone or self.sphere_radius)
        horizon = required.drift_horizon_s if self._has_zones else 0.0
        sequel_s = sum(step.row()["duration_s"] for step in goal.then) * bool(required.lighting)
        speed = math.hypot(*flight.start.target_gcrf[3:]) / math.hypot(*flight.start.target_gcrf[:3])
        if (self.final_s + max(horizon, sequel_s)) * speed > 2.0 * math.pi * _MOST_ORBITS:
            raise InputError(f"{scenario.source}: goal.time_s and drift_horizon_s come to over {_MOST_ORBITS} orbits")
        self.survey = Survey(flight, world, self.final_s, max(horizon, sequel_s))
        self.setting = Setting.new(
            step=self.survey.step,
            orbit_rate=self.survey.orbit_rate,
            rate_hz=rate,
            start=flight.start.relative_ric,
            start_sigma=np.r_[flight.start.position_sigma, flight.start.velocity_sigma] * stochastic,
            start_links=start_spread(flight.start) @ start_spread(flight.start).T * stochastic,
            goal=np.r_[goal.position_m, goal.velocity_m_s],
            stochastic=stochastic,
            errs_on_command=scenario.file.thrusters.proportional_to == "commanded",
            sigmas=required.safety_sigma * stochastic,
            horizon=horizon,
            longest_pulse=2.0 * flight.actuators.max_delta_v,
            has_sequel=bool(goal.then),
        )
        self.sequel: Sequel | None = None
        self._sharpen(*_FINE)
        self._poor_light = self._light_table(world, sequel_s)

        # What the inner loop aims at, by the fields of an outcome. The full LinCov corrects these.
        bounds = {
            name: min([math.inf, *filter(None, (value_of(scenario, key) for key in keys))])
            for name, keys in self.fields.items()
        }
        self.true_limits = bounds | {
            "miss": _ALLOWED_MISS_M,
            "thrust": _THRUST_SHARE * flight.actuators.max_delta_v * rate or math.inf,
        }
        self.limits = dict(self.true_limits)
        self.zone_padding, self.light_padding = np.zeros(len(required.zone) + 1), 0.0

    @property
    def fields(self) -> dict[str, tuple[str, ...]]:
        """The keys of the limits on each field of an outcome. Steps after the goal take over those on the end."""
        ends = not self.goal.then
        return {
            "dispersion": (ARRIVAL, *[DISPERSION] * ends),
            "velocity_dispersion": (VELOCITY,) * ends,
            "dv_3sigma": (DELTA_V_KEY, DV_BUDGET),
            "dv_spread": (DV_SPREAD,),
            "largest_burn": (BURN,),
            "longest_leg": (LEG,),
            "fastest": (SPEED,),
        }

    def _sharpen(self, groups: float, slack: float) -> None:
        self.setting.stride, self.setting.slack = min(self.survey.period_s, self.final_s) / groups, slack

    def _light_table(self, world: TruthParameters, sequel_s: float) -> tuple[Floats, Floats] | None:
        """Final times, and the degrees by which the light at the plan's end then misses its requirement."""
        if not (required := self.scenario.file.requirements.lighting):
            return None
        places = [self.goal.position_m, *(getattr(step, "position_m", None) for step in self.goal.then)]
        if any(getattr(step, "frame", "ric") != "ric" for step in self.goal.then):
            places = places[:1]
        times = np.linspace(self.earliest_s, self.final_s, _LIGHT_SAMPLES)
        targets, place = self.survey.targets_at(times + sequel_s), next(filter(None, reversed(places)))
        phases = light_at(world, times + sequel_s, targets, np.tile(place, (len(times), 1)))[0]
        return times, -np.nan_to_num(light_margins(required, world, times + sequel_s, targets, phases))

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

    def rough(self, sharpness: float = 1.0) -> Self:
        """A copy that is several times quicker, and up to a tenth off in its dispersion."""
        other = self.adjustable()
        other._sharpen(_ROUGH[0] * sharpness, _ROUGH[1] / sharpness)
        return other

    def wary(self) -> Self:
        """A copy that, like a verdict, does without the readings that a flight 3 sigma further off would lack."""
        other = self.adjustable()
        sensors = self.scenario.file.sensors.fitted()
        other.setting.reach_sigmas = 3.0 * any(each.table.get(MAX_RANGE.name) for each in sensors)
        return other

    def move_to(self, goal: Goal) -> None:
        self.setting.goal[:3] += np.subtract(goal.position_m or (), self.goal.position_m or ())
        self.scenario, self.goal = with_other_goal(self.scenario, goal), goal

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
        for zone in listed:
            if zone.in_port:
                _into_ric(zone, self.scenario)
        zones = np.concatenate([sphere, listed], dtype=listed.dtype)
        for zone, padding in zip(zones, self.zone_padding, strict=True):
            _pad(zone, padding)
        return zones if self._has_zones else zones[:0]

    @staticmethod
    def zone_sizes(zones: Zones) -> Floats:
        return np.array([zone_size(zone) for zone in zones])

    def on_cycles(self, designs: Floats) -> Floats:
        """With the times that the flight software will keep."""
        designs, times = designs.copy(), slice(burn_count(designs.shape[-1]) + 1)
        designs[..., times] = np.round(designs[..., times] * self.setting.rate_hz) / self.setting.rate_hz
        return designs

    def evaluate(self, form: int, designs: Floats, zones: Zones | None = None) -> Outcomes:
        zones = self.zones(burn_count(designs.shape[1])) if zones is None else zones
        return self._evaluate(self.setting, form, designs, zones, math.inf)

    def _evaluate(self, setting: Setting, form: int, designs: Floats, zones: Zones, to_beat: Any) -> Outcomes:
        outcomes, survey, rows = Outcome.array(len(designs)), self.survey, np.ascontiguousarray(designs)
        outcomes["to_beat"] = to_beat
        bind(evaluate_all, setting, survey.table, survey.readings, zones, form, rows, outcomes)()
        return outcomes

    def outcome(self, candidate: Candidate) -> Any:
        return self.evaluate(candidate.form, candidate.design[None])[0]

    def costs(self, outcomes: Outcomes) -> Floats:
        """With fixed steps to follow, it includes about what they will spend on taking out the dispersion."""
        first_leg = next((getattr(step, "duration_s", 0.0) for step in self.goal.then), 0.0)
        sequel = outcomes["dispersion"] / max(first_leg, 1.0 / self.survey.orbit_rate) if self.goal.then else 0.0
        if not self.sequel:
            return np.asarray(outcomes["dv_3sigma"] + sequel)
        wider = np.maximum(outcomes["dispersion"] / self.sequel.handover_m, 1.0) ** _HANDOVER_POWER
        return np.asarray((outcomes["dv_3sigma"] + sequel + self.sequel.dv_3sigma_m_s) * wider)

    def violations(self, outcomes: Outcomes, zones: Zones) -> Floats:
        """Summed, each as a share of its limit. Large ones count by their logarithm, so that none drowns the rest."""
        total, fields, weight = np.zeros(len(outcomes)), self.fields, partial(limit_weight, self.yielding)
        for index, size in enumerate(self.zone_sizes(zones).tolist()):
            total += outcomes["breach"][:, index] * (weight(f"{ZONE}{index}" if index else SPHERE) / size)
        for name, limit in self.limits.items():
            if limit < math.inf:
                total += np.log(np.maximum(outcomes[name] / limit, 1.0)) * weight(*fields.get(name, ()))
        if self._poor_light:
            degrees = np.interp(outcomes["arrival"], *self._poor_light) + self.light_padding
            total += np.maximum(degrees, 0.0) * (weight(LIGHTING) / _LIGHT_DEG)
        return total

    def scores(self, form: int, designs: Floats, zones: Zones, weight: float, to_beat: Floats | None = None) -> Floats:
        """A design that cannot beat its rival's score may get a lower bound, which does not either."""
        setting = self.setting
        if to_beat is not None and not self.yielding:
            setting = copy_of(setting)
            setting.weight, setting.most_dispersion = weight, self.limits["dispersion"]
        outcomes = self._evaluate(setting, form, designs, zones, math.inf if to_beat is None else to_beat)
        cost = np.log(self.costs(outcomes) + 1e-9) * cost_weight(self.yielding)
        return np.asarray(np.fmin(cost + weight * self.violations(outcomes, zones), 1e9))

    def scored(self, candidate: Candidate) -> Candidate:
        score = self.scores(candidate.form, candidate.design[None], self.zones(candidate.burns), STRICT)[0]
        return Candidate(candidate.form, candidate.design, float(score))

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


def _into_ric(zone: Zone, scenario: Scenario) -> None:
    """A ball about the target's centre that holds it, with its cone where the port is at the start."""
    frame = start_of_port(scenario)
    zone.radius, zone.scale = zone.radius / zone.scale.min() + math.hypot(*frame.origin), np.ones(3)
    zone.axis, zone.tip = zone.axis @ np.array(frame.axes), zone.tip @ np.array(frame.axes) + np.array(frame.origin)
    if scenario.flight.filter.target_rotation.tumbles and zone.half_angle:  # then the cone may point anywhere
        zone.kind = KEEP_OUT


def start_of_port(scenario: Scenario) -> PortFrame:
    world = scenario.world
    target = motion(world.start.target_gcrf), quaternion(world.target.attitude), vec(world.target.rate_body)
    return port_frame(world.ports, *target, ZERO)


def _pad(zone: Zone, padding: float) -> None:
    """Make its rule stricter by about that margin."""
    if zone.kind == SPEED_LIMIT:
        zone.max_speed -= padding
    elif zone.half_angle:
        zone.half_angle -= padding / zone.radius
    else:
        zone.radius += padding
