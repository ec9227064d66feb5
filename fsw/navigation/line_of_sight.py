"""The geometry that the lidar and the camera share. Okasha (2012), eq. 5.51-5.55."""

from fsw.astro.matrices import add_block, fill
from fsw.astro.rotations import turn_onto
from fsw.astro.vectors import Mat3, Vec3, cross, cross_matrix, dot, norm, perpendicular, product, unit
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import ATTITUDE, POSITION

SHORTEST_RANGE_M = 1e-3  # nearer than this a line of sight has no direction


@kernel
def across(sight: Vec3) -> Mat3:
    """Rows: the unit line of sight, then the gradients of two angles across it, by `sight`."""
    along = unit(sight)
    first = perpendicular(along)
    return Mat3(along, first / norm(sight), cross(along, first) / norm(sight))


@kernel
def angles_across(sight: Vec3, measured: Vec3) -> Vec3:
    """Zero, then the two angles of `across` from the predicted line of sight to a measured unit vector."""
    rows = across(sight)
    offset = cross(turn_onto(rows.x, measured), sight)
    return Vec3(0.0, dot(rows.y, offset), dot(rows.z, offset))


@kernel
def chain_jacobian(by_sight: Mat3, sight: Vec3, dcm_sensor_from_ric: Mat3, update: Update) -> Mat3:
    """Turn partials by the line of sight [sensor axes] into partials by the state. Returns those by a turn."""
    by_turn = product(by_sight, cross_matrix(sight))
    fill(update.jacobian, 0.0)
    fill(update.turn_jacobian, 0.0)
    add_block(update.jacobian, 0, POSITION, product(by_sight, dcm_sensor_from_ric), -1.0)
    add_block(update.jacobian, 0, ATTITUDE, by_turn, 1.0)
    add_block(update.turn_jacobian, 0, 0, by_turn, 1.0)
    return by_turn
