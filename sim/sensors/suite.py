"""All the chaser's sensors: when each samples. It names none of them."""

import math

import numpy as np

from fsw.kernels.dispatch import dispatch, part_from
from fsw.kernels.kernel import inlined, kernel
from fsw.kernels.memory import numbers_of, places
from sim.parameters import TruthParameters
from sim.sensors.errors import SensorErrors, age_biases, draw_biases
from sim.sensors.plugin import name_streams
from sim.sensors.scene import Scene
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.suite import noises_of

_PERIODS = places(TruthParameters, (None if sensor.integrates else f"{sensor.name}.period" for sensor in SENSORS))
_NOISES = places(TruthParameters, (f"{sensor.name}.{noises_of(sensor)[0].parameter}" for sensor in SENSORS))
_FIXES = np.array([sensor.first_fix for sensor in SENSORS])
_INTEGRATING, _SAMPLED = (tuple(np.flatnonzero(kind).tolist()) for kind in (_PERIODS < 0, _PERIODS >= 0))


@dispatch({which: part_from("sim.sensors", f"{each.module or each.name}.read") for which, each in enumerate(SENSORS)})
def read_by(
    part: int, errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket
) -> None: ...


@kernel
def start_sensors(errors: SensorErrors, world: TruthParameters) -> None:
    name_streams(errors, world)
    draw_biases(errors, world)


@inlined
def _is_due(world: TruthParameters, which: int, cycle: int) -> bool:
    """True on the first cycle at or after each whole multiple of the period, from the first."""
    figures = numbers_of(world)
    cycles = figures[_PERIODS[which]] * world.rate_hz
    if cycle == 0:
        return bool(world.has_initial_fix and _FIXES[which] and (cycles > 0.0 or figures[_NOISES[which]] > 0.0))
    return bool(cycles != 0.0 and math.floor((cycle + 1e-6) / cycles) > math.floor((cycle - 1 + 1e-6) / cycles))


@kernel
def sense(errors: SensorErrors, world: TruthParameters, cycle: int, scene: Scene, out: SensorPacket) -> None:
    numbers = numbers_of(out)
    for index in range(len(numbers)):
        numbers[index] = 0.0
    out.cycle, out.time_s = cycle, cycle / world.rate_hz
    for which in _INTEGRATING:  # they read the last cycle, with the biases that they had in it
        read_by(which, errors, world, which, scene, out)
    if cycle > 0:
        age_biases(errors, world)
    for which in _SAMPLED:
        if _is_due(world, which, cycle):
            read_by(which, errors, world, which, scene, out)
