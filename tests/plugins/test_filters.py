"""A plug-in in the place of the EKF."""

import numpy as np
import pytest

import proxops
from ground.errors import InputError
from ground.flights.jobs import job_for
from ground.montecarlo.recording import record_flight
from ground.scenario.load import scenario_from_text
from telemetry_defs.declarations import PluginError
from tests.command_line import SHORT_FLIGHT

INERTIAL = """
fsw.filter = "inertial"
sensors.gyro = { random_walk_rad_sqrt_s = 1e-5, bias_deg_h = 1 }
sensors.star_tracker = { period_s = 4, noise_rad = 1e-4, misalignment_rad = 1e-4 }
sensors.gps = { period_s = 10, position_noise_m = 5, velocity_noise_m_s = 0.05 }
"""
# Steep enough that the axes across the line of sight switch over on the way.
CAMERA = "sensors.camera = { period_s = 2, angle_noise_rad = 1e-3 }\n"
KALMAN = """
from proxops.parts import Filter

def propagate(belief, coast, keys):
    n, p, f = len(belief.correction), belief.covariance, coast.transition
    belief.memory[0] += 1
    for i in range(n):
        for j in range(n):
            for k in range(n):
                belief.work[i, j] += f[i, k] * p[k, j]
    for i in range(n):
        for j in range(n):
            p[i, j] = coast.noise[i, j]
            for k in range(n):
                p[i, j] += belief.work[i, k] * f[j, k]

def update(belief, reading, keys):
    for i in range(len(belief.correction)):
        for k in range(3):
            belief.correction[i] += reading.gain[i, k] * reading.innovation[k]
            for j in range(len(belief.correction)):
                for m in range(3):
                    belief.covariance[i, j] -= reading.gain[i, k] * reading.spread[k, m] * reading.gain[j, m]

kalman = Filter("kalman", propagate=propagate, update=update)
"""


def estimates(text, estimator):
    """Of one flight, which is flown whatever the verdict."""
    scenario = scenario_from_text(f'fsw.estimator = "{estimator}"\n{text}')
    verdict = proxops.verify(scenario, linear=True)
    navigation = record_flight(job_for(scenario, verdict.plan, verdict.analysis, 0), 0).cycles["navigation"]
    return navigation["position_m"], navigation["position_sigma_m"]


@pytest.mark.parametrize(
    ("extra", "start"),
    [("", "[0, -200, 0]"), (INERTIAL, "[0, -200, 0]"), (CAMERA, "[0, -80, 180]")],
    ids=["relative", "inertial", "camera"],
)
def test_on_a_nearly_linear_flight_the_unscented_filter_gives_the_ekfs_estimate(load, extra, start):
    load("ukf.py")
    text = extra + SHORT_FLIGHT.replace("[0, -200, 0]", start)
    (own, own_sigma), (usual, sigma) = estimates(text, "ukf"), estimates(text, "ekf")
    assert np.abs((own - usual) / sigma).max() < 0.3
    assert own_sigma == pytest.approx(sigma, rel=0.05)
    assert not np.array_equal(own, usual)


def test_a_filter_without_points_gets_the_partials_and_keeps_its_memory(load):
    load("kalman.py", source=KALMAN)
    text = SHORT_FLIGHT.replace(
        "sensors.lidar = { period_s = 2, range_noise_m = 0.1, angle_noise_rad = 0.001 }",
        "sensors.position = { period_s = 2, noise_m = 0.1 }",
    )
    assert estimates(text, "kalman")[0] == pytest.approx(estimates(text, "ekf")[0], abs=1e-9)
    load(
        "kalman.py",
        "belief.memory[0] += 1",
        "belief.memory[0] += 1\n    belief.correction[int(belief.memory[0])] = 0",
        source=KALMAN,
    )
    failure = proxops.verify(scenario_from_text('fsw.estimator = "kalman"\n' + text)).failures[0]
    assert "the filter kalman of" in failure
    assert "not finite at 5 s" in failure  # when its count passes the six states


def test_the_verdict_rests_on_flights_and_refuses_a_filter_that_is_wrong(load):
    load("ukf.py")
    scenario = scenario_from_text('fsw.estimator = "ukf"\n' + SHORT_FLIGHT)
    verdict = proxops.verify(scenario)
    assert (verdict.verified, verdict.basis) == (True, "flights")
    assert "only flights can verify" in proxops.verify(scenario, linear=True).failures[0]
    load("ukf.py", "dot(gain, innovation)", "-dot(gain, innovation)")
    assert not proxops.verify(scenario_from_text('fsw.estimator = "ukf"\n' + SHORT_FLIGHT)).verified


def test_what_a_filter_cannot_have_is_refused_by_name(load):
    with pytest.raises(InputError, match=r"fsw.estimator.*'ekf', not 'ukf'.*--plugin"):
        scenario_from_text('fsw.estimator = "ukf"\n' + SHORT_FLIGHT)
    with pytest.raises(PluginError, match="update of the filter kalman must return nothing"):
        load("kalman.py", "\n\nkalman =", "\n    return 1.0\n\nkalman =", source=KALMAN)
    load("ukf.py")
    with pytest.raises(InputError, match=r"fsw.sensors.lidar.consider"):
        scenario_from_text('fsw = { estimator = "ukf", sensors.lidar.consider = ["range_bias_m"] }\n' + SHORT_FLIGHT)
    with pytest.raises(InputError, match="at most 48 states, and these parts ask for 66"):
        proxops.load_scenario("two-triggers", ["fsw.estimator=ukf"])


@pytest.mark.long
def test_the_example_verifies_flies_and_replays(operator):
    assert "--plugin ukf.py" in operator.run("verify", "ukf-approach").stderr
    plugin = ("--plugin", operator.write("ukf.py", operator.run("examples", "ukf.py").stdout))
    assert operator.ask("verify", "ukf-approach", *plugin, "-o", "plan.toml")["basis"] == "flights"
    assert (
        operator.ask("run", "ukf-approach", *plugin, "--plan", "plan.toml", "--log", "ukf.mcap")["outcome"]
        == "completed"
    )
    assert "IDENTICAL" in operator.run("replay", "ukf.mcap", *plugin).stdout
    assert operator.ask("montecarlo", "ukf-approach", *plugin, "--runs", 100)["agrees"]
    operator.edit("ukf.py", '"beta", 2.0', '"beta", 3.0')
    assert "ukf.py is not as it was" in operator.run("run", "ukf-approach", *plugin, "--plan", "plan.toml").stderr
