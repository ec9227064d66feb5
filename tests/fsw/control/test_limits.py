"""Thrust limits, the minimum impulse, and wheel limits, in closed loop."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from tests.fsw.closed_loop import APPROACH, BEHIND, Flight, row

TURNING = """
target = { mean_motion_rad_s = 0.001 }
chaser = { position_m = [0, -200, 0], attitude_offset_deg = [0, 60, 120] }
environment.gravity_gradient = false
sensors.gyro = {}
sensors.star_tracker = { period_s = 1, noise_rad = 1e-4 }
step = [{ do = "coast", duration_s = 900 }]
"""


def sizes(actuators):
    return np.linalg.norm(actuators.delta_v_m_s, axis=1)


def test_a_burn_lasts_as_long_as_newtons_law_says_and_the_table_waits_for_the_last():
    flight = Flight(BEHIND + "thrusters.max_thrust_n = 10")
    truth, actuators, _ = flight.fly([row("match_velocity", velocity_m_s=[0, 0, 0.255])])
    assert sizes(actuators) == pytest.approx([0.01] * 25 + [0.005], abs=1e-4)
    assert truth.position_m[-1][2] == pytest.approx(0.5 * 0.01 * 25 * 26, rel=1e-3)
    assert [values["delta_v_m_s"] for _, _, values in flight.events("pulse_fired")] == [0.255]


def test_a_finite_burn_is_steered_to_the_waypoint_that_an_impulse_would_reach():
    truth, actuators, _ = Flight(BEHIND + "thrusters.max_thrust_n = 5").fly(
        [row("waypoint", 500, position_m=[20, -100, 10], pulses=1)]
    )
    assert 40 < np.count_nonzero(actuators.burn) < 60
    assert truth.position_m[-1] == pytest.approx([20, -100, 10], abs=1e-3)


@pytest.mark.parametrize(("asked", "fired"), [(0.004, 0), (0.006, 0.01), (0.013, 0.013)])
def test_a_pulse_under_the_minimum_impulse_is_rounded(asked, fired):
    truth, _, _ = Flight(BEHIND + "thrusters.min_impulse_n_s = 10").fly(
        [row("match_velocity", velocity_m_s=[0, 0, asked])]
    )
    assert truth.velocity_m_s[-1][2] == pytest.approx(fired)


def test_a_hover_is_flown_in_whole_impulses_that_add_up_to_the_tide():
    text = BEHIND.replace("[0, -200, 0]", "[-100, 0, 0]") + "thrusters.min_impulse_n_s = 5"
    truth, actuators, _ = Flight(text).fly([row("hold", 2000)])
    assert sizes(actuators)[actuators.burn > 0].min() >= 0.005
    assert truth.delta_v_total_m_s[-1] == pytest.approx(3 * 0.001**2 * 100 * 2000, rel=0.02)
    assert np.abs(truth.position_m - [-100, 0, 0]).max() < 0.5


def test_a_large_turn_keeps_within_the_wheels_and_conserves_momentum():
    flight = Flight(TURNING + "wheels = { max_torque_n_m = 0.2, max_momentum_n_m_s = 15 }").begun()
    truth, actuators, navigation = flight.fly()
    assert np.abs(actuators.torque_n_m).max() == pytest.approx(0.2)
    assert 5 < np.abs(truth.wheel_momentum_n_m_s).max() < 15
    assert np.linalg.norm(navigation.pointing_error_rad[-1]) < 0.01
    total = Rotation.from_quat(truth.attitude, scalar_first=True).apply(
        truth.rate_rad_s * [600, 800, 1000] + truth.wheel_momentum_n_m_s
    )
    assert np.abs(total - total[0]).max() < 0.1


@pytest.mark.parametrize(
    ("text", "failure"),
    [
        (APPROACH + "thrusters.budget_m_s = 0.5", "over the 0.5 m/s in budget"),
        (
            TURNING.replace("gravity_gradient = false", "zonal_degree = 0") + "wheels.max_momentum_n_m_s = 0.01",
            "a wheel reaches wheels.max_momentum_n_m_s",
        ),
        (
            BEHIND.replace("-200, 0]", "-200, 0], velocity_m_s = [0, 0, 1]")
            + "thrusters.max_thrust_n = 20\nrequirements.final_dispersion_3sigma_m = 5\n"
            + 'step = [{ do = "match_velocity" }]',
            "the last burn takes 50 s and so ends 24.5 m off",
        ),
    ],
    ids=["budget", "wheels", "overshoot"],
)
def test_a_plan_beyond_the_actuators_does_not_verify(text, failure):
    assert failure in "".join(verify(scenario_from_text(text)).failures)
