import math

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fsw.astro.earth import MU
from fsw.astro.frames import ric_to_gcrf
from fsw.astro.vectors import Vec3
from ground.scenario.load import scenario_from_text
from sim.dynamics.sun_and_moon import light_pressure, sky_at
from sim.dynamics.translation import Pair, coast_from

AU = 1.495978707e11


def by_erfa(days):
    return -erfa.epv00(2451545.0, days)[0]["p"] * AU, erfa.moon98(2451545.0, days)["p"] * AU


def test_the_sun_and_the_moon_are_where_erfa_has_them():
    for days in np.random.default_rng(0).uniform(-9000, 25_000, 200):
        for own, known, share in zip(sky_at(days * 86400), by_erfa(days), (4e-4, 8e-3), strict=True):
            assert math.dist(own, known) < share * math.hypot(*known)


def test_sunlight_pushes_away_from_the_sun_but_not_in_the_earths_shadow():
    sun = Vec3(AU, 0.0, 0.0)
    assert light_pressure(sun, 0.02, Vec3(0.0, 4e7, 0.0)) == pytest.approx(
        [-0.02 * 1361 / 299_792_458, 0, 0], abs=1e-10
    )
    assert light_pressure(sun, 0.02, Vec3(-4e7, 6e6, 0.0)) == (0, 0, 0)


def test_a_week_in_geo_is_that_of_another_integration_with_erfas_ephemeris():
    scenario = scenario_from_text("""
        target = { epoch = "2024-06-01T12:00:00 TT", elements = { semi_major_axis_m = 42164e3 }, solar_area_m2 = 10 }
        chaser = { position_m = [0, 500, 0], solar_area_m2 = 30 }
        environment = { zonal_degree = 0, sun_and_moon = true, solar_pressure = true }
    """)
    target, relative, week = scenario.orbits.target_gcrf, scenario.orbits.relative_ric, 7 * 86400.0

    def slope(time, states):
        (sun, moon), slopes = by_erfa(8918 + time / 86400), []
        for (place, speed), area in zip(states.reshape(2, 2, 3), (10, 30), strict=True):
            pull = -MU * place / np.linalg.norm(place) ** 3
            for body, mu in ((sun, 1.32712e20), (moon, 4.9028e12)):
                pull += mu * ((body - place) / math.dist(body, place) ** 3 - body / np.linalg.norm(body) ** 3)
            slopes += [speed, pull + 4.54e-6 * 1.3 * area / 1000 * AU**2 * (place - sun) / math.dist(place, sun) ** 3]
        return np.ravel(slopes)

    start = np.ravel([target, ric_to_gcrf(target, relative)])
    known = solve_ivp(slope, (0, week), start, "DOP853", rtol=1e-11, atol=1e-6).y[:, -1].reshape(4, 3)
    end = coast_from(scenario.world, Pair(target, relative), 0.0, week, 240.0)
    assert math.dist(end.target.position, known[0]) < 1500  # of some 80 km that they move it
    offset = np.subtract(ric_to_gcrf(*end).position, end.target.position)
    assert math.dist(offset, known[2] - known[0]) < 2
    assert math.dist(end.chaser.position, relative.position) > 1000
