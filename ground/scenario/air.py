"""NRLMSISE-00 as a table for the simulator, and the flight software's simpler fit to the true air."""

import math
from typing import Any

import numpy as np

from fsw.astro.bodies import pole_of
from fsw.astro.earth import MU, RADIUS
from fsw.astro.kepler import orbit_rate, osculating_ellipse
from fsw.astro.vectors import Motion, motion, vec
from fsw.kernels.held import array_held, hold
from fsw.navigation.target_orbit import propagate_orbit
from fsw.parameters import ForceModel
from fsw.plugins.registry import short_hash
from ground.files.epochs import Epoch
from ground.scenario.environment import Environment
from ground.scenario.extras import from_extra
from sim.dynamics.atmosphere import HOURS, LATITUDES, LOWEST_ALTITUDE_M, density_in, fit_at_perigee
from sim.parameters import TruthParameters

FIT_SPAN_M = 40e3
_HEIGHT_STEP_M, _MARGIN_M, _MOST_SPAN_M = 10e3, 60e3, 500e3  # the table's heights, about those of the orbit
_HOURS_OF_THE_DAY = (0, 6, 12, 18)  # over which it is averaged
_SAMPLES, _RIDGE = 72, 1e-3


def nrlmsise_table(environment: Environment, epoch: Epoch, target: Motion) -> int:
    """Tabulates the density for the day of the epoch, and returns the key under which the table is held."""
    p, e, _ = osculating_ellipse(target, MU)
    perigee, apogee = p / (1.0 + e) - RADIUS, p / (1.0 - e) - RADIUS
    lowest = max(math.floor((perigee - _MARGIN_M) / _HEIGHT_STEP_M) * _HEIGHT_STEP_M, LOWEST_ALTITUDE_M)
    heights = np.arange(lowest, min(apogee, perigee + _MOST_SPAN_M) + _MARGIN_M, _HEIGHT_STEP_M)
    day, flux, ap = epoch.utc_text()[:10], environment.solar_flux_sfu, environment.geomagnetic_ap
    key = short_hash(f"NRLMSISE-00 {day} {flux!r} {ap!r} {lowest:.0f} {len(heights)}")
    msis = from_extra("pymsis", 'environment.atmosphere = "nrlmsise"')
    if array_held(key) is None:
        logarithms = np.zeros((len(heights), LATITUDES, HOURS))
        for hour in _HOURS_OF_THE_DAY:
            longitudes = np.linspace(0.0, 360.0, HOURS) + 180.0 - 15.0 * hour
            grid = np.datetime64(f"{day}T{hour:02}:00"), longitudes % 360.0, np.linspace(-90.0, 90.0, LATITUDES)
            # With the indices given it downloads nothing. Later versions than 0 are not free for commercial use.
            found = msis.calculate(*grid, heights / 1e3, [flux], [flux], [[ap] * 7], version=0)
            logarithms += np.log(found[0, ..., 0].astype(float)).T / len(_HOURS_OF_THE_DAY)
        hold(key, np.r_[lowest, _HEIGHT_STEP_M, logarithms.ravel()])
    return key


def onboard_air(world: TruthParameters) -> dict[str, Any]:
    """One exponential, where drag is greatest. Where the true air is not spherical, its shape is fitted too."""
    environment, state = world.environment, motion(world.start.target_gcrf)
    if not environment.drag:
        return {}
    radius, density, scale_height = fit_at_perigee(state, FIT_SPAN_M)
    if not density:
        return {}
    if not environment.geodetic:
        return {"density": density, "reference_radius": radius, "scale_height": scale_height}
    forces = ForceModel.new(zonal_degree=environment.zonal_degree, primary=environment.primary)
    e = osculating_ellipse(state, MU).eccentricity
    count = _SAMPLES * math.ceil(min((1.0 - e) ** -1.5, 20.0))
    step_s, places = math.tau / orbit_rate(state, MU) / count, []
    for _ in range(count):
        state = propagate_orbit(forces, 0.0, state, step_s, 0.0)
        places += [np.multiply(state.position, 1.0 + rise / radius) for rise in (-0.25 * FIT_SPAN_M, 0.25 * FIT_SPAN_M)]
    densities = np.array([density_in(environment, 0.0, vec(place)) for place in places]) + 1e-300
    radii = np.linalg.norm(places, axis=1)
    up = np.array(places) / radii[:, None]
    terms = np.column_stack(
        [np.ones(len(up)), (radius - radii) / FIT_SPAN_M, up, -((up @ pole_of(forces.primary)) ** 2)]
    )
    weighted = terms.T * (densities / densities.sum())
    fit = np.linalg.solve(weighted @ terms + np.diag([0.0, 0.0, *[_RIDGE] * 4]), weighted @ np.log(densities))
    fit[0] += math.log(densities.sum() / np.exp(terms @ fit).sum())  # so that the mean drag is right
    fit = np.round(fit, 3)  # for a hash that is the same on any machine
    shape = {"scale_height": FIT_SPAN_M / max(fit[1], 1e-3), "bulge": fit[2:5], "polar_thinning": fit[5]}
    return {"density": math.exp(fit[0]), "reference_radius": radius} | shape
