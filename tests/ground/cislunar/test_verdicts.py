import contextlib

import pytest

from ground.compute.workers import Cores
from ground.errors import InputError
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


@pytest.mark.long
def test_a_campaign_agrees_with_lincov_at_every_burn():
    result = campaign_of(example(RANGING), runs=80)
    assert (result.disagreements, result.failures, result.alarms, result.lincov.warnings) == ([], [], {}, [])


def test_the_first_burn_errs_as_table_1_says():
    """Scale on three axes and misalignment on two, each 0.15 %, with 0.2 m/s of bias and of noise."""
    injection = verify(example(), linear=True).steps[0]
    expected = 3 * (3 * (0.0015 * injection.dv_nominal_m_s) ** 2 + 6 * 0.2**2) ** 0.5
    assert injection.dv_3sigma_m_s - injection.dv_nominal_m_s == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("passes", [[], ["pass_s=600", "quiet_s=300"]], ids=["usual", "short"])
def test_the_inner_loop_is_near_the_full_lincov(passes):
    scenario = example(*(f"step.{number}.{setting}" for number in range(1, 14) for setting in passes))
    problem, verdict = ScheduleProblem(scenario), verify(scenario, linear=True)
    outcome = problem.outcome(problem.first)
    assert outcome.dispersion == pytest.approx(verdict.final_dispersion_3sigma_m, rel=0.03)
    assert outcome.dv_spread == pytest.approx(verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s, rel=0.03)


def planned(cores, *settings, **options):
    with contextlib.closing(Cores(cores)) as workers:
        return find_plan(example(ONE_CAMERA, *settings), PlanOptions(**options, linear=True), workers)


@pytest.mark.parametrize("genetic", [False, True])
@pytest.mark.long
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
        ("requirements.drift_horizon_s=400000", "after a missed burn, the 4-sigma ellipsoid reaches"),
        ("requirements.dv_dispersion_3sigma_m_s=39.6", "delta-v dispersion is"),
    ],
)
def test_a_missed_requirement_is_named(setting, words):
    assert any(words in failure for failure in verify(example(setting), linear=True).failures)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["main_engine.min_burn_m_s=20"], "main engine in some flights"),
        (["thrusters.noise_m_s=8"], "feel very different gravity"),
        ([], "bearings"),
        (["protection.max_correction_m_s=30"], "step 2: its burn may be 41"),
    ],
)
def test_verify_warns_where_linearity_ends(settings, words):
    assert any(words in warning for warning in verify(example(*settings), linear=True).warnings)


def test_a_target_that_falls_onto_the_moon_fails():
    swapped = FALL.replace("target.nrho = {}", "chaser.position_m = [0, 5e7, 0]").replace(
        "chaser.earth", "target.earth"
    )
    assert any(
        "the target's 4-sigma" in failure for failure in verify(scenario_from_text(swapped), linear=True).failures
    )


def test_after_a_push_that_nothing_senses_the_filter_is_mended_and_the_flight_arrives():
    push = "fault=[{kind='thrust_stuck', acceleration_m_s2=[0.001, 0, 0], start_s=100000, duration_s=3000}]"
    result = campaign_of(example(push), runs=4)
    assert result.alarms["rejected_readings"] == [0, 1, 2, 3] and not any(result.unfinished_runs.values())
    assert result.worst_runs["final_miss_m"][0].final_miss_m < 2 * 3500


def test_a_burn_far_larger_than_planned_is_not_fired():
    result = campaign_of(example("fault=[{kind='thrust_lost', duration_s=300}]"), runs=2)
    assert result.alarms["delta_v_budget"] == result.unfinished_runs["aborted"] == [0, 1]
    assert result.worst_runs["dv_total_m_s"][0].dv_total_m_s < 1000


@pytest.mark.long
def test_a_limit_out_of_reach_does_not_reward_a_dearer_plan():
    verdict = planned(2, "requirements.dv_3sigma_m_s=100", effort=0.02, least_dispersion=True)
    assert not verdict.verified and verdict.dv_3sigma_m_s < 3700


@pytest.mark.long
def test_a_limit_that_the_inner_loop_lacks_steers_the_schedule():
    """The cheapest schedule shows that the limit can be met, and the tightest one misses it."""
    cheapest, tightest = (planned(2, effort=0.03, least_dispersion=each) for each in (False, True))
    limit = 0.5 * (cheapest.final_velocity_dispersion_3sigma_m_s + tightest.final_velocity_dispersion_3sigma_m_s)
    assert tightest.final_velocity_dispersion_3sigma_m_s > limit
    setting = f"requirements.final_velocity_dispersion_3sigma_m_s={limit}"
    assert planned(2, setting, effort=0.03, least_dispersion=True).verified


def test_the_straight_approach_is_not_passively_safe():
    verdict = verify(example("requirements.keep_out_radius_m=1000", "requirements.drift_horizon_s=86400"), linear=True)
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
        ("step.2.duration_s=344790", "step 3 .correction. starts at 346620 s"),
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
