"""The path from low Earth orbit, by a powered flyby of the Moon, to a given point at a given time.

Both burns are along the velocity, at perigee and at perilune. So five numbers fix the path: three that turn the
flyby, and the speeds before and after it. Five conditions fix those: the point, and the height and time of perigee.
Under an ephemeris, each path is found in the circular problem first, and then again from there.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from fsw.astro.cislunar_frames import EarthMoon, coast_in_frame, dcm_rotating_from_gcrf, rotating_to_gcrf
from fsw.astro.earth import RADIUS
from fsw.astro.three_body import DISTANCE, EARTH_MU, MOON_MU, MOON_RADIUS, RATE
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
    system: EarthMoon = field(default_factory=EarthMoon.new)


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


def as_seen_from_earth(system: EarthMoon, time_s: float, state: Motion) -> Motion:
    """As `from_earth`, on the circle or under an ephemeris."""
    if not system.ephemeris.lead:
        return from_earth(state)
    axes, (position, velocity) = dcm_rotating_from_gcrf(system, time_s), rotating_to_gcrf(system, time_s, state)
    return Motion(axes @ position, axes @ velocity)


def _perigee(state: Motion) -> tuple[float, float]:
    """Its radius, and the time since it, on the osculating ellipse."""
    position, velocity = state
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
    early = coast_in_frame(problem.system, problem.outbound_s, before, early_s - problem.outbound_s)
    radius, since_s = _perigee(as_seen_from_earth(problem.system, early_s, early))
    miss = coast_in_frame(problem.system, problem.outbound_s, after, problem.inbound_s).position - problem.point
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
    injected = coast_in_frame(problem.system, problem.outbound_s, before, -problem.outbound_s)
    position, velocity = as_seen_from_earth(problem.system, 0.0, injected)
    injection = velocity - unit(velocity) * math.sqrt(EARTH_MU / norm(position))
    parked = Motion(injected.position, injected.velocity - injection)
    arrival = coast_in_frame(problem.system, problem.outbound_s, after, problem.inbound_s)
    return Flyby(parked, injection, before, after.velocity - before.velocity, arrival)


def flybys(problem: FlybyProblem) -> list[Flyby]:
    """One for each first guess that settles."""
    found, early_s = [], _EARLY_SHARE * problem.outbound_s
    stages = [
        (replace(problem, system=EarthMoon.new()), early_s),
        *[(problem, early_s)] * bool(problem.system.ephemeris.lead),
    ]
    for unknowns in _guesses(problem):
        for stage in (*stages, (problem, 0.0)):
            tolerances = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 600}
            fit = least_squares(_misses_km, unknowns, args=stage, method="lm", **tolerances)
            unknowns = fit.x
            if not np.abs(fit.fun).max() < _SETTLED_KM:
                break
        else:
            found.append(_flown(problem, unknowns))
    return found
