import numpy as np
import pytest

from ground.planner import scope
from ground.planner.map_points import by_inner_loop, plan_at
from ground.planner.problem import Problem
from ground.scenario.load import load_scenario
from ground.verification.verify import verify
from tests.ground.planner.searches import mapped

pytestmark = pytest.mark.usefixtures("compiled")
LOOSE = ("requirements.final_dispersion_3sigma_m=40", "fsw.rate_hz=0.2")


def feasible(sweep):
    return np.column_stack(list(sweep.columns.values()))[sweep.columns["meets_requirements"] == 1.0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "settings", "is_full"),
    [
        ("resize-camera", [], False),
        ("resize-camera", ["sensors.camera.max_range_m=950"], False),
        ("resize-safe", ["requirements.keep_out_radius_m=100"], False),
        ("resize-camera", ["sensors.camera.misalignment_rad=0.01"], True),
    ],
)
def test_every_point_that_it_calls_feasible_verifies_with_limits_2_per_cent_looser(name, settings, is_full):
    problem, sweep = mapped(name, 390.0, *LOOSE, *settings)
    assert bool(sweep.method) == is_full
    assert 0 < len(feasible(sweep)) < len(sweep.columns["coast_s"])
    for coast_s, transfer_s, _, delta_v, dispersion, _ in feasible(sweep):
        verdict = verify(problem.scenario, plan_at(problem, coast_s, transfer_s), linear=True)
        assert (delta_v, dispersion) == pytest.approx(
            (verdict.dv_3sigma_m_s, verdict.final_dispersion_3sigma_m), rel=0.03
        )
        assert verdict.final_dispersion_3sigma_m < 1.02 * 40
        assert verdict.min_safe_distance_m >= 0.98 * problem.sphere_radius
        assert all("final dispersion" in each or "keep-out" in each for each in verdict.failures)


def test_points_that_share_their_coast_get_to_the_bit_what_each_gets_alone():
    problem = Problem(load_scenario("resize-camera"))
    times = np.array([(coast_s, transfer_s) for coast_s in (0.0, 900.0, 2400.0) for transfer_s in (1500.0, 4200.0)])
    alone = np.vstack([by_inner_loop(problem, point[None]) for point in times])
    assert np.isfinite(alone).all()
    assert np.array_equal(by_inner_loop(problem, times), alone)


def test_a_camera_that_sees_one_metre_makes_no_plan_feasible():
    assert len(feasible(mapped("resize-camera", 390.0, *LOOSE, "sensors.camera.max_range_m=1")[1])) == 0


def test_a_sample_of_the_feasible_points_catches_an_inner_loop_that_is_wrong(monkeypatch):
    monkeypatch.setattr(scope, "_KNOWN", scope._KNOWN | {"sensors.camera.": "misalignment_rad"})
    sweep = mapped("resize-camera", 780.0, *LOOSE, "sensors.camera.misalignment_rad=0.05")[1]
    assert "it refuses a plan that the reduced form passes" in sweep.method
