import math

import numpy as np
import pytest

from fsw.astro.rotations import turn
from fsw.astro.vectors import Z_AXIS, ZERO, Vec3
from sim.actuators.errors import ActuatorErrors, age_actuator, start_actuator
from sim.noise import seed_streams
from sim.parameters import Actuator
from sim.sensors.opnav import Opnav, OpnavErrors, read_opnav
from telemetry_defs.dictionary import SensorPacket

EDGE_M = 1737.4e3 / math.sin(math.radians(8))  # the Moon fills 16 degrees from here


def seen(earth, moon, errors=None, **camera):
    opnav, out = Opnav.new(field_of_view=math.radians(16), **camera), SensorPacket.new()
    read_opnav(errors or OpnavErrors.new(), opnav, turn(ZERO), Vec3(*earth), Vec3(*moon), Z_AXIS, out)
    return out


def test_a_body_is_read_only_while_it_fits_the_field_of_view():
    inside, outside = (seen((0.0, 4e8, 0.0), (EDGE_M * share, 0.0, 0.0)) for share in (1.001, 0.999))
    assert (inside.moon_valid, outside.moon_valid, outside.earth_valid) == (True, False, True)
    assert math.degrees(inside.moon_diameter_rad) == pytest.approx(16 / 1.001, rel=1e-4)
    assert inside.moon_direction == pytest.approx([1, 0, 0])


def test_the_moon_hides_the_earth_and_the_sun_blinds_the_camera():
    behind = seen((4e8, 1e7, 0.0), (2e7, 0.0, 0.0))
    glare = seen((4e8, 0.0, 0.0), (1e7, 0.0, 5e7), sun_exclusion=math.radians(15))
    assert (behind.earth_valid, behind.moon_valid, glare.earth_valid, glare.moon_valid) == (False, True, True, False)


def test_the_two_bodies_have_independent_noise_of_the_stated_size():
    errors = OpnavErrors.new()
    seed_streams(errors, 0, 0)
    noises = {"centroid_noise": 1e-4, "diameter_noise": 3e-4}
    readings = [seen((4e8, 0.0, 0.0), (0.0, 5e7, 0.0), errors, **noises) for _ in range(2000)]
    values = [(r.earth_direction[2], r.moon_direction[2], r.earth_diameter_rad, r.moon_diameter_rad) for r in readings]
    assert np.std(values, axis=0) == pytest.approx([1e-4, 1e-4, 3e-4, 3e-4], rel=0.06)
    assert np.abs(np.corrcoef(np.transpose(values)) - np.eye(4)).max() < 0.09


@pytest.mark.parametrize(("time_constant", "correlation"), [(10_008.0, math.exp(-1)), (0.0, 1.0)])
def test_an_engines_bias_forgets_itself_in_its_time_constant(time_constant, correlation):
    errors, engine, pairs = ActuatorErrors.new(), Actuator.new(bias=0.2, time_constant=time_constant), []
    seed_streams(errors, 0, 0)
    for _ in range(1000):
        start_actuator(errors, engine)
        first = errors.bias.value.copy()
        age_actuator(errors, engine, 10_008.0)
        pairs += zip(first, errors.bias.value, strict=True)
    assert np.cov(np.transpose(pairs)) / 0.04 == pytest.approx(np.array([[1, correlation], [correlation, 1]]), abs=0.1)
