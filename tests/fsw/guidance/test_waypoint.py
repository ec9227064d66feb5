import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.vectors import ZERO, Vec3
from fsw.guidance.waypoint import departure_velocity
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code
from tests.fsw.mechanics import as_motion, circular_orbit, orbit, two_body_transition

PERIOD = 2 * np.pi / 0.001
IN_PLANE_SINGULAR = 1.40673  # periods: the first root of 8 (1 - cos a) = 3 a sin a between whole orbits


def depart(start, duration, target=None, aim_point=ZERO, model="cw"):
    target = circular_orbit(0.001) if target is None else target
    parameters = FlightParameters.new(model=code("model", model))
    return departure_velocity(parameters, as_motion(target), as_motion(start), aim_point, duration)


def test_the_rendezvous_of_curtis_costs_what_the_book_says():
    target, start = circular_orbit(0.00115697), np.array([20e3, 20e3, 20e3, -20, 20, -5])
    velocity = depart(start, 8 * 3600.0, target).velocity
    first = np.subtract(velocity, start[3:])
    arrival = two_body_transition(target, 8 * 3600.0) @ np.r_[start[:3], velocity]
    assert_allclose(first, [29.3575, -66.7512, 13.0297], rtol=0, atol=1e-4)
    assert np.linalg.norm(first) + np.linalg.norm(arrival[3:]) == pytest.approx(109.669, abs=1e-3)


@pytest.mark.parametrize(("periods", "burn"), [(0.5, [-0.25, 0, 0]), (1.0, [0, -0.0530516, 0])])
def test_hops_along_the_track_work_in_half_and_whole_periods(periods, burn):
    departure = depart([0, -1000, 0, 0, 0, 0], periods * PERIOD)
    assert_allclose(departure.velocity, burn, rtol=0, atol=1e-7)
    assert departure.miss < 1e-6


@pytest.mark.parametrize("periods", [0.5, 1.0])
def test_a_cross_track_offset_is_reported_as_a_miss_at_half_and_whole_periods(periods):
    departure = depart([0, -1000, 50, 0, 0, 0], periods * PERIOD)
    assert departure.miss == pytest.approx(50)
    assert departure.velocity.z == 0
    assert departure.transfer_time == periods * PERIOD


def test_at_the_in_plane_singular_time_the_burn_is_the_least_squares_one_and_the_miss_is_reported():
    start, duration = np.array([0, -1000, 0, 0, 0, 0]), IN_PLANE_SINGULAR * PERIOD
    transition = two_body_transition(circular_orbit(0.001), duration)[:3]
    best = np.linalg.lstsq(transition[:, 3:], -transition @ start, rcond=1e-4)[0]
    departure = depart(start, duration)
    assert_allclose(departure.velocity, best, atol=1e-8)
    assert departure.miss == pytest.approx(np.linalg.norm(transition @ np.r_[start[:3], best]))
    assert departure.miss > 100


@pytest.mark.parametrize("model", ["th", "ltv"])
@pytest.mark.parametrize("duration", [1.0, 2000.0])
def test_a_departure_on_an_ellipse_coasts_to_the_aim_point(model, duration):
    target, start, aim_point = orbit(0.1), [50, -600, 20, 0.1, 0, 0], Vec3(0.0, -100.0, 5.0)
    velocity = depart(start, duration, target, aim_point, model).velocity
    arrival = two_body_transition(target, duration) @ np.r_[start[:3], velocity]
    assert_allclose(arrival[:3], aim_point, rtol=0, atol=0.01)
