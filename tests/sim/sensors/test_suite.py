import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from fsw.astro.earth import RADIUS
from telemetry_defs.dictionary import code
from tests.fsw.mechanics import as_rotation, offset_from_ric, ric_axes, scalar_first
from tests.sim.open_loop import TARGET, low_drag, low_world, simulate, world
from tests.sim.sampling import assert_distributed, assert_white

SAMPLED = ("lidar", "position", "camera", "star_tracker", "gps", "target_gps")


def equipped(rate_hz=1.0, **errors):
    """Every sensor, reading in every cycle. The chaser turns with RIC, so the target stays on its y axis."""
    sensors = {name: {"period": 1 / rate_hz} | errors.pop(name, {}) for name in SAMPLED}
    sensors |= {"ideal_attitude": False, "has_accelerometer": True}
    return world(**{"rate_hz": rate_hz, "chaser": {"rate_body": [0, 0, 0.001]}} | sensors | errors)


def errors_of(parameters, cycles, run=0):
    truth, read = (packets[1:] for packets in simulate(parameters, cycles + 1, run))
    true, tracked = (Rotation.from_quat(np.roll(q, -1, axis=1)) for q in (truth.attitude, read.star_tracker_attitude))
    target = np.c_[truth.target_position_m, truth.target_velocity_m_s]
    chaser = target - 100 * np.c_[target[:, 3:], -1e-6 * target[:, :3]] / np.linalg.norm(TARGET[3:])
    return {
        "gps": np.c_[read.gps_position_m, read.gps_velocity_m_s] - chaser,
        "target_gps": np.c_[read.target_gps_position_m, read.target_gps_velocity_m_s] - target,
        "accelerometer": read.accelerometer_delta_v_m_s,
        "lidar": np.c_[read.lidar_range_m - 100, read.lidar_azimuth_rad - np.pi / 2, read.lidar_elevation_rad],
        "position": read.position_m - truth.position_m,
        "camera": read.camera_direction[:, [0, 2]],
        "star_tracker": (true.inv() * tracked).as_rotvec(),
        "gyro": read.gyro_rate_rad_s - truth.rate_rad_s,
    }


def test_perfect_sensors_read_the_true_geometry():
    chaser = {"attitude": scalar_first(Rotation.from_rotvec([0.3, -1.2, 0.8])), "rate_body": [0, 0.02, 0]}
    parameters = equipped(chaser=chaser, start={"relative_ric": [40, -120, 30, 0.1, 0.2, 0]})
    truth, read = (packets[3] for packets in simulate(parameters, 4))
    ric = ric_axes(np.r_[truth.target_position_m, truth.target_velocity_m_s])
    sight = (as_rotation(truth.attitude).inv() * ric).apply(-truth.position_m)
    beam = Rotation.from_euler("ZY", [read.lidar_azimuth_rad, -read.lidar_elevation_rad])
    assert_allclose(beam.apply([read.lidar_range_m, 0, 0]), sight)
    assert_allclose(read.camera_direction, sight / np.linalg.norm(sight))
    assert_allclose(read.position_m, truth.position_m)
    assert_allclose(read.star_tracker_attitude, truth.attitude)
    assert_allclose(read.gyro_rate_rad_s, [0, 0.02, 0], atol=1e-10)
    target = np.r_[truth.target_position_m, truth.target_velocity_m_s]
    offset = offset_from_ric(target) @ np.r_[truth.position_m, truth.velocity_m_s]
    assert_array_equal(np.r_[read.target_gps_position_m, read.target_gps_velocity_m_s], target)
    assert_allclose(np.r_[read.gps_position_m, read.gps_velocity_m_s] - target, offset, rtol=0, atol=1e-8)


def test_the_gyro_reads_the_mean_rate_of_the_last_cycle():
    truth, read = simulate(world(ideal_attitude=False), 5, torque_n_m=[0.6, 0, 0])
    assert_allclose(read.gyro_rate_rad_s[1:, 0], 1e-3 * (truth.time_s[1:] - 0.5))


