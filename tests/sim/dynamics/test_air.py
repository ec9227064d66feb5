"""Geodetic height and NRLMSISE-00, against ERFA and pymsis themselves."""

import erfa
import numpy as np
import pytest

from fsw.navigation.target_orbit import density_at
from ground.scenario.load import scenario_from_text
from sim.dynamics.atmosphere import density, density_in
from sim.dynamics.translation import Pair, coast
from tests.fsw.mechanics import as_vec

POLAR = """
target.epoch = 2024-06-01T03:00:00Z
target.elements = { semi_major_axis_m = 6778137, inclination_deg = 88, raan_deg = 80 }
chaser.position_m = [0, -100, 0]
[environment]
drag = true
"""


def round_the_orbit(scenario):
    """Each time, GCRF position and geodetic place."""
    start = Pair(scenario.orbits.target_gcrf, scenario.orbits.relative_ric)
    for time in np.linspace(0, 5500, 24):
        position, then = coast(scenario.world, start, time).target.position, scenario.orbits.epoch.plus(time)
        yield (
            time,
            position,
            erfa.gc2gd(1, erfa.c2t06a(*then.tt_julian_date(), *then.utc_julian_date(), 0, 0) @ position),
        )


def test_geodetic_height_is_that_above_the_ellipsoid():
    scenario = scenario_from_text(POLAR + "geodetic_height = true\ntrue_pole = true")
    for time, position, (_, _, height) in round_the_orbit(scenario):
        assert density_in(scenario.world.environment, time, position) == pytest.approx(density(height), rel=2e-4, abs=0)


@pytest.mark.parametrize("flux", [70, 250])
def test_the_table_follows_nrlmsise_and_the_onboard_fit_follows_the_table(flux):
    msis = pytest.importorskip("pymsis")
    scenario, ratios = scenario_from_text(POLAR + f'atmosphere = "nrlmsise"\nsolar_flux_sfu = {flux}'), []
    for time, position, (longitude, latitude, height) in round_the_orbit(scenario):
        when = np.datetime64("2024-06-01T03:00") + np.timedelta64(round(time), "s")
        theirs = msis.calculate(
            when, *np.degrees([longitude, latitude]), height / 1e3, [flux], [flux], [[15] * 7], version=0
        )
        ours = density_in(scenario.world.environment, time, position)
        ratios.append([ours / float(theirs[0, 0]), density_at(scenario.flight.forces, as_vec(position)) / ours])
    # The table leaves out what depends on the longitude, which is about a tenth.
    assert np.abs(np.log(ratios)).max() < 0.2 and np.abs(np.log(ratios).mean(axis=0)).max() < 0.05
