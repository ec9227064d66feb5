import math
from dataclasses import replace

import numpy as np
import pytest

from ground.errors import InputError
from ground.planner.map_points import plan_at
from ground.planner.problem import Problem
from ground.scenario.load import load_scenario
from ground.scenario.steps import Coast
from ground.verification.verify import verify
from tests.ground.montecarlo.campaigns import campaign_of
from tests.ground.planner.searches import planned
from tests.shared_files import shared_file

pytestmark = pytest.mark.usefixtures("compiled")


def burn_times(verdict):
    return [
        step.end_time_s for step, later in zip(verdict.steps, verdict.steps[1:], strict=False) if later.dv_3sigma_m_s
    ]


@pytest.mark.parametrize(("name", "best_known"), [("resize-safe", 0.400), ("coelliptic", 0.475), ("vbar-hop", 0.0163)])
@pytest.mark.long
def test_it_finds_the_best_known_plan_and_that_plan_verifies_alone(name, best_known):
    scenario, verdict = planned(name, effort=1.0)
    again = verify(scenario, verdict.plan)
    assert again.verified
    assert again.dv_3sigma_m_s < 1.03 * best_known
    assert again.duration_s == scenario.file.goal.time_s
    assert again.steps[-1].position_m == pytest.approx(scenario.file.goal.position_m, abs=0.05)


def test_a_seed_fixes_the_plan_on_any_number_of_cores():
    plans = [planned("resize-lidar", cores=cores, seed=5)[1].plan for cores in (1, 3)]
    assert plans[0] == plans[1]


def test_the_deterministic_optimum_is_the_least_that_any_resize_can_cost():
    verdict = planned("resize-camera", deterministic=True)[1]
    assert verdict.dv_nominal_m_s == pytest.approx(
        0.001 * 250 / 2, rel=2e-3
    )  # each m/s changes the size by 2 / n at most
    assert not verdict.verified


@pytest.mark.long
def test_the_genetic_algorithm_does_as_well_as_the_published_plan():
    pytest.importorskip("pymoo")
    verdict = planned("resize-camera", genetic=True, effort=1.0)[1]
    assert verdict.verified
    assert verdict.dv_3sigma_m_s < 1.1 * 0.4118


@pytest.mark.long
def test_a_window_a_spacing_and_a_largest_burn_are_kept():
    limits = ("goal.earliest_time_s=4000", "goal.min_spacing_s=1000", "goal.max_burn_m_s=0.2", "goal.burns=4")
    verdict = planned("resize-camera", *limits, "requirements.final_dispersion_3sigma_m=10")[1]
    assert verdict.verified
    assert 4000 <= verdict.duration_s <= 6283
    assert len(burn_times(verdict)) == 4
    assert np.diff(burn_times(verdict)).min() >= 1000
    assert max(step.dv_3sigma_m_s for step in verdict.steps) <= 0.2


def test_the_spacing_of_the_requirements_steers_the_search():
    assert np.diff(burn_times(planned("resize-camera")[1])).min() < 2000
    verdict = planned("resize-camera", "requirements.burn_spacing_s=2000")[1]
    assert verdict.verified
    assert np.diff(burn_times(verdict)).min() >= 2000


def test_stastnys_table_6_1_reproduces_and_the_search_does_as_well():
    """His limit of 25 m is at 1 sigma."""
    limits = "requirements.final_dispersion_3sigma_m=75", "goal.max_leg_s=6283"
    scenario, found = planned("resize-lidar", *limits, effort=1.0)
    his = verify(scenario, plan_at(Problem(scenario), 0.07162 * 6283.2, 0.61615 * 6283.2), linear=True)
    assert his.verified and his.dv_3sigma_m_s == pytest.approx(0.28959, rel=2e-4)
    assert found.verified and found.dv_3sigma_m_s <= 0.28959


@pytest.mark.long
def test_a_limit_on_the_leg_rules_out_a_cheaper_transfer_of_over_one_orbit():
    """Stastny (2022), eq. 6.13."""
    free, limited = (planned("resize-lidar", *limit, effort=1.0)[1] for limit in ([], ["goal.max_leg_s=6283"]))
    assert limited.verified and np.diff(burn_times(limited))[0] <= 6283 < np.diff(burn_times(free))[0]


@pytest.mark.parametrize(
    ("key", "figure"),
    [
        (
            "requirements.final_velocity_dispersion_3sigma_m_s",
            lambda verdict: verdict.final_velocity_dispersion_3sigma_m_s,
        ),
        ("requirements.dv_dispersion_3sigma_m_s", lambda verdict: verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s),
    ],
)
def test_a_limit_that_the_cheapest_plan_misses_steers_the_search(key, figure):
    cheapest = planned("coelliptic")[1]
    verdict = planned("coelliptic", f"{key}={0.97 * figure(cheapest)}")[1]
    assert verdict.verified and verdict.dv_3sigma_m_s > cheapest.dv_3sigma_m_s


def test_the_light_at_arrival_chooses_the_final_time():
    """The Sun starts along the track and turns once in 6,283 s, so the target is in shadow from 3,665 to 5,760 s."""
    window = ("goal.earliest_time_s=2500", "goal.time_s=5600", "goal.burns=2")
    assert planned("resize-lidar", *window, "environment.sun_direction=[0,1,0]")[1].duration_s > 3700
    verdict = planned("resize-lidar", *window, "environment.sun_direction=[0,1,0]", "requirements.lighting={}")[1]
    assert verdict.verified and verdict.duration_s < 3665


