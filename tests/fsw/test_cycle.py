"""The whole flight cycle, with every sensor and with errors, against the simulator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from fsw.cycle import ABORTED, COMPLETE
from fsw.navigation.core import ACCEPTED
from tests.fsw.closed_loop import BEHIND, EVERY_SENSOR, Flight, row
from tests.fsw.mechanics import as_rotation, ric_axes

APPROACH = [row("glideslope", 60, position_m=[0, -180, 0])]
READINGS = {
    "lidar_range_m": "lidar",
    "lidar_azimuth_rad": "lidar",
    "lidar_elevation_rad": "lidar",
    "position_m": "position",
    "camera_direction": "camera",
    "star_tracker_attitude": "star_tracker",
}


def at_cycle_20(field, value):
    def tamper(sensors):
        if sensors.cycle == 20:
            sensors[field] = value

    return tamper


def fly(tamper=lambda sensors: None):
    flight = Flight(EVERY_SENSOR, run=0)
    return flight, *flight.fly(APPROACH, tamper)[1:]


def test_a_star_tracker_that_flips_its_sign_changes_neither_estimate_nor_torque():
    def flip(sensors):
        sensors.star_tracker_attitude *= (-1) ** sensors.cycle

    (_, actuators, navigation), (_, steady_actuators, steady_navigation) = fly(flip), fly()
    assert np.all(navigation.star_tracker.status[1:] == ACCEPTED)
    assert_array_equal(actuators.torque_n_m, steady_actuators.torque_n_m)
    assert_array_equal(navigation, steady_navigation)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize(("field", "sensor"), READINGS.items())
def test_a_senseless_reading_is_announced_and_flown_as_if_it_were_absent(field, sensor, value):
    flight, actuators, _ = fly(at_cycle_20(field, value))
    assert [(time, values["sensor"]) for time, _, values in flight.events("measurement_rejected")] == [(20, sensor)]
    assert_array_equal(actuators, fly(at_cycle_20(f"{sensor}_valid", False))[1])
    assert flight.computer.mode == COMPLETE


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_gyro_reading_that_is_not_finite_is_flown_as_if_it_were_absent(value):
    flight, actuators, _ = fly(at_cycle_20("gyro_rate_rad_s", value))
    assert_array_equal(actuators, fly(at_cycle_20("gyro_valid", False))[1])
    assert flight.computer.mode == COMPLETE


def test_an_outlier_is_reported_with_its_innovation_and_test_ratio():
    _, _, navigation = fly(at_cycle_20("position_m", [20, 800, 10]))
    report = navigation.position[20]
    assert_allclose(report.innovation, [20, 800, 10] - navigation.position_m[20], atol=0.5)
    assert report.test_ratio == pytest.approx(np.sum(report.innovation**2 / report.variance) / 6**2, rel=1e-3)


def test_an_estimate_that_overflows_aborts_the_flight_and_stills_the_actuators_for_good():
    flight, actuators, _ = fly(at_cycle_20("gyro_rate_rad_s", 1e300))
    assert [event[0] for event in flight.events("flight_aborted")] == [20]
    assert flight.upload(APPROACH) == "flight_aborted"
    flight.cycle()
    for packet in (actuators[20], flight.actuators):
        assert packet.mode == ABORTED
        assert not np.any([packet.burn, *packet.delta_v_m_s, *packet.torque_n_m])


def test_nothing_fires_before_a_table_is_active():
    flight = Flight(BEHIND.replace("[0, -200, 0]", "[-100, 0, 0]"))
    for _ in range(3):
        flight.cycle()
    assert flight.truth.delta_v_total_m_s == flight.navigation.step == 0


def test_the_filters_errors_are_as_large_as_it_says():
    runs, scores = 40, []
    for run in range(runs):
        truth, _, navigation = (packets[-1] for packets in Flight(EVERY_SENSOR, run).fly(APPROACH))
        turn = (as_rotation(navigation.attitude).inv() * as_rotation(truth.attitude)).as_rotvec()
        scores.append(
            [
                *(truth.position_m - navigation.position_m) / navigation.position_sigma_m,
                *(truth.velocity_m_s - navigation.velocity_m_s) / navigation.velocity_sigma_m_s,
                *turn / navigation.attitude_sigma_rad,
            ]
        )
    low, high = chi2.interval(0.9999, runs)
    squares = np.sum(np.square(scores), axis=0)
    assert np.all((low < squares) & (squares < high)), squares


@pytest.mark.parametrize("pointing", ["target", "ric", "match_target"])
def test_the_true_attitude_settles_on_each_pointing_mode(pointing):
    truth = Flight(EVERY_SENSOR, run=0).fly([row("hold", 500, pointing=pointing)])[0][-1]
    attitude, ric = as_rotation(truth.attitude), ric_axes(np.r_[truth.target_position_m, truth.target_velocity_m_s])
    errors = {
        "target": Rotation.align_vectors(ric.apply(-truth.position_m), attitude.apply([1, 0, 0]))[0],
        "ric": attitude.inv() * ric,
        "match_target": attitude.inv() * as_rotation(truth.target_attitude),
    }
    assert [name for name, error in errors.items() if error.magnitude() < np.radians(1)] == [pointing]
