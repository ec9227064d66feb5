"""The draws of every sensor's errors, laid out from the declarations."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.kernels.kernel import kernel
from fsw.kernels.memory import member_reader, numbers_of, offsets, places
from sim.noise import Bias, Stream, draw, wander_by
from sim.parameters import TruthParameters
from telemetry_defs.declarations import Sensor
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.records import Derived, Floats
from telemetry_defs.suite import SENSOR_SOURCES


def _draws_of(sensor: Sensor) -> dict[str, Any]:
    """A stream of noise for each reading, and each bias. A bias of fewer than three values uses the first."""
    noises = [f"{reading.name}.noise" for reading in sensor.readings] or ["noise"]
    biases = [source.draw.partition(".")[2] for source in SENSOR_SOURCES if source.owner == sensor.name]
    return dict.fromkeys(noises, Stream) | dict.fromkeys(biases, Bias)


class SensorDraws(Derived):
    """The errors of one sensor, whose declaration a subclass gives as `sensor`."""

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        return _draws_of(vars(cls)["sensor"])


class SensorErrors(Derived):
    """Those of each sensor, under its name."""

    plugins: Stream  # from which a plug-in's streams are derived
    wandering_count: int
    wandering: Annotated[NDArray[np.int64], np.dtype((np.int64, len(SENSOR_SOURCES)))]  # the numbers of those biases
    decays: Annotated[Floats, np.dtype((np.float64, len(SENSOR_SOURCES)))]  # of each, in one cycle

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        return {sensor.name: _draws_of(sensor) for sensor in SENSORS}


_BIASES = np.column_stack(
    [
        offsets(SensorErrors, (source.draw for source in SENSOR_SOURCES)),
        places(TruthParameters, (source.sigma for source in SENSOR_SOURCES)),
        places(TruthParameters, (source.time_constant for source in SENSOR_SOURCES)),
    ]
)
bias_at, stream_at = member_reader(Bias), member_reader(Stream)


@kernel
def draw_biases(errors: SensorErrors, world: TruthParameters) -> None:
    """One without a time constant then stays as it is."""
    figures, errors.wandering_count = numbers_of(world), 0
    for index in range(len(_BIASES)):
        offset, sigma, time_constant = _BIASES[index]
        draw(bias_at(errors, offset), figures[sigma])
        if figures[sigma] > 0.0 and time_constant >= 0 and figures[time_constant]:
            errors.wandering[errors.wandering_count] = index
            errors.decays[errors.wandering_count] = math.exp(-(1.0 / world.rate_hz) / figures[time_constant])
            errors.wandering_count += 1


@kernel
def age_biases(errors: SensorErrors, world: TruthParameters) -> None:
    """By one cycle."""
    for index in range(errors.wandering_count):
        offset, sigma, _ = _BIASES[errors.wandering[index]]
        wander_by(bias_at(errors, offset), numbers_of(world)[sigma], errors.decays[index])
