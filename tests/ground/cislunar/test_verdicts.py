import contextlib

import pytest

from ground.errors import InputError
from ground.operations.workers import Cores
from ground.planner.planning import PlanOptions, find_plan
from ground.planner.schedule import ScheduleProblem
from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")
ONE_CAMERA = "sensors.opnav.cameras=1"
RANGING = "sensors.ranging={period_s=60, range_noise_m=30, rate_noise_m_s=0.03, range_bias_m=30, max_range_m=400e3}"
FALL = """
target.nrho = {}
chaser.earth_moon = { position_m = [0, 0, 3e6], velocity_m_s = [0, 0, -1000] }
step = [{ do = "coast", duration_s = 1800 }]
"""


def example(*settings):
    return load_scenario("nrho-rendezvous", settings)


def test_a_campaign_agrees_with_lincov_at_every_burn():
    result = campaign_of(example(RANGING), runs=80)
    assert (result.disagreements, result.failures, result.alarms, result.lincov.warnings) == ([], [], {}, [])


def test_the_first_burn_errs_as_table_1_says():
    """Scale on three axes and misalignment on two, each 0.15 %, with 0.2 m/s of bias and of noise."""
    injection = verify(example()).steps[0]
    expected = 3 * (3 * (0.0015 * injection.dv_nominal_m_s) ** 2 + 6 * 0.2**2) ** 0.5
    assert injection.dv_3sigma_m_s - injection.dv_nominal_m_s == pytest.approx(expected, rel=2e-3)


def test_the_inner_loop_is_near_the_full_lincov():
    problem, verdict = ScheduleProblem(example()), verify(example())
    outcome = problem.outcome(problem.first)
    assert outcome.dispersion == pytest.approx(verdict.final_dispersion_3sigma_m, rel=0.03)
    assert outcome.dv_spread == pytest.approx(verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s, rel=0.03)


def planned(cores, *settings, **options):
    with contextlib.closing(Cores(cores)) as workers:
        return find_plan(example(ONE_CAMERA, *settings), PlanOptions(**options), workers)


@pytest.mark.parametrize("genetic", [False, True])
def test_a_search_keeps_the_phases_and_the_spacing_and_does_not_depend_on_the_cores(genetic):
    if genetic:
        pytest.importorskip("pymoo")
    first, second = (
        planned(n, "requirements.final_dispersion_3sigma_m=1e6", effort=0.01, genetic=genetic) for n in (1, 2)
    )
    assert first.verified and first.plan.rows == second.plan.rows
    assert [first.steps[index].end_time_s for index in (0, 5, 8, 12)] == pytest.approx([1800, 345600, 432000, 518400])
    assert all(step.duration_s >= 1800 and step.track != "all" for step in first.plan.steps[:-1])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("requirements.burn_spacing_s=3600", "two burns are 1800 s apart"),
        ("requirements.safety_sigma=80", "km into the Moon"),
    ],
)
def test_a_missed_requirement_is_named(setting, words):
    assert any(words in failure for failure in verify(example(setting)).failures)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["main_engine.min_burn_m_s=20"], "main engine in some flights"),
        (["thrusters.noise_m_s=8"], "feel very different gravity"),
        ([], "bearings"),
    ],
)
def test_verify_warns_where_linearity_ends(settings, words):
    assert any(words in warning for warning in verify(example(*settings)).warnings)


def test_the_straight_approach_is_not_passively_safe():
    verdict = verify(example("requirements.keep_out_radius_m=1000", "requirements.drift_horizon_s=86400"))
    assert not verdict.verified and verdict.closest_approach.missed_burn_at_s > 345_600


def test_a_fall_onto_the_moon_fails_and_is_flown_as_a_collision():
    result = campaign_of(scenario_from_text(FALL), runs=2)
    assert "into the Moon" in result.lincov.failures[0] and result.unfinished_runs["collision"] == [0, 1]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        (ONE_CAMERA, "one camera tracks one body"),
        ("step.2={do='correction', duration_s=9000}", "there is none"),
        ("step.3={do='hold', duration_s=600, pulses=2}", "three-body dynamics allow only"),
        ("step.2.arrival_time_s=90000", "step 5 .correction. starts at 259200 s"),
        ("step.10.arrival_time_s=432001", "arrival_time_s counts from"),
        ("step.10.position_m=[9e8, 0, 0]", "step 10 .transfer.: no burn was found"),
        ("environment.drag=true", "remove drag"),
        ("environment.dynamics=nonlinear", "target.nrho: it needs"),
        ("thrusters.max_thrust_n=400", "three-body dynamics do not take it"),
        ("fsw.rate_hz=1", "either rate_hz or cycle_s"),
        ("chaser.earth_moon.position_m=[0, 0, 1000]", "inside the Moon"),
        ("target.nrho.period_s=6.5", "target.nrho.period_s: must be greater"),
    ],
)
def test_bad_input_is_refused_by_name(setting, words):
    with pytest.raises(InputError, match=words):
        verify(example(setting))


def test_a_cislunar_step_is_refused_in_earth_orbit():
    with pytest.raises(InputError, match=r"needs environment\.dynamics"):
        verify(load_scenario("vbar-hop", ["step.1={do='burn', delta_v_m_s=[1, 0, 0], duration_s=60}"]))
