"""The filter on both vehicles' inertial states, against the simulator's dynamics and plain numpy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from fsw.navigation.core import ACCEPTED, UNUSABLE
from fsw.navigation.ekf import predict, take_measurements
from fsw.navigation.inertial import orbit_transition
from fsw.navigation.state import Estimate, correct, initialise, relative_covariance
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import assign
from tests.fsw.low_orbit import DURATION, TARGET, forces, truly
from tests.fsw.mechanics import (
    as_motion,
    as_rotation,
    differences,
    dimensionless,
    offset_from_ric,
    ric_axes,
    scalar_first,
)
from tests.fsw.navigation import error_state
from tests.fsw.navigation.error_state import BIASES, lay_out_fully, readings, seeing, some_estimate

STEPS = np.repeat([1e-1, 1e-2, 1e-5, 1e-7, 1e-5, 1e-5, 1e-1, 1e-2, 1e-5, 1e-5, 1, 1, 1, 1], 3)
VEHICLES = np.r_[0:6, 18:24]
RATE = np.array([1e-3, -2e-3, 1.5e-3])
GPS = ("gps_position", "gps_velocity", "target_gps_position", "target_gps_velocity")

# Every Markov model has a sigma and a time constant of its own.
MODELS = [{"sigma": 1e-3 * n, "time_constant": 10.0 * n} for n in range(1, 11)]
MARKOV_STATES = np.r_[9:18, 24:42]
MARKOV_SIGMAS, MARKOV_TIMES = np.outer([1e-3, 10.0], np.repeat(range(1, 11), [3, 3, 3, 3, 1, 2, 3, 3, 3, 3]))
TUNING = dict(zip([*BIASES, "accelerometer_bias", "lidar_range_bias", "lidar_angle_bias"], MODELS[:6], strict=True)) | {
    "inertial": True,
    "estimates_attitude": True,
    "position_noise": 1,
    "gate": 6,
    "lidar_range_noise": 0.1,
    "lidar_angle_noise": 1e-3,
    "camera_noise": 1e-3,
    "gps": {"position_noise": 5, "velocity_noise": 0.05, "position_bias": MODELS[6], "velocity_bias": MODELS[7]},
    "target_gps": {
        "position_noise": 30,
        "velocity_noise": 0.06,
        "position_bias": MODELS[8],
        "velocity_bias": MODELS[9],
    },
}


def parameters(start=(), **tuning):
    return FlightParameters.new(
        rate_hz=1, forces=forces(2), start=dict(start), target_inertia=[1, 1, 1], filter=TUNING | tuning
    )


def inertial_estimate(sight=(800, 500, -600), **changes):
    estimate = seeing(sight, state_count=42, accelerometer_bias=[1e-4, 2e-4, -3e-4], **changes)
    estimate.chaser_gcrf = estimate.target_gcrf + offset_from_ric(estimate.target_gcrf) @ estimate.relative_ric
    return estimate


def relative_state(chaser, target):
    return np.linalg.solve(offset_from_ric(target), chaser - target)


def displaced(estimate, error):
    truth = error_state.displaced(estimate, error[:18])
    truth.chaser_gcrf += error[:6]
    truth.target_gcrf += error[18:24]
    truth.accelerometer_bias += error[24:27]
    truth.relative_ric = relative_state(truth.chaser_gcrf, truth.target_gcrf)
    return truth


def error_of(estimate, truth):
    """The 27 states that are estimated."""
    chaser, target, bias = (truth[n] - estimate[n] for n in ("chaser_gcrf", "target_gcrf", "accelerometer_bias"))
    return np.r_[chaser, error_state.error_of(estimate, truth)[6:], target, bias]


def relative_by_vehicles(estimate):
    chaser, target = estimate.chaser_gcrf, estimate.target_gcrf
    return differences(lambda e: relative_state(chaser + e[:6], target + e[6:]), np.repeat([10, 0.01] * 2, 3))


def coasted(model, state, duration):
    return np.ravel(truly(model, np.zeros(6), duration, state).target)


def true_transition(model):
    return dimensionless(differences(lambda e: coasted(model, TARGET + e, DURATION), np.repeat([10, 0.01], 3)))


@pytest.mark.parametrize(
    ("model", "share"), [(forces(0), 1e-6), (forces(2), 1e-6), (forces(4), 0.02)], ids=["0", "2", "4"]
)
def test_an_orbits_transition_matrix_matches_differences_of_the_truth(model, share):
    """To a share of J2's effect on it. The matrix leaves out J3 and J4, and the state does not."""
    transition = np.full((6, 6), np.nan)
    end = orbit_transition(model, model.target_ballistic, as_motion(TARGET), DURATION, transition)
    effect = np.abs(true_transition(forces(2)) - true_transition(forces(0))).max()
    assert_allclose(dimensionless(transition), true_transition(model), rtol=0, atol=share * effect)
    assert_allclose(end.position, coasted(model, TARGET, DURATION)[:3], rtol=0, atol=0.01)


