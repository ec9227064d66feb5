"""How near the flights come to the edge of what each sensor sees, and the readings that one further off would lack."""

import math
from typing import Annotated

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import block
from fsw.astro.rotations import body_axes, quaternion, rotate
from fsw.astro.vectors import (
    IDENTITY,
    ZERO,
    Vec3,
    cross,
    dot,
    motion,
    norm,
    perpendicular,
    transpose,
    unit,
    vec,
    vec_at,
)
from fsw.kernels.kernel import Vector, kernel
from fsw.kernels.memory import flags_of, numbers_of, offsets, places
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from ground.lincov.engine import MAX_SIZE, Augmented, add_by_truth, relative_dispersion, variance_of
from sim.parameters import TruthParameters
from sim.sensors.scene import off_boresight
from sim.step import TruthState
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import MAX_RANGE, OPTICAL, SENSORS
from telemetry_defs.records import Floats

Levels = Annotated[Floats, np.dtype((np.float64, len(OPTICAL)))]

_LIMITED = [
    each.name for each in SENSORS if not each.sees_port and any(key.name == MAX_RANGE.name for key in each.keys)
]
_REACHES = places(TruthParameters, (f"{name}.max_range" for name in _LIMITED))
_FLAGS = offsets(SensorPacket, (f"{name}_valid" for name in _LIMITED))
_OPTICS = np.array(
    [
        [
            *places(
                TruthParameters, (f"{each.name}.{key}" for key in ("mount", "boresight", "field_of_view", "max_range"))
            ),
            *offsets(SensorPacket, [f"{each.name}_valid"]),
            each.sees_port,
        ]
        for each in OPTICAL
    ]
)


@kernel
def lose_far_readings(
    augmented: Augmented, world: TruthParameters, sigmas: float, before: Vec3, now: Vec3, sensors: SensorPacket
) -> None:
    dispersion = scratch_matrix(6, 6)
    relative_dispersion(augmented, dispersion)
    distance = norm(now) + sigmas * math.sqrt(abs(dot(unit(before), block(dispersion, 0, 0) @ unit(before))))
    for index in range(len(_REACHES)):
        if 0.0 < numbers_of(world)[_REACHES[index]] < distance:
            flags_of(sensors)[_FLAGS[index]] = False


@kernel
def _sigma_along(augmented: Augmented, truth: TruthState, point: Vec3, from_centre: Vec3, direction: Vec3) -> float:
    """Of the line of sight to a point of the target [its body axes], along a direction in the chaser's."""
    row, in_gcrf = scratch_vector(MAX_SIZE), rotate(quaternion(truth.chaser.attitude), direction)
    in_ric, in_target = (
        dcm_ric_from_gcrf(motion(truth.target_gcrf)) @ in_gcrf,
        body_axes(quaternion(truth.target.attitude)),
    )
    for k in range(3):
        add_by_truth(augmented, row, k, -in_ric[k])
        row[augmented.attitude + k] += dot(direction, cross(from_centre, IDENTITY[k])) * (augmented.attitude > 0)
        row[augmented.spin + k] += dot(in_target @ in_gcrf, cross(IDENTITY[k], point))
    return math.sqrt(variance_of(augmented, row))


@kernel
def watch_views(
    augmented: Augmented,
    world: TruthParameters,
    truth: TruthState,
    sigmas: float,
    sensors: SensorPacket,
    levels: Vector,
) -> None:
    """Lower each optical sensor's level: its sigmas from the edge of its view. A reading within `sigmas` is lost."""
    figures = numbers_of(world)
    for index in range(len(_OPTICS)):
        mount, boresight, field, reach, flag, sees_port = _OPTICS[index]
        if not (flags_of(sensors)[flag] and (figures[field] or sees_port)):
            continue
        point = vec(world.ports.target.position) if sees_port else ZERO
        centre = transpose(dcm_ric_from_gcrf(motion(truth.target_gcrf))) @ vec(truth.relative_ric)
        from_centre = body_axes(quaternion(truth.chaser.attitude)) @ (
            rotate(quaternion(truth.target.attitude), point) - centre
        )
        sight, level = from_centre - vec_at(figures, mount), math.inf
        if sees_port:
            level = (figures[reach] - norm(sight)) / (
                _sigma_along(augmented, truth, point, from_centre, unit(sight)) + 1e-12
            )
        first = perpendicular(unit(sight))
        for direction in (first, cross(unit(sight), first)):
            if figures[field]:
                room = (0.5 * figures[field] - off_boresight(figures[boresight:], sight)) * norm(sight)
                level = min(level, room / (_sigma_along(augmented, truth, point, from_centre, direction) + 1e-12))
        levels[index] = min(levels[index], level)
        flags_of(sensors)[flag] = not (sigmas and level < sigmas)
