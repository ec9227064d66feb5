"""Relative position, straight in RIC. Stastny (2022), eq. 4.10."""

from fsw.astro.vectors import Vec3, store, vec
from fsw.kernels.kernel import kernel
from sim.noise import Bias, Stream, gaussian
from sim.parameters import PositionSensor
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class PositionErrors(Record):
    noise: Stream
    bias: Bias


@kernel
def read_position(errors: PositionErrors, sensor: PositionSensor, position_ric: Vec3, out: SensorPacket) -> None:
    out.position_valid = True
    store(out.position_m, position_ric + vec(errors.bias.value) + gaussian(errors.noise, sensor.noise))