def test_the_whole_transition_matrix_matches_differences_of_the_truth():
    estimate, duration = inertial_estimate(), 2.0
    predict(estimate, parameters(), SensorPacket.new(time_s=duration, gyro_valid=True, gyro_rate_rad_s=RATE))
    decay = np.exp(-duration / MARKOV_TIMES)

    def later(error):
        truth = displaced(inertial_estimate(), error)
        turn = Rotation.from_rotvec((RATE - truth.gyro_bias) * duration)
        truth.attitude = scalar_first(as_rotation(truth.attitude) * turn)
        for name in ("chaser_gcrf", "target_gcrf"):
            truth[name] = coasted(forces(2), truth[name], duration)
        for name, factor in zip([*BIASES, "accelerometer_bias"], decay[:12:3], strict=True):
            truth[name] *= factor
        return np.r_[error_of(estimate, truth), error[27:] * decay[12:]]

    steps = STEPS.copy()
    steps[VEHICLES] = 10.0  # a position in GCRF is rounded to a nanometre
    assert_allclose(later(np.zeros(42)), 0, atol=1e-8)
    assert_allclose(estimate.transition[:42, :42], differences(later, steps), rtol=0, atol=5e-8)


def test_each_vehicle_is_predicted_with_its_own_drag():
    model, flight, relative = forces(4, 0.01, 0.03), parameters(), np.array([100, -2000, 50, 0, 0, 0])
    flight.forces = model
    chaser = TARGET + offset_from_ric(TARGET) @ relative
    estimate = some_estimate(state_count=42, target_gcrf=TARGET, chaser_gcrf=chaser)
    predict(estimate, flight, SensorPacket.new(time_s=1000))
    assert_allclose(estimate.relative_ric, np.ravel(truly(model, relative, 1000.0).chaser), rtol=0, atol=1e-4)


def test_every_markov_state_starts_with_its_own_variance_and_keeps_it():
    flight = parameters({"target_gcrf": TARGET, "attitude": [1, 0, 0, 0], "target_attitude": [1, 0, 0, 0]})
    estimate = Estimate.new()
    initialise(estimate, flight)
    assert_allclose(np.diag(estimate.covariance)[MARKOV_STATES], MARKOV_SIGMAS**2)
    predict(estimate, flight, SensorPacket.new(time_s=30))
    assert_allclose(np.diag(estimate.covariance)[MARKOV_STATES], MARKOV_SIGMAS**2)


def test_the_vehicles_share_the_random_acceleration_equally_and_independently():
    estimate = inertial_estimate()
    predict(estimate, parameters(accel_noise=1e-3), SensorPacket.new(time_s=4))
    walk = 1e-6 / 2 * np.kron([[4**3 / 3, 4**2 / 2], [4**2 / 2, 4]], np.eye(3))
    assert_allclose(estimate.covariance[np.ix_(VEHICLES, VEHICLES)], block_diag(walk, walk))


def test_the_initial_covariance_has_the_stated_relative_and_target_sigmas_and_no_correlation():
    sigmas = np.array([[1, 2, 3], [0.004, 0.005, 0.006], [70, 800, 90], [0.1, 0.2, 0.3]])
    names = ("position_sigma", "velocity_sigma", "target_position_sigma", "target_velocity_sigma")
    target, relative = some_estimate().target_gcrf, [-4000, -50e3, 200, 1, 7, 0.3]
    start = dict(zip(names, sigmas, strict=True)) | {"target_gcrf": target, "relative_ric": relative}
    estimate = Estimate.new()
    initialise(estimate, parameters(start))
    of_target = np.kron(np.eye(2, 4, 2), ric_axes(target).inv().as_matrix())
    scores = np.vstack([relative_by_vehicles(estimate), of_target]) / sigmas.reshape(12, 1)
    assert_allclose(relative_state(estimate.chaser_gcrf, target), relative, rtol=0, atol=1e-8)
    assert_allclose(scores @ estimate.covariance[np.ix_(VEHICLES, VEHICLES)] @ scores.T, np.eye(12), atol=1e-6)


def some_covariance():
    """With every pair of states correlated."""
    sigmas = np.repeat([3, 0.03, 1e-3, 1e-6, 1e-3, 1e-3, 3, 0.03, 1e-4, 1e-3, 5, 0.05, 30, 0.06], 3)
    root = sigmas[:, None] * np.random.default_rng(0).normal(size=(42, 100)) / 10
    return root @ root.T


def test_the_relative_covariance_is_that_of_both_vehicles_seen_in_ric():
    estimate, found = inertial_estimate(covariance=some_covariance()), np.full((6, 6), np.nan)
    relative_covariance(estimate, found)
    partials = relative_by_vehicles(estimate)
    assert_allclose(found, partials @ some_covariance()[np.ix_(VEHICLES, VEHICLES)] @ partials.T, rtol=1e-6)


