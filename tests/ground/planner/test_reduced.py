"""The planner's inner loop against the full LinCov, which shares none of its covariance algebra."""

import numpy as np
import pytest

from ground.planner.problem import Candidate, Problem
from ground.planner.search import Genes
from ground.planner.setting import DELTA_V, DETOUR, WAYPOINT
from ground.scenario.load import load_scenario
from ground.verification.verify import verify

pytestmark = pytest.mark.usefixtures("compiled")

ECCENTRIC = [
    "target={ elements = { semi_major_axis_m = 9000e3, eccentricity = 0.2, true_anomaly_deg = 100 } }",
    "fsw.model=th",
    "environment.accel_noise_m_s_sqrt_s=1e-4",
    "thrusters.noise_m_s=1e-3",
    "sensors.camera.eclipse=true",
    "sensors.lidar={ period_s = 40, range_noise_m = 1, angle_noise_rad = 0.01, max_range_m = 600 }",
]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("resize-safe", []),
        ("coelliptic-tight", ["thrusters.proportional_to=commanded"]),
        ("vbar-hop-safe", []),
        ("resize-camera", ["sensors={ position = { period_s = 30, noise_m = 0.5 } }"]),
        ("resize-camera", ECCENTRIC),
    ],
)
def test_it_gives_the_full_lincovs_results(name, settings):
    scenario = load_scenario(name, settings)
    problem, steps = Problem(scenario), scenario.plan.steps
    design = np.r_[np.cumsum([step.duration_s for step in steps[:3]]), problem.final_s, steps[1].position_m]
    candidate = Candidate(WAYPOINT, design, 0.0)
    found, verdict = problem.outcome(candidate), verify(scenario, problem.plan(candidate), linear=True)
    expected = verdict.dv_nominal_m_s, verdict.dv_3sigma_m_s, verdict.final_dispersion_3sigma_m
    assert (found.dv_nominal, found.dv_3sigma, found.dispersion) == pytest.approx(expected, rel=2e-3)
    assert verdict.steps[-1].position_m == pytest.approx(scenario.file.goal.position_m, abs=0.02)
    if problem.sphere_radius:
        assert found.breach[0] >= problem.sphere_radius - verdict.min_safe_distance_m - 0.1 > 0


def test_with_no_detour_the_middle_burns_only_correct_and_each_form_holds_the_same_plan():
    problem = Problem(load_scenario("resize-camera"))
    direct = Candidate(DETOUR, np.r_[500.0, 2000, 3000, 4700, 6283, np.zeros(6)], 0.0)
    burns = problem.outcome(direct).burns
    two = problem.evaluate(DELTA_V, np.array([[500.0, 4700, 6283]]))[0].burns
    np.testing.assert_allclose(burns[:4], [two[0], np.zeros(3), np.zeros(3), two[1]], atol=1e-6)
    assert problem.plan(problem.as_burns(direct)).rows == problem.plan(direct).rows


def test_a_camera_reads_only_within_its_reach():
    scenario = load_scenario("resize-camera", ["sensors.camera.max_range_m=400"])
    problem, steps = Problem(scenario), scenario.plan.steps
    design = np.r_[np.cumsum([step.duration_s for step in steps[:3]]), problem.final_s, steps[1].position_m]
    found, verdict = problem.outcome(Candidate(WAYPOINT, design, 0.0)), verify(scenario, linear=True)
    assert found.dispersion == pytest.approx(verdict.final_dispersion_3sigma_m, rel=0.02)
    assert found.dispersion > 400


def test_the_zones_that_a_losing_design_is_spared_change_no_contest():
    problem = Problem(load_scenario("resize-safe"))
    genes, random = Genes(problem, 3, DELTA_V, 0.3), np.random.default_rng(0)
    points = random.random((400, genes.count))
    whole = genes.scores(points, 4.0)
    rivals = random.permutation(whole)
    bounded, wins = genes.scores(points, 4.0, rivals), whole < rivals
    assert ((bounded < rivals) == wins).all() and (bounded[wins] == whole[wins]).all()
    assert (bounded < whole).any()
