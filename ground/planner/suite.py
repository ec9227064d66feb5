"""The flight's and the truth's own records, as the planner's inner loop hands them to the sensors and the filter.

The filter has six states there. Where the scenario's has more, these records are only a guide to it: see scope.py.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.kernels.kernel import rows_of
from fsw.navigation.core import Update
from fsw.navigation.layout import lay_out
from fsw.navigation.state import Estimate
from fsw.parameters import ESTIMATED, FlightParameters
from sim.parameters import TruthParameters
from sim.sensors.errors import SensorErrors
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.records import Array6x6, Floats, Record, at_path, offset_of
from telemetry_defs.suite import MEASUREMENTS

_Numbers = Annotated[NDArray[np.int64], np.dtype((np.int64, len(MEASUREMENTS)))]


class Reading(Record):
    world: TruthParameters
    flight: FlightParameters
    errors: SensorErrors  # never seeded, so all zero
    packet: SensorPacket
    estimate: Estimate
    update: Update
    first_error: Array6x6  # the filter's covariance before the first burn of the design that was evaluated last

    # For each measurement that is made.
    count: int
    measurements: _Numbers
    sensors: _Numbers
    valid: _Numbers  # where the packet has its flag
    cycles: Annotated[Floats, np.dtype((np.float64, len(MEASUREMENTS)))]  # between readings


Readings = Annotated[NDArray[Any], rows_of(Reading)]  # of one row


def _gps_period(world: TruthParameters) -> float:
    """Of the difference between the two receivers' positions; 0 unless there are two."""
    periods = world.gps.period, world.target_gps.period
    return max(periods) if all(periods) else 0.0


def gps_variance(world: TruthParameters) -> float:
    """Of that difference. A bias counts as the noise that averages out as slowly, over at most an hour."""
    period = _gps_period(world) or math.inf
    return math.fsum(
        gps.position_noise**2 + gps.position_bias**2 * (1.0 + 2.0 * min(gps.time_constant, 1800.0) / period)
        for gps in (world.gps, world.target_gps)
    )


def _stand_in(flight: FlightParameters, world: TruthParameters) -> None:
    """Two receivers become a position sensor, and the engines' biases become noise."""
    tuning, engines = flight.filter, (world.thrusters, world.nozzles)
    if _gps_period(world) and not world.position.period:
        world.position.period, tuning.position_noise = _gps_period(world), math.sqrt(gps_variance(world))
    biases = [np.max(error) for each in engines for error in (each.scale_error, each.misalignment)]
    tuning.burn_proportional_noise = math.hypot(
        tuning.burn_proportional_noise, np.max(world.nozzles.proportional_noise), *biases
    )
    tuning.burn_noise, tuning.has_accelerometer = math.hypot(tuning.burn_noise, world.thrusters.bias), False


def readings_for(flight: FlightParameters, world: TruthParameters) -> Readings:
    readings = Reading.array(1)
    suite = readings[0]
    suite.flight, suite.world = flight, world
    _stand_in(suite.flight, suite.world)
    suite.estimate.state_count = lay_out(suite.estimate.blocks, {} if world.ideal_attitude else {"attitude": ESTIMATED})
    for number, taken in enumerate(MEASUREMENTS):
        period = 0.0 if taken.sensor.needs else at_path(suite.world, f"{taken.sensor.name}.period")
        if period:
            index, suite.count = suite.count, suite.count + 1
            suite.measurements[index], suite.sensors[index] = number, SENSORS.index(taken.sensor)
            suite.valid[index] = offset_of(SensorPacket, f"{taken.reading.name}_valid")
            suite.cycles[index] = max(period * world.rate_hz, 1.0)
    return readings
