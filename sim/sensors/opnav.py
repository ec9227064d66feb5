"""The centroid and apparent diameter of the Earth and of the Moon. Woffinden, Shuster, Geller and Bieniawski."""

import math

from fsw.astro.earth import RADIUS
from fsw.astro.rotations import Quaternion, body_axes, rotate, turn
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import Vec3, angle_between, norm, store, unit, vec
from fsw.kernels.kernel import Vector, kernel
from sim.noise import Bias, Stream, draw, gaussian, wander
from sim.parameters import Opnav
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class DiscErrors(Record):
    noise: Stream
    radius_bias: Bias  # its first value


class OpnavErrors(Record):
    pointing: Bias
    earth: DiscErrors
    moon: DiscErrors


@kernel
def start_opnav(errors: OpnavErrors, opnav: Opnav) -> None:
    draw(errors.pointing, opnav.pointing)
    draw(errors.earth.radius_bias, opnav.earth_radius_bias)
    draw(errors.moon.radius_bias, opnav.moon_radius_bias)


@kernel
def age_opnav(errors: OpnavErrors, opnav: Opnav, duration: float) -> None:
    wander(errors.pointing, opnav.pointing, opnav.time_constant, duration)
    wander(errors.earth.radius_bias, opnav.earth_radius_bias, opnav.time_constant, duration)
    wander(errors.moon.radius_bias, opnav.moon_radius_bias, opnav.time_constant, duration)


@kernel
def _half_angle(sight: Vec3, radius: float) -> float:
    return math.asin(min(radius / norm(sight), 1.0))


@kernel
def is_hidden(sight: Vec3, radius: float, other: Vec3, other_radius: float) -> bool:
    """True if the ball at `other` covers any of the ball at `sight`."""
    overlap = _half_angle(sight, radius) + _half_angle(other, other_radius)
    return norm(other) < norm(sight) and angle_between(sight, other) < overlap


@kernel
def _is_in_view(opnav: Opnav, sight: Vec3, radius: float, sun: Vec3) -> bool:
    fits = 2.0 * _half_angle(sight, radius) <= opnav.field_of_view
    return fits and angle_between(sight, sun) >= opnav.sun_exclusion


@kernel
def _read_disc(errors: DiscErrors, opnav: Opnav, pointing: Vec3, sight: Vec3, radius: float, out: Vector) -> float:
    store(out, rotate(turn(-pointing - gaussian(errors.noise, opnav.centroid_noise)), unit(sight)))
    diameter = 2.0 * _half_angle(sight, radius + float(errors.radius_bias.value[0]))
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
