"""The direction in which to leave a host. Gaylor and Barbee, eq. 2 to 4.

The spring pushes along the host's body x axis, and the host is turned to aim it: by the azimuth about the orbit's
normal, from radial toward in-track, and then by the elevation toward the normal.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from ground.compute.workers import Cores, in_order
from ground.design.draft import Design, chaser_at, in_whole_cycles, orbit_rate, rounded
from ground.design.drift import DAY_S, closest_returns, coasted, step_count
from ground.errors import Impossible
from ground.safety.ellipse import ROOM
from ground.scenario.designs import Separation
from ground.scenario.load import Scenario
from telemetry_defs.records import Floats

_DIRECTIONS_IN_A_TASK = 24
_LEAST_GAP_M = 0.5
_COAST_ORBITS = 1.0 / 16.0


@dataclass(frozen=True)
class SeparationMap:
    azimuths_deg: Floats
    elevations_deg: Floats
    closest_m: Floats  # a row for each elevation
    best_deg: Floats  # azimuth and elevation
    best_m: float


def _attitude(angles_deg: Floats) -> Rotation:
    return Rotation.from_euler("ZY", angles_deg * [1.0, -1.0], degrees=True)


def release(scenario: Scenario, request: Separation, angles_deg: Floats) -> Floats:
    """The relative state for each azimuth and elevation. The host's rate is relative to RIC, as this velocity is."""
    spin = np.cross(np.radians(scenario.file.target.rate_deg_s), request.attachment_m)
    attitude = _attitude(angles_deg)
    return np.hstack([attitude.apply(request.attachment_m), attitude.apply(spin + np.array([request.speed_m_s, 0, 0]))])


def closest_approaches(scenario: Scenario, request: Separation, angles_deg: Floats) -> Floats:
    duration_s, out = request.days * DAY_S, np.zeros(len(angles_deg))
    closest_returns(
        scenario.world, release(scenario, request, angles_deg), duration_s, step_count(scenario, duration_s), out
    )
    return np.nan_to_num(out, nan=0.0)


def separation_map(
    scenario: Scenario, request: Separation, progress: Callable[[float], None] = lambda _: None
) -> SeparationMap:
    quarter = math.ceil(90.0 / request.grid_deg)
    azimuths, elevations = np.linspace(0.0, 360.0, 4 * quarter + 1), np.linspace(-90.0, 90.0, 2 * quarter + 1)
    grid = np.stack(np.meshgrid(azimuths, elevations), axis=-1).reshape(-1, 2)
    pieces, found = np.array_split(grid, math.ceil(len(grid) / _DIRECTIONS_IN_A_TASK)), []
    with contextlib.closing(Cores()) as workers:
        for _, ranges in in_order(
            workers, closest_approaches, ((scenario, request, each) for each in pieces), lambda: False
        ):
            found.append(ranges)
            progress(len(found) / len(pieces))
    closest: Floats = np.concatenate(found)  # type: ignore[arg-type]

    # Forward and backward are twins, but for the perturbations. Forward is taken unless it is clearly worse.
    start = grid[np.argmax(closest * np.where(grid[:, 0] < 180.0, 1.02, 1.0))]
    options = {"initial_simplex": start + np.eye(3, 2) * 45.0 / quarter, "xatol": 0.02, "fatol": math.inf}
    best = minimize(
        lambda at: -closest_approaches(scenario, request, at[None])[0], start, method="Nelder-Mead", options=options
    )
    return SeparationMap(azimuths, elevations, closest.reshape(len(elevations), -1), best.x, -float(best.fun))


def _region(found: SeparationMap, required_m: float) -> tuple[float, float]:
    """The share of all directions that meet the requirement, and the angle from the best to the nearest that fails."""
    angles = np.stack(np.meshgrid(found.azimuths_deg[:-1], found.elevations_deg), axis=-1).reshape(-1, 2)
    meets, weights = found.closest_m[:, :-1].ravel() >= required_m, np.cos(np.radians(angles[:, 1]))
    cosines = (
        _attitude(angles[~meets]).apply([1, 0, 0]) @ _attitude(found.best_deg).apply([1, 0, 0])
        if not meets.all()
        else [-1.0]
    )
    return float(weights[meets].sum() / weights.sum()), math.degrees(math.acos(min(max(cosines), 1.0)))


def _once_clear(scenario: Scenario, state: Floats) -> tuple[float, Floats]:
    """A flight cannot start inside the keep-out sphere, so it starts when the chaser has left that."""
    file, time_s, later = scenario.file, 0.0, state
    error_m = file.requirements.safety_sigma * max(scenario.world.start.position_sigma)
    clear_m, speed = file.sphere_radius_m + error_m + _LEAST_GAP_M, math.hypot(*state[3:])
    while (lacking_m := clear_m - math.hypot(*later[:3])) > 0.0 and time_s < DAY_S:
        time_s += max(lacking_m, 0.01 * clear_m) / speed
        later = np.ravel(coasted(scenario, state, time_s).chaser)
    return time_s, later


def design_separation(scenario: Scenario, request: Separation, found: SeparationMap) -> Design:
    if found.best_m < request.required_range_m:
        reason = f"at {request.speed_m_s:g} m/s even the best direction comes back to {found.best_m:.5g} m"
        raise Impossible(reason, "required_range_m", found.best_m / ROOM)
    azimuth, elevation = rounded(found.best_deg, 2)
    angles = np.array([azimuth % 360.0, elevation])
    delay_s, state = _once_clear(scenario, release(scenario, request, angles))
    share, tolerance_deg = _region(found, request.required_range_m)
    figures = {
        "azimuth_deg": float(angles[0]),
        "elevation_deg": elevation,
        "closest_approach_m": found.best_m,
        "in_track_closest_approach_m": float(closest_approaches(scenario, request, np.array([[90.0, 0.0]]))[0]),
        "required_range_m": request.required_range_m,
        "share_meeting_requirement": share,
        "pointing_tolerance_deg": tolerance_deg,
        "flight_starts_after_s": delay_s,
    }
    coast_s = in_whole_cycles(scenario, request.coast_s or _COAST_ORBITS * 2.0 * math.pi / orbit_rate(scenario))
    changes = {
        "target": {"attitude_deg": rounded(_attitude(angles).as_rotvec(degrees=True))},
        "chaser": chaser_at(state),
        "step": [{"do": "coast", "duration_s": coast_s}],
    }
    environment = scenario.world.environment
    lacks = [key for key in ("sun_and_moon", "solar_pressure") if not getattr(environment, key)]
    return Design("separation", figures, changes, [f"the map leaves out environment.{key}" for key in lacks])
