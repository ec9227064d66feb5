"""The geometry that the lidar and the camera share. Okasha (2012), eq. 5.51-5.55."""

from fsw.astro.rotations import turn_onto
from fsw.astro.vectors import ZERO, Mat3, Vec3, cross, dot, norm, perpendicular, unit
from fsw.kernels.kernel import kernel

SHORTEST_RANGE_M = 1e-3  # nearer than this a line of sight has no direction


@kernel
def sight_from(mount: Vec3, misalignment: Vec3, from_centre: Vec3) -> Vec3:
    """The line of sight from a sensor's `mount` [body], in its misaligned axes."""
    return from_centre if mount == ZERO else from_centre - mount - cross(mount, misalignment)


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
