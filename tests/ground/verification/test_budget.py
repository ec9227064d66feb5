"""The error budget, and the advice that a refusal takes from it."""

import math

import pytest

from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify
from tests.command_line import SHORT_FLIGHT

pytestmark = pytest.mark.usefixtures("compiled")

# Without a sensor the filter has no gain, so a scenario with one error alone has the same loop.
ERRORS = {
    "chaser.position_error_m": 0.6,
    "chaser.velocity_error_m_s": 0.001,
    "environment.accel_noise_m_s_sqrt_s": 6e-5,
    "thrusters.scale_error": 0.005,
    "thrusters.noise_m_s": 0.001,
}
BLIND = """
target.mean_motion_rad_s = 0.001
chaser.position_m = [0, -500, 0]
step = [{ do = "waypoint", position_m = [0, -300, 0], duration_s = 900, pulses = 2 }, { do = "match_velocity" }]
"""


def blind(keys, **options):
    return verify(
        scenario_from_text(BLIND + "".join(f"{key} = {ERRORS[key]}\n" for key in keys)), linear=True, **options
    )


def test_each_share_is_that_of_a_verdict_with_that_error_alone():
    whole = blind(ERRORS, budget=True)
    assert {share.source for share in whole.budget} == set(ERRORS)
    for share in whole.budget:
        alone = blind([share.source])
        assert share.dispersion_3sigma_m == pytest.approx(alone.final_dispersion_3sigma_m, rel=1e-3)
        assert share.dv_dispersion_3sigma_m_s == pytest.approx(alone.dv_3sigma_m_s - alone.dv_nominal_m_s, abs=1e-6)
        ratio = alone.final_dispersion_3sigma_m / whole.final_dispersion_3sigma_m
        assert share.dispersion_share == pytest.approx(ratio**2, abs=0.02)


def test_a_sensors_share_is_that_of_a_verdict_whose_filter_is_told_the_same():
    text = SHORT_FLIGHT.replace("position_error_m = 1, velocity_error_m_s = 0.001", "velocity_error_m_s = 0")
    text = text.replace("thrusters = { proportional_noise = 0.01 }", "")
    share = verify(scenario_from_text(text), linear=True, budget=True).budget
    share = next(each for each in share if each.source == "sensors.lidar.range_noise_m")
    told = "fsw = { accel_noise_m_s_sqrt_s = 1e-5, sensors.lidar.angle_noise_rad = 0.001 }\n"
    text = text.replace("accel_noise_m_s_sqrt_s = 1e-5", "").replace(
        "angle_noise_rad = 0.001", "angle_noise_rad = 1e-9"
    )
    alone = verify(scenario_from_text(told + text), linear=True)
    assert share.dispersion_3sigma_m == pytest.approx(alone.final_dispersion_3sigma_m, rel=1e-3)


@pytest.mark.parametrize("name", ["resize-lidar", "iss-plan", "dart"])
def test_the_shares_add_up(name):
    budget = verify(load_scenario(name, ["thrusters.proportional_to=commanded"]), linear=True, budget=True).budget
    for key in ("dispersion_share", "velocity_share", "dv_share"):
        assert math.fsum(getattr(share, key) for share in budget) == pytest.approx(1.0, abs=0.005)
    assert [share.dispersion_share for share in budget] == sorted((s.dispersion_share for s in budget), reverse=True)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["requirements.final_dispersion_3sigma_m=0.25"], ["--set thrusters.proportional_noise=0.00"]),
        (["requirements.final_velocity_dispersion_3sigma_m_s=0.0008"], ["final velocity dispersion", "largest source"]),
        (["requirements.dv_3sigma_m_s=0.5"], ["delta-v is", "--set requirements.dv_3sigma_m_s="]),
        (["requirements.keep_out_radius_m=99"], ["It does so even without errors", "keep_out_radius_m="]),
        (["chaser.position_error_m=44"], ["takes most of the margin is chaser.position_error_m"]),
        (
            ["fsw.sensors.lidar.range_noise_m=0.02"],
            ["in the lidar at ", "source is sensors.lidar.range_noise_m", "--set fsw.sensors.lidar.range_noise_m=0.1"],
        ),
        (
            ["environment.accel_noise_m_s_sqrt_s=2e-3", "fsw.accel_noise_m_s_sqrt_s=1e-6"],
            ["in the lidar at ", "source is environment.accel_noise_m_s_sqrt_s"],
        ),
    ],
)
def test_a_refusal_names_its_cause_and_a_change_that_works(settings, words, tmp_path):
    (path := tmp_path / "short.toml").write_text(SHORT_FLIGHT, encoding="utf-8")
    verdict = verify(load_scenario(path, settings), advises=True)
    assert [word for word in words if word not in " ".join(verdict.failures)] == []
    assert verdict.remedy
    assert verify(load_scenario(path, settings + verdict.remedy)).verified
