"""The flight software's models of motion, against the simulator's, which are written apart from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.navigation.ltv import ltv_transition
from fsw.navigation.relative_motion import coast_transition
from fsw.navigation.state import Estimate
from fsw.navigation.target_attitude import propagate_target_attitude
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code
from tests.fsw.low_orbit import DURATION, TARGET, forces, truly
from tests.fsw.mechanics import as_motion, as_rotation, differences, dimensionless, orbit, two_body_transition
from tests.sim.open_loop import simulate, world


def true_transition(model, duration=DURATION):
    return dimensionless(
        differences(lambda start: np.ravel(truly(model, start, duration).chaser), np.repeat([10, 0.01], 3))
    )


def ltv(model, duration=DURATION):
    transition = np.empty((6, 6))
    forced = ltv_transition(model, as_motion(TARGET), duration, transition)
    return dimensionless(transition), np.ravel(forced)


@pytest.mark.parametrize("model", [forces(0), forces(2), forces(3), forces(4, 0.02, 0.02)], ids=["0", "2", "3", "drag"])
def test_the_onboard_ephemeris_follows_the_truth_to_a_centimetre(model):
    position = propagate_target(model, as_motion(TARGET), DURATION).position
    assert_allclose(position, truly(model, np.zeros(6)).target.position, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("model", "without"), [(forces(2), forces(0)), (forces(2, 0.05, 0.05), forces(2))], ids=["j2", "drag"]
)
def test_the_ltv_transition_captures_a_perturbation_to_a_thousandth_of_its_effect(model, without):
    expected = true_transition(model)
    effect = np.abs(expected - true_transition(without)).max()
    assert_allclose(ltv(model)[0], expected, rtol=0, atol=1e-3 * effect)


def test_the_ltv_transition_knows_that_the_wind_differs_from_place_to_place():
    """Along the track and across it, where the far larger change of density with height plays no part."""
    light, level = forces(0, 5.0, 5.0), np.s_[3:, 1:3]
    expected = (true_transition(light, 5.0) - true_transition(forces(0), 5.0))[level]
    found = (ltv(light, 5.0)[0] - ltv(forces(0), 5.0)[0])[level]
    assert_allclose(found, expected, rtol=0, atol=0.01 * np.abs(expected).max())


def test_differential_drag_moves_the_chaser_as_it_does_in_truth():
    model = forces(2, target=0.010, chaser=0.012)
    forced, expected = ltv(model)[1].reshape(2, 3), np.array(truly(model, np.zeros(6)).chaser)
    assert np.all(np.linalg.norm(forced - expected, axis=1) < 1e-3 * np.linalg.norm(expected, axis=1))


@pytest.mark.parametrize(("model", "e"), [("cw", 0.0), ("th", 0.1), ("ltv", 0.1)])
def test_each_model_gives_two_body_motion_on_the_orbits_that_it_is_for(model, e):
    target, transition = orbit(e), np.empty((6, 6))
    forced = coast_transition(FlightParameters.new(model=code("model", model)), as_motion(target), DURATION, transition)
    # The LTV model holds its coefficients for 5 s, so it errs by (5 s times the orbit's rate) squared.
    assert_allclose(dimensionless(transition), dimensionless(two_body_transition(target, DURATION)), rtol=0, atol=3e-5)
    assert not np.any(forced)


@pytest.mark.parametrize("gravity_gradient", [False, True])
def test_the_predicted_attitude_of_a_tumbling_target_follows_the_truth(gravity_gradient):
    parameters = world(target={"rate_body": [2e-3, -3e-3, 1e-3]}, environment={"gravity_gradient": gravity_gradient})
    flight = FlightParameters.new(
        forces={"gravity_gradient": gravity_gradient}, target_inertia=parameters.target.inertia
    )
    estimate = Estimate.new(target_attitude=parameters.target.attitude, target_rate_body=parameters.target.rate_body)
    truth, _ = simulate(parameters, 1001)
    for at in truth[:-1]:
        estimate.target_gcrf = np.r_[at.target_position_m, at.target_velocity_m_s]
        propagate_target_attitude(estimate, flight, 1.0)
    error = as_rotation(estimate.target_attitude).inv() * as_rotation(truth.target_attitude[-1])
    assert error.magnitude() < 1e-5
