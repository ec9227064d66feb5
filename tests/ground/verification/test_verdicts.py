"""By LinCov alone: what fails a plan, what voids the analysis, and what earns a warning."""

import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest

from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from ground.verification.linearity import linear_doubts
from ground.verification.verify import verify

pytestmark = pytest.mark.usefixtures("compiled")

CIRCLE = """
target.mean_motion_rad_s = 0.001
environment.dynamics = "linear"
"""
LIDAR = "sensors.lidar = { period_s = 5, range_noise_m = 0.1, angle_noise_rad = 0.001 }\n"
CLOSING = (
    CIRCLE
    + LIDAR
    + "chaser = { position_m = [-100, -400, 0], velocity_m_s = [0, 0.15, 0], position_error_m = [0, 3, 0] }\n"
)


def verdict_of(text):
    return verify(scenario_from_text(text), linear=True)


def test_a_coast_spreads_as_the_clohessy_wiltshire_equations_say():
    verdict = verdict_of(
        CIRCLE
        + f"""chaser = {{ position_m = [0, -500, 0], velocity_error_m_s = [0, 0.001, 0] }}
        step = [{{ do = "coast", duration_s = {2000 * math.pi} }}]"""
    )
    assert verdict.final_dispersion_3sigma_m == pytest.approx(3 * 0.001 * 3 * 2000 * math.pi, rel=1e-3)


def test_the_warnings_of_a_diverged_analysis_give_its_figures_with_an_exponent():
    scenario = scenario_from_text("""
        target.mean_motion_rad_s = 0.001
        chaser.position_m = [0, -500, 0]
        sensors.camera = { period_s = 10, angle_noise_rad = 0.001 }
        step = [{ do = "coast", duration_s = 100 }]""")
    analysis = verify(scenario, linear=True).analysis
    analysis.steps["sight_spread"] = analysis.steps["trigger_bend"] = 1e110
    analysis.steps["end"]["dispersion"] = np.eye(6) * 1e226
    text = " ".join(linear_doubts(scenario, analysis, scenario.plan))
    assert all(figure in text for figure in ("3e+112%", "1e+112%", "3e+110 km"))
    assert not re.search(r"[\d,]{12}", text)


def test_a_linear_verdict_imports_no_flights_no_advice_and_no_solver():
    code = "from ground.scenario.load import load_scenario; from ground.verification.verify import verify; import sys; "
    code += "assert verify(load_scenario('resize-camera'), linear=True).verified; print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "ground.verification.linear" in loaded
    assert not loaded & {"ground.flights.flyer", "ground.verification.witness", "ground.verification.advice"}
    assert not loaded & {"scipy.integrate", "scipy.optimize", "scipy.special"}


def test_a_burn_costs_its_size_and_three_times_the_root_of_its_trace():
    verdict = verdict_of(
        CIRCLE
        + """chaser.position_m = [0, -500, 0]
        thrusters.proportional_noise = 0.02
        requirements.dv_3sigma_m_s = 0.55
        step = [{ do = "match_velocity", velocity_m_s = [0.3, 0, 0.4] }]"""
    )
    assert verdict.dv_3sigma_m_s == pytest.approx(0.5 * (1 + 3 * 0.02 * math.sqrt(3)))
    assert "over the limit of 0.55 m/s" in verdict.failures[0]
    assert not verdict.plan.verification


def test_event_times_spread_by_the_dispersion_over_the_speed_and_stay_correlated():
    verdict = verdict_of(
        CLOSING
        + """step = [
            { do = "coast", duration_s = 2000, until = { downrange_above_m = -300 } },
            { do = "coast", duration_s = 2000, until = { downrange_above_m = -200 } },
        ]"""
    )
    assert [event.time_s for event in verdict.events] == [667, 1334]
    assert [event.time_1sigma_s for event in verdict.events] == pytest.approx([3 / 0.15] * 2, rel=0.01)


def test_a_missed_burn_that_drifts_through_the_target_fails_the_plan():
    text = (
        CIRCLE
        + """chaser = { position_m = [0, 0, 200], velocity_m_s = [0, 0, -30] }
        requirements = { keep_out_radius_m = 1, drift_horizon_s = HORIZON }
        step = [{ do = "match_velocity" }]"""
    )
    unsafe, unchecked = (verdict_of(text.replace("HORIZON", horizon)) for horizon in ("60", "0"))
    assert unsafe.min_safe_distance_m < 0.01
    assert "at 7 s, if step 1's burn at 0 s is missed" in unsafe.failures[0]
    assert unchecked.verified
    assert "missed burns are not checked" in unchecked.warnings[0]


@pytest.mark.parametrize(
    ("step", "warning"),
    [
        ("duration_s = 100, until = { downrange_above_m = -300 }", "does not fire within duration_s"),
        ("duration_s = 100, until = { downrange_above_m = -500 }", "the step is skipped"),
    ],
)
def test_a_trigger_that_never_fires_or_always_holds_earns_a_warning(step, warning):
    (text,) = verdict_of(CLOSING + f'step = [{{ do = "coast", {step} }}]').warnings
    assert warning in text


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("duration_s = 680, until = { downrange_above_m = -300 }", "within 3 sigma of the step's start or time limit"),
        ("duration_s = 640, until = { downrange_above_m = -300 }", "in some flights and not in others"),
        ("duration_s = 100, until = { downrange_above_m = -401 }", "in some flights and not in others"),
    ],
)
def test_a_trigger_that_can_go_either_way_is_not_verified(step, cause):
    steps = f'step = [{{ do = "coast", duration_s = 10 }}, {{ do = "coast", {step} }}]'
    assert cause in verdict_of(CLOSING + steps).failures[0]


