"""Relative position, straight in RIC. Stastny (2022), eq. 4.10."""

from fsw.astro.vectors import Vec3, store, vec
from fsw.kernels.kernel import kernel, on_demand
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import POSITION


class PositionSensor(SensorFigures):
    sensor = POSITION


class PositionErrors(SensorDraws):
    sensor = POSITION


@kernel
def read_position(errors: PositionErrors, sensor: PositionSensor, position_ric: Vec3, out: SensorPacket) -> None:
    out.position_valid = True
    store(out.position_m, position_ric + vec(errors.bias.value) + gaussian(errors.noise, sensor.noise))


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    read_position(errors.position, world.position, scene.relative_ric.position, out)
