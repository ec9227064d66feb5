"""What there is to sense."""

import math
from typing import NamedTuple

from fsw.astro.cislunar_frames import moon_position
from fsw.astro.frames import dcm_ric_from_gcrf, ric_to_gcrf
from fsw.astro.rotations import Quaternion
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import X_AXIS, ZERO, Motion, Vec3, angle_between, norm, transpose, vec
from fsw.kernels.kernel import Vector, kernel
from sim.parameters import TruthParameters


class Scene(NamedTuple):
    target_gcrf: Motion
    relative_ric: Motion
    attitude: Quaternion
    mean_rate: Vec3  # over the last cycle
    sensed_delta_v: Vec3  # of thrust and drag over the last cycle, in the body axes of its start
    target_attitude: Quaternion = Quaternion(1.0, ZERO)


@kernel
def sight_gcrf(scene: Scene) -> Vec3:
    """From the chaser to the target."""
    return transpose(dcm_ric_from_gcrf(scene.target_gcrf)) @ -scene.relative_ric.position


@kernel
def off_boresight(boresight: Vector, sight_body: Vec3) -> float:
    """An angle. A boresight of zero is the x axis."""
    return angle_between(X_AXIS if vec(boresight) == ZERO else vec(boresight), sight_body)


@kernel
def is_in_view(boresight: Vector, field_of_view: float, sight_body: Vec3) -> bool:
    """The field of view is the whole angle of a cone. At 0 the sensor sees all round."""
    return not field_of_view or off_boresight(boresight, sight_body) <= 0.5 * field_of_view


@kernel
def sun_gcrf(world: TruthParameters, time: float) -> Vec3:
    return vec(world.environment.sun_gcrf) + vec(world.environment.sun_rate_gcrf) * time


@kernel
def half_angle(sight: Vec3, radius: float) -> float:
    return math.asin(min(radius / norm(sight), 1.0))


@kernel
def is_hidden(sight: Vec3, radius: float, other: Vec3, other_radius: float) -> bool:
    """True if the ball at `other` covers any of the ball at `sight`."""
    overlap = half_angle(sight, radius) + half_angle(other, other_radius)
    return norm(other) < norm(sight) and angle_between(sight, other) < overlap


@kernel
def is_target_clear(world: TruthParameters, scene: Scene, time: float) -> bool:
    """False if the Moon hides it."""
    if not world.environment.earth_moon.on:
        return True
    chaser = ric_to_gcrf(scene.target_gcrf, scene.relative_ric).position
    moon = moon_position(world.environment.earth_moon, time) - chaser
    return not is_hidden(scene.target_gcrf.position - chaser, 0.0, moon, MOON_RADIUS)
