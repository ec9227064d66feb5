"""Onto a safety ellipse, directly or by two burns. Gaylor and Barbee, eq. 15 to 17."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ground.design.draft import (
    Design,
    bent,
    ellipse_steps,
    in_whole_cycles,
    orbit_notes,
    orbit_rate,
    start_of,
    straightened,
    transfer_step,
    transition,
)
from ground.errors import Impossible
from ground.safety.ellipse import Ellipse
from ground.scenario.designs import EllipseRequest
from ground.scenario.load import Scenario
from telemetry_defs.records import Floats

_FREE_CLEARANCE, _LEAST_FREE_M = 2.0, 10.0  # a size that is left free is at least twice the keep-out radius
_BURN_WEIGHT = 1e-3  # among points equally near, it picks the one with the least burn
_ON_IT = 1e-3  # of the ellipse's size
_TRANSFER_ORBITS = np.linspace(0.05, 0.45, 17)


class _Family:
    """The ellipses and phases that a request allows, by five numbers of which those that it fixes are not used."""

    def __init__(self, request: EllipseRequest, rate: float, least_m: float, sense: float) -> None:
        self._request, self._rate, self._least_m, self._sense = request, rate, least_m, sense

    def member(self, numbers: Floats) -> tuple[Ellipse, float]:
        request, (height, width, centre, bias, phase) = self._request, numbers
        shape = None if request.tilt_deg is None else 2.0 * math.tan(math.radians(request.tilt_deg))
        least_m = self._least_m + abs(2.0 * (request.walk_m_s or 0.0) / (3.0 * self._rate))
        radial = request.radial_m or max(least_m, least_m / abs(shape or 1.0)) + abs(height)
        cross_track = self._sense * (max(least_m, 0.2 * radial) + abs(width)) if shape is None else shape * radial
        cross_track = cross_track if request.cross_track_m is None else request.cross_track_m
        room_m = radial * (1.0 - self._least_m / max(min(radial, abs(cross_track)), self._least_m))  # for a free walk
        walk = -1.5 * self._rate * min(max(bias, -room_m), room_m) if request.walk_m_s is None else request.walk_m_s
        centre = centre if request.centre_m is None else request.centre_m
        ellipse = Ellipse(self._rate, float(radial), float(cross_track), float(centre), float(walk) + 0.0)
        return ellipse, phase if request.phase_deg is None else math.radians(request.phase_deg)

    def misfit(self, numbers: Floats, state: Floats) -> Floats:
        ellipse, phase = self.member(numbers)
        return np.asarray((ellipse.state(phase) - state) * np.repeat([1.0, _BURN_WEIGHT / self._rate], 3))


def nearest_injection(
    request: EllipseRequest, rate: float, state: Floats, radius_m: float = 0.0
) -> tuple[Ellipse, float]:
    """The ellipse, and the phase [rad] of its point nearest to the position. Keys that are not given are free."""
    least_m, best = max(_FREE_CLEARANCE * radius_m, _LEAST_FREE_M), []
    size = max(math.hypot(state[0], state[2]), least_m)
    for sense, phase in itertools.product((1.0, -1.0), np.linspace(-0.5, 1.5, 8, endpoint=False) * math.pi + 0.1):
        family, guess = _Family(request, rate, least_m, sense), [size / 2.0, size / 2.0, state[1], 0.0, phase]
        bounds = np.array([[-np.inf] * 4 + [-0.5 * math.pi], [np.inf] * 4 + [1.5 * math.pi]])
        fit = least_squares(
            family.misfit, guess, bounds=bounds, x_scale=[size] * 4 + [1.0], args=(state,), max_nfev=200
        )
        best.append((fit.cost, *family.member(fit.x)))
    _, ellipse, phase = min(best, key=lambda each: float(f"{each[0]:.5g}"))
    return ellipse, float(phase)


def two_burns(rate: float, state: Floats, end: Floats, duration_s: float) -> tuple[float, float, float]:
    """Their sizes by Clohessy and Wiltshire, and the least range on the way."""
    matrix = transition(rate, duration_s)
    start = np.r_[state[:3], np.linalg.lstsq(matrix[:3, 3:], end[:3] - matrix[:3, :3] @ state[:3])[0]]
    ranges = [math.hypot(*(transition(rate, time_s) @ start)[:3]) for time_s in np.linspace(0.0, duration_s, 40)]
    return math.dist(start[3:], state[3:]), math.dist(end[3:], (matrix @ start)[3:]), min(ranges)


def _check(request: EllipseRequest, ellipse: Ellipse, radius_m: float) -> None:
    try:
        ellipse.check(radius_m)
    except Impossible as error:
        if error.key != "cross_track_m" or request.tilt_deg is None:
            raise
        raise Impossible(error.reason, "tilt_deg", replace(ellipse, cross_track_m=error.nearest).tilt_deg) from None


def design_ellipse(scenario: Scenario, request: EllipseRequest) -> tuple[Design, Ellipse, float]:
    """With the ellipse, and the phase at which it is joined."""
    start, rate, radius_m = start_of(scenario, request.keep_steps), orbit_rate(scenario), scenario.file.sphere_radius_m
    state, period_s = np.r_[straightened(scenario, start.state[:3]), start.state[3:]], 2.0 * math.pi / rate
    ellipse, phase = nearest_injection(request, rate, state, radius_m)
    _check(request, ellipse, radius_m)
    point, steps = ellipse.state(phase), list(start.steps)
    distance_m, burns, transfer_s = math.dist(point[:3], state[:3]), [math.dist(point[3:], state[3:])], 0.0
    if distance_m > _ON_IT * ellipse.radial_m:
        times = [
            in_whole_cycles(scenario, t)
            for t in ([request.transfer_s] if request.transfer_s else period_s * _TRANSFER_ORBITS)
        ]
        ways = {time_s: two_burns(rate, state, point, time_s) for time_s in times}
        transfer_s = min(ways, key=lambda time_s: (ways[time_s][2] <= radius_m, sum(ways[time_s][:2])))
        burns = list(ways[transfer_s][:2])
        steps.append(transfer_step(scenario, start.state[:3], bent(scenario, point[:3]), transfer_s))
    steps += ellipse_steps(scenario, ellipse.tilt_deg, ellipse.walk_m_s, request.duration_s or period_s)
    figures = ellipse_figures(ellipse) | {
        "phase_deg": math.degrees(phase),
        "injection": "two burns" if transfer_s else "direct",
        "injection_point_m": point[:3].tolist(),
        "distance_m": distance_m,
        "transfer_s": transfer_s,
        "burns_m_s": burns,
    }
    return Design("ellipse", figures, {"step": steps}, orbit_notes(scenario)), ellipse, phase


def ellipse_figures(ellipse: Ellipse) -> dict[str, object]:
    keys = ("radial_m", "cross_track_m", "tilt_deg", "centre_m", "walk_m_s", "clearance_m")
    return {key: getattr(ellipse, key) for key in keys}
