"""Proposes the steps of a docking: a transfer, a hold outside the zones, the corridor, a last hold, and contact.

The last four steps are designed first, on their own, with a price on the time that they take from the transfer.
The transfer is then planned as for any goal that has fixed steps to follow.
"""

import math
from dataclasses import replace

import numpy as np

from fsw.astro.port_frame import port_frame
from fsw.astro.rotations import quaternion
from fsw.astro.vectors import ZERO, Motion, Vec3, motion, vec
from ground.planner.coarse import Assessment, coarse_factor, rebuilt
from ground.planner.full_search import Family, FullSearch, Work
from ground.planner.limits import EARLIEST, GAP, LEG, with_goal
from ground.planner.problem import Problem
from ground.planner.search import Genes
from ground.planner.setting import DELTA_V
from ground.planner.waypoints import find_waypoints
from ground.safety.zones import KEEP_OUT
from ground.scenario.goal import Goal
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.steps import AnyStep, Dock, Glideslope, Hold
from ground.verification.docking import limits_of
from ground.verification.verdict import Verdict
from telemetry_defs.records import Floats

APPROACH_STEPS = 4
_LEAST_STEPS = APPROACH_STEPS + 4  # with a transfer of two burns
_STRIDE, _ROUNDS, _TRANSFER_ROUNDS = 0.15, 4, 2
_LEAST_SHARE = 0.1  # of the time, that the transfer gets whatever the approach takes
_SETTLING_S = 60.0  # of a hold that waits for no go
_HANDOVER = 2e-3  # of the first hold's range: the sigma of the position there, for the design of the approach
_WITH_ERRORS = 1.5  # a transfer's 3-sigma delta-v over its nominal, for the price of time
_LEAST_SPACING = 0.01  # of the time, between the transfer's burns


def _with(scenario: Scenario, **changes: object) -> Scenario:
    return replace(scenario, file=scenario.file.model_copy(update=changes))