def test_a_correction_moves_every_estimated_state_by_its_own_part():
    estimate, correction = inertial_estimate(), np.linspace(0.01, 0.42, 42)
    correct(estimate, correction)
    assert_allclose(error_of(inertial_estimate(), estimate), correction[:27], rtol=0, atol=1e-9)
    assert_allclose(estimate.relative_ric, relative_state(estimate.chaser_gcrf, estimate.target_gcrf), atol=1e-9)


def sensed(estimate, error, *valid):
    """Sievers, Zanetti and Woffinden, eq. 17-23, with the lidar's biases on its range and angles."""
    truth = displaced(estimate, error)
    sensors, states = readings(truth), np.r_[truth.chaser_gcrf, truth.target_gcrf] + error[30:]
    for name, bias in zip(("range_m", "azimuth_rad", "elevation_rad"), error[27:30], strict=True):
        sensors[f"lidar_{name}"] += bias
    for name, unit, value in zip(GPS, ["m", "m_s"] * 2, states.reshape(4, 3), strict=True):
        sensors[f"{name}_{unit}"] = value
    assign(sensors, {f"{name}_valid": True for name in valid})
    return sensors


def measured(sensor, error, **changes):
    """The update of a filter with no covariance, which no reading moves."""
    estimate, receiver = inertial_estimate(**changes), sensor.removesuffix("_position").removesuffix("_velocity")
    take_measurements(estimate, parameters().filter, sensed(estimate, error, receiver))
    return estimate[sensor]


def true_jacobian(sensor, **changes):
    return differences(lambda error: measured(sensor, error, **changes).innovation, STEPS)


@pytest.mark.parametrize(
    ("sensor", "sight"),
    [
        *((name, (800, 500, -600)) for name in ("lidar", "camera", "position", *GPS)),
        ("lidar", (-1000, 0, 0)),
        ("camera", (0, 0, 1000)),
    ],
    ids=str,
)
def test_a_jacobian_matches_finite_differences_by_all_42_states(sensor, sight):
    update, expected = measured(sensor, np.zeros(42), sight=sight), true_jacobian(sensor, sight=sight)
    assert update.status == ACCEPTED
    assert_allclose(update.innovation, 0, atol=1e-8)
    assert_allclose(update.jacobian[:, :42], expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("sensor", "updates"),
    [
        ("gps", {"gps_position": 5, "gps_velocity": 0.05}),
        ("target_gps", {"target_gps_position": 30, "target_gps_velocity": 0.06}),
        ("lidar", {"lidar": [0.1, 1e-3, 1e-3]}),
    ],
)
def test_consider_states_weigh_an_update_and_are_not_corrected_as_in_schmidts_filter(sensor, updates):
    prior, sigmas = some_covariance(), np.sqrt(np.diag(some_covariance()))
    error, estimate = 0.1 * sigmas * np.random.default_rng(1).normal(size=42), inertial_estimate(covariance=prior)
    take_measurements(estimate, parameters().filter, sensed(estimate, error, sensor))

    p, correction = prior, np.zeros(42)
    for name, noise in updates.items():
        h, r = true_jacobian(name), np.eye(3) * np.square(noise)
        gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + r)
        gain[27:] = 0
        correction += gain @ (measured(name, error).innovation - h @ correction)
        kept = np.eye(42) - gain @ h
        p = kept @ p @ kept.T + gain @ r @ gain.T
    assert_allclose((error_of(inertial_estimate(), estimate) - correction[:27]) / sigmas[:27], 0, atol=1e-6)
    assert_allclose((estimate.covariance[:42, :42] - p) / np.outer(sigmas, sigmas), 0, atol=1e-6)
    assert_array_equal(estimate.covariance[27:42, 27:42], prior[27:, 27:])


def test_a_first_lidar_fix_from_far_off_brings_the_relative_position_within_its_noise():
    estimate = inertial_estimate((100, 0, 0), covariance=np.diag(np.repeat([20, 0, 0, 0, 0, 0, 30, 0], 3) ** 2.0))
    error = np.r_[15, -20, 10, np.zeros(15), -10, 5, 20, np.zeros(21)]
    truth = displaced(estimate, error)
    take_measurements(estimate, parameters().filter, sensed(estimate, error, "lidar"))
    assert np.linalg.norm(estimate.relative_ric[:3] - truth.relative_ric[:3]) < 0.1


def test_the_relative_filter_cannot_use_a_gps():
    estimate = inertial_estimate()
    lay_out_fully(estimate, 18)
    take_measurements(estimate, parameters().filter, sensed(estimate, np.zeros(42), "gps"))
    assert estimate.gps_position.status == UNUSABLE
