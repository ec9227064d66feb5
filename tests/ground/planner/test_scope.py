"""Wherever the reduced LinCov is said to stand for a scenario, it gives the full one's results."""

import math
import typing

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings, strategies as st
from pydantic import BaseModel

from ground.errors import InputError
from ground.planner import scope
from ground.planner.problem import Candidate, Problem
from ground.planner.setting import DETOUR
from ground.scenario.load import changed_by, scenario_from_text
from ground.scenario.schema import ScenarioFile
from ground.verification.verify import verify

pytestmark = pytest.mark.usefixtures("compiled")
TOLERANCE = 0.02
BASE = """
target = { elements = { semi_major_axis_m = 6900e3, inclination_deg = 50 }, epoch = 2025-03-01T00:00:00Z }
chaser = { position_m = [30, -900, 20], position_error_m = 3, velocity_error_m_s = 0.003 }
environment = { accel_noise_m_s_sqrt_s = 1e-5, drag = true }
fsw = { rate_hz = 0.2, attitude_frequency_rad_s = 0.02 }
thrusters = { proportional_noise = 0.005 }
goal = { position_m = [0, -300, 0], time_s = 2400 }
"""
SENSORS = {
    "lidar": "{ period_s = 20, range_noise_m = 1, angle_noise_rad = 0.002 }",
    "camera": "{ period_s = 20, angle_noise_rad = 0.001 }",
    "position": "{ period_s = 20, noise_m = 1 }",
    "ranging": "{ period_s = 20, range_noise_m = 1, rate_noise_m_s = 0.01 }",
}
# Values that matter in that scenario, by the end of a key's name. The first that fits is taken.
TRIALS = {
    "max_range_m": 600.0,
    "period_s": 70.0,
    "time_s": 2400.0,
    "_exclusion_deg": 60.0,
    "error_m_s": 0.01,
    "noise_m_s": 0.002,
    "sqrt_s": 1e-4,
    "_m_s": 0.005,
    "_m": 4.0,
    "_rad": 0.01,
    "_deg": 30.0,
    "_kg": 100.0,
    "_m2": 30.0,
    "_n": 3.0,
    "_n_s": 5.0,
    "_hz": 0.1,
    "_s": 5.0,
    "_degree": 2,
    "": 0.03,
}


def differences(scenario, times=(300.0, 1500.0, 2200.0)):
    """Of the two LinCovs, on a plan of three burns."""
    problem = Problem(scenario)
    design = problem.on_cycles(np.r_[np.multiply(times, problem.final_s / 2400), problem.final_s, 0.02, 0.0, 0.01])
    found, full = (
        problem.outcome(each := Candidate(DETOUR, design, 0.0)),
        verify(scenario, problem.plan(each), linear=True),
    )
    pairs = (
        (found.dv_nominal, full.dv_nominal_m_s),
        (found.dv_spread, full.dv_3sigma_m_s - full.dv_nominal_m_s),
        (found.dispersion, full.final_dispersion_3sigma_m),
        (found.velocity_dispersion, full.final_velocity_dispersion_3sigma_m_s),
    )
    return max(abs(reduced / whole - 1.0) for reduced, whole in pairs)


def keys_in(model, prefix=""):
    """Each number and switch of the schema, with a value to try."""
    for name, field in model.model_fields.items():
        kinds = [field.annotation, *typing.get_args(field.annotation)]
        if table := next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None):
            yield from () if typing.get_origin(field.annotation) is list else keys_in(table, f"{prefix}{name}.")
        elif bool in kinds:
            yield prefix + name, str(not field.default).lower()
        else:
            yield prefix + name, next(value for end, value in TRIALS.items() if name.endswith(end))


def with_key(key, value):
    """None where that is no scenario."""
    sensor = next((name for name in SENSORS if f"sensors.{name}." in key), "lidar")
    tables = [f"sensors.{name}={SENSORS[name]}" for name in {sensor, *["camera"] * (sensor == "ranging")}]
    try:
        return changed_by(scenario_from_text(BASE), [*tables, f"{key}={value}"])
    except InputError:
        return None


