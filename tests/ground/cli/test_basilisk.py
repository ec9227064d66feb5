"""The unchanged flight process against dynamics that others wrote."""

import math

import numpy as np
import pytest

pytest.importorskip("Basilisk")


@pytest.mark.long
def test_iss_approach_ends_inside_the_dispersion_that_lincov_predicted(operator):
    predicted = operator.ask("verify", "iss-approach")
    flown = operator.ask("run", "iss-approach", "--truth", "basilisk")
    print(f"{flown['final_miss_m']:.3f} m from the nominal, against {predicted['final_dispersion_3sigma_m']:.3f} m")
    assert flown["outcome"] == "completed"
    assert flown["final_miss_m"] < predicted["final_dispersion_3sigma_m"]
    assert flown["dv_total_m_s"] < predicted["dv_3sigma_m_s"]
    assert flown["navigation_within_3sigma"] > 0.98


@pytest.mark.long
def test_both_truths_move_and_turn_the_vehicles_alike_but_not_to_the_bit(operator):
    operator.write(
        "a.toml",
        """target = { elements = { semi_major_axis_m = 6700e3, inclination_deg = 60 }, rate_deg_s = [1, 0.5, 0.2] }
        chaser = { position_m = [50, -500, 20], drag_area_m2 = 40, attitude_offset_deg = [20, 10, 0] }
        environment.drag = true
        fsw.rate_hz = 0.25
        sensors.gyro = {}
        step = [{ do = "match_velocity", velocity_m_s = [0.1, 0.1, 0] }, { do = "coast", duration_s = 600 }]""",
    )
    ends = []
    for truth in ("own", "basilisk"):
        operator.ask("run", "a.toml", "--truth", truth, "--log", "a.mcap")
        ends.append(operator.messages("a.mcap", "truth")[-1])
    own, other = ends
    # Differential drag moves the chaser 7 m. The two atmospheres differ by the Earth's turning, which is 7 % of that.
    assert 0 < math.dist(own["position_m"], other["position_m"]) < 1
    for attitude in ("attitude", "target_attitude"):
        assert abs(np.dot(own[attitude], other[attitude])) > math.cos(1e-3)


def test_what_basilisk_cannot_model_is_refused(operator):
    result = operator.run("sim", "vbar-hop", "--truth", "basilisk")
    assert result.returncode == 2
    assert "no linear dynamics" in result.stderr
