"""Resolves a scenario's `[target]` and `[chaser]` to an epoch and two states."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fsw.astro.cislunar_frames import rotating_to_gcrf
from fsw.astro.earth import MU, RADIUS
from fsw.astro.frames import gcrf_to_ric, rate_ric, ric_to_gcrf
from fsw.astro.kepler import Ellipse, elements_to_gcrf, osculating_ellipse
from fsw.astro.vectors import Motion, Vec3
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import ForceModel
from ground.cislunar.halo import halo_state
from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.scenario.cislunar import Nrho
from ground.scenario.schema import Elements, ScenarioFile, Vehicle
from ground.scenario.sun import earth_moon_at
from sim.dynamics.atmosphere import LOWEST_ALTITUDE_M
from sim.dynamics.cislunar import BODIES, body_struck
from telemetry_defs.records import Floats

_DEFAULT_EPOCH = "2000-01-01T12:00:00Z"
_FARTHEST_M, _LEAST_TURN_RAD_S = 1e9, 1e-7  # of a cislunar vehicle, from the Earth and about it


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
    if file.environment.dynamics == "three_body":
        return _cislunar_orbits(file, epoch or parse_epoch(_DEFAULT_EPOCH))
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
    _check_apart(relative)
    _check_orbit("chaser", ric_to_gcrf(target, relative))
    return Orbits(epoch, target, relative, warnings)


def _cislunar_orbits(file: ScenarioFile, epoch: Epoch) -> Orbits:
    system = earth_moon_at(epoch)

    def given(vehicle: Vehicle) -> Motion | None:
        state = vehicle.earth_moon
        return rotating_to_gcrf(system, 0.0, _motion([*state.position_m, *state.velocity_m_s])) if state else None

    if not (target := given(file.target)):
        nrho = file.target.nrho or Nrho()
        position, velocity = halo_state(nrho.period_s, nrho.since_apolune_s)
        state = np.r_[np.round(position, 1), np.round(velocity, 6)]  # so that a plan's hash is the same on any machine
        target = rotating_to_gcrf(system, 0.0, _motion(state))
    chaser = given(file.chaser) or ric_to_gcrf(
        target, _motion([*(file.chaser.position_m or ()), *file.chaser.velocity_m_s])
    )
    for key, state_gcrf in (("target", target), ("chaser", chaser)):
        hint = "earth_moon is in metres, from the Moon's centre"
        if body := BODIES[body_struck(system, 0.0, state_gcrf.position)]:
            raise InputError(f"{key}: it starts inside the {body} ({hint})")
        if math.hypot(*state_gcrf.position) > _FARTHEST_M:
            raise InputError(f"{key}: it starts over {_FARTHEST_M:g} m from the Earth, where the Sun rules ({hint})")
        if not rate_ric(state_gcrf).z > _LEAST_TURN_RAD_S:
            raise InputError(f"{key}: it moves straight toward or from the Earth, so it has no RIC frame")
    _check_apart(relative := gcrf_to_ric(target, chaser))
    return Orbits(epoch, target, relative, ())


def _check_apart(relative: Motion) -> None:
    if math.hypot(*relative.position) < SHORTEST_RANGE_M:
        raise InputError(
            "chaser: its range from the target is 0 m, so they are docked or are one object. "
            "Give the chaser a position_m apart from the target"
        )


def _motion(state: Floats | list[float]) -> Motion:
    x, y, z, u, v, w = map(float, state)
    return Motion(Vec3(x, y, z), Vec3(u, v, w))


def _from_elements(elements: Elements) -> Motion:
    e = elements.eccentricity
    shape = Ellipse(elements.semi_major_axis_m * (1.0 - e * e), e, math.radians(elements.true_anomaly_deg))
    angles = map(math.radians, (elements.inclination_deg, elements.raan_deg, elements.arg_perigee_deg))
    return elements_to_gcrf(shape, *angles)


def _from_file(key: str, vehicle: Vehicle, folder: Path, epoch: Epoch | None) -> tuple[Epoch, Motion, tuple[str, ...]]:
    from ground.files.orbit_files import read_state  # its libraries load only where a file is named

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
