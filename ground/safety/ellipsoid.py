"""The distance from the target's centre to a sigma ellipsoid of position. Stastny (2022), section 8.3."""

import math

from fsw.astro.matrices import symmetric_eigen
from fsw.astro.vectors import Mat3, Vec3, dot, norm, times
from fsw.kernels.kernel import kernel


@kernel
def ellipsoid_distance(position: Vec3, covariance: Mat3, sigmas: float) -> float:
    """Zero if the ellipsoid about `position` holds the centre. The covariance may be singular.

    The multiplier of eq. 8.30 is found directly, not through the polynomial of eq. 8.31, and is not itself
    the distance, as eq. 8.33 has it. Written as 1 / sqrt(sum) = 1 the equation is concave, so Newton's
    method climbs to the root from below and cannot overshoot.
    """
    variances, axes = symmetric_eigen(covariance)
    if not math.isfinite(dot(variances, variances) + norm(position)):
        return math.nan
    offset, thinnest = axes @ position, 1e-24 * (1.0 + dot(position, position))
    scaled = variances * (sigmas * sigmas)
    squares = Vec3(max(scaled.x, thinnest), max(scaled.y, thinnest), max(scaled.z, thinnest))
    reach = times(Vec3(math.sqrt(squares.x), math.sqrt(squares.y), math.sqrt(squares.z)), offset)
    alpha = max(0.0, abs(reach.x) - squares.x, abs(reach.y) - squares.y, abs(reach.z) - squares.z)
    for _ in range(200):
        weights = Vec3(1.0 / (alpha + squares.x), 1.0 / (alpha + squares.y), 1.0 / (alpha + squares.z))
        terms = times(reach, weights)
        size = norm(terms)
        if size <= 1.0 + 1e-13:
            break
        alpha += (size - 1.0) * size * size / dot(terms, times(terms, weights))
    return alpha * norm(times(offset, weights))
