"""Each kind of step, flown without errors against the simulator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.control.steering import CONTINUOUS, PULSE
from tests.fsw.closed_loop import BEHIND, MEAN_MOTION, Flight, row

MILLIMETRE = {"rtol": 0, "atol": 1e-3}


def test_a_waypoint_is_reached_with_one_burn_and_later_pulses_only_correct():
    truth, actuators, _ = Flight(BEHIND).fly([row("waypoint", 600, position_m=[20, -50, 10], pulses=3)])
    assert actuators.time_s[actuators.burn == PULSE].tolist() == [0, 200, 400]
    assert_allclose(actuators.delta_v_m_s[1:], 0, atol=1e-6)
    assert_allclose(truth.position_m[600], [20, -50, 10], **MILLIMETRE)


@pytest.mark.parametrize(("pulses", "tolerance"), [(4, 1e-3), (0, 0.03)], ids=["multipulse", "pd"])
def test_a_glideslope_is_on_its_exponential_at_each_quarter_and_stops_at_its_end(pulses, tolerance):
    """Range halves every 200 s. A sampled PD loop lags by half a cycle of its acceleration."""
    speed = 200 * np.log(2) / 200
    step = row("glideslope", 800, position_m=[0, -12.5, 0], start_speed_m_s=speed, pulses=pulses, stop=True)
    truth, _, _ = Flight(BEHIND + "fsw.rate_hz = 5").fly([step])
    assert_allclose(truth.position_m[::1000], np.outer(-200 / 2 ** np.arange(5), [0, 1, 0]), rtol=0, atol=tolerance)
    assert_allclose(truth.velocity_m_s[-1], 0, atol=1e-6)


def test_a_multipulse_flyaround_visits_the_corners_of_a_polygon_in_its_plane():
    truth, _, _ = Flight(BEHIND).fly([row("flyaround", 800, radius_m=200, axis=[1, 0, 0], revolutions=1, pulses=4)])
    corners = [[0, -200, 0], [0, 0, -200], [0, 200, 0], [0, 0, 200], [0, -200, 0]]
    assert_allclose(truth.position_m[::200], corners, **MILLIMETRE)


def test_a_natural_flyaround_is_a_two_by_one_ellipse_that_closes_after_one_burn():
    truth, _, _ = Flight(BEHIND).fly([row("natural_flyaround", 2 * np.pi / MEAN_MOTION, pulses=1)])
    angle = MEAN_MOTION * truth.time_s
    assert_allclose(truth.position_m.T, [-100 * np.sin(angle), -200 * np.cos(angle), 0 * angle], **MILLIMETRE)
    assert truth.delta_v_total_m_s[-1] == pytest.approx(100 * MEAN_MOTION)


def test_holding_below_the_target_costs_the_tide():
    flight = Flight(BEHIND.replace("[0, -200, 0]", "[-100, 0, 0]"))
    truth, actuators, _ = flight.fly([row("hold", 1000)])
    assert_allclose(truth.position_m - [-100, 0, 0], 0, atol=0.02)
    assert truth.delta_v_total_m_s[-1] == pytest.approx(3 * MEAN_MOTION**2 * 100 * 1000, rel=2e-3)
    assert np.all(actuators.burn[1:-1] == CONTINUOUS)


def test_burns_that_fall_due_in_one_cycle_become_one():
    steps = [
        row("waypoint", 100, position_m=[0, -150, 0], pulses=1, stop=True),
        row("match_velocity", velocity_m_s=[0.1, 0, -0.2]),
    ]
    truth, actuators, _ = Flight(BEHIND).fly(steps)
    assert actuators.time_s[actuators.burn == PULSE].tolist() == [0, 100]
    assert_allclose(truth.velocity_m_s[-1], [0.1, 0, -0.2], atol=1e-6)


def test_a_step_cut_short_by_its_trigger_does_not_stop():
    step = row("glideslope", 100, "range_below", trigger_m=170.2, position_m=[0, -150, 0], stop=True)
    truth, _, _ = Flight(BEHIND).fly([step])
    assert truth.time_s[-1] == 60
    assert_allclose(truth.velocity_m_s[-1], [0, 0.5, 0], atol=1e-3)
