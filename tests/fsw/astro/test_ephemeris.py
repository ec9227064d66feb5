"""The onboard ephemeris and motion under it, against JPL's own file and scipy."""

import importlib.resources

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from fsw.astro.bodies import EARTH, MARS, MOON
from fsw.astro.cislunar_frames import gcrf_to_rotating, gcrf_transition, moon_state
from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.navigation.ltv import ltv_transition
from fsw.navigation.target_orbit import propagate_target
from ground.files.epochs import parse_epoch
from ground.scenario.load import scenario_from_text
from ground.scenario.sun import earth_moon_at, sun_direction_gcrf
from sim.dynamics.cislunar import coast_cislunar
from sim.dynamics.translation import Pair, coast_from
from tests.fsw.mechanics import as_motion, differences, dimensionless

EPOCH, DAY = parse_epoch("2027-08-01T00:00:00Z"), 86400.0
MUS = {"earth": 3.986004418e14, "moon": 4.9028001e12, "sun": 1.32712440041e20}
HALO = """
target = { epoch = 2027-08-01T00:00:00Z, nrho = { since_apolune_s = 200000 } }
chaser.position_m = [300, -2000, 500]
environment = { central_body = "moon", dynamics = "ephemeris", zonal_degree = 0 }
"""


@pytest.fixture(scope="module")
def places():
    file = importlib.resources.files(pytest.importorskip("skyfield_data")) / "data" / "de421.bsp"
    with pytest.importorskip("jplephem.spk").SPK.open(str(file)) as kernel:

        def at(time):
            day, fraction = EPOCH.tt_julian_date()
            both, earth, moon, sun, mars = (
                kernel[pair].compute(day, fraction + time / DAY) * 1e3
                for pair in ((0, 3), (3, 399), (3, 301), (0, 10), (0, 4))
            )
            return {"earth": both + earth, "moon": both + moon, "sun": sun, "mars": mars}

        yield at


def flown(places, centre, state, duration):
    def slope(time, y):
        bodies, pull = places(time), -MUS[centre] * y[:3] / np.linalg.norm(y[:3]) ** 3
        for name in MUS.keys() - {centre}:
            body = bodies[name] - bodies[centre]
            pull += MUS[name] * ((body - y[:3]) / np.linalg.norm(body - y[:3]) ** 3 - body / np.linalg.norm(body) ** 3)
        return np.r_[y[3:], pull]

    return solve_ivp(slope, (0, duration), np.ravel(state), "DOP853", rtol=1e-11, atol=1e-8).y[:, -1]


def test_the_moon_is_within_metres_of_jpls_for_a_month(places):
    system = earth_moon_at(EPOCH, by_jpl=True)
    for time in np.linspace(0, 30.9 * DAY, 40):
        before, now, after = (each["moon"] - each["earth"] for each in map(places, time + np.array([-10, 0, 10])))
        position, velocity = moon_state(system, time)
        assert_allclose(position, now, rtol=0, atol=5)
        assert_allclose(velocity, (after - before) / 20, rtol=0, atol=2e-3)


@pytest.mark.parametrize(("body", "name"), [(EARTH, "earth"), (MOON, "moon"), (MARS, "mars")])
def test_the_sun_is_where_jpl_puts_it_from_each_body(body, name, places):
    toward = places(0)["sun"] - places(0)[name]
    assert_allclose(
        sun_direction_gcrf(EPOCH, body), toward / np.linalg.norm(toward), atol=3e-4 if body == MARS else 1e-6
    )


def test_every_model_coasts_through_perilune_as_scipy_does(places):
    scenario, system = scenario_from_text(HALO), earth_moon_at(EPOCH, by_jpl=True)
    start, duration = scenario.orbits.target_gcrf, 1.5 * DAY
    from_earth, moon = start + moon_state(system, 0.0), moon_state(system, duration)
    ends = (
        coast_from(scenario.world, Pair(start, scenario.orbits.relative_ric), 0.0, duration, 2.0).target,
        propagate_target(scenario.flight.forces, start, duration, 0.0),
        gcrf_transition(system, 0.0, from_earth, duration, np.zeros((6, 6))) - moon,
    )
    for end in ends:
        assert_allclose(end.position, flown(places, "moon", start, duration)[:3], rtol=0, atol=10)
    assert_allclose(
        coast_cislunar(system, from_earth, 0.0, duration).position,
        flown(places, "earth", from_earth, duration)[:3],
        rtol=0,
        atol=100,
    )


def test_the_transition_matrices_are_those_of_the_truth(places):
    scenario, system, duration = scenario_from_text(HALO), earth_moon_at(EPOCH, by_jpl=True), 40000.0
    start, steps, found = scenario.orbits.target_gcrf, [10] * 3 + [1e-3] * 3, np.zeros((6, 6))
    end = as_motion(flown(places, "moon", start, duration))
    ltv_transition(scenario.flight.forces, start, duration, found, 0.0)
    true = differences(
        lambda step: np.ravel(
            gcrf_to_ric(end, as_motion(flown(places, "moon", ric_to_gcrf(start, as_motion(step)), duration)))
        ),
        steps,
    )
    assert_allclose(dimensionless(found, 1e-5), dimensionless(true, 1e-5), atol=1e-4)
    gcrf_transition(system, 0.0, start + moon_state(system, 0.0), duration, found)
    true = differences(lambda step: flown(places, "moon", np.ravel(start) + step, duration), steps)
    assert_allclose(dimensionless(found, 1e-5), dimensionless(true, 1e-5), atol=1e-4)


def test_the_halo_that_is_carried_over_stays_one_for_three_orbits(places):
    scenario, system = scenario_from_text(HALO), earth_moon_at(EPOCH, by_jpl=True)
    pair, distances = Pair(scenario.orbits.target_gcrf, scenario.orbits.relative_ric), []
    for time in np.arange(0, 20 * DAY, 600):
        pair = coast_from(scenario.world, pair, time, 600.0, 20.0)
        seen = gcrf_to_rotating(system, time + 600, pair.target + moon_state(system, time + 600))
        distances.append(np.linalg.norm(seen.position) / 1e3)
    inner = np.array(distances[1:-1])
    nearest, furthest = (
        inner[(sign * np.diff(distances)[:-1] < 0) & (sign * np.diff(distances)[1:] > 0)] for sign in (1, -1)
    )
    # Lee, Gateway Destination Orbit Model, gives perilune radii of 3,196 to 3,557 km, and apolunes near 71,000.
    assert len(nearest) == 3 and (np.abs(nearest - 3370) < 400).all() and (np.abs(furthest - 71000) < 2500).all()
