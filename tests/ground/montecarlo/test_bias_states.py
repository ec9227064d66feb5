"""Filters whose states are laid out from the scenario, against flights of the flight code."""

from pathlib import Path

import pytest

from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify
from tests.ground.montecarlo.campaigns import campaign_of
from tests.ground.montecarlo.suites import APPROACH, ATTITUDE, CAMERA, INERTIAL, LIDAR, POSITION, RANGING

pytestmark = pytest.mark.usefixtures("compiled")

CASES = Path(__file__).parent / "biased"
ACCELEROMETER = "sensors.accelerometer = { constant_bias_m_s2 = 1e-5, scale_error = 5e-3, misalignment_rad = 3e-3 }\n"
ESTIMATED = """
fsw.thrusters.estimate = ["scale_error", "misalignment_rad", "bias_m_s"]
fsw.sensors.lidar.estimate = ["range_bias_m", "angle_bias_rad"]
fsw.sensors.gyro.estimate = ["scale_error", "misalignment_rad"]
"""
MISINFORMED = """
fsw.thrusters = { scale_error = 0, misalignment_rad = 0.04 }
fsw.sensors.lidar = { bias_time_s = 5000, range_bias_m = 0.3, angle_bias_rad = 0, estimate = ["range_bias_m"] }
fsw.accel_noise_m_s_sqrt_s = [1e-4, 3e-4, 5e-5]
"""
SUITES = {
    "considered": LIDAR,
    "estimated": LIDAR + ATTITUDE + ESTIMATED,
    "ranging_in_earth_orbit": RANGING + CAMERA,
    "ranging_with_the_inertial_filter": RANGING + CAMERA + INERTIAL,
    "position_with_the_inertial_filter": POSITION + INERTIAL,
    "accelerometer_with_the_relative_filter": LIDAR + ATTITUDE + ACCELEROMETER,
}


@pytest.mark.long
@pytest.mark.parametrize("suite", SUITES)
def test_the_filter_is_consistent_and_lincov_agrees(suite):
    result = campaign_of(scenario_from_text(APPROACH + SUITES[suite]), 300)
    assert result.lincov.failures == result.failures == result.disagreements == []
    assert 0.8 < result.nees.flown < 1.2


@pytest.mark.long
def test_lincov_predicts_how_far_a_misinformed_filter_is_from_consistent():
    result = campaign_of(scenario_from_text(APPROACH + LIDAR + MISINFORMED), 300)
    assert [text for text in result.disagreements if not text.startswith("the filter is")] == []
    assert 1.5 < result.nees.low < result.nees.lincov < result.nees.high


@pytest.mark.long
def test_a_biased_lidar_leaves_the_filter_consistent():
    assert 0.8 < campaign_of(load_scenario(CASES / "lidar-bias.toml"), 100).nees.flown < 1.2


@pytest.mark.long
def test_a_biased_position_sensor_verifies_at_the_default_gate_and_no_flight_aborts():
    result = campaign_of(load_scenario(CASES / "biased-gps-abort.toml", ["fsw.gate_sigma=6"]), 1000)
    assert result.lincov.failures == result.failures == []


@pytest.mark.long
def test_from_30_km_the_default_filter_does_as_well_as_the_inertial_one_and_hits_its_aim():
    """Bearings tell little of the range, so no filter meets the file's limit of 300 m."""
    case, loose = CASES / "bearings-from-30-km.toml", "requirements.final_dispersion_3sigma_m=3000"
    attitude = ["sensors.gyro={}", "chaser.attitude_error_rad=0", "fsw.attitude_frequency_rad_s=0.008"]
    default, inertial = (
        verify(load_scenario(case, [loose, *more])) for more in ([], ["fsw.filter=inertial", *attitude])
    )
    assert (default.failures, default.analysis.rejected) == ([], 0)
    assert default.steps[0].navigation_error_3sigma_m == pytest.approx(
        inertial.steps[0].navigation_error_3sigma_m, rel=1e-3
    )
    assert default.steps[1].position_m == pytest.approx([-460, -29000, 400], abs=0.1)


def test_the_refusal_of_a_series_that_fails_names_the_model_that_works():
    (failure, *_) = verify(load_scenario(CASES / "bearings-from-30-km.toml", ["fsw.model=ltv"])).failures
    assert "rejects" in failure
    assert '"nonlinear"' in failure


# The bias is five times the noise, so it makes the innovations far from independent.
CONSIDERED_BIAS = """
target.elements = { semi_major_axis_m = 6878e3, inclination_deg = 45 }
chaser = { position_m = [0, -200, 0], position_error_m = 2, velocity_error_m_s = 0.004 }
environment.accel_noise_m_s_sqrt_s = 2e-5
sensors.lidar = { period_s = 2, range_noise_m = 0.1, angle_noise_rad = 1e-3, range_bias_m = 0.5 }
thrusters.proportional_noise = 0.01
step = [
    { do = "coast", duration_s = 100 },
    { do = "waypoint", position_m = [0, -60, 0], duration_s = 700, pulses = 3 },
    { do = "hold", duration_s = 200 },
]
"""


@pytest.mark.long
def test_a_considered_bias_trips_no_monitor():
    assert campaign_of(scenario_from_text(CONSIDERED_BIAS), 1000).alarms == {}


def test_a_considered_bias_hides_no_missed_burn():
    lost = scenario_from_text(CONSIDERED_BIAS + 'fault = [{ kind = "thrust_lost", start_s = 300 }]')
    assert len(campaign_of(lost, 50).alarms["missed_burn"]) == 50
