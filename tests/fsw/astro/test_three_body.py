import math

import erfa
import numpy as np
import pytest

from fsw.astro.cislunar_frames import dcm_sun_lvlh_from_gcrf, gcrf_to_rotating, gcrf_transition, rotating_to_gcrf
from fsw.astro.three_body import coast_rotating, rotating_transition
from ground.files.epochs import parse_epoch
from ground.scenario.sun import earth_moon_at
from sim.dynamics.cislunar import coast_cislunar
from tests.three_body import APOLUNE, LENGTH_M, PERIOD_S, SCALE, TIME_S, as_motion, by_heyoka

EPOCH = parse_epoch("2026-12-19T00:00:00Z")
SYSTEM = earth_moon_at(EPOCH)
FLYBY = np.array([83483.12, -1156276.586, 1489407.193, 776.0, -1812.0, -1450.0])
ARCS = {
    "one halo orbit": (APOLUNE, PERIOD_S),
    "back from a flyby": (FLYBY, -3.5 * 86400),
    "an orbit of the Earth": (np.array([6563e3 - LENGTH_M, 0, 0, 0, 5000, 6000]), 5400.0),
    "one cycle": (APOLUNE, 60.0),
}


@pytest.mark.parametrize(("state", "duration_s"), ARCS.values(), ids=ARCS)
def test_a_coast_and_its_transition_matrix_agree_with_heyoka(state, duration_s):
    expected, expected_transition = by_heyoka(state, duration_s)
    end = rotating_transition(as_motion(state), duration_s, transition := np.zeros((6, 6)))
    assert end == coast_rotating(as_motion(state), duration_s)
    assert math.dist(end.position, expected[:3]) < 0.01
    assert math.dist(end.velocity, expected[3:]) < 1e-6
    plain = np.outer(1.0 / SCALE, SCALE)
    assert np.abs((transition - expected_transition) * plain).max() < 1e-9 * np.abs(expected_transition * plain).max()


@pytest.mark.parametrize(("state", "duration_s"), ARCS.values(), ids=ARCS)
def test_the_truths_inertial_model_agrees_with_heyoka(state, duration_s):
    end = coast_cislunar(SYSTEM, rotating_to_gcrf(SYSTEM, 1e5, as_motion(state)), 1e5, duration_s)
    assert (
        math.dist(gcrf_to_rotating(SYSTEM, 1e5 + duration_s, end).position, by_heyoka(state, duration_s)[0][:3]) < 0.01
    )


def test_the_inertial_transition_matrix_is_the_difference_of_true_coasts():
    start, steps = np.ravel(rotating_to_gcrf(SYSTEM, 500.0, as_motion(FLYBY))), np.repeat([10.0, 0.01], 3)
    gcrf_transition(SYSTEM, 500.0, as_motion(start), 7200.0, transition := np.zeros((6, 6)))
    for column, change in enumerate(np.diag(steps)):
        above, below = (coast_cislunar(SYSTEM, as_motion(start + way * change), 500.0, 7200.0) for way in (1, -1))
        assert transition[:, column] == pytest.approx(np.ravel(above - below) / (2 * steps[column]), rel=1e-4)


def test_a_body_at_the_fourth_lagrange_point_stays_there():
    point = np.array([-0.5, math.sqrt(0.75), 0, 0, 0, 0]) * LENGTH_M
    assert np.ravel(coast_rotating(as_motion(point), 1e6)) == pytest.approx(point, abs=1e-3)


def test_a_fall_through_the_moon_stays_finite_and_a_lost_state_stays_lost():
    assert np.isfinite(coast_rotating(as_motion([0, 0, 3e6, 0, 0, -1000]), 86400.0)).all()
    assert np.isnan(coast_rotating(as_motion([math.nan, 0, 3e6, 0, 0, 0]), 86400.0).position.x)


def test_the_moon_starts_in_its_real_direction_and_goes_round_in_a_sidereal_month():
    real = erfa.moon98(*EPOCH.tt_julian_date())
    position, velocity = map(np.array, rotating_to_gcrf(SYSTEM, 0.0, as_motion(np.zeros(6))))
    assert position == pytest.approx(real["p"] / np.linalg.norm(real["p"]) * LENGTH_M)
    assert np.cross(position, velocity) @ np.cross(real["p"], real["v"]) > 0
    assert np.linalg.norm(velocity) == pytest.approx(LENGTH_M / TIME_S)
    later = rotating_to_gcrf(SYSTEM, 27.32 * 86400, as_motion(np.zeros(6))).position
    assert math.dist(later, position) < 0.01 * LENGTH_M


def test_the_sun_referenced_frame_is_the_earths_own_lvlh_about_the_sun():
    earth, _ = erfa.epv00(*EPOCH.plus(5 * 86400).tt_julian_date())
    down, south = -earth["p"], -np.cross(earth["p"], earth["v"])
    expected = [axis / np.linalg.norm(axis) for axis in (np.cross(south, down), south, down)]
    assert np.array(dcm_sun_lvlh_from_gcrf(SYSTEM, 5 * 86400.0)) == pytest.approx(np.array(expected), abs=1e-3)
