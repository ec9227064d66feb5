"""Resolves a scenario's `[target]` and `[chaser]` to an epoch and two states."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fsw.astro.earth import MU, RADIUS
from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.astro.kepler import Ellipse, elements_to_gcrf, osculating_ellipse
from fsw.astro.vectors import Motion, Vec3
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import ForceModel
from ground.errors import InputError
from ground.scenario.epochs import Epoch, parse_epoch
from ground.scenario.schema import Elements, ScenarioFile, Vehicle
from sim.dynamics.atmosphere import LOWEST_ALTITUDE_M
from telemetry_defs.records import Floats

_DEFAULT_EPOCH = "2000-01-01T12:00:00Z"


@dataclass(frozen=True)
class Orbits:
    epoch: Epoch
    target_gcrf: Motion
    relative_ric: Motion
    warnings: tuple[str, ...]


def resolve_orbits(file: ScenarioFile, folder: Path) -> Orbits:
    """Errors name the key; the caller adds the scenario's name."""
    try:
        epoch = None if file.target.epoch is None else parse_epoch(file.target.epoch)
    except InputError as error:
        raise InputError(f"target.epoch: {error}") from None
    warnings: tuple[str, ...] = ()
    if file.target.file is not None:
        epoch, target, warnings = _from_file("target", file.target, folder, epoch)
    else:
        epoch = epoch or parse_epoch(_DEFAULT_EPOCH)
        rate = file.target.mean_motion_rad_s or 1.0
        target = _from_elements(file.target.elements or Elements(semi_major_axis_m=(MU / rate**2) ** (1 / 3)))
    _check_orbit("target", target)

    if file.chaser.position_m is None:
        _, chaser, more = _from_file("chaser", file.chaser, folder, epoch)
        relative, warnings = gcrf_to_ric(target, chaser), warnings + more
    else:
        relative = _motion([*file.chaser.position_m, *file.chaser.velocity_m_s])
    if math.hypot(*relative.position) < SHORTEST_RANGE_M:
        raise InputError(
            "chaser: its range from the target is 0 m, so they are docked or are one object. "
            "Give the chaser a position_m apart from the target"
        )
    _check_orbit("chaser", ric_to_gcrf(target, relative))
    return Orbits(epoch, target, relative, warnings)


def _motion(state: Floats | list[float]) -> Motion:
    x, y, z, u, v, w = map(float, state)
    return Motion(Vec3(x, y, z), Vec3(u, v, w))


def _from_elements(elements: Elements) -> Motion:
    e = elements.eccentricity
    shape = Ellipse(elements.semi_major_axis_m * (1.0 - e * e), e, math.radians(elements.true_anomaly_deg))
    angles = map(math.radians, (elements.inclination_deg, elements.raan_deg, elements.arg_perigee_deg))
    return elements_to_gcrf(shape, *angles)


def _from_file(key: str, vehicle: Vehicle, folder: Path, epoch: Epoch | None) -> tuple[Epoch, Motion, tuple[str, ...]]:
    from ground.scenario.orbit_files import read_state  # its libraries load only where a file is named

    try:
        state = read_state(folder / str(vehicle.file), vehicle.object, epoch, _propagate)
    except InputError as error:
        raise InputError(f"{key}.file: {error}") from None
    return state.epoch, _motion(np.r_[state.position, state.velocity]), state.warnings


def _propagate(state: Floats, seconds: float) -> Floats:
    return np.ravel(propagate_target(ForceModel.new(zonal_degree=4), _motion(state), seconds))


def _check_orbit(key: str, state: Motion) -> None:
    p, e, _ = osculating_ellipse(state)
    altitude = p / (1.0 + e) - RADIUS
    if not altitude >= LOWEST_ALTITUDE_M:
        depth = f"{-altitude / 1e3:.0f} km underground" if altitude < 0.0 else f"only {altitude / 1e3:.0f} km up"
        raise InputError(
            f"{key}: the orbit's perigee is {depth}, so it runs into the Earth. Raise it above "
            f"{LOWEST_ALTITUDE_M / 1e3:.0f} km (lengths are in metres, from the Earth's centre)"
        )
    if e >= 1.0:
        raise InputError(f"{key}: the orbit escapes the Earth (eccentricity {e:.3f}). Give a closed orbit")
