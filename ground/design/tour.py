"""A tour of the octahedron by Clohessy-Wiltshire legs: its cost in each order, and its real, curved path."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ground.design import octahedron
from ground.design.draft import transition
from ground.design.octahedron import EDGES, axis_clearance, clearance
from ground.safety.ellipse import Ellipse
from telemetry_defs.records import Floats

_SAMPLES = 24  # on a leg
_EDGE_OF = np.zeros((6, 6), int)
_EDGE_OF[EDGES[:, 0], EDGES[:, 1]] = range(len(EDGES))
# An order is preferred whose missed burns all drift this many times clear of the guard; then the next, and so on.
_DRIFT_CLEARANCES = (10.0, 3.0, 1.0)


@dataclass(frozen=True)
class Setting:
    rate: float
    directions: Floats  # of the six waypoints
    guard: Floats  # the shape that the legs must stay out of
    pad_m: float  # both vehicles' radii and the margin
    closed: bool
    walk_m_s: float
    start: Floats  # the state from which the chaser comes

    @cached_property
    def orders(self) -> NDArray[np.int64]:
        return octahedron.orders(self.closed)

    @cached_property
    def straight_range_m(self) -> float:
        """At which the straight edges graze the guard. For a sphere it is eq. 20."""
        return 1.0 / float(clearance(self.directions[EDGES], self.guard).min())

    @property
    def walk_extension_m(self) -> float:
        """Eq. 21."""
        return abs(4.0 * self.walk_m_s / self.rate)


def _legs(rate: float, starts: Floats, ends: Floats, duration_s: float) -> tuple[Floats, Floats, Floats]:
    """The states in which they leave and arrive, and their paths."""
    matrices = np.array([transition(rate, time_s) for time_s in np.linspace(0.0, duration_s, _SAMPLES + 1)])
    whole = matrices[-1]
    leaving = np.hstack([starts, (ends - starts @ whole[:3, :3].T) @ np.linalg.pinv(whole[:3, 3:]).T])
    return leaving, leaving @ whole.T, np.einsum("tij,nj->nti", matrices[:, :3], leaving)


def _sizes(changes: Floats) -> Floats:
    return np.asarray(np.linalg.norm(changes, axis=-1))


class Tour:
    def __init__(self, setting: Setting, range_m: float, leg_s: float, days: float) -> None:
        self.setting, self.range_m, self.leg_s, self._days = setting, range_m, leg_s, days
        radial, cross_track, self.misfit = octahedron.manifold(range_m * setting.directions)
        self.ellipse = Ellipse(setting.rate, radial, cross_track, walk_m_s=setting.walk_m_s)
        self.waypoints = range_m * setting.directions + [self.ellipse.bias_m, 0.0, 0.0]  # eq. 24
        self.leaving, self.arriving, self.paths = _legs(
            setting.rate, self.waypoints[EDGES[:, 0]], self.waypoints[EDGES[:, 1]], leg_s
        )
        self.edges = _EDGE_OF[setting.orders[:, :-1], setting.orders[:, 1:]]

    @property
    def clearance(self) -> float:
        """Of every curved leg that an order could use: 1 grazes the guard."""
        return float(clearance(self.paths, self.setting.guard).min())

    @cached_property
    def costs(self) -> Floats:
        """Of each order, by eq. 18: from rest at the first waypoint, and with no stop at the last."""
        leaving, arriving = self.leaving[self.edges, 3:], self.arriving[self.edges, 3:]
        return np.asarray(_sizes(leaving[:, 0]) + _sizes(leaving[:, 1:] - arriving[:, :-1]).sum(axis=1))

    @cached_property
    def transfer_s(self) -> float:
        """To the first waypoint, at about the speed of the legs."""
        legs = max(math.hypot(*self.setting.start[:3]) / (self.range_m * math.sqrt(2.0)), 1.0)
        return min(legs * self.leg_s, 0.8 * math.pi / self.setting.rate)

    @cached_property
    def transfers(self) -> tuple[Floats, Floats, Floats]:
        return _legs(self.setting.rate, np.tile(self.setting.start[:3], (6, 1)), self.waypoints, self.transfer_s)

    def joining(self, sense: float) -> Floats:
        """The velocity that injects at each waypoint, onto the ellipse that is tilted that way."""
        shape, n = sense * self.ellipse.cross_track_m / self.ellipse.radial_m, self.setting.rate
        height, side = self.waypoints[:, 0] - self.ellipse.bias_m, self.waypoints[:, 2]
        return np.column_stack([n * side / shape, self.setting.walk_m_s - 2.0 * n * height, -n * shape * height])

    @cached_property
    def totals(self) -> Floats:
        """For each order and each sense of the tilt: with the transfer before, and the injection after."""
        first, last = self.setting.orders[:, [0, -1]].T
        leaving, arriving, _ = self.transfers
        onward, home = self.leaving[self.edges[:, 0], 3:], self.arriving[self.edges[:, -1], 3:]
        coming = _sizes(leaving[first, 3:] - self.setting.start[3:]) + _sizes(onward - arriving[first, 3:])
        joins = np.column_stack([_sizes(self.joining(sense)[last] - home) for sense in (1.0, -1.0)])
        return np.asarray((self.costs - _sizes(onward) + coming)[:, None] + joins)

    def _drift_clearances(self, states: Floats) -> Floats:
        """From a quarter of an orbit on: until then it is leaving."""
        period_s = 2.0 * math.pi / self.setting.rate
        times = np.arange(0.25, max(min(self._days * 86400.0 / period_s, 8.0), 0.5), 1.0 / 48.0) * period_s
        matrices = np.array([transition(self.setting.rate, time_s)[:3] for time_s in times])
        return clearance(np.einsum("tij,nj->nti", matrices, states), self.setting.guard)

    @cached_property
    def choice(self) -> tuple[int, float]:
        """The order and the sense that cost least in all, among the safest."""
        setting, first = self.setting, self.setting.orders[:, 0]
        _, arriving, coming = self.transfers
        at_start = float(clearance(np.tile(setting.start[:3], (2, 1)), setting.guard))
        drifts = np.minimum(
            self._drift_clearances(self.arriving)[self.edges].min(axis=1), self._drift_clearances(arriving)[first]
        )
        wishes = [
            clearance(coming, setting.guard)[first] >= 0.999 * min(at_start, 1.0),
            (axis_clearance(self.paths)[self.edges] >= setting.pad_m).all(axis=1),
            *(drifts >= least for least in reversed(_DRIFT_CLEARANCES)),
        ]
        allowed = np.ones(len(first), bool)
        for wish in wishes:
            allowed = allowed & wish if (allowed & wish).any() else allowed
        order, sense = np.unravel_index(
            np.argmin(np.where(allowed[:, None], self.totals.round(9), math.inf)), self.totals.shape
        )
        return int(order), 1.0 - 2.0 * int(sense)

    @property
    def total_m_s(self) -> float:
        order, sense = self.choice
        return float(self.totals[order, int(sense < 0.0)])


def least_range(setting: Setting, leg_s: float) -> float:
    """At which the curved legs clear the guard, the walk allowed for. Infinite if none does."""
    range_m = setting.straight_range_m + setting.walk_extension_m
    for _ in range(20):
        if (room := Tour(setting, range_m, leg_s, 0.0).clearance) >= 1.0:
            return range_m
        range_m *= 1.0001 / max(room, 0.5)
    return math.inf