def drifted(keys):
    """Those that reach one LinCov and not the other, and how many were compared."""
    scenarios = {key: with_key(key, value) for key, value in keys}
    standing = {
        key: each for key, each in scenarios.items() if each and not scope.lacking(each) and key != "fsw.max_range_m"
    }
    return [key for key, each in standing.items() if not differences(each) < TOLERANCE], len(standing)


@pytest.mark.long
def test_every_key_of_the_schema_reaches_both_or_sends_the_search_to_the_full_lincov():
    keys, compared = drifted(keys_in(ScenarioFile))
    assert keys == []
    assert compared > 50


def test_that_check_sees_a_key_that_is_wrongly_said_to_be_known(monkeypatch):
    claims = {"sensors.lidar.": "range_bias_m", "thrusters.": "proportional_noise scale_error"}
    monkeypatch.setattr(scope, "_KNOWN", scope._KNOWN | claims)
    keys = ["sensors.lidar.range_bias_m", "thrusters.scale_error"]
    assert drifted(each for each in keys_in(ScenarioFile) if each[0] in keys)[0] == keys


def about(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@st.composite
def scenarios(draw):
    distance, period = draw(about(200, 4000)), about(2, 120)
    suite = {
        "lidar": {"range_noise_m": draw(about(0.05, 3)), "angle_noise_rad": draw(about(2e-4, 5e-3))},
        "position": {"noise_m": draw(about(0.05, 3))},
        "camera": {
            "angle_noise_rad": draw(about(2e-4, 3e-3)),
            "sun_exclusion_deg": draw(st.floats(0, 60)),
            "eclipse": draw(st.booleans()),
        },
        "ranging": {"range_noise_m": draw(about(0.1, 3)), "rate_noise_m_s": draw(about(1e-3, 0.1))},
    }
    suite["lidar"] |= {"max_range_m": distance * draw(about(0.7, 3))}
    names = draw(
        st.sets(st.sampled_from(sorted(suite)), min_size=1, max_size=3).filter(lambda each: each != {"ranging"})
    )
    eccentricity, body = draw(st.sampled_from([0.0, 0.02, 0.3])), draw(st.sampled_from(["earth", "earth", "mars"]))
    axis = draw(about(7000e3, 12000e3)) / (1.0 - eccentricity)
    values = {
        "target": {
            "elements": {
                "semi_major_axis_m": axis,
                "eccentricity": eccentricity,
                "true_anomaly_deg": draw(st.floats(0, 360)),
            }
        },
        "chaser": {
            "position_m": [draw(st.floats(-0.1, 0.1)) * distance, -distance, draw(st.floats(-0.1, 0.1)) * distance],
            "position_error_m": distance * draw(about(1e-3, 5e-3)),
            "velocity_error_m_s": distance * draw(about(5e-7, 3e-6)),
        },
        "environment": {"central_body": body, "accel_noise_m_s_sqrt_s": draw(about(1e-7, 1e-4))},
        "fsw": {"rate_hz": draw(st.sampled_from([0.2, 0.5]))},
        "sensors": {name: suite[name] | {"period_s": draw(period)} for name in sorted(names)},
        "thrusters": {"proportional_noise": draw(about(1e-3, 0.02)), "noise_m_s": draw(about(1e-5, 1e-3))},
        "goal": {"position_m": [0.0, -0.4 * distance, 0.0], "time_s": 10.0 * draw(st.integers(150, 260))},
    }
    return scenario_from_text(tomli_w.dumps(values))


@pytest.mark.long
@settings(max_examples=60)
@given(scenarios(), st.floats(0, 600), st.floats(900, 1700), st.floats(1900, 2400))
def test_the_two_agree_on_generated_scenarios(scenario, first, second, third):
    assert scope.lacking(scenario) == []
    assert differences(scenario, (first, second, third)) < TOLERANCE


@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ("sensors.gyro={}", "sensors.gyro"),
        ("sensors.lidar.field_of_view_deg=20", "sensors.lidar.field_of_view_deg"),
        ("fsw.model=cw", "fsw.model"),
        ("target.burn=[{ time_s = 2, delta_v_m_s = [0, 1, 0] }]", "target.burn"),
        ("goal.then=[{ do = 'hold', duration_s = 60 }]", "goal.then"),
    ],
)
def test_what_it_lacks_is_named(setting, key):
    assert scope.lacking(with_key(*setting.split("=", 1))) == [key]
