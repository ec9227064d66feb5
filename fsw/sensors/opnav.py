"""Optical navigation: the centroid and apparent diameter of the Earth or the Moon.

Woffinden, Shuster, Geller and Bieniawski, "LinCov Analysis Setup" and Table 3.
"""

import math

from fsw.astro.cislunar_frames import moon_position
from fsw.astro.earth import RADIUS
from fsw.astro.matrices import add_block
from fsw.astro.rotations import body_axes, quaternion, turn
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import X_AXIS, ZERO, Mat3, Vec3, cross_matrix, norm, product, store, unit, vec
from fsw.kernels.kernel import on_demand
from fsw.navigation.core import Update
from fsw.navigation.layout import POSITION
from fsw.navigation.line_of_sight import across, angles_across
from fsw.navigation.partials import add_by_turn
from fsw.navigation.state import Estimate
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.suite import measurement_number

_OF_MOON = measurement_number("camera_moon")


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    """The diameter, then two angles across the line of sight. False if there is no such line."""
    of_moon = which == _OF_MOON
    measured = vec(sensors.moon_direction if of_moon else sensors.earth_direction)
    diameter = sensors.moon_diameter_rad if of_moon else sensors.earth_diameter_rad
    dcm = product(body_axes(turn(vec(estimate.opnav_pointing))), body_axes(quaternion(estimate.attitude)))
    centre = moon_position(estimate.earth_moon, estimate.time) if of_moon else ZERO
    sight = dcm @ (centre - vec(estimate.chaser_gcrf))
    radius = (
        MOON_RADIUS + estimate.opnav_moon_radius_bias[0] if of_moon else RADIUS + estimate.opnav_earth_radius_bias[0]
    )
    distance = norm(sight)
    if not (estimate.earth_moon.on and distance > radius and abs(norm(measured) - 1.0) < 0.01):
        return False
    half, rows, model = math.asin(radius / distance), across(sight), tuning.opnav
    store(update.innovation, angles_across(sight, unit(measured)) + X_AXIS * (diameter - 2.0 * half))
    store(update.noise_variance, Vec3(model.diameter_noise**2, model.centroid_noise**2, model.centroid_noise**2))
    by_sight = Mat3(rows.x * (-2.0 * math.tan(half) / distance), rows.y, rows.z)
    add_block(update.jacobian, 0, POSITION, product(by_sight, dcm), -1.0)
    add_by_turn(estimate, product(by_sight, cross_matrix(sight)), update)
    update.bias_jacobian[0, 0] = 2.0 / (distance * math.cos(half))
    return True