@pytest.mark.parametrize(("reach", "verified"), [(1000, False), (1200, True)])
def test_a_plan_may_not_rest_on_readings_at_the_edge_of_the_lidars_reach(reach, verified):
    verdict = verdict_of(
        CIRCLE
        + LIDAR.replace(" }", f", max_range_m = {reach} }}")
        + """chaser = { position_m = [0, -990, 0], position_error_m = 30 }
        requirements.final_dispersion_3sigma_m = 2
        step = [{ do = "hold", duration_s = 600 }]"""
    )
    assert verdict.final_dispersion_3sigma_m < 2
    assert verdict.verified == verified


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('do = "hold", position_m = [0, -100, 0], duration_s = 30', "from its aim point"),
        ('do = "waypoint", position_m = [0, -9000, 0], duration_s = 30', "above fsw.max_speed_m_s"),
    ],
)
def test_a_nominal_that_falls_short_or_flies_too_fast_is_not_verified(step, cause):
    verdict = verdict_of(CLOSING + f"requirements.final_dispersion_3sigma_m = 5\nstep = [{{ {step} }}]")
    assert any(cause in failure for failure in verdict.failures)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            CIRCLE
            + LIDAR
            + 'chaser = { position_m = [0, -50, 0], position_error_m = 20 }\nstep = [{ do = "coast", duration_s = 9 }]',
            "times the range",
        ),
        (
            """target.mean_motion_rad_s = 0.001
            chaser = { position_m = [0, -5e4, 0], position_error_m = [1, 5000, 1] }
            step = [{ do = "coast", duration_s = 9 }]""",
            "bends with the orbit",
        ),
        (
            CLOSING
            + """environment.accel_noise_m_s_sqrt_s = 2e-3
            step = [{ do = "coast", duration_s = 2000, until = { downrange_above_m = -370 } }]""",
            "cross its trigger varies",
        ),
    ],
)
def test_leaving_the_linear_range_earns_a_warning(text, cause):
    assert any(cause in warning and "LinCov alone may be wrong" in warning for warning in verdict_of(text).warnings)


def test_a_path_that_grazes_its_trigger_is_not_verified():
    verdict = verdict_of(
        CIRCLE
        + LIDAR
        + """chaser = { position_m = [0, -400, 0], velocity_m_s = [0.1, 0, 0], position_error_m = 10 }
        step = [{ do = "coast", duration_s = 2000, until = { altitude_above_m = 99.99 } }]"""
    )
    assert "only grazes its trigger" in verdict.failures[0]


def test_a_filter_that_would_diverge_is_not_verified():
    verdict = verdict_of(
        CLOSING
        + """environment.accel_noise_m_s_sqrt_s = 1e-3
        fsw.accel_noise_m_s_sqrt_s = 1e-6
        step = [{ do = "coast", duration_s = 2000 }]"""
    )
    assert "reject good readings and diverge" in verdict.failures[0]
    assert "overconfident" in verdict.warnings[0]


def test_what_cannot_be_computed_is_not_verified():
    verdict = verdict_of(
        """target.mean_motion_rad_s = 0.00116
        environment.drag = true
        chaser = { position_m = [0, -400, 0], mass_kg = 0.001, drag_area_m2 = 1e9 }
        step = [{ do = "coast", duration_s = 2000 }]"""
    )
    assert not verdict.verified
    assert json.loads(json.dumps(verdict.as_json(), allow_nan=False))["min_safe_distance_m"] is None


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("", "there is nothing to fly"),
        ('step = [{ do = "waypoint", position_m = [0, 1e6, 0], duration_s = 9 }]', "beyond fsw.max_range_m"),
        ('step = [{ do = "hold", duration_s = 9, pulses = 10 }]', "less than one cycle for each burn"),
    ],
)
def test_a_plan_that_the_flight_software_would_refuse_is_bad_input(rest, cause):
    with pytest.raises(InputError, match=cause):
        verdict_of(CLOSING + rest)


@pytest.mark.parametrize(("rate_hz", "warns"), [(1, True), (50, False)])
def test_a_trigger_that_is_finer_than_the_cycle_earns_a_warning(rate_hz, warns):
    """It spreads by 0.02 s."""
    verdict = verdict_of(
        CIRCLE
        + LIDAR.replace("0.1", "0.001")
        + f"""fsw.rate_hz = {rate_hz}
        chaser = {{ position_m = [0, -100, 0], velocity_m_s = [0, 0.5, 0], position_error_m = 0.01 }}
        step = [{{ do = "coast", duration_s = 60, until = {{ range_below_m = 89.75 }} }}]"""
    )
    assert any("a whole cycle apart" in warning for warning in verdict.warnings) == warns
