"""Resolves a scenario's `[target]` and `[chaser]` to an epoch and two states."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fsw.astro.bodies import CONSTANTS, EARTH, MOON, TITLES
from fsw.astro.cislunar_frames import EarthMoon, earth_shift, moon_state, rotating_to_gcrf
from fsw.astro.frames import gcrf_to_ric, rate_ric, ric_to_gcrf
from fsw.astro.kepler import Ellipse, elements_to_gcrf, orbit_rate, osculating_ellipse
from fsw.astro.three_body import DISTANCE
from fsw.astro.vectors import X_AXIS, Motion, Vec3, norm
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M
from fsw.parameters import ForceModel
from ground.cislunar.halo import carried_over, halo_state
from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.gravity_field import Coefficients
from ground.scenario.cislunar import Nrho, RotatingState
from ground.scenario.dispersion import start_errors
from ground.scenario.forces import coefficients_of, primary_at, zonal_degree
from ground.scenario.orientation import equator_axes
from ground.scenario.relative_elements import chaser_from
from ground.scenario.schema import Elements, ScenarioFile
from ground.scenario.sun import earth_moon_at
from ground.scenario.target_path import TargetPath, own_span, path_of
from ground.scenario.vehicle_files import chaser_burns, covariance_in, read_vehicle, relative_state_warnings
from sim.dynamics.atmosphere import LOWEST_ALTITUDE_M
from sim.dynamics.cislunar import BODIES, body_struck
from telemetry_defs.records import Floats

if TYPE_CHECKING:
    from ground.files.orbit_files import OrbitState

_DEFAULT_EPOCH = "2000-01-01T12:00:00Z"
_FARTHEST_M, _LEAST_TURN_RAD_S = 1e9, 1e-7  # of a cislunar vehicle, from the Earth and about it
LOWEST_ALTITUDES_M = (LOWEST_ALTITUDE_M, 10e3, 100e3)  # for each central body: above its air, or its mountains
_HALO_LEAD_S = 10 * 86400.0  # of the ephemeris under which a halo is carried over
_FAR_FROM_THE_MOON_M = 20e6  # there the Earth's differential gravity is a hundredth of the Moon's pull


@dataclass(frozen=True)
class Orbits:
    epoch: Epoch
    target_gcrf: Motion
    relative_ric: Motion
    warnings: tuple[str, ...]
    body: int = EARTH
    gravity: Coefficients | None = field(default=None, compare=False)
    path: TargetPath = field(default_factory=TargetPath, compare=False)
    errors: dict[str, Any] = field(default_factory=dict, compare=False)  # of the start, by their fields there

    @property
    def mu(self) -> float:
        return CONSTANTS[self.body].mu

    @property
    def ellipse(self) -> Ellipse:
        """The target's osculating one."""
        return osculating_ellipse(self.target_gcrf, self.mu)

    @property
    def rate(self) -> float:
        """Its mean motion."""
        return orbit_rate(self.target_gcrf, self.mu)


def is_halo(file: ScenarioFile, target: Motion) -> bool:
    """Whether the orbit goes so far from the Moon that the Earth's pull keeps it from being an ellipse."""
    p, e, _ = osculating_ellipse(target, CONSTANTS[MOON].mu)
    return file.environment.body == MOON and file.environment.has_other_bodies and p > _FAR_FROM_THE_MOON_M * (1.0 - e)


def resolve_orbits(file: ScenarioFile, folder: Path) -> Orbits:
    """Errors name the key; the caller adds the scenario's name."""
    with _about("target.epoch"):
        epoch = None if file.target.epoch is None else parse_epoch(file.target.epoch)
    gravity, states = coefficients_of(file.environment, folder), dict[str, "OrbitState"]()
    for name in ("target", "chaser"):
        if getattr(file, name).file is not None:
            with _about(f"{name}.file"):
                states[name] = read_vehicle(name, file, folder, epoch, gravity)
        epoch = states[name].epoch if name in states else epoch or parse_epoch(_DEFAULT_EPOCH)
    assert epoch is not None
    target, relative = _cislunar_states(file, epoch) if file.is_cislunar else _states_in_orbit(file, epoch, states)
    with _about("target.file"):
        path = path_of(file, states.get("target"), folder)
    covariances = {}
    for name in (name for name in ("target", "chaser") if getattr(file, name).covariance == "file"):
        with _about(name):
            covariances[name] = covariance_in(name, states.get(name))
    errors = start_errors(file, target, relative, covariances)
    warnings = [warning for state in states.values() for warning in state.warnings]
    warnings += chaser_burns(states["chaser"], own_span(file)) if "chaser" in states else []
    warnings += relative_state_warnings(file, states, max(errors["position_sigma"]))
    warnings += [f"environment.gravity_file: {warning}" for warning in gravity.warnings] if gravity else []
    return Orbits(epoch, target, relative, tuple(warnings), file.environment.body, gravity, path, errors)


