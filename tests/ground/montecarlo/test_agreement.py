"""LinCov against dispersed flights of the real flight code: for every step, sensor and trigger, and where it fails."""

import math
from pathlib import Path

import pytest

from ground.scenario.load import load_scenario, scenario_from_text
from tests.command_line import SHORT_FLIGHT
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

CASES = sorted((Path(__file__).parent / "cases").glob("*.toml"))
COMMANDED = "thrusters.proportional_to=commanded"


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
@pytest.mark.long
def test_lincov_predicts_every_step_of_the_flights(case):
    result = campaign_of(load_scenario(case), 1000)
    assert result.lincov.failures == result.failures == []
    # Some cases have errors that the filter does not model, so it is inconsistent; LinCov must predict even that.
    assert [text for text in result.disagreements if not text.startswith("the filter is")] == []
    assert result.nees.agrees(0.1, 0.0)
    assert all(step.mean_offset_m < step.dispersion_3sigma_m.lincov / 6 for step in result.steps)
    assert all(moment.dispersion_3sigma_m.agrees(0.05, 0.0) for moment in result.history)
    assert len(result.history) > 100


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("iss-approach", 60),
        ("elliptic-approach", 60),
        ("six-dof-flyaround", 60),
        ("six-dof-oblique", 60),
        ("two-triggers", 100),
        ("resize-camera", 300),
        ("coelliptic", 300),
    ],
)
@pytest.mark.long
def test_the_examples_agree(name, runs):
    assert campaign_of(load_scenario(name, [COMMANDED]), runs).disagreements == []


@pytest.mark.long
def test_burn_error_sized_on_the_planned_burn_is_exposed():
    result = campaign_of(load_scenario("coelliptic"), 300)
    final = result.steps[-1].dispersion_3sigma_m
    assert final.lincov == pytest.approx(15.03, rel=0.01)
    assert final.low < 29.2 < final.high  # from a nonlinear Monte Carlo outside the project
    assert any(text.startswith("step 5: dispersion") for text in result.disagreements)
    assert "over the limit of 15 m" in result.failures[0]


@pytest.mark.parametrize(("noise", "word"), [(2e-5, "overconfident"), (1e-2, "underconfident")])
def test_a_mistuned_filter_is_exposed(noise, word):
    text = SHORT_FLIGHT.replace("1e-5", "2e-4").replace(
        "thrusters =", f"fsw.accel_noise_m_s_sqrt_s = {noise}\nthrusters ="
    )
    assert f"the filter is {word}" in campaign_of(scenario_from_text(text), 200).disagreements[-1]


@pytest.mark.long
def test_the_camera_filter_stays_consistent_from_a_poor_first_guess():
    result = campaign_of(
        scenario_from_text(
            """
            target.mean_motion_rad_s = 0.0011
            chaser = { position_m = [0, -500, 0], position_error_m = 25, velocity_error_m_s = 0.01 }
            environment.accel_noise_m_s_sqrt_s = 1e-5
            sensors.camera = { period_s = 2, angle_noise_rad = 1e-4 }
            thrusters.proportional_noise = 0.01
            step = [
                { do = "coast", duration_s = 200 },
                { do = "waypoint", position_m = [50, -300, 0], duration_s = 600 },
                { do = "waypoint", position_m = [0, -100, 0], duration_s = 900, pulses = 4 },
            ]"""
        ),
        300,
    )
    assert result.disagreements == []


def test_a_coast_spreads_as_the_clohessy_wiltshire_equations_say():
    text = """
        target.mean_motion_rad_s = 0.001
        chaser = { position_m = [0, -500, 0], velocity_error_m_s = [0, 0, 0.01] }
        environment.dynamics = "linear"
        step = [{ do = "coast", duration_s = 1000 }]"""
    final = campaign_of(scenario_from_text(text), 1000).steps[0].dispersion_3sigma_m
    assert final.low < 3 * 0.01 / 0.001 * math.sin(1.0) < final.high


def test_every_run_that_collides_or_enters_the_zone_is_counted_and_named():
    text = """
        target = { mean_motion_rad_s = 0.001, radius_m = 5 }
        chaser = { position_m = [0, -50, 0], velocity_m_s = [0, 5, 0], position_error_m = [0, 0, 10] }
        requirements.keep_out_radius_m = 10
        step = [{ do = "coast", duration_s = 20 }]"""
    result = campaign_of(scenario_from_text(text), 1000)
    collided = result.unfinished_runs["collision"]
    assert len(collided) == pytest.approx(383, abs=50)  # within half a sigma, and within one
    assert len(result.keep_out_violations) == pytest.approx(683, abs=50)
    assert set(collided) < set(result.keep_out_violations)
    assert result.steps[0].flights + len(collided) == result.runs == 1000
    assert result.failures[0].startswith(f"{len(collided)} of 1000 runs ended as 'collision': {collided[0]}, ")


def test_flights_that_all_end_elsewhere_do_not_agree():
    text = """
        target.mean_motion_rad_s = 0.001
        chaser.position_m = [0, -500, 0]
        requirements.final_dispersion_3sigma_m = 5
        step = [{ do = "waypoint", position_m = [0, -200, 0], duration_s = 300 }]
        fault = [{ kind = "thrust_lost" }]"""
    result = campaign_of(scenario_from_text(text), 10)
    assert "from the nominal, on average" in result.disagreements[0]
    assert "and so over 5 m" in result.failures[-1]


def test_flights_that_leave_the_range_of_the_models_are_no_agreement():
    text = """
        target.mean_motion_rad_s = 0.00116
        environment.drag = true
        chaser = { position_m = [0, -400, 0], mass_kg = 0.001, drag_area_m2 = 1e9 }
        step = [{ do = "coast", duration_s = 2000 }]"""
    result = campaign_of(scenario_from_text(text), 5)
    assert sorted(run for runs in result.unfinished_runs.values() for run in runs) == [0, 1, 2, 3, 4]
    assert not result.agrees
    assert result.as_json()["final_dispersion_3sigma_m"] is None
