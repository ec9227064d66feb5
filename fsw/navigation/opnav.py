"""Optical navigation: the centroid and apparent diameter of the Earth or the Moon, in scheduled passes.

Woffinden, Shuster, Geller and Bieniawski, "LinCov Analysis Setup" and Table 3.
"""

import math

from fsw.astro.cislunar_frames import moon_position
from fsw.astro.earth import RADIUS
from fsw.astro.matrices import add_block
from fsw.astro.rotations import body_axes, quaternion, turn
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import X_AXIS, ZERO, Mat3, Vec3, norm, product, store, unit, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import OPNAV_POINTING, RADIUS_BIASES, Estimate, is_cislunar
from fsw.navigation.line_of_sight import across, angles_across, chain_jacobian
from fsw.parameters import FilterTuning
from fsw.parts import CAMERA_BIT, CAMERA_EARTH_BIT, CAMERA_MOON_BIT
from telemetry_defs.dictionary import SensorPacket, Step, code

EVERY_BODY = CAMERA_EARTH_BIT | CAMERA_MOON_BIT | CAMERA_BIT
TRACK_ALL = code("track", "all")
_TRACKED = (0, CAMERA_EARTH_BIT, CAMERA_MOON_BIT, CAMERA_BIT, EVERY_BODY)  # by each value of `track`
_ROUNDING_S = 1e-4


@kernel
def schedule_pass(estimate: Estimate, step: Step, step_end: float) -> None:
    estimate.tracked, estimate.pass_end = _TRACKED[step.track], step_end - step.quiet_s
    estimate.pass_start = estimate.pass_end - step.pass_s


@kernel
def untracked(estimate: Estimate, tuning: FilterTuning, time: float) -> int:
    """The cameras whose readings the schedule leaves out now, as a mask of parts."""
    if not tuning.opnav.cameras:
        return 0
    return EVERY_BODY & ~(estimate.tracked if estimate.pass_start < time - _ROUNDING_S <= estimate.pass_end else 0)


@kernel
def linearise_opnav(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, of_moon: bool, update: Update
) -> bool:
    """The diameter, then two angles across the line of sight. False if there is no such line."""
    measured = vec(sensors.moon_direction if of_moon else sensors.earth_direction)
    diameter = sensors.moon_diameter_rad if of_moon else sensors.earth_diameter_rad
    dcm = product(body_axes(turn(vec(estimate.opnav_pointing))), body_axes(quaternion(estimate.attitude)))
    centre = moon_position(estimate.earth_moon, estimate.time) if of_moon else ZERO
    sight = dcm @ (centre - vec(estimate.chaser_gcrf))
    radius, distance = (MOON_RADIUS if of_moon else RADIUS) + estimate.length_biases[1 if of_moon else 0], norm(sight)
    if not (is_cislunar(estimate) and distance > radius and abs(norm(measured) - 1.0) < 0.01):
        return False
    half, rows, model = math.asin(radius / distance), across(sight), tuning.opnav
    store(update.innovation, angles_across(sight, unit(measured)) + X_AXIS * (diameter - 2.0 * half))
    store(update.noise_variance, Vec3(model.diameter_noise**2, model.centroid_noise**2, model.centroid_noise**2))
    by_sight = Mat3(rows.x * (-2.0 * math.tan(half) / distance), rows.y, rows.z)
    add_block(update.jacobian, 0, OPNAV_POINTING, chain_jacobian(by_sight, sight, dcm, update), 1.0)
    update.jacobian[0, RADIUS_BIASES + (1 if of_moon else 0)] = 2.0 / (distance * math.cos(half))
    return True
