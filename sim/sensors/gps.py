"""A GPS receiver's position and velocity, with Markov biases. Sievers, Zanetti and Woffinden, eq. 17-20."""

from fsw.astro.frames import ric_to_gcrf
from fsw.astro.vectors import Motion, store, vec
from fsw.kernels.kernel import Vector, kernel, on_demand
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import GPS, SENSORS

_CHASERS = SENSORS.index(GPS)


class Gps(SensorFigures):
    sensor = GPS


class GpsErrors(SensorDraws):
    sensor = GPS


@kernel
def read_gps(errors: GpsErrors, gps: Gps, state: Motion, position: Vector, velocity: Vector) -> None:
    store(position, state.position + vec(errors.position_bias.value) + gaussian(errors.noise, gps.position_noise))
    store(velocity, state.velocity + vec(errors.velocity_bias.value) + gaussian(errors.noise, gps.velocity_noise))


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    if which == _CHASERS:
        out.gps_valid, chaser = True, ric_to_gcrf(scene.target_gcrf, scene.relative_ric)
        read_gps(errors.gps, world.gps, chaser, out.gps_position_m, out.gps_velocity_m_s)
    else:
        out.target_gps_valid, position, velocity = True, out.target_gps_position_m, out.target_gps_velocity_m_s
        read_gps(errors.target_gps, world.target_gps, scene.target_gcrf, position, velocity)