def test_the_noise_of_all_sensors_is_white_independent_and_of_the_stated_size():
    parameters = equipped(
        rate_hz=4.0,
        gps={"position_noise": 5.0, "velocity_noise": 0.05},
        target_gps={"position_noise": 30.0, "velocity_noise": 0.1},
        accelerometer={"random_walk": 2e-5},
        lidar={"range_noise": 0.5, "angle_noise": 1e-3},
        position={"noise": 2.0},
        camera={"noise": 2e-3},
        star_tracker={"noise": 3e-4},
        gyro={"random_walk": 1e-5},
    )
    sigmas = np.r_[
        np.repeat([5.0, 0.05, 30.0, 0.1, 2e-5 / np.sqrt(4.0)], 3),
        np.repeat([0.5, 1e-3, 2.0, 2e-3, 3e-4, 1e-5 * np.sqrt(4.0)], [1, 2, 3, 2, 3, 3]),
    ]
    assert_white(np.hstack(list(errors_of(parameters, 9000).values())), sigmas)


@pytest.mark.parametrize(
    ("sensor", "errors"),
    [
        ("lidar", ["range_bias", "misalignment"]),
        ("position", ["bias"]),
        ("camera", ["misalignment"]),
        ("star_tracker", ["misalignment"]),
        ("gyro", ["bias"]),
        ("accelerometer", ["bias"]),
        ("lidar", ["range_bias", "angle_bias"]),
        ("gps", ["position_bias", "velocity_bias"]),
        ("target_gps", ["position_bias", "velocity_bias"]),
    ],
)
def test_a_sensors_lasting_error_is_a_markov_process_of_its_time_constant(sensor, errors):
    series = errors_of(equipped(**{sensor: dict.fromkeys(errors, 1e-3) | {"time_constant": 5.0}}), 4000)[sensor]
    decay = np.exp(-1 / 5)
    assert_white(series[1:] - decay * series[:-1], 1e-3 * np.sqrt(1 - decay**2))


def test_a_gyros_scale_error_acts_along_the_rate_and_its_misalignment_across_it():
    parameters = equipped(gyro={"scale_error": 1e-3, "misalignment": 3e-3})
    errors = [simulate(parameters, 1, run)[1].gyro_rate_rad_s[0] / 0.001 - [0, 0, 1] for run in range(200)]
    assert_distributed(errors, np.diag([3e-3, 3e-3, 1e-3]) ** 2)


def test_lasting_errors_start_at_their_full_size():
    lasting = {"time_constant": 1e9}
    parameters = equipped(
        gps=lasting | {"position_bias": 5.0, "velocity_bias": 0.05},
        target_gps=lasting | {"position_bias": 30.0, "velocity_bias": 0.1},
        accelerometer=lasting | {"bias": 3e-4, "constant_bias": 4e-4},
        lidar=lasting | {"range_bias": 0.2, "angle_bias": 1e-3},
        gyro=lasting | {"constant_bias": 1e-5, "markov_scale_error": 0.02},
    )
    names = ("gps", "target_gps", "accelerometer", "lidar", "gyro")
    runs = (errors_of(parameters, 1, run) for run in range(300))
    sigmas = np.r_[np.repeat([5.0, 0.05, 30.0, 0.1, 5e-4], 3), 0.2, 1e-3, 1e-3, 1e-5, 1e-5, np.hypot(1e-5, 2e-5)]
    assert_distributed([np.hstack([errors[name][0] for name in names]) for errors in runs], np.diag(sigmas**2))


@pytest.mark.parametrize("sensor", ["gyro", "accelerometer"])
@pytest.mark.parametrize("error", ["constant_bias", "scale_error", "misalignment"])
def test_an_inertial_sensors_constant_errors_outlast_its_time_constant(sensor, error):
    parameters = equipped(**{sensor: {error: 1e-3, "time_constant": 1.0}})
    read = simulate(parameters, 10, run=0, burn=code("burn", "pulse"), delta_v_m_s=[0, 0, 0.001])[1][1:]
    errors = (read.gyro_rate_rad_s if sensor == "gyro" else read.accelerometer_delta_v_m_s) - [0, 0, 0.001]
    assert_allclose(errors - errors[0], 0, atol=1e-6 * np.linalg.norm(errors[0]))
    assert np.linalg.norm(errors[0]) > 1e-9


