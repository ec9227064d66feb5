"""The measures of collision risk at one moment. Stastny (2022), section 8.2."""

import math

import numpy as np

from fsw.astro.matrices import symmetric_eigen
from fsw.astro.vectors import Mat3, Vec3, dot, norm, times, unit
from fsw.kernels.kernel import Vector, kernel
from telemetry_defs.records import Floats

# Each is scored so that lower is worse. The last only finds the moments at which to work out the exact probability.
MAHALANOBIS, RANGE_BOUND, TOUCH_LEVEL, SIMPLIFIED, SADDLEPOINT = range(5)
SCORE_COUNT = 5

_THINNEST = 1e-18  # m^2: a variance below this is taken as this
_NEGLIGIBLE_SIGMAS = 12.0


@kernel
def _touch_level(offset: Vec3, variances: Vec3, radius: float) -> float:
    """The least sigma level at which the ellipsoid reaches a sphere about the origin, on the ellipsoid's own axes.

    The sphere's nearest point is offset / (1 + a variance). Newton's method on 1 / its length climbs to a from below.
    """
    a = 0.0
    for _ in range(100):
        weights = Vec3(1.0 / (1.0 + a * variances.x), 1.0 / (1.0 + a * variances.y), 1.0 / (1.0 + a * variances.z))
        point = times(offset, weights)
        size = norm(point)
        if not size > radius * (1.0 + 1e-12):
            break
        a += (size / radius - 1.0) * size * size / dot(point, times(point, times(weights, variances)))
    return a * math.sqrt(dot(point, times(point, variances)))


@kernel
def _mahalanobis_square(offset: Vec3, variances: Vec3) -> float:
    return offset.x**2 / variances.x + offset.y**2 / variances.y + offset.z**2 / variances.z


@kernel
def _simplified_score(offset: Vec3, variances: Vec3, radius: float) -> float:
    """Minus the logarithm of the density times the sphere's volume: eq. 8.15, with each axis's own sigma."""
    density = 0.5 * (_mahalanobis_square(offset, variances) + math.log(variances.x * variances.y * variances.z))
    return density - math.log(2.0 / 3.0 * radius**3 / math.sqrt(2.0 * math.pi))


@kernel
def _saddlepoint_score(offset: Vec3, variances: Vec3, radius: float) -> float:
    """The sigmas beyond which a Gaussian has about the collision probability, so that the two peak together.

    It is the saddlepoint approximation r* to the distribution of the squared range. The Gaussian is weighted by
    exp(-a range^2 / 2), and `a` is found as in `_touch_level`, until its mean squared range is the radius squared.
    Where that mean is no larger to begin with, the probability is over a half, and mean, variance and skewness serve.
    """
    a, squares, limit = 0.0, times(offset, offset), radius * radius
    for _ in range(100):
        weights = Vec3(1.0 / (1.0 + a * variances.x), 1.0 / (1.0 + a * variances.y), 1.0 / (1.0 + a * variances.z))
        own, shifted = times(variances, weights), times(squares, times(weights, weights))
        mean, variance = dot(weights, variances + times(squares, weights)), 2.0 * dot(own, own + shifted * 2.0)
        if not mean > limit * (1.0 + 1e-9):
            break
        a += 4.0 * mean * (math.sqrt(mean) / radius - 1.0) / variance
    deviance = a * (dot(squares, weights) - limit) - math.log(weights.x * weights.y * weights.z)
    if deviance < 1e-6:
        skewness = 8.0 * dot(times(own, own), own + shifted * 3.0) / (variance * math.sqrt(variance))
        return (mean - limit) / math.sqrt(variance) - skewness / 6.0
    root = math.sqrt(deviance)
    return root + math.log(0.5 * a * math.sqrt(variance) / root) / root


@kernel
def score(position: Vec3, covariance: Mat3, sigmas: float, zone_radius: float, body_radius: float, out: Vector) -> None:
    values, axes = symmetric_eigen(covariance)
    variances = Vec3(max(values.x, _THINNEST), max(values.y, _THINNEST), max(values.z, _THINNEST))
    offset, outward = axes @ position, unit(position)
    out[MAHALANOBIS] = math.sqrt(_mahalanobis_square(offset, variances))
    out[RANGE_BOUND] = norm(position) - sigmas * math.sqrt(abs(dot(outward, covariance @ outward)))
    out[TOUCH_LEVEL] = _touch_level(offset, variances, zone_radius) if zone_radius > 0.0 else out[MAHALANOBIS]
    out[SIMPLIFIED] = _simplified_score(offset, variances, body_radius)
    out[SADDLEPOINT] = _saddlepoint_score(offset, variances, body_radius) if body_radius > 0.0 else math.inf


def bounded_probability(level: float) -> float:
    """Of lying outside the ellipsoid of that many sigmas, in three dimensions: eq. 8.25."""
    if level == math.inf:
        return 0.0
    return math.erfc(level / math.sqrt(2.0)) + math.sqrt(2.0 / math.pi) * level * math.exp(-0.5 * level * level)


def collision_probability(position: Floats, covariance: Floats, radius: float) -> float:
    """Of lying within `radius` of the origin: eq. 8.13. It is given as 0 below about 1e-32.

    The longest axis is integrated in closed form, and the other two by adaptive quadrature.
    """
    variances, axes = np.linalg.eigh(covariance)
    variances = np.maximum(variances, _THINNEST)
    offsets, sigmas = np.abs(axes.T @ position).tolist(), np.sqrt(variances).tolist()
    if _touch_level(Vec3(*offsets), Vec3(*variances.tolist()), radius) > _NEGLIGIBLE_SIGMAS:
        return 0.0
    from scipy.integrate import quad

    def within(axis: int, reach_squared: float) -> float:
        """The chance that this axis and the longer ones lie within reach."""
        reach, offset, sigma = math.sqrt(max(reach_squared, 0.0)), offsets[axis], sigmas[axis]
        low, high = (-reach - offset) / sigma, (reach - offset) / sigma
        if axis == 2:
            return 0.5 * (math.erfc(-high / math.sqrt(2.0)) - math.erfc(-low / math.sqrt(2.0)))
        low, high = max(low, -_NEGLIGIBLE_SIGMAS), min(high, _NEGLIGIBLE_SIGMAS)
        if low >= high:
            return 0.0

        def density(u: float) -> float:
            return math.exp(-0.5 * u * u) * within(axis + 1, reach_squared - (offset + sigma * u) ** 2)

        return float(quad(density, low, high, epsabs=0.0, epsrel=1e-5, full_output=True)[0]) / math.sqrt(2.0 * math.pi)

    return min(within(0, radius * radius), 1.0)
