"""The filter's model of the target's rotation, against finite differences and the simulator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.navigation.ekf import move_estimate
from ground.scenario.load import scenario_from_text
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.closed_loop import Flight, row
from tests.fsw.mechanics import differences
from tests.fsw.navigation.by_a_port import HOLDING, TUMBLING, displaced, first_estimate, rotation_error
from tests.sim.sampling import STANDARD_ERRORS


def transition_error(text, duration):
    """The largest in each block of three by three, for the rows of the attitude and the rate."""
    parameters = scenario_from_text(text).flight
    estimate = first_estimate(parameters)
    count, spin = estimate.state_count, estimate.blocks.spin

    def moved(error):
        move_estimate(truth := displaced(estimate, error), parameters, SensorPacket.new(), duration)
        return truth

    def error_after(error):
        truth = moved(error)
        return rotation_error(end.target_attitude, end.target_rate_body, truth.target_attitude, truth.target_rate_body)

    end, columns = moved(np.zeros(count)), slice(spin, spin + (12 if estimate.blocks.inertia else 6))
    expected = differences(error_after, np.full(count, 1e-5))[:, columns]

    def by_block(matrix):
        return np.abs(matrix).reshape(2, 3, -1, 3).max(axis=(1, 3))

    return by_block(end.transition[spin : spin + 6, columns] - expected) / by_block(expected)


@pytest.mark.parametrize("duration", [0.25, 1.0])
def test_a_free_targets_transition_matrix_matches_finite_differences(duration):
    """It is a series in the angle turned. The blocks by the inertia, and of the rate by the attitude, have one term."""
    angle = np.radians(1.6) * duration
    orders = np.array([[2, 2, 1, 1], [1, 2, 1, 1]])
    assert (transition_error(TUMBLING, duration) < 2 * angle**orders).all()


@pytest.mark.parametrize("duration", [0.25, 1.0, 10.0])
def test_a_holding_targets_transition_matrix_matches_finite_differences(duration):
    assert transition_error(HOLDING, duration).max() < 1e-6


def flown(text, duration, run=None, faults=()):
    """The errors of the target's attitude and rate in each cycle, and the filter's sigmas."""
    truth, _, told = Flight(text, run, faults).fly([row("coast", float(duration))])
    states = told.target_attitude, told.target_rate_rad_s, truth.target_attitude, truth.target_rate_rad_s
    errors = np.array([rotation_error(*each) for each in zip(*states, strict=True)])
    return errors, np.hstack([told.target_attitude_sigma_rad, told.target_rate_sigma_rad_s])


LIDAR = "sensors.lidar = { period_s = 1, range_noise_m = 0.1, angle_noise_rad = 0.001 }\n"


def blind(start, end):
    return [{"part": "pose", "start": start, "end": end}]


@pytest.mark.parametrize(("text", "allowed"), [(TUMBLING, 1e-3), (HOLDING, 1e-4)], ids=["tumbling", "holding"])
def test_with_no_reading_the_filter_predicts_the_nominal_rotation(text, allowed):
    errors, _ = flown(text + LIDAR, 200, faults=blind(0, 1000))
    assert np.abs(errors[:, :3]).max() < allowed


@pytest.mark.parametrize("run", range(4))
def test_the_filter_finds_the_tumble_after_the_attitude_was_lost(run):
    errors, sigmas = flown(TUMBLING + LIDAR, 1000, run, blind(0, 900))
    assert_allclose(sigmas[899, :3], 1)
    assert (sigmas[-1] < np.repeat([0.005, 3e-4], 3)).all()
    assert (np.abs(errors / sigmas)[[905, 920, 950, -1]] < STANDARD_ERRORS).all()


@pytest.mark.parametrize("run", range(4))
@pytest.mark.parametrize("end", [400, 900])
def test_the_filter_finds_the_tumble_again_after_a_glimpse_and_a_long_outage(end, run):
    errors, sigmas = flown(TUMBLING + LIDAR, end + 100, run, blind(10, end))
    assert (sigmas[-1] < np.repeat([0.005, 3e-4], 3)).all()
    assert (np.abs(errors / sigmas)[[end + 5, end + 20, -1]] < STANDARD_ERRORS).all()
