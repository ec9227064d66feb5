"""The chance of a false trip, as part of the verdict."""

from pathlib import Path

import pytest
from scipy.stats import norm

from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify
from tests.command_line import SHORT_FLIGHT
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

# It ends 30 m past the threshold, with a sigma of 10 m along the track and no other error.
PASSING = """
target.mean_motion_rad_s = 0.001
environment.dynamics = "linear"
fsw.cycle_s = 10
sensors.position = { period_s = 10, noise_m = 0.01 }
chaser = { position_m = [-100, -1000, 0], velocity_m_s = [0, 0.15, 0], position_error_m = [0, 10, 0] }
step = [{ do = "coast", duration_s = 1000, until = { downrange_above_m = -881 } }]
"""


def chance_of(verdict, monitor):
    return next(risk.chance for risk in verdict.monitors if risk.monitor == monitor)


def test_a_trigger_is_missed_as_often_as_the_gaussian_tail_says():
    verdict = verify(scenario_from_text(PASSING), linear=True)
    assert chance_of(verdict, "missed_trigger") == pytest.approx(norm.sf(3.1), rel=0.02)
    assert "step 1's trigger may never fire" in verdict.failures[-1]
    assert verify(scenario_from_text(PASSING.replace("1000, until", "1100, until"))).verified


def test_a_monitor_that_only_reports_fails_no_plan():
    verdict = verify(scenario_from_text(PASSING + 'protection.responses.missed_trigger = "report"'))
    assert verdict.verified
    assert any("missed_trigger monitor reports" in each for each in verdict.warnings)
    assert verify(scenario_from_text(PASSING + "protection.enabled = false")).monitors == []


@pytest.mark.long
def test_a_trigger_that_may_never_fire_is_refused_with_a_threshold_that_works():
    path = Path(__file__).with_name("cases") / "trigger-never-fires.toml"
    verdict = verify(load_scenario(path), advises=True)
    assert "step 2's trigger may never fire" in verdict.failures[0]
    result = campaign_of(load_scenario(path, verdict.remedy), 400)
    assert (result.verdict.verified, result.alarms) == (True, {})


def test_a_tube_that_is_asked_to_be_too_narrow_is_widened():
    text = SHORT_FLIGHT.replace("[0, -200, 0], position_error_m = 1", "[0, -200, 0], position_error_m = 15")
    scenario = scenario_from_text("protection.tube_sigma = 1\n" + text)
    assert chance_of(verify(scenario, linear=True), "outside_tube") <= 1e-5
    result = campaign_of(scenario, 300)
    assert (result.verdict.verified, result.alarms) == (True, {})


@pytest.mark.parametrize(
    ("setting", "monitor"),
    [
        ("protection.rejections = 1", "rejected_readings"),
        ("protection.max_closing_speed_m_s = 0.3", "closing_speed"),
        ("protection = { stale_s = 0.5, persistence_s = 0 }", "stale_navigation"),
    ],
)
def test_a_threshold_that_sound_flights_pass_is_refused_with_one_that_works(setting, monitor, tmp_path):
    (path := tmp_path / "mine.toml").write_text(f"{setting}\n{SHORT_FLIGHT}", encoding="utf-8")
    verdict = verify(load_scenario(path), advises=True)
    assert f"the {monitor} monitor trips" in verdict.failures[0]
    result = campaign_of(load_scenario(path, verdict.remedy), 100)
    assert (result.verdict.verified, result.alarms) == (True, {})


def test_a_trigger_that_fires_too_rarely_for_the_witnesses_is_refused_with_a_threshold_that_works():
    """The nominal ends 33 m short of it, which is 3.3 sigma."""
    scenario = scenario_from_text(PASSING.replace("-881", "-817"))
    verdict = verify(scenario, advises=True)
    assert chance_of(verdict, "outside_tube") == pytest.approx(norm.sf(3.3), rel=0.1)
    assert "step 1's trigger sends them another way" in verdict.failures[0]
    assert float(verdict.remedy[0].removeprefix("step.1.until.downrange_above_m=")) > -850 + 3.7 * 10


def test_a_limit_on_the_gap_allows_for_flights_that_acquire_the_target_late():
    """The lidar first reads after 520 s, with a sigma of 67 s. So 1 flight in 400 waits for 705 s."""
    text = PASSING.replace(", until = { downrange_above_m = -881 }", "").replace(
        "sensors.position = { period_s = 10, noise_m = 0.01 }",
        "sensors.lidar = { period_s = 10, range_noise_m = 0.1, angle_noise_rad = 1e-3, max_range_m = 928 }",
    )
    assert "stale_navigation" in verify(scenario_from_text(text + "protection.stale_s = 705")).failures[0]
    assert verify(scenario_from_text(text + "protection.stale_s = 990")).verified
