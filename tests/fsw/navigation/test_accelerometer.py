"""One burn, with thrusters far worse than the accelerometer, and no sensor that could correct it later."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from fsw.navigation.burns import apply_burn, sense_burn
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.closed_loop import Flight, row
from tests.fsw.mechanics import as_rotation, as_vec, differences
from tests.fsw.navigation.error_state import body_from_ric, some_estimate

BURN = np.array([0.3, -0.6, 0.2])  # of length 0.7
STEPS = [row("match_velocity", velocity_m_s=BURN), row("coast", 0.5)]
SCENARIO = """
target.elements = { semi_major_axis_m = 6650e3, eccentricity = 0.001, inclination_deg = 51.6 }
chaser = { position_m = [20, -200, 10], position_error_m = 0, velocity_error_m_s = 0, attitude_error_rad = 0 }
environment = { drag = true, accel_noise_m_s_sqrt_s = 0 }
fsw = { filter = "inertial", rate_hz = 2 }
thrusters = { scale_error = 0.1 }
sensors.gyro = {}
protection.enabled = false
"""
PERFECT = SCENARIO + "sensors.accelerometer = {}"


def outage(part):
    return [{"part": part, "start": 0, "end": np.inf}]


@pytest.mark.parametrize("faults", [[], outage("thrusters")], ids=["wrong", "lost"])
def test_the_accelerometer_replaces_the_commanded_burn_with_the_delivered_one(faults):
    """It also senses drag, which must not count twice."""
    truth, _, navigation = Flight(PERFECT, 0, faults).fly(STEPS)
    assert_allclose(navigation.velocity_m_s[0], BURN, atol=1e-11)
    assert np.linalg.norm(truth.velocity_m_s[0] - BURN) > 0.01
    assert_allclose(navigation.velocity_m_s[1], truth.velocity_m_s[1], rtol=0, atol=1e-8)
    assert_allclose(navigation.position_m[1], truth.position_m[1], rtol=0, atol=1e-7)
    assert_allclose(navigation.velocity_sigma_m_s[:2], [[0.07] * 3, [0] * 3], atol=1e-8)


@pytest.mark.parametrize(("faults", "factor"), [(outage("accelerometer"), 1.0), ([], np.nan)], ids=["outage", "nan"])
def test_without_a_reading_the_command_and_the_thrusters_variance_stand(faults, factor):
    def spoil(sensors):
        sensors.accelerometer_delta_v_m_s *= factor

    navigation = Flight(PERFECT, 0, faults).fly(STEPS, spoil)[2]
    commanded = Flight(SCENARIO).fly(STEPS)[0]
    assert_allclose(navigation.velocity_m_s[1], commanded.velocity_m_s[1], rtol=0, atol=1e-8)
    assert_allclose(navigation.velocity_sigma_m_s[1], 0.07, rtol=1e-5)


def test_the_accelerometer_is_not_read_in_a_coast():
    def spoil_after_the_burn(sensors):
        sensors.accelerometer_delta_v_m_s += sensors.cycle > 1

    steps = [STEPS[0], row("coast", 3)]
    assert_array_equal(Flight(PERFECT, 0).fly(steps, spoil_after_the_burn)[2], Flight(PERFECT, 0).fly(steps)[2])


def measured_burn(estimate, surplus=0.0, **tuning):
    """Command the burn, and read it half a second later with this much more. Gives it in body axes."""
    parameters = FlightParameters.new(rate_hz=2, filter={"has_accelerometer": True, "burn_noise": 0.1} | tuning)
    estimate.chaser_gcrf, command = estimate.target_gcrf, body_from_ric(estimate).apply(BURN)
    apply_burn(estimate, parameters, as_vec(BURN), False)
    sensors = SensorPacket.new(accelerometer_valid=True, accelerometer_delta_v_m_s=command + surplus)
    sense_burn(estimate, parameters, sensors, 0.5)
    return command


def test_an_estimated_bias_is_taken_out_of_the_reading():
    estimate = some_estimate(state_count=42, accelerometer_bias=[0.01, 0.02, -0.03])
    measured_burn(estimate, 0.5 * estimate.accelerometer_bias)
    assert_allclose(estimate.relative_ric[3:], BURN, rtol=0, atol=1e-11)


def test_a_measured_burn_errs_by_the_attitude_and_the_accelerometer_and_not_by_the_thrusters():
    prior = np.diag(np.repeat([0, 0, 2e-3, 0, 0, 0, 0, 0, 3e-3], 3) ** 2)
    estimate = some_estimate(state_count=42, covariance=prior)
    burn = measured_burn(estimate, accelerometer_noise=1e-3, accelerometer_scale_error=4e-3)

    def velocity_error(error):
        """The burn acts along the true axes; the filter turns the reading by the estimated ones."""
        turn, bias, noise = error.reshape(3, 3)
        reading = burn + 0.5 * bias + noise
        return as_rotation(estimate.attitude).apply(Rotation.from_rotvec(turn).apply(burn) - reading)

    root = np.vstack([differences(velocity_error, [1e-5] * 9), np.eye(6, 9)])
    root *= np.repeat([2e-3, 3e-3, np.hypot(1e-3 * np.sqrt(0.5), 4e-3 * 0.7)], 3)
    states = np.r_[3:9, 24:27]
    assert_allclose(estimate.covariance[np.ix_(states, states)], root @ root.T, rtol=0, atol=1e-14)
