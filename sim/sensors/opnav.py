"""The centroid and apparent diameter of the Earth and of the Moon. Woffinden, Shuster, Geller and Bieniawski."""

from fsw.astro.cislunar_frames import moon_position
from fsw.astro.earth import RADIUS
from fsw.astro.frames import ric_to_gcrf
from fsw.astro.rotations import Quaternion, body_axes, rotate, turn
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import Vec3, angle_between, store, unit, vec
from fsw.kernels.kernel import Vector, kernel, on_demand
from sim.noise import Bias, Stream, gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene, half_angle, is_hidden, sun_gcrf
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import OPNAV
from telemetry_defs.records import Record


class DiscErrors(Record):
    noise: Stream
    radius_bias: Bias  # its first value


class Opnav(SensorFigures):
    sensor = OPNAV


class OpnavErrors(SensorDraws):
    sensor = OPNAV


@kernel
def _is_in_view(opnav: Opnav, sight: Vec3, radius: float, sun: Vec3) -> bool:
    fits = 2.0 * half_angle(sight, radius) <= opnav.field_of_view
    return bool(fits and angle_between(sight, sun) >= opnav.sun_exclusion)


@kernel
def _read_disc(errors: DiscErrors, opnav: Opnav, pointing: Vec3, sight: Vec3, radius: float, out: Vector) -> float:
    store(out, rotate(turn(-pointing - gaussian(errors.noise, opnav.centroid_noise)), unit(sight)))
    diameter = 2.0 * half_angle(sight, radius + float(errors.radius_bias.value[0]))
    return diameter + gaussian(errors.noise, opnav.diameter_noise).x


@kernel
def read_opnav(
    errors: OpnavErrors, opnav: Opnav, attitude: Quaternion, earth: Vec3, moon: Vec3, sun: Vec3, out: SensorPacket
) -> None:
    """The three are lines of sight in GCRF."""
    axes, pointing = body_axes(attitude), vec(errors.pointing.value)
    out.earth_valid = _is_in_view(opnav, earth, RADIUS, sun) and not is_hidden(earth, RADIUS, moon, MOON_RADIUS)
    out.moon_valid = _is_in_view(opnav, moon, MOON_RADIUS, sun) and not is_hidden(moon, MOON_RADIUS, earth, RADIUS)
    if out.earth_valid:
        out.earth_diameter_rad = _read_disc(errors.earth, opnav, pointing, axes @ earth, RADIUS, out.earth_direction)
    if out.moon_valid:
        out.moon_diameter_rad = _read_disc(errors.moon, opnav, pointing, axes @ moon, MOON_RADIUS, out.moon_direction)


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    chaser = ric_to_gcrf(scene.target_gcrf, scene.relative_ric).position
    moon = moon_position(world.environment.earth_moon, out.time_s) - chaser
    read_opnav(errors.opnav, world.opnav, scene.attitude, -chaser, moon, sun_gcrf(world, out.time_s), out)
