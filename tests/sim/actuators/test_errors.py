import numpy as np
import pytest

from fsw.astro.vectors import Vec3
from sim.actuators.errors import ActuatorErrors, deliver, start_actuator
from sim.parameters import Actuator
from tests.sim.sampling import assert_white, seeded

COMMAND = Vec3(2.0, -3.0, 6.0)  # of length 7


def test_an_actuator_without_errors_delivers_its_command():
    assert deliver(seeded(ActuatorErrors), Actuator.new(), COMMAND) == COMMAND


def test_noise_is_white_and_adds_its_fixed_and_proportional_parts_in_quadrature():
    errors, actuator = seeded(ActuatorErrors), Actuator.new(proportional_noise=0.04 / 7, noise=0.03)
    assert_white([deliver(errors, actuator, COMMAND) - COMMAND for _ in range(6000)], 0.05)


@pytest.mark.parametrize(
    ("error", "command", "axes", "sigmas"),
    [
        ("bias", COMMAND, [0, 1, 2], 1e-3),
        ("scale_error", COMMAND, [0, 1, 2], [2e-3, 3e-3, 6e-3]),
        ("misalignment", Vec3(7.0, 0.0, 0.0), [1, 2], 7e-3),
    ],
)
def test_a_lasting_error_is_the_same_in_every_burn_and_differs_between_flights(error, command, axes, sigmas):
    errors, actuator, flights = seeded(ActuatorErrors), Actuator.new(**{error: 1e-3}), []
    for _ in range(3000):
        start_actuator(errors, actuator)
        flights.append(deliver(errors, actuator, command) - command)
    assert deliver(errors, actuator, command) - command == flights[-1]
    assert_white(np.array(flights)[:, axes], sigmas)
