"""Proposes the steps of a docking: a transfer, a hold outside the zones, the corridor, a last hold, and contact.

The last four steps are designed first, on their own, with a price on the time that they take from the transfer.
The transfer is then planned as for any goal that has fixed steps to follow.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from fsw.astro.vectors import ZERO, Motion, Vec3
from fsw.guidance.glideslope import STEEPEST
from ground.errors import InputError
from ground.planner.coarse import Assessment, coarse_factor, rebuilt
from ground.planner.full_search import Family, FullSearch, Work, cautious
from ground.planner.limits import EARLIEST, GAP, LEG, with_goal
from ground.planner.problem import Problem, Sequel, start_of_port, with_other_goal
from ground.planner.search import Genes, search
from ground.planner.setting import DELTA_V
from ground.planner.waypoints import find_waypoints
from ground.safety.zones import KEEP_OUT, SPEED_LIMIT
from ground.scenario.goal import Goal, Stage
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.steps import AnyStep, Dock, Glideslope, Hold
from ground.verification.docking import limits_of
from ground.verification.linear import by_lincov
from ground.verification.requirements import SPHERE, ZONE
from ground.verification.verdict import Verdict, about_of
from telemetry_defs.records import Floats

APPROACH_STEPS = 4
_LEAST_STEPS = APPROACH_STEPS + 4  # with a transfer of two burns
_STRIDE, _ROUNDS = 0.15, 3
_TRANSFER_EFFORT = 0.35  # it is the smaller part of the cost
_MOST_MOVES, _FURTHER, _SCAN_EFFORT, _USUAL_SHARE = 6, 1.4, 0.2, 0.7  # of the look for a first hold that can be reached
_STEEPENING = 1.5  # about the power of its length by which a glideslope must start faster, to end as slowly
_SECOND_TRY = 3.0
_LEAST_SHARE = 0.1  # of the time, that the transfer gets whatever the approach takes
_SETTLING_S = 60.0  # of a hold that waits for no go
_FIRST_HANDOVER = 3e-3  # of the first hold's range
_HANDOVER_OVER_HOLD = 3.0  # the dispersion with which that hold is to start, over the one that it keeps
_HANDOVER_MARGIN = 1.5  # on that, in the design of the approach
_WITH_ERRORS = 1.5  # a transfer's 3-sigma delta-v over its nominal, for the price of time


def _closing_speed(scenario: Scenario) -> float:
    """The middle of what the contact and the speed limits allow."""
    contact = limits_of(scenario)
    most = min(
        [
            contact.max_closing_speed_m_s,
            *(getattr(zone, "max_speed_m_s", math.inf) for zone in scenario.file.requirements.zone),
        ]
    )
    return float(f"{0.5 * (contact.min_closing_speed_m_s + max(most, contact.min_closing_speed_m_s)):.3g}")


def _start_speed(mean: float, end: float) -> float:
    """Of a glideslope, whose mean speed is the logarithmic mean of those at its ends."""
    foldings = brentq(lambda g: exprel(g) - mean / end, 0.0, STEEPEST) if mean > end else 0.0
    return float(f"{min(end, mean + 1e-6) * math.exp(foldings):.3g}")


class _Approach(Family):
    """Its numbers are the ranges of the two holds, the corridor's time, and the speed at its end."""

    ignored = frozenset({EARLIEST, GAP, LEG})

    def __init__(self, scenario: Scenario, goal: Goal, work: Work, further: float) -> None:
        self._scenario, self._goal, self._time_s = scenario, goal, goal.window_s[1]
        file, world = scenario.file, scenario.world
        frame = start_of_port(scenario)
        self._origin, self._axis = np.array(frame.origin), np.array(frame.axes.x)
        if scenario.flight.filter.target_rotation.tumbles:  # it waits on the V-bar, on its own side
            self._origin, self._axis = (
                np.zeros(3),
                np.array([0.0, math.copysign(1.0, world.start.relative_ric[1]), 0.0]),
            )
        nearest = max(2.0 * file.chaser.radius_m, 2.0)
        reach = (file.sensors.pose and file.sensors.pose.max_range_m) or math.inf
        outside = max(self._clear_range(), 2.0 * nearest)
        slow = [
            zone.radius_m or max(zone.semi_axes_m or [])
            for zone in file.requirements.zone
            if zone.kind == "speed_limit"
        ]
        nearest = max([nearest, *(1.25 * radius for radius in slow if 1.25 * radius < 0.4 * min(reach, outside))])
        inside = 0.8 * (file.sphere_radius_m - math.hypot(*frame.origin))  # so that the glideslope is the entry
        self._closing = _closing_speed(scenario)
        bounds = [
            (1.2 * further * outside, 4.0 * further * outside),
            (nearest, max(min(0.5 * reach, 0.5 * outside, inside), 1.2 * nearest)),
            (0.02 * self._time_s, 0.6 * self._time_s),
            (0.7 * self._closing, 1.5 * self._closing),  # a go that comes at once must find the chaser slow
        ]
        self._low, self._high = np.log(bounds).T
        self.start, self.grains = np.array([0.1, 0.3, 0.6, 0.8]), np.zeros(len(bounds))
        self.factor = coarse_factor(scenario, Plan(scenario.source, self.steps(self.start)))
        self.handover_m = _FIRST_HANDOVER * outside  # the dispersion [3 sigma] with which the transfer is to end
        with contextlib.suppress(InputError, IndexError):  # which the search reports
            held_m = by_lincov(*self.case(self.start), once=True).figures.steps[0].dispersion_3sigma_m
            self.handover_m = _HANDOVER_OVER_HOLD * held_m
        self._make_reachable(work)
        self._prices = self._transfer_prices()

    def _make_reachable(self, work: Work) -> None:
        """Move the first hold's bounds out, until the inner loop finds a safe transfer to the nearest."""
        first, corner = (self._low.copy(), self._high.copy()), self.start * [0.0, 1.0, 1.0, 1.0]
        for _ in range(_MOST_MOVES):
            goal = self.transfer(corner, _USUAL_SHARE * self._time_s, self.steps(corner))
            problem = Problem(cautious(with_other_goal(self._scenario, goal), Plan("", goal.then), work.options)).wary()
            if 2.0 * problem.spacing_s > problem.final_s:
                break
            found = search(
                problem,
                2 if goal.burns == 2 else 3,
                None,
                work.options.seed,
                _SCAN_EFFORT,
                work.workers,
                work.should_stop,
            )
            if any(not problem.outcome(each).breach.any() for each in found):
                return
            self._low[0], self._high[0] = self._low[0] + math.log(_FURTHER), self._high[0] + math.log(_FURTHER)
        self._low, self._high = first

    def _clear_range(self) -> float:
        """Along the axis, to the outside of the keep-out sphere and of each zone that would bind the transfer."""
        zones, found = self._scenario.file.requirements.zones(_LEAST_STEPS), [0.0]
        zones = zones[
            (zones["kind"] != SPEED_LIMIT)
            & (zones["first_step"] <= APPROACH_STEPS)
            & (zones["last_step"] >= APPROACH_STEPS - 1)
        ]
        shapes = [(zone.radius, zone.scale) for zone in zones if zone.kind == KEEP_OUT and not zone.in_port]
        for radius, scale in [(self._scenario.file.sphere_radius_m, np.ones(3)), *shapes]:
            origin, axis = self._origin * scale, self._axis * scale
            roots = np.roots([axis @ axis, 2.0 * origin @ axis, origin @ origin - radius**2])
            found += roots[np.isreal(roots)].real.tolist()
        return max([*found, *(float(zone.radius / zone.scale[0]) for zone in zones if zone.in_port)])

    def _numbers(self, point: Floats) -> list[float]:
        return [float(f"{each:.3g}") for each in np.exp(self._low + point * (self._high - self._low))]

    def entry(self, point: Floats) -> list[float]:
        """The first hold's place. It is in RIC, where a chaser need not follow each swing of the target."""
        return list(((self._origin + self._axis * self._numbers(point)[0]).round(3) + 0.0).tolist())

    def steps(self, point: Floats) -> list[AnyStep]:
        (first_m, last_m, corridor_s, end_speed), closing = self._numbers(point), self._closing
        hold = {"do": "hold", "duration_s": self._goal.wait_s or _SETTLING_S}
        hold |= {"wait_for_go": True} if self._goal.wait_s else {}
        speed = _start_speed(abs(first_m - last_m) / corridor_s, end_speed)
        line = {"position_m": [last_m, 0.0, 0.0], "duration_s": float(math.ceil(corridor_s)), "start_speed_m_s": speed}
        return [
            Hold.model_validate(hold | {"position_m": self.entry(point)}),
            Glideslope.model_validate({"do": "glideslope", "frame": "port"} | line),
            Hold.model_validate(hold | {"frame": "port"}),
            Dock(do="dock", closing_speed_m_s=closing, duration_s=float(math.ceil(1.25 * last_m / closing + 20.0))),
        ]

    def transfer(self, point: Floats, time_s: float, then: list[AnyStep]) -> Goal:
        goal, spent_s = self._goal, self._time_s - time_s
        changes = {"position_m": self.entry(point), "time_s": time_s, "then": then}
        changes |= {"earliest_time_s": max((goal.earliest_time_s or 0.0) - spent_s, 0.01 * time_s)}
        changes |= {} if "burns" in goal.model_fields_set else {"burns": "auto"}
        return Stage.model_construct(**dict(goal) | changes)

    def further_out(self, goal: Goal, metres: float) -> Goal:
        """The corridor keeps its time."""
        (hold, line, *rest), place = goal.then, np.array(goal.position_m)
        entry = (place + self._axis * math.ceil(metres)).round(3).tolist()
        speed = line.row()["start_speed_m_s"] * (1.0 + metres / math.dist(place, self._origin)) ** _STEEPENING
        then = [
            hold.model_copy(update={"position_m": entry}),
            line.model_copy(update={"start_speed_m_s": float(f"{speed:.3g}")}),
        ]
        return goal.model_copy(update={"position_m": entry, "then": [*then, *rest]})

    def _transfer_prices(self) -> tuple[Floats, Floats]:
        """Times, and about the cost of the cheapest two burns that are over by each."""
        problem = Problem(
            with_other_goal(self._scenario, self.transfer(self.start, self._time_s, [])), stochastic=False
        )
        designs = Genes(problem, 2, DELTA_V, 1.0).designs(np.random.default_rng(0).random((4000, 3)))
        designs = designs[np.argsort(designs[:, 2], kind="stable")]
        costs = problem.evaluate(DELTA_V, designs, problem.zones(2)[:0])["dv_nominal"]
        return designs[:, 2], _WITH_ERRORS * np.fmin.accumulate(costs)

    def surcharge(self, assessment: Assessment) -> float:
        return float(np.interp(self._time_s - assessment.duration_s, *self._prices))

    def case(self, point: Floats) -> tuple[Scenario, Plan]:
        """A scenario that starts at the first hold. Its zones are those of a mission's last four steps."""
        scenario, file, entry = self._scenario, self._scenario.file, self.entry(point)
        sigma_m = _HANDOVER_MARGIN * self.handover_m * file.sigma_level / 3.0
        errors = {
            "position_error_m": [sigma_m] * 3,
            "velocity_error_m_s": [0.5 * file.fsw.translation_frequency_rad_s * sigma_m] * 3,
        }
        zones = [
            zone.model_copy(
                update={"first_step": max(int(row.first_step) - _LEAST_STEPS, -APPROACH_STEPS), "last_step": last}
            )
            for zone, row in zip(file.requirements.zone, file.requirements.zones(_LEAST_STEPS), strict=True)
            if (last := min(int(row.last_step) - _LEAST_STEPS, -1)) >= -APPROACH_STEPS and row.first_step < _LEAST_STEPS
        ]
        changes = {
            "chaser": file.chaser.model_copy(update=errors | {"covariance": None}),
            "requirements": file.requirements.model_copy(update={"zone": zones, "lighting": None}),
            "goal": self._goal.model_copy(update={"time_s": (1.0 - _LEAST_SHARE) * self._time_s}),
        }
        orbits = replace(scenario.orbits, relative_ric=Motion(Vec3(*entry), ZERO), errors={})
        alone = rebuilt(replace(scenario, departure=None), file.model_copy(update=changes), orbits)
        return alone, Plan(scenario.source, self.steps(point))