def test_a_bias_sends_the_search_to_the_full_lincov_and_it_says_so():
    verdict = planned("resize-lidar", "sensors.position.bias_m=3", "goal.time_s=6283", "fsw.rate_hz=0.2")[1]
    assert verdict.verified
    assert (
        "full LinCov at a cycle of 15 s, since the reduced form leaves out sensors.position.bias_m"
        in verdict.search.method
    )


@pytest.mark.long
def test_of_two_limits_in_conflict_one_is_named_with_a_value_that_works():
    limits = ("requirements.final_dispersion_3sigma_m=2", "requirements.dv_3sigma_m_s=0.35")
    verdict = planned("resize-camera", *limits, explains=True)[1]
    assert not verdict.verified and len(verdict.search.obstacles) == len(verdict.remedy) == 1
    assert verify(load_scenario("resize-camera", [*limits, *verdict.remedy]), verdict.plan).verified


@pytest.mark.long
def test_auto_adds_the_burn_that_two_cannot_do_without():
    assert not planned("resize-camera", "goal.burns=2", "requirements.final_dispersion_3sigma_m=3")[1].verified
    verdict = planned("resize-camera", "goal.burns=auto", "requirements.final_dispersion_3sigma_m=3", effort=0.15)[1]
    assert verdict.verified
    assert len(burn_times(verdict)) > 2


@pytest.mark.long
def test_it_plans_on_an_eccentric_orbit_with_a_lidar_and_a_camera():
    goal = "goal={ position_m = [0, -100, 0], time_s = 4000, burns = 3 }"
    camera = "sensors.camera={ period_s = 20, angle_noise_rad = 1e-4, sun_exclusion_deg = 30, eclipse = true }"
    verdict = planned("elliptic-approach", goal, camera, "fsw.rate_hz=1", "chaser.position_error_m=3")[1]
    assert verdict.verified
    assert math.dist(verdict.steps[-1].position_m, (0, -100, 0)) < 0.1


@pytest.mark.long
def test_a_plan_for_nasas_ephemeris_with_a_final_glideslope_holds_in_flight():
    then = '[{ do = "glideslope", position_m = [0, -100, 0], duration_s = 900, pulses = 6 }]'
    goal = f"goal={{ position_m = [0, -250, 0], time_s = 3000, burns = 3, then = {then} }}"
    scenario, verdict = planned(shared_file("scenarios/iss-approach.toml"), goal, "fsw.rate_hz=1")
    assert verdict.verified
    assert [step.do for step in verdict.steps][-2:] == ["coast", "glideslope"]
    result = campaign_of(scenario, 200, plan=verdict.plan)
    assert result.disagreements == result.failures == []


@pytest.mark.long
@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("final_limit", [3, 300])
def test_a_plan_from_far_off_ends_on_the_goal_in_true_motion(deterministic, final_limit, tmp_path):
    (tmp_path / "a.toml").write_text(
        f"""target.mean_motion_rad_s = 0.001
        chaser = {{ position_m = [0, -10000, 0], position_error_m = 10 }}
        sensors.position = {{ period_s = 30, noise_m = 0.3 }}
        thrusters.proportional_noise = 0.003
        requirements.final_dispersion_3sigma_m = {final_limit}
        goal = {{ position_m = [0, -200, 0], time_s = 4000, burns = 3 }}"""
    )
    scenario, verdict = planned(tmp_path / "a.toml", deterministic=deterministic, effort=0.1)
    longer = replace(verdict.plan, steps=[*verdict.plan.steps, Coast(do="coast", duration_s=100)])
    assert verdict.verified or deterministic
    assert math.dist(verify(scenario, longer).steps[-1].position_m, (0, -200, 0)) < 0.1  # still at rest there


@pytest.mark.long
def test_it_plans_on_gps_alone():
    goal = "goal={ position_m = [-1400, -20000, 0], velocity_m_s = [0, 2.4, 0], time_s = 5000, burns = 3 }"
    assert planned("two-triggers", goal, "requirements={ final_dispersion_3sigma_m = 150 }", effort=0.1)[1].verified


def test_a_zone_may_name_a_step_that_plans_with_fewer_burns_lack():
    zone = 'requirements.zone=[{ kind = "speed_limit", radius_m = 300, max_speed_m_s = 1, first_step = 6 }]'
    assert planned("resize-lidar", zone, "goal.burns=4", effort=0.1)[1].zones[0].margin.step == 6
    with pytest.raises(InputError, match="none of the plan's 5 steps"):
        planned("resize-lidar", zone, "goal.burns=3")


@pytest.mark.long
def test_it_plans_around_the_approach_ellipsoid():
    verdict = planned("iss-plan")[1]
    assert verdict.verified
    assert 0 <= verdict.zones[0].margin.value < 50  # the zone binds


@pytest.mark.parametrize(
    ("name", "setting", "cause"),
    [
        ("elliptic-approach", "name=x", "nothing to plan for"),
        ("vbar-hop", "goal={ time_s = 100 }", r"For a docking, give goal.time_s and \[target.port"),
        ("vbar-hop", "goal={ position_m = [0, 1, 0] }", "time_s is missing"),
        ("vbar-hop", "goal.wait_s=10", "wait_s is for the holds of a docking"),
        ("vbar-hop", "goal.burns=10", 'from 2 to 9, or "auto"'),
        ("vbar-hop", "goal.min_spacing_s=7000", "too short for 3 burns"),
        ("vbar-hop", "goal.earliest_time_s=20000", "must not be after time_s"),
        ("vbar-hop", "goal.time_s=1e9", "over 200 orbits"),
        ("vbar-hop", 'goal.then=[{ do = "hold" }]', r"goal.then 1 \(hold\), duration_s: is missing"),
    ],
)
def test_a_bad_goal_names_its_cause(name, setting, cause):
    with pytest.raises(InputError, match=cause):
        planned(name, setting)