@contextlib.contextmanager
def _about(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _states_in_orbit(file: ScenarioFile, epoch: Epoch, states: dict[str, "OrbitState"]) -> tuple[Motion, Motion]:
    """The target's, and the relative one."""
    body = file.environment.body
    given = {name: _motion(np.r_[each.position, each.velocity]) for name, each in states.items()}
    if file.target.nrho or file.target.earth_moon:
        system = earth_moon_at(epoch, by_jpl=True)
        target = _far_target(file, epoch, system) - moon_state(system, 0.0)
    elif "target" in given:
        target = given["target"]
    else:
        rate = file.target.mean_motion_rad_s or 1.0
        circle = Elements(semi_major_axis_m=(CONSTANTS[body].mu / rate**2) ** (1 / 3))
        target = _from_elements(file.target.elements or circle, body, epoch)
    _check_orbit("target", target, file)
    if elements := file.chaser.relative_elements:
        forces = ForceModel.new(zonal_degree=zonal_degree(file), primary=primary_at(file.environment, epoch))
        given["chaser"] = chaser_from(elements, target, forces)
    if "chaser" in given:
        relative = gcrf_to_ric(target, given["chaser"])
    else:
        relative = _motion([*(file.chaser.position_m or ()), *file.chaser.velocity_m_s])
    _check_apart(relative)
    _check_orbit("chaser", ric_to_gcrf(target, relative), file)
    return target, relative


def _from_rotating(system: EarthMoon, given: RotatingState) -> Motion:
    """One that is nearer the Earth keeps its place from there, as if the Moon were at its mean distance."""
    state = _motion([*given.position_m, *given.velocity_m_s])
    if system.ephemeris.lead and norm(state.position + X_AXIS * DISTANCE) < norm(state.position):
        state += earth_shift(system)
    return rotating_to_gcrf(system, 0.0, state)


def _far_target(file: ScenarioFile, epoch: Epoch, system: EarthMoon) -> Motion:
    """From the Earth."""
    if file.target.earth_moon:
        return _from_rotating(system, file.target.earth_moon)
    nrho = file.target.nrho or Nrho()
    if system.ephemeris.lead:
        position, velocity = carried_over(earth_moon_at(epoch, True, _HALO_LEAD_S), nrho.period_s, nrho.since_apolune_s)
    else:
        position, velocity = halo_state(nrho.period_s, nrho.since_apolune_s)
    state = np.r_[np.round(position, 1), np.round(velocity, 6)]  # so that a plan's hash is the same on any machine
    return rotating_to_gcrf(system, 0.0, _motion(state))


def _cislunar_states(file: ScenarioFile, epoch: Epoch) -> tuple[Motion, Motion]:
    system = earth_moon_at(epoch, file.environment.dynamics == "ephemeris")
    target = _far_target(file, epoch, system)
    if file.chaser.earth_moon:
        chaser = _from_rotating(system, file.chaser.earth_moon)
    else:
        chaser = ric_to_gcrf(target, _motion([*(file.chaser.position_m or ()), *file.chaser.velocity_m_s]))
    for key, state_gcrf in (("target", target), ("chaser", chaser)):
        hint = "earth_moon is in metres, from the Moon's centre"
        if body := BODIES[body_struck(system, 0.0, state_gcrf.position)]:
            raise InputError(f"{key}: it starts inside the {body} ({hint})")
        if math.hypot(*state_gcrf.position) > _FARTHEST_M:
            raise InputError(f"{key}: it starts over {_FARTHEST_M:g} m from the Earth, outside the model ({hint})")
        if not rate_ric(state_gcrf).z > _LEAST_TURN_RAD_S:
            raise InputError(f"{key}: it moves straight toward or from the Earth, so it has no RIC frame")
    _check_apart(relative := gcrf_to_ric(target, chaser))
    return target, relative


def _check_apart(relative: Motion) -> None:
    if math.hypot(*relative.position) < SHORTEST_RANGE_M:
        raise InputError(
            "chaser: its range from the target is 0 m, so they are docked or are one object. "
            "Give the chaser a position_m apart from the target"
        )


def _motion(state: Floats | list[float]) -> Motion:
    x, y, z, u, v, w = map(float, state)
    return Motion(Vec3(x, y, z), Vec3(u, v, w))


def _from_elements(elements: Elements, body: int, epoch: Epoch) -> Motion:
    e = elements.eccentricity
    shape = Ellipse(elements.semi_major_axis_m * (1.0 - e * e), e, math.radians(elements.true_anomaly_deg))
    tilt, node, perigee = map(math.radians, (elements.inclination_deg, elements.raan_deg, elements.arg_perigee_deg))
    state = elements_to_gcrf(shape, tilt, node, perigee, CONSTANTS[body].mu)
    return state if body == EARTH else _motion((np.array(state) @ equator_axes(body, epoch)).ravel())


def _check_orbit(key: str, state: Motion, file: ScenarioFile) -> None:
    """A halo's osculating perilune means nothing, so the verdict looks at its path."""
    body = file.environment.body
    (p, e, _), title, lowest = osculating_ellipse(state, CONSTANTS[body].mu), TITLES[body], LOWEST_ALTITUDES_M[body]
    altitude = (norm(state.position) if is_halo(file, state) else p / (1.0 + e)) - CONSTANTS[body].radius
    if not altitude >= lowest:
        depth = f"{-altitude / 1e3:.0f} km underground" if altitude < 0.0 else f"only {altitude / 1e3:.0f} km up"
        other = ". For the Moon or Mars, set environment.central_body" * (body == EARTH and altitude < -1e6)
        raise InputError(
            f"{key}: the orbit's {'perigee' if body == EARTH else 'periapsis'} is {depth}, so it runs into {title}. "
            f"Raise it above {lowest / 1e3:.0f} km (lengths are in metres, from {title}'s centre){other}"
        )
    if e >= 1.0:
        raise InputError(f"{key}: the orbit escapes {title} (eccentricity {e:.3f}). Give a closed orbit")
