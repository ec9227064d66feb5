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
    scenario, rows = scenario_from_text(POLAR + f'atmosphere = "nrlmsise"\nsolar_flux_sfu = {flux}'), []
    for time, position, (longitude, latitude, height) in round_the_orbit(scenario):
        hours = np.array([0, 4, 8, 12, 16, 20])  # the same local time, at other longitudes
        when = np.datetime64("2024-06-01T03:00") + (round(time) + 3600 * hours).astype("timedelta64[s]")
        places = np.degrees(longitude) - 15 * hours, *np.full((6, 2), [np.degrees(latitude), height / 1e3]).T
        theirs = msis.calculate(when, *places, [flux] * 6, [flux] * 6, [[15] * 7] * 6, version=0)[:, 0].astype(float)
        ours = density_in(scenario.world.environment, time, position)
        rows.append(
            [ours, np.exp(np.log(theirs).mean()), theirs[0], density_at(scenario.flight.forces, as_vec(position))]
        )
    ours, of_all_longitudes, there, onboard = np.transpose(rows)
    assert ours == pytest.approx(of_all_longitudes, rel=0.05, abs=0)
    assert [there.mean(), onboard.mean()] == pytest.approx([ours.mean()] * 2, rel=0.05, abs=0)
    assert np.std(np.log(onboard / ours)) < np.std(np.log(ours)) / 2
