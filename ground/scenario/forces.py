"""The forces of a scenario's world at an epoch, as the simulator's parameters have them."""

import functools
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from fsw.astro.bodies import CONSTANTS, EARTH, TITLES
from fsw.kernels.held import hold
from fsw.plugins.registry import short_hash
from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.gravity_field import Coefficients, read_coefficients
from ground.scenario.environment import Environment
from ground.scenario.extras import from_extra
from ground.scenario.orientation import body_axes_at, spin_rate
from ground.scenario.schema import ScenarioFile
from ground.scenario.sun import earth_moon_at, ephemeris_at
from sim.dynamics.harmonics import harmonics_table

_J2000 = parse_epoch("2000-01-01T12:00:00 TT")
_EGM2008_DEGREE = 120
_OTHER_BODY = 0.01  # a field's share of difference from the central body, in mu or in the radius


def zonal_degree(file: ScenarioFile) -> int:
    """The truth's, unless it has a full field, and the flight software's."""
    environment = file.environment
    if environment.zonal_degree is not None:
        return environment.zonal_degree
    if environment.gravity_degree:
        return min(environment.gravity_degree, 4)
    return 0 if environment.dynamics == "linear" or file.is_cislunar or file.target.mean_motion_rad_s else 4


def primary_at(environment: Environment, epoch: Epoch) -> dict[str, Any]:
    pole = body_axes_at(environment.body, epoch)[2] if environment.has_true_pole else np.zeros(3)
    return {"body": environment.body, "pole": np.round(pole, 11)}


@functools.cache
def egm2008(degree: int) -> Coefficients:
    if degree > _EGM2008_DEGREE:
        raise InputError(f"environment.gravity_degree: above {_EGM2008_DEGREE}, give an ICGEM file as gravity_file")
    brahe = from_extra("brahe", "environment.gravity_degree without gravity_file")
    model = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
    terms = np.array(
        [[model.get(n, m) if m <= n else (0.0, 0.0) for m in range(degree + 1)] for n in range(degree + 1)]
    )
    return Coefficients(model.gm, model.radius, terms[:, :, 0], terms[:, :, 1])


def coefficients_of(environment: Environment, folder: Path) -> Coefficients | None:
    if not environment.gravity_degree:
        return None
    if environment.gravity_file is None:
        return egm2008(environment.gravity_degree)
    try:
        found = read_coefficients(folder / environment.gravity_file, environment.gravity_degree)
    except InputError as error:
        raise InputError(f"environment.gravity_file: {error}") from None
    body = CONSTANTS[environment.body]
    if max(abs(found.mu / body.mu - 1.0), abs(found.radius / body.radius - 1.0)) > _OTHER_BODY:
        raise InputError(
            f"environment.gravity_file: its gravity constant, {found.mu:.4g} m^3/s^2, and its radius, "
            f"{found.radius:.0f} m, are not those of {TITLES[environment.body]}. Set environment.central_body"
        )
    return found


def _gravity_field(field: Coefficients, body: int, epoch: Epoch) -> dict[str, Any]:
    given = np.r_[field.mu, field.radius, field.cosines.ravel(), field.sines.ravel()].astype("<f8")
    key = short_hash(hashlib.sha256(given.tobytes()).hexdigest())
    hold(key, harmonics_table(field.mu, field.radius, field.cosines, field.sines))
    axes = np.round(body_axes_at(body, epoch), 11)
    return {"table": key, "degree": len(field.cosines) - 1, "axes": axes, "rate": spin_rate(body)}


def forces_at(file: ScenarioFile, epoch: Epoch, field: Coefficients | None) -> dict[str, Any]:
    """All but a table of densities and a track, which depend on the target's orbit."""
    environment, by_jpl = file.environment, file.environment.dynamics == "ephemeris"
    pulls = environment.has_other_bodies and not file.is_cislunar
    forces: dict[str, Any] = {
        "linear": environment.dynamics == "linear",
        "zonal_degree": zonal_degree(file),
        "drag": environment.drag,
        "geodetic": bool(environment.geodetic_height or environment.atmosphere == "nrlmsise"),
        "sun_and_moon": pulls,
        "solar_pressure": environment.solar_pressure,
        "primary": primary_at(environment, epoch),
        "gravity_field": _gravity_field(field, environment.body, epoch) if field else {},
    }
    if file.is_cislunar:
        forces["earth_moon"] = earth_moon_at(epoch, by_jpl)
    elif by_jpl or (environment.body != EARTH and (pulls or environment.solar_pressure)):
        forces["earth_moon"] = {"ephemeris": ephemeris_at(epoch, environment.body, by_jpl)}
    elif pulls or environment.solar_pressure:
        forces["since_j2000"] = epoch.seconds_since(_J2000)
    return forces