def _mission(scenario: Scenario, goal: Goal, work: Work, further: float) -> Verdict:
    approach = _Approach(scenario, goal, work, further)
    full = FullSearch(approach, replace(work, report=lambda _: None))
    full.search(_STRIDE, _ROUNDS)
    (point, _, alone), time_s = min(full.mending(), key=full.distance), goal.window_s[1]
    steps = approach.steps(point)
    left_s = max(time_s - sum(step.row()["duration_s"] for step in steps), _LEAST_SHARE * time_s)
    transfer = approach.transfer(point, math.floor(left_s) or left_s, steps)
    sequel = Sequel(approach.handover_m, float(np.nan_to_num(alone.dv_3sigma_m_s)), approach.further_out)
    briefer = replace(work, options=replace(work.options, effort=_TRANSFER_EFFORT * work.options.effort))
    verdict = find_waypoints(with_other_goal(scenario, transfer), briefer, sequel)
    return with_goal(scenario, verdict)


def find_mission(scenario: Scenario, goal: Goal, work: Work) -> Verdict:
    """If the plan breaks a zone, it tries once more with the first hold further out."""
    first = _mission(scenario, goal, work, 1.0)
    zones = (f"{ZONE}{number}" for number, zone in enumerate(first.zones, 1) if zone.kind != "speed_limit")
    if work.should_stop() or {SPHERE, *zones}.isdisjoint(map(about_of, first.failures)):
        return first
    second = _mission(scenario, goal, work, _SECOND_TRY)
    return second if len(second.failures) < len(first.failures) else first
