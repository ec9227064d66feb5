"""The circular flyaround, at a steady rate. Okasha (2012), eq. 2.36-2.37, in any plane through the target."""

import math

from fsw.astro.vectors import Vec3, cross, dot, norm, perpendicular, unit
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel


@kernel
def circle(start: Vec3, axis: Vec3, radius: float, rate: float, elapsed: float) -> Reference:
    """Right-handed about `axis`, from the point of the circle nearest to `start`."""
    normal = unit(axis)
    in_plane = start - normal * dot(start, normal)
    first = unit(in_plane) if norm(in_plane) > 1e-9 * radius else perpendicular(normal)
    angle = rate * elapsed
    position = (first * math.cos(angle) + cross(normal, first) * math.sin(angle)) * radius
    return Reference(position, cross(normal, position) * rate, position * (-rate * rate))
