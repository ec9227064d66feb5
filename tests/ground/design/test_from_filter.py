"""An inspection that is sized from the filter's covariance, as Gaylor and Barbee intend."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

from ground.design.draft import drafted
from ground.design.requests import asked, worked_out
from ground.errors import InputError
from ground.scenario.load import load_scenario, scenario_from_text
from tests.textbook_filter import filtered_covariances

pytestmark = pytest.mark.usefixtures("compiled")

WATCHING = """
target = { mean_motion_rad_s = 7.2921e-5, radius_m = 3 }
chaser = { position_m = [0, 2000, 0], radius_m = 0.5, position_error_m = 50, velocity_error_m_s = 0.001 }
environment = { dynamics = "linear", accel_noise_m_s_sqrt_s = 1e-5 }
fsw.rate_hz = 0.1
sensors.lidar = { period_s = 60, range_noise_m = 30, angle_noise_rad = 0.002 }
step = [{ do = "coast", duration_s = 630 }]
"""


@pytest.mark.parametrize("told_m", [30, 90], ids=["tuned", "mistuned"])
def test_the_ellipsoid_and_the_range_are_those_of_an_independent_kalman_filter(told_m):
    """Told a greater noise than the lidar has, the filter's covariance is no longer its true error."""
    scenario = scenario_from_text(WATCHING + f"fsw.sensors.lidar.range_noise_m = {told_m}")
    scenario = asked(scenario, "inspection", {"from_filter": True, "keep_steps": 1})
    design = worked_out(scenario, "inspection")
    noise = [2000 * 0.002, told_m, 2000 * 0.002]
    covariance = filtered_covariances(7.2921e-5, [50] * 3 + [0.001] * 3, 1e-5, noise, 30.0, 21, every=2)[-1]
    axes = np.sqrt(chi2.isf(0.02, 3) * np.linalg.eigvalsh(covariance[:3, :3]))[::-1]
    assert design.figures["error_ellipsoid_m"] == pytest.approx(axes, rel=1e-3)
    assert design.figures["straight_range_m"] == pytest.approx((axes[0] + 3 + 10 + 0.5) * math.sqrt(2), rel=1e-3)
    (zone,) = drafted(scenario, design).file.requirements.zone
    assert zone.radius_m == pytest.approx(axes[0] + 3.5, rel=1e-3)


def test_the_option_and_a_given_covariance_displace_each_other_from_the_scenario():
    by_filter = asked(load_scenario("geo-inspection"), "inspection", {"from_filter": True})
    assert by_filter.file.design.inspection.target_covariance_m2 is None
    given = asked(by_filter, "inspection", {"target_covariance_m2": np.eye(3).tolist()})
    assert not given.file.design.inspection.from_filter


@pytest.mark.parametrize(
    ("more", "words"),
    [({}, "none is kept.*--append"), ({"keep_steps": 1, "chaser_covariance_m2": np.eye(3).tolist()}, "give no other")],
)
def test_a_request_with_no_filter_to_ask_or_with_two_covariances_is_refused(more, words):
    with pytest.raises(InputError, match=words):
        worked_out(asked(scenario_from_text(WATCHING), "inspection", {"from_filter": True} | more), "inspection")
