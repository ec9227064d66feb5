"""The draws of every sensor's errors, laid out from the declarations."""

from typing import Any

import numpy as np

from fsw.kernels.kernel import kernel
from fsw.kernels.memory import member_reader, numbers_of, offsets, places
from sim.noise import Bias, Stream, draw, wander
from sim.parameters import TruthParameters
from telemetry_defs.declarations import Sensor
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.records import Derived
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
    for index in range(len(_BIASES)):
        draw(bias_at(errors, _BIASES[index, 0]), numbers_of(world)[_BIASES[index, 1]])


@kernel
def age_biases(errors: SensorErrors, world: TruthParameters, duration: float) -> None:
    """One without a time constant stays as it was drawn."""
    figures = numbers_of(world)
    for index in range(len(_BIASES)):
        sigma, time_constant = figures[_BIASES[index, 1]], _BIASES[index, 2]
        if sigma > 0.0 and time_constant >= 0 and figures[time_constant]:
            wander(bias_at(errors, _BIASES[index, 0]), sigma, figures[time_constant], duration)
