"""The flight software's models of motion, against the simulator's, which are written apart from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.earth import RADIUS
from fsw.navigation.ltv import ltv_transition
from fsw.navigation.relative_motion import coast_transition
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters, ForceModel
from sim.dynamics.translation import Pair, coast
from sim.parameters import TruthParameters
from telemetry_defs.dictionary import code
from tests.fsw.mechanics import as_motion, differences, dimensionless, orbit, two_body_transition

# The orbit stays within the simulator's layer from 250 to 300 km, so that both have one atmosphere.
TARGET = orbit(eccentricity=0.001, perigee_altitude=275e3)
LAYER = {"density": 7.248e-11, "reference_radius": RADIUS + 250e3, "scale_height": 45546.0}
DURATION = 4000.0


def forces(degree, target=0.0, chaser=0.0):
    air = LAYER if target else {}
    return ForceModel.new(zonal_degree=degree, target_ballistic=target, chaser_ballistic=chaser, **air)


def truly(model, relative):
    world = TruthParameters.new(
        environment={"zonal_degree": model.zonal_degree, "drag": model.density > 0},
        target={"ballistic": model.target_ballistic},
        chaser={"ballistic": model.chaser_ballistic},
    )
    return coast(world, Pair(as_motion(TARGET), as_motion(relative)), DURATION)


def true_transition(model):
    return dimensionless(differences(lambda start: np.ravel(truly(model, start).chaser), np.repeat([10, 0.01], 3)))


def ltv(model):
    transition = np.empty((6, 6))
    forced = ltv_transition(model, as_motion(TARGET), DURATION, transition)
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
