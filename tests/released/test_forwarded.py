"""Programs written against the names of earlier releases."""

import importlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.vectors import Vec3
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.forwarding import FORWARDED
from tests.sim.sampling import seeded


@pytest.mark.parametrize("name", FORWARDED)
def test_a_forwarded_module_has_the_functions_and_classes_of_all_its_homes(name):
    module = importlib.import_module(name)
    for home in map(importlib.import_module, FORWARDED[name]):
        own = [key for key, item in vars(home).items() if getattr(item, "__module__", "") == home.__name__]
        assert [key for key in own if not key.startswith("_") and not hasattr(module, key)] == []


def test_a_module_that_moved_is_the_same_module():
    import ground.scenario.orbit_files.tle

    import ground.files.orbit_files.tle

    assert ground.scenario.orbit_files.tle is ground.files.orbit_files.tle


def test_a_filter_built_by_its_count_of_states_takes_a_reading():
    from fsw.navigation.estimate import Estimate, has_attitude
    from fsw.navigation.filter import take_measurements
    from fsw.navigation.lidar import linearise_lidar

    from fsw.navigation.core import MAX_STATES, Update

    estimate, update = Estimate.new(state_count=6, covariance=np.eye(MAX_STATES) * 16), Update.new()
    take_measurements(
        estimate,
        FilterTuning.new(gate=6, position_noise=3),
        SensorPacket.new(position_valid=True, position_m=[5, 0, 0]),
    )
    assert_allclose(estimate.relative_ric[:3], [5 * 16 / 25, 0, 0])
    assert linearise_lidar(
        estimate, FilterTuning.new(), SensorPacket.new(lidar_range_m=102), Vec3(-100.0, 0.0, 0.0), update
    )
    assert_allclose([update.innovation[0], update.jacobian[0, 0], update.jacobian[1, 1]], [2, -1, -0.01])
    assert (has_attitude(estimate), has_attitude(Estimate.new(state_count=18))) == (False, True)


def test_a_sensors_own_functions_draw_and_age_its_biases():
    from sim.parameters import Lidar
    from sim.sensors.lidar import LidarErrors, age_lidar, start_lidar

    errors, lidar = seeded(LidarErrors), Lidar.new(range_bias=2.0, time_constant=1e9)
    start_lidar(errors, lidar)
    drawn = errors.range_bias.value.copy()
    age_lidar(errors, lidar, 1.0)
    assert 0 < np.abs(errors.range_bias.value - drawn).max() < 1e-3 < np.abs(drawn).max()
    assert not errors.misalignment.value.any()


def test_a_function_is_compiled_in_the_two_released_steps():
    import numba
    from fsw.astro.machine_code import load, to_bitcode, to_machine_code
    from numba.core.compiler_lock import global_compiler_lock

    from fsw.astro.vectors import norm

    def hypotenuse(a, b):
        return norm(Vec3(a, b, 0.0))

    with global_compiler_lock:
        compiled = load(
            to_machine_code(to_bitcode(hypotenuse, (numba.float64,) * 2, {"nopython": True, "_nrt": False}))
        )
    assert compiled.entry_point(3.0, 4.0) == 5.0
