import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from telemetry_defs.dictionary import code
from tests.fsw.mechanics import as_rotation, ric_axes, scalar_first
from tests.sim.open_loop import TARGET, simulate, world
from tests.sim.sampling import assert_distributed

PULSE = code("burn", "pulse")
SENSORS = ("lidar", "position", "camera", "star_tracker", "gps", "target_gps", "gyro", "accelerometer")


def test_a_burn_acts_at_once_along_the_true_body_axes():
    facing_ahead = scalar_first(ric_axes(TARGET) * Rotation.from_euler("z", 90, degrees=True))
    parameters = world(ideal_attitude=False, chaser={"attitude": facing_ahead})
    truth, _ = simulate(parameters, 1, burn=PULSE, delta_v_m_s=[0.3, 0.4, 0])
    assert_allclose(truth.velocity_m_s[0], [-0.4, 0.3, 0], atol=1e-14)
    assert truth.delta_v_total_m_s[0] == pytest.approx(0.5)


def test_thrusters_that_are_not_fired_make_no_error():
    truth, _ = simulate(world(thrusters={"noise": 0.1, "bias": 0.1}), 5, run=0, delta_v_m_s=[1, 0, 0])
    assert_allclose(truth.velocity_m_s, 0, atol=1e-12)


def test_ideal_attitude_stays_along_ric_whatever_the_torque():
    truth, read = (packets[-1] for packets in simulate(world(), 100, torque_n_m=[5, 5, 5]))
    ric = ric_axes(np.r_[truth.target_position_m, truth.target_velocity_m_s])
    assert (as_rotation(truth.attitude).inv() * ric).magnitude() < 1e-14
    assert not read.gyro_valid


def test_the_least_range_counts_a_pass_between_two_cycles():
    truth, _ = simulate(world(start={"relative_ric": [0, 3, -15, 0, 0, 10]}), 4)
    assert np.linalg.norm(truth.position_m, axis=1).min() > 5
    assert truth.min_range_m[-1] == pytest.approx(3)


def test_the_start_is_drawn_about_the_nominal_with_the_stated_dispersion():
    start = {"position_sigma": [1, 2, 3], "velocity_sigma": [0.04, 0.05, 0.06], "attitude_sigma": 0.01}
    parameters, draws = world(ideal_attitude=False, start=start), []
    for run in range(300):
        truth = simulate(parameters, 1, run)[0][0]
        turn = (ric_axes(TARGET).inv() * as_rotation(truth.attitude)).as_rotvec()
        draws.append(np.r_[truth.position_m - [0, -100, 0], truth.velocity_m_s, turn])
    assert_distributed(draws, np.diag([1, 2, 3, 0.04, 0.05, 0.06, 0.01, 0.01, 0.01]) ** 2)


def test_the_targets_start_is_drawn_along_its_ric_axes_and_apart_from_the_relative_state():
    sigmas = {"target_position_sigma": [10, 200, 30], "target_velocity_sigma": [0.4, 0.05, 0.006]}
    parameters, draws = world(start=sigmas | {"position_sigma": [1, 2, 3]}), []
    for run in range(300):
        truth = simulate(parameters, 1, run)[0][0]
        error = np.array([truth.target_position_m, truth.target_velocity_m_s]) - TARGET.reshape(2, 3)
        draws.append(np.r_[ric_axes(TARGET).inv().apply(error).ravel(), truth.position_m - [0, -100, 0]])
    assert_distributed(draws, np.diag([10, 200, 30, 0.4, 0.05, 0.006, 1, 2, 3]) ** 2)


def test_a_run_number_fixes_the_whole_flight():
    parameters = world(environment={"accel_noise": 1e-3})
    first, again, other = (simulate(parameters, 10, run)[0].position_m for run in (0, 0, 1))
    assert_array_equal(first, again)
    assert np.all(first[1:] != other[1:])


@pytest.mark.parametrize("part", SENSORS)
def test_an_outage_silences_one_sensor_from_its_start_until_its_end(part):
    parameters = world(ideal_attitude=False, has_accelerometer=True, **{name: {"period": 1} for name in SENSORS[:-2]})
    faults = [{"part": part, "start": 2, "end": 4}, {"part": part, "start": 6.5, "end": np.inf}]
    read = simulate(parameters, 9, faults=faults)[1][1:]
    silent = {name: read.cycle[~read[f"{name}_valid"]].tolist() for name in SENSORS}
    assert silent == {name: [2, 3, 7, 8] if name == part else [] for name in SENSORS}


def test_lost_thrusters_deliver_nothing_until_they_return():
    faults = [{"part": "thrusters", "start": 2, "end": 4}]
    truth, _ = simulate(world(), 6, faults=faults, burn=PULSE, delta_v_m_s=[0, 0, 1])
    assert_allclose(truth.velocity_m_s[:, 2], [1, 2, 2, 2, 3, 4], rtol=1e-4)
    assert_allclose(truth.delta_v_total_m_s, [1, 2, 2, 2, 3, 4])


@pytest.mark.parametrize("thrusters", [True, False], ids=["thrusters", "wheels"])
def test_attitude_thrusters_count_the_impulse_about_each_axis_and_wheels_count_none(thrusters):
    parameters = world(ideal_attitude=False, rate_hz=4, has_attitude_thrusters=thrusters)
    truth, _ = simulate(parameters, 5, torque_n_m=[0.1, -0.2, 0.4])
    assert_allclose(truth.attitude_impulse_n_m_s, thrusters * 0.7 * truth.time_s)


def test_the_attitude_impulse_is_the_delivered_one():
    parameters = world(ideal_attitude=False, has_attitude_thrusters=True, torquers={"scale_error": 0.1})
    truth = simulate(parameters, 5, run=0, torque_n_m=[0, -0.2, 0])[0][4]
    assert truth.attitude_impulse_n_m_s == pytest.approx(-800 * truth.rate_rad_s[1])
    assert truth.attitude_impulse_n_m_s != pytest.approx(0.8)
