"""The dispersion of the true attitude, against control theory and against flights."""

import math

import pytest

from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

COAST = """
target.mean_motion_rad_s = 0.001
environment.gravity_gradient = false
chaser.position_m = [0, -100, 0]
chaser.inertia_kg_m2 = [100, 100, 100]
"""
PERFECT = """
chaser.pointing = "ric"
chaser.attitude_error_rad = 0
sensors.gyro = {}
step = [{ do = "coast", duration_s = 600, pointing = "ric" }]
"""


@pytest.mark.parametrize(
    ("error", "sigma"),
    [
        ("wheels.bias_n_m = 1e-4", 1e-4 / 100 * 30**2),
        ("environment.torque_noise_n_m_sqrt_s = 1e-3", math.sqrt((1e-3 / 100) ** 2 * 30**3 / (4 * 0.7))),
    ],
)
def test_a_torque_moves_the_loop_as_a_second_order_system_says(error, sigma):
    verdict = verify(scenario_from_text(COAST + PERFECT + error), linear=True)
    assert verdict.steps[0].attitude_dispersion_3sigma_deg == pytest.approx(3 * math.degrees(sigma), rel=0.02)


def test_ideal_attitude_has_none():
    verdict = verify(scenario_from_text(COAST + 'step = [{ do = "coast", duration_s = 10 }]'), linear=True)
    assert "attitude_dispersion_3sigma_deg" not in verdict.as_json()["steps"][0]


@pytest.mark.long
@pytest.mark.parametrize("pointing", ["target", "ric", "inertial"])
def test_flights_turn_as_far_as_is_predicted(pointing):
    text = f"""
    chaser.pointing = "{pointing}"
    chaser.position_error_m = 1
    fsw.cycle_s = 2
    sensors.gyro = {{ bias_deg_h = 5, random_walk_rad_sqrt_s = 1e-4 }}
    sensors.star_tracker = {{ period_s = 10, noise_rad = 1e-3, misalignment_rad = 5e-4 }}
    sensors.lidar = {{ period_s = 4, range_noise_m = 0.1, angle_noise_rad = 1e-3 }}
    wheels = {{ bias_n_m = 1e-5, noise_n_m = 1e-3 }}
    step = [
        {{ do = "coast", duration_s = 60, pointing = "{pointing}" }},
        {{ do = "glideslope", position_m = [-20, -60, 0], duration_s = 400, pointing = "{pointing}" }},
    ]
    """
    for step in campaign_of(scenario_from_text(COAST + text), 400).steps:
        assert step.attitude_dispersion_3sigma_deg.agrees(0.05, 0.0)
