import pytest

from ground.verification.verify import verify
from tests.ground.docking.scenarios import DOCKING
from tests.ground.montecarlo.campaigns import campaign_of
from tests.ground.planner.searches import planned, scenario_of

pytestmark = pytest.mark.usefixtures("compiled")
LIDAR = "sensors.lidar={ period_s = 2, range_noise_m = 0.05, angle_noise_rad = 0.001, boresight = [0, 0, 1] }"
SMALL = ("step=[]", LIDAR, "sensors.pose.max_range_m=30", "chaser.pointing=target", "requirements.drift_horizon_s=300")


@pytest.mark.long
@pytest.mark.parametrize(
    "settings",
    [
        ["chaser.position_m=[10,-300,5]"],
        ["chaser.position_m=[0,250,0]", "target.port={ position_m = [-5, 0, 0], axis = [-1, 0, 0] }"],
    ],
    ids=["aft", "below, from ahead"],
)
def test_it_proposes_a_docking_that_waits_outside_the_sphere_and_ends_in_time(settings):
    goal = "goal={ time_s = 2000, wait_s = 60, burns = 3 }"
    verdict = planned(DOCKING, *SMALL, *settings, goal, linear=True, effort=0.7)[1]
    assert verdict.verified and verdict.duration_s <= 2000 and verdict.contact.captured > 0.99
    assert [step.do for step in verdict.plan.steps[-4:]] == ["hold", "glideslope", "hold", "dock"]
    assert verdict.drifts_checked and verdict.min_safe_distance_m >= 12


@pytest.mark.long
def test_too_little_time_is_named_with_a_time_that_works():
    settings = (*SMALL, "chaser.position_m=[0,-150,0]", "goal={ time_s = 200, wait_s = 60, burns = 2 }")
    verdict = planned(DOCKING, *settings, linear=True, explains=True)[1]
    assert verdict.search.obstacles == ["goal.time_s"]
    assert not any("from the goal" in failure for failure in verdict.failures)
    assert planned(DOCKING, *settings, *verdict.remedy, linear=True)[1].verified


@pytest.mark.long
def test_the_iss_mission_docks_on_less_than_the_steps_written_by_hand():
    scenario, verdict = planned("iss-mission", effort=1.0)
    assert verdict.verified and verdict.contact.captured >= 0.999 and verdict.duration_s <= 7500
    assert verdict.dv_3sigma_m_s < verify(scenario_of("iss-docking"), linear=True).dv_3sigma_m_s
    result = campaign_of(scenario, 50, plan=verdict.plan)
    assert result.failures == [] and result.contact.captured == 1.0
