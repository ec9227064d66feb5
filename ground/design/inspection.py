"""An inspection from six sides that ends on a walking safety ellipse."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ground.design import octahedron
from ground.design.draft import (
    Design,
    Start,
    Values,
    ellipse_steps,
    in_whole_cycles,
    orbit_notes,
    orbit_rate,
    rounded,
    start_of,
    transfer_step,
    zones_with,
)
from ground.design.drift import drift_path
from ground.design.injection import ellipse_figures
from ground.design.octahedron import axis_clearance, clearance
from ground.design.tour import Setting, Tour, least_range
from ground.errors import Impossible, InputError
from ground.safety.ellipse import ROOM
from ground.scenario.designs import Inspection
from ground.scenario.load import Scenario
from telemetry_defs.records import Floats

ZONE = "safety sphere"
_USUAL_LEG_ORBITS = 1200.0 / 86164.1  # the paper's, in GEO
_LEG_ORBITS = np.geomspace(5e-4, 0.4, 48)
_JOINED_ORBITS = 0.125


@dataclass(frozen=True)
class Inspected:
    """A design, and what its report draws."""

    design: Design
    tour: Tour
    error_shape: Floats
    drifts: list[tuple[Floats, Floats]]  # times and positions, from each waypoint in turn


def _joint_covariance(scenario: Scenario, request: Inspection, of_filter: Floats | None) -> Floats:
    """The filter's is of the relative position, so it has the vehicles' correlation, which their sum leaves out."""
    if request.from_filter:
        if of_filter is None:
            raise InputError(
                f"{scenario.source}: from_filter takes the filter's covariance after the steps that are kept, and none "
                "is kept. Give the scenario a coast or an approach, and keep it with --append or keep_steps"
            )
        return of_filter[:3, :3]
    start = scenario.world.start
    given = (
        (request.target_covariance_m2, start.target_position_sigma),
        (request.chaser_covariance_m2, start.position_sigma),
    )
    return np.asarray(sum(np.diag(sigma**2) if matrix is None else np.array(matrix) for matrix, sigma in given))


def _around(shape: Floats, pad_m: float, turn: str) -> Floats:
    if turn == "fitted":
        return octahedron.padded(shape, pad_m)
    return np.eye(3) * max(math.sqrt(max(np.linalg.eigvalsh(shape)[-1], 0.0)) + pad_m, 1e-3) ** 2


class _Sizing:
    """Chooses the range and the leg time. Their figure 16."""

    def __init__(self, scenario: Scenario, request: Inspection, setting: Setting) -> None:
        self._scenario, self._request, self._setting = scenario, request, setting
        self._period_s = 2.0 * math.pi / setting.rate
        self._times = sorted({in_whole_cycles(scenario, time_s) for time_s in _LEG_ORBITS * self._period_s})
        self._wanted_s = in_whole_cycles(scenario, request.leg_s or round(_USUAL_LEG_ORBITS * self._period_s, -1))

    def _tour(self, leg_s: float, range_m: float | None) -> Tour | None:
        """None if its legs cut into the guard."""
        least_m = least_range(self._setting, leg_s)
        fits = least_m < math.inf and (range_m or least_m) >= least_m and leg_s <= self._times[-1]
        return Tour(self._setting, range_m or least_m, leg_s, self._request.days) if fits else None

    def _wanted(self) -> Tour:
        if tour := self._tour(self._wanted_s, self._request.range_m):
            return tour
        if self._wanted_s > self._times[-1] or (least_m := least_range(self._setting, self._wanted_s)) == math.inf:
            longest_s = max([time_s for time_s in self._times if self._tour(time_s, None)], default=self._times[0])
            raise Impossible(f"legs of {self._wanted_s:g} s curve too much to follow the edges", "leg_s", longest_s)
        raise Impossible(
            f"at {self._request.range_m:g} m the curved legs cut into the {ZONE}", "range_m", least_m * 1.0001
        )

    def _quickest(self, budget: float, range_m: float | None) -> Tour:
        if not (tours := [tour for time_s in self._times if (tour := self._tour(time_s, range_m))]):
            return self._wanted()
        if not (within := [tour for tour in tours if tour.total_m_s <= budget]):
            least = min(tour.total_m_s for tour in tours)
            raise Impossible(f"no leg time brings the tour within {budget:g} m/s", "budget_m_s", least * 1.0001)
        best = within[0]
        too_short_s = max([time_s for time_s in self._times if time_s < best.leg_s], default=best.leg_s)
        while (leg_s := in_whole_cycles(self._scenario, (too_short_s + best.leg_s) / 2.0)) < best.leg_s:
            if (tour := self._tour(leg_s, range_m)) and tour.total_m_s <= budget:
                best = tour
            else:
                too_short_s = leg_s
        return best

    def _nearest(self, budget: float) -> Tour:
        """To the wanted range and leg time, by their ratios."""
        closest = self._quickest(budget, None)
        wanted_m, tours = self._request.range_m or closest.range_m, [closest]
        for range_m in np.geomspace(closest.range_m, max(wanted_m, closest.range_m), 9)[1:].tolist():
            try:
                tours.append(self._quickest(budget, range_m))
            except Impossible:
                break
        return min(
            tours, key=lambda t: math.hypot(math.log(t.range_m / wanted_m), max(math.log(t.leg_s / self._wanted_s), 0))
        )

    def _check_walk(self) -> None:
        """Eq. 21 widens the octahedron for the walk. It may double it, or take what a given range has to spare."""
        setting, range_m = self._setting, self._request.range_m
        spare_m = setting.straight_range_m
        if range_m and range_m < setting.straight_range_m + setting.walk_extension_m:
            spare_m = range_m - least_range(replace(setting, walk_m_s=0.0), self._wanted_s)
        elif range_m:
            return
        if 0.0 < spare_m < setting.walk_extension_m:
            reason = f"a walk of {setting.walk_m_s:g} m/s needs {setting.walk_extension_m:.4g} m more range"
            nearest = setting.walk_m_s * spare_m / setting.walk_extension_m / ROOM
            raise Impossible(f"{reason}, and there is room for {spare_m:.4g} m", "walk_m_s", nearest)

    def chosen(self) -> Tour:
        self._check_walk()
        request = self._request
        if (budget := request.budget_m_s) is None:
            return self._wanted()
        if request.leg_s and (wanted := self._tour(self._wanted_s, request.range_m)) and wanted.total_m_s <= budget:
            return wanted
        if request.fit_range:
            return self._nearest(budget)
        tour = self._quickest(budget, request.range_m)
        if request.leg_s:
            cost = f"with legs of {self._wanted_s:g} s it takes {self._wanted().total_m_s:.4g} m/s, over {budget:g} m/s"
            raise Impossible(cost, "leg_s", tour.leg_s)
        return tour


def _zone(shape: Floats, first_step: int, last_step: int) -> Values:
    """A zone lies along the RIC axes, so it is the largest such ellipsoid, of its proportions, inside the shape."""
    axes = np.diag(np.linalg.inv(shape)) ** -0.5
    axes /= math.sqrt(np.linalg.eigvalsh(np.linalg.inv(shape) * np.outer(axes, axes))[-1])
    axes = np.maximum(np.floor(axes * 1e3) / 1e3, 1e-3)
    size = {"radius_m": float(axes[0])} if np.ptp(axes) < 0.002 else {"semi_axes_m": axes.tolist()}
    return {"name": ZONE, "kind": "keep_out", **size, "first_step": first_step, "last_step": last_step}


def _changes(scenario: Scenario, request: Inspection, start: Start, tour: Tour, unpadded: Floats) -> Values:
    order, sense = tour.choice
    points = tour.waypoints[tour.setting.orders[order]]
    steps = [*start.steps, transfer_step(scenario, start.state[:3], points[0], tour.transfer_s)]
    steps += [transfer_step(scenario, point, point, tour.leg_s) for point in points[1:]]
    starts_inside = clearance(np.tile(start.state[:3], (2, 1)), tour.setting.guard) < 1.0
    zone = _zone(unpadded, len(start.steps) + 1 + int(starts_inside), len(steps))
    duration_s = request.duration_s or _JOINED_ORBITS * 2.0 * math.pi / tour.setting.rate
    steps += ellipse_steps(scenario, sense * tour.ellipse.tilt_deg, request.walk_m_s, duration_s)
    return {"step": steps, "requirements": {"zone": zones_with(scenario, (ZONE,), len(start.steps), zone)}}


def _notes(tour: Tour, drifts: list[tuple[Floats, Floats]], request: Inspection) -> Iterator[str]:
    setting, (order, _) = tour.setting, tour.choice
    if (
        clearance(tour.transfers[2][setting.orders[order, 0]], setting.guard)
        < 1.0
        <= clearance(np.tile(setting.start[:3], (2, 1)), setting.guard)
    ):
        yield f"the way to the first waypoint cuts into the {ZONE}: start from elsewhere"
    if (nearest := axis_clearance(tour.paths[tour.edges[order]]).min()) < setting.pad_m:
        yield f"a leg passes {nearest:.3g} m from the velocity axis"
    if tour.misfit > 0.01:
        yield f"the waypoints lie up to {tour.misfit:.0%} off one safety ellipse. That through the last is joined"
    for number, (_, path) in zip(setting.orders[order] + 1, drifts, strict=True):
        if clearance(path, setting.guard) < 1.0:
            yield f"a missed burn at waypoint {number} leads into the {ZONE} within {request.days:g} days"


def design_inspection(scenario: Scenario, request: Inspection) -> Inspected:
    start, sigmas = start_of(scenario, request.keep_steps), octahedron.sigmas_for(request.collision_probability)
    shape = sigmas**2 * _joint_covariance(scenario, request, start.filter_covariance)
    bodies_m = scenario.file.target.radius_m + scenario.file.chaser.radius_m
    bodies_m = max(bodies_m, scenario.file.sphere_radius_m - math.sqrt(max(np.linalg.eigvalsh(shape)[0], 0.0)))
    guard = _around(shape, pad_m := bodies_m + request.margin_m, request.turn)
    directions = octahedron.turned(request.turn, guard)
    setting = Setting(orbit_rate(scenario), directions, guard, pad_m, request.closed, request.walk_m_s, start.state)
    tour = _Sizing(scenario, request, setting).chosen()
    order, sense = tour.choice
    visits, edges = setting.orders[order], tour.edges[order]
    arrivals = np.vstack([tour.transfers[1][visits[0]], tour.arriving[edges]])
    times = start.time_s + tour.transfer_s + tour.leg_s * np.arange(len(visits))
    drifts = [
        drift_path(scenario, state, time_s, request.days)
        for state, time_s in zip(arrivals, times.tolist(), strict=True)
    ]
    figures = {
        "sigmas": sigmas,
        "error_ellipsoid_m": np.sqrt(np.abs(np.linalg.eigvalsh(shape)))[::-1].tolist(),
        "guard_m": np.sqrt(np.linalg.eigvalsh(guard))[::-1].tolist(),
        "straight_range_m": setting.straight_range_m + setting.walk_extension_m,
        "range_m": tour.range_m,
        "leg_s": tour.leg_s,
        "leg_range_m": float(clearance(tour.paths[edges], np.eye(3)).min()),
        "axis_clearance_m": float(axis_clearance(tour.paths[edges]).min()),
        "waypoints_m": rounded(tour.waypoints),
        "order": (visits + 1).tolist(),
        "orders": len(setting.orders),
        "best_order_dv_m_s": float(tour.costs.min()),
        "worst_order_dv_m_s": float(tour.costs.max()),
        "order_dv_m_s": float(tour.costs[order]),
        "total_dv_m_s": tour.total_m_s,
        "drift_ranges_m": [float(clearance(path, np.eye(3))) for _, path in drifts],
    } | ellipse_figures(replace(tour.ellipse, cross_track_m=sense * tour.ellipse.cross_track_m))
    figures.pop("centre_m")
    changes = _changes(scenario, request, start, tour, _around(shape, bodies_m, request.turn))
    notes = [*orbit_notes(scenario), *_notes(tour, drifts, request)]
    return Inspected(Design("inspection", figures, changes, notes), tour, shape, drifts)