class _Approach(Family):
    """Its numbers are the ranges of the two holds, the corridor's time, how much it slows, and the closing speed."""

    ignored = frozenset({EARLIEST, GAP, LEG})

    def __init__(self, scenario: Scenario, goal: Goal) -> None:
        self._scenario, self._goal, self._time_s = scenario, goal, goal.window_s[1]
        file, world, contact = scenario.file, scenario.world, limits_of(scenario)
        start = motion(world.start.target_gcrf), quaternion(world.target.attitude), vec(world.target.rate_body)
        frame, self._tumbles = (
            port_frame(world.ports, *start, ZERO),
            bool(scenario.flight.filter.target_rotation.tumbles),
        )
        self._origin, self._axis = np.array(frame.origin), np.array(frame.axes.x)
        if self._tumbles:  # it waits on the V-bar, on its own side
            self._origin, self._axis = (
                np.zeros(3),
                np.array([0.0, math.copysign(1.0, world.start.relative_ric[1]), 0.0]),
            )
        nearest = max(2.0 * file.chaser.radius_m, 2.0)
        reach = (file.sensors.pose and file.sensors.pose.max_range_m) or math.inf
        outside = max(self._clear_range(), 2.0 * nearest)
        speeds = np.interp([0.2, 0.8], [0.0, 1.0], [contact.min_closing_speed_m_s, contact.max_closing_speed_m_s])
        bounds = [
            (1.05 * outside, 3.0 * outside),
            (nearest, max(min(0.5 * reach, 0.5 * outside), 1.5 * nearest)),
            (0.02 * self._time_s, 0.6 * self._time_s),
            (1.0, 4.0),
            (speeds[0], speeds[1]),
        ]
        self._low, self._high = np.log(bounds).T
        self.start, self.grains = np.array([0.15, 0.4, 0.55, 0.3, 0.5]), np.zeros(len(bounds))
        self.factor = coarse_factor(scenario, Plan(scenario.source, self.steps(self.start)))
        self._prices = self._transfer_prices()

    def _clear_range(self) -> float:
        """Along the axis, to the outside of the keep-out sphere and of the zones that the transfer must keep out of."""
        zones = self._scenario.file.requirements.zones(_LEAST_STEPS)
        binding = zones[(zones["kind"] == KEEP_OUT) & ~zones["in_port"] & (zones["last_step"] >= APPROACH_STEPS - 1)]
        found = 0.0
        for radius, scale in [
            (self._scenario.file.sphere_radius_m, np.ones(3)),
            *binding[["radius", "scale"]].tolist(),
        ]:
            origin, axis = self._origin * scale, self._axis * scale
            roots = np.roots([axis @ axis, 2.0 * origin @ axis, origin @ origin - radius**2])
            found = max([found, *roots[np.isreal(roots)].real])
        return float(found)

    def _numbers(self, point: Floats) -> list[float]:
        return [float(f"{each:.3g}") for each in np.exp(self._low + point * (self._high - self._low))]

    def entry(self, point: Floats) -> list[float]:
        """The first hold's place in RIC."""
        return list(((self._origin + self._axis * self._numbers(point)[0]).round(3) + 0.0).tolist())

    def steps(self, point: Floats) -> list[AnyStep]:
        first_m, last_m, corridor_s, slowing, closing = self._numbers(point)
        hold = {"do": "hold", "frame": "port", "duration_s": self._goal.wait_s or _SETTLING_S}
        hold |= {"wait_for_go": True} if self._goal.wait_s else {}
        place = (
            {"frame": "ric", "position_m": self.entry(point)} if self._tumbles else {"position_m": [first_m, 0.0, 0.0]}
        )
        speed = float(f"{slowing * abs(first_m - last_m) / corridor_s + 1e-6:.3g}")
        line = {"position_m": [last_m, 0.0, 0.0], "duration_s": float(math.ceil(corridor_s)), "start_speed_m_s": speed}
        return [
            Hold.model_validate(hold | place),
            Glideslope.model_validate({"do": "glideslope", "frame": "port"} | line),
            Hold.model_validate(hold),
            Dock(do="dock", closing_speed_m_s=closing, duration_s=float(math.ceil(1.25 * last_m / closing + 20.0))),
        ]

    def transfer(self, point: Floats, time_s: float, then: list[AnyStep]) -> Goal:
        goal, spent_s = self._goal, self._time_s - time_s
        changes = {"position_m": self.entry(point), "time_s": time_s, "then": then}
        changes |= {"earliest_time_s": max((goal.earliest_time_s or 0.0) - spent_s, 0.01 * time_s)}
        changes |= {
            "min_spacing_s": min(goal.min_spacing_s or _LEAST_SPACING * self._time_s, goal.max_leg_s or math.inf)
        }
        return goal.model_copy(update=changes | ({} if "burns" in goal.model_fields_set else {"burns": "auto"}))

    def _transfer_prices(self) -> tuple[Floats, Floats]:
        """Times, and about the cost of the cheapest two burns that are over by each."""
        problem = Problem(_with(self._scenario, goal=self.transfer(self.start, self._time_s, [])), stochastic=False)
        designs = Genes(problem, 2, DELTA_V, 1.0).designs(np.random.default_rng(0).random((4000, 3)))
        designs = designs[np.argsort(designs[:, 2], kind="stable")]
        costs = problem.evaluate(DELTA_V, designs, problem.zones(2)[:0])["dv_nominal"]
        return designs[:, 2], _WITH_ERRORS * np.fmin.accumulate(costs)

    def surcharge(self, assessment: Assessment) -> float:
        return float(np.interp(self._time_s - assessment.duration_s, *self._prices))

    def case(self, point: Floats) -> tuple[Scenario, Plan]:
        """A scenario that starts at the first hold. Its zones are those of a mission's last four steps."""
        scenario, file, entry = self._scenario, self._scenario.file, self.entry(point)
        sigma_m = _HANDOVER * math.hypot(*entry) * file.sigma_level
        errors = {"position_error_m": [sigma_m] * 3, "velocity_error_m_s": [3.0 * scenario.orbits.rate * sigma_m] * 3}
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


def find_mission(scenario: Scenario, goal: Goal, work: Work) -> Verdict:
    approach = _Approach(scenario, goal)
    search = FullSearch(approach, replace(work, report=lambda _: None))
    search.search(_STRIDE, _ROUNDS, samples=True)
    point, time_s = np.array(search.descent.best), goal.window_s[1]
    steps = approach.steps(point)
    left_s = max(time_s - sum(step.row()["duration_s"] for step in steps), _LEAST_SHARE * time_s)
    transfer = approach.transfer(point, math.floor(left_s) or left_s, steps)
    verdict = find_waypoints(_with(scenario, goal=transfer), work, _TRANSFER_ROUNDS)
    return with_goal(scenario, verdict)
