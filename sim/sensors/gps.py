"""A GPS receiver's position and velocity, with Markov biases. Sievers, Zanetti and Woffinden, eq. 17-20."""

from fsw.astro.vectors import Motion, store, vec
from fsw.kernels.kernel import Vector, kernel
from sim.noise import Bias, Stream, draw, gaussian, wander
from sim.parameters import Gps
from telemetry_defs.records import Record


class GpsErrors(Record):
    noise: Stream
    position_bias: Bias
    velocity_bias: Bias


@kernel
def start_gps(errors: GpsErrors, gps: Gps) -> None:
    draw(errors.position_bias, gps.position_bias)
    draw(errors.velocity_bias, gps.velocity_bias)


@kernel
def age_gps(errors: GpsErrors, gps: Gps, duration: float) -> None:
    wander(errors.position_bias, gps.position_bias, gps.time_constant, duration)
    wander(errors.velocity_bias, gps.velocity_bias, gps.time_constant, duration)


@kernel
def read_gps(errors: GpsErrors, gps: Gps, state: Motion, position: Vector, velocity: Vector) -> None:
    store(position, state.position + vec(errors.position_bias.value) + gaussian(errors.noise, gps.position_noise))
    store(velocity, state.velocity + vec(errors.velocity_bias.value) + gaussian(errors.noise, gps.velocity_noise))
