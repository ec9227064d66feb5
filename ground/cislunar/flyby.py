"""The path from low Earth orbit, by a powered flyby of the Moon, to a given point at a given time.

Both burns are along the velocity, at perigee and at perilune. So five numbers fix the path: three that turn the
flyby, and the speeds before and after it. Five conditions fix those: the point, and the height and time of perigee.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from fsw.astro.earth import RADIUS
from fsw.astro.three_body import DISTANCE, EARTH_MU, MOON_MU, MOON_RADIUS, RATE, coast_rotating
from fsw.astro.vectors import X_AXIS, Y_AXIS, Z_AXIS, Motion, Vec3, cross, dot, norm, unit
from telemetry_defs.records import Floats

_KM = 1e3
_APPROACH_M_S = 850.0  # about the speed with which the Moon overtakes the chaser
_SETTLED_KM = 1e-3
_EARLY_SHARE = 0.2  # of the way out. A first guess is followed back only so far, since it may strike the Earth


@dataclass(frozen=True)
class FlybyProblem:
    parking_altitude_m: float
    flyby_altitude_m: float
    outbound_s: float  # from injection to the flyby
    inbound_s: float  # from the flyby to the point
    point: Vec3  # m, rotating


@dataclass(frozen=True)
class Flyby:
    """States in the rotating frame, each just before its burn; and the burns."""

    parked: Motion
    injection: Vec3
    perilune: Motion
    braking: Vec3
    arrival: Motion


def from_earth(state: Motion) -> Motion:
    """With the inertial velocity, in the rotating frame's axes."""
    position = state.position + X_AXIS * DISTANCE
    return Motion(position, state.velocity + cross(Z_AXIS * RATE, position))


def _perigee(state: Motion) -> tuple[float, float]:
    """Its radius, and the time since it, on the osculating ellipse."""
    position, velocity = from_earth(state)
    axis = 1.0 / max(2.0 / norm(position) - dot(velocity, velocity) / EARTH_MU, 0.1 / DISTANCE)
    sine, cosine = dot(position, velocity) / math.sqrt(EARTH_MU * axis), 1.0 - norm(position) / axis
    return axis * (1.0 - math.hypot(sine, cosine)), (math.atan2(sine, cosine) - sine) * math.sqrt(axis**3 / EARTH_MU)


def _at_perilune(problem: FlybyProblem, unknowns: Floats) -> tuple[Motion, Motion]:
    """Before and after the burn. The unknowns are a rotation vector, and two speeds in km/s."""
    up, ahead, _ = (Vec3(*axis) for axis in Rotation.from_rotvec(unknowns[:3]).as_matrix().T.tolist())
    position = up * (MOON_RADIUS + problem.flyby_altitude_m)
    before, after = (Motion(position, ahead * (speed * _KM)) for speed in unknowns[3:].tolist())
    return before, after


def _misses_km(unknowns: Floats, problem: FlybyProblem, early_s: float) -> Floats:
    before, after = _at_perilune(problem, unknowns)
    radius, since_s = _perigee(coast_rotating(before, early_s - problem.outbound_s))
    miss = coast_rotating(after, problem.inbound_s).position - problem.point
    return np.array([*miss, radius - RADIUS - problem.parking_altitude_m, (since_s - early_s) * _KM]) / _KM


def _guesses(problem: FlybyProblem) -> list[Floats]:
    """The chaser comes from ahead of the Moon, and leaves for the point nearly on a parabola, either way round."""
    radius, out = MOON_RADIUS + problem.flyby_altitude_m, unit(problem.point)
    escape, swept = math.sqrt(2.0 * MOON_MU / radius), math.acos(2.0 * min(radius / norm(problem.point), 1.0) - 1.0)
    across, guesses = unit(cross(out, Y_AXIS)), []
    for roll in np.arange(8) * math.pi / 4.0:
        normal = across * math.cos(roll) + cross(out, across) * math.sin(roll)
        up = out * math.cos(swept) - cross(normal, out) * math.sin(swept)
        turn = Rotation.from_matrix(np.transpose([up, cross(normal, up), normal])).as_rotvec()
        guesses.append(np.r_[turn, math.hypot(escape, _APPROACH_M_S) / _KM, escape / _KM])
    return guesses


def _flown(problem: FlybyProblem, unknowns: Floats) -> Flyby:
    before, after = _at_perilune(problem, unknowns)
    injected = coast_rotating(before, -problem.outbound_s)
    position, velocity = from_earth(injected)
    injection = velocity - unit(velocity) * math.sqrt(EARTH_MU / norm(position))
    parked = Motion(injected.position, injected.velocity - injection)
    return Flyby(parked, injection, before, after.velocity - before.velocity, coast_rotating(after, problem.inbound_s))


def flybys(problem: FlybyProblem) -> list[Flyby]:
    """One for each first guess that settles."""
    found = []
    for unknowns in _guesses(problem):
        for early_s in (_EARLY_SHARE * problem.outbound_s, 0.0):
            tolerances = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 600}
            fit = least_squares(_misses_km, unknowns, args=(problem, early_s), method="lm", **tolerances)
            unknowns = fit.x
            if not np.abs(fit.fun).max() < _SETTLED_KM:
                break
        else:
            found.append(_flown(problem, unknowns))
    return found