def test_a_gyros_markov_scale_error_wanders_with_its_time_constant():
    series = errors_of(equipped(gyro={"markov_scale_error": 1e-3, "time_constant": 5.0}), 4000)["gyro"][:, 2:] / 0.001
    decay = np.exp(-1 / 5)
    assert_white(series[1:] - decay * series[:-1], 1e-3 * np.sqrt(1 - decay**2))


def test_a_star_trackers_roll_noise_adds_in_quadrature_about_its_boresight():
    errors = errors_of(equipped(star_tracker={"noise": 3e-4, "roll_noise": 4e-4}), 4000)["star_tracker"]
    assert_white(errors, [3e-4, 3e-4, 5e-4])


def test_the_accelerometer_reads_the_last_cycles_delivered_burn_in_body_axes_and_no_gravity():
    attitude, faults = Rotation.from_rotvec([0.3, -1.2, 0.8]), [{"part": "thrusters", "start": 0.25, "end": np.inf}]
    parameters = equipped(4.0, chaser={"attitude": scalar_first(attitude)}, thrusters={"noise": 0.1})
    truth, read = simulate(parameters, 3, 0, faults, burn=code("burn", "pulse"), delta_v_m_s=[0.3, -0.4, 0.1])
    delivered = (attitude.inv() * ric_axes(TARGET)).apply(truth.velocity_m_s[0].copy())
    assert_allclose(read.accelerometer_delta_v_m_s, np.outer([0, 1, 0], delivered), atol=1e-14)


def test_the_accelerometer_reads_the_chasers_drag_over_a_cycle():
    parameters = low_world(rate_hz=4, has_accelerometer=True, chaser={"ballistic": 0.02}, target={"ballistic": 0.01})
    expected = as_rotation(parameters.chaser.attitude).inv().apply(low_drag(0.02) / 4)
    assert_allclose(simulate(parameters, 2)[1].accelerometer_delta_v_m_s[1], expected, rtol=1e-4, atol=1e-20)


def test_adding_a_sensor_changes_no_other_sensors_draws():
    lidar = {"period": 1, "range_noise": 0.5}
    alone = simulate(world(lidar=lidar), 20, run=0)[1]
    joined = simulate(world(lidar=lidar, position={"period": 1, "noise": 2}), 20, run=0)[1]
    assert_array_equal(alone.lidar_range_m, joined.lidar_range_m)


@pytest.mark.parametrize("sensor", SAMPLED)
@pytest.mark.parametrize(
    ("period", "rate_hz", "cycles"),
    [(0, 1, []), (4, 1, [4, 8, 12]), (2.5, 1, [3, 5, 8, 10]), (0.3, 10, [3, 6, 9, 12]), (0.2, 1, list(range(1, 13)))],
)
def test_a_sensor_reads_on_the_first_cycle_at_or_after_each_multiple_of_its_period(sensor, period, rate_hz, cycles):
    _, read = simulate(world(rate_hz=rate_hz, **{sensor: {"period": period}}), 13)
    assert read.cycle[read[f"{sensor}_valid"]].tolist() == cycles


def test_the_lidar_reads_nothing_beyond_its_range():
    parameters = world(lidar={"period": 1, "max_range": 95.5}, start={"relative_ric": [0, -100, 0, 0, 1, 0]})
    _, read = simulate(parameters, 8)
    assert read.cycle[read.lidar_valid].tolist() == [5, 6, 7]
    assert not read.lidar_range_m[:5].any()


def test_the_camera_is_dark_for_the_share_of_an_orbit_spent_in_shadow():
    sun = TARGET[:3] / np.linalg.norm(TARGET[:3])
    parameters = world(rate_hz=0.1, camera={"period": 10, "needs_sunlight": True}, environment={"sun_gcrf": sun})
    read = simulate(parameters, 629)[1][1:]
    from_midnight = np.abs(0.001 * read.time_s - np.pi)
    assert_array_equal(read.camera_valid, from_midnight > np.arcsin(RADIUS / np.linalg.norm(TARGET[:3])))
