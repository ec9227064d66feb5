"""Two-body ellipses about the Earth."""

import math
from typing import NamedTuple

from fsw.astro.earth import MU
from fsw.astro.rotations import compose, rotate, turn
from fsw.astro.vectors import X_AXIS, Z_AXIS, Motion, Vec3, cross, dot, norm
from fsw.kernels.kernel import kernel


class Ellipse(NamedTuple):
    """An orbit's shape and the place on it. On a circle the anomaly is arbitrary, and does no harm."""

    semi_latus_rectum: float
    eccentricity: float
    true_anomaly: float


@kernel
def osculating_ellipse(state: Motion) -> Ellipse:
    radius = norm(state.position)
    momentum = norm(cross(state.position, state.velocity))
    p = momentum * momentum / MU
    e_cos = p / radius - 1.0
    e_sin = dot(state.position, state.velocity) / radius * momentum / MU
    return Ellipse(p, math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos))


@kernel
def mean_motion(ellipse: Ellipse) -> float:
    return math.sqrt(MU * ((1.0 - ellipse.eccentricity**2) / ellipse.semi_latus_rectum) ** 3)


@kernel
def true_anomaly_after(ellipse: Ellipse, duration: float) -> float:
    """Kepler's equation, by Newton's method from Danby's first guess."""
    e, f = ellipse.eccentricity, ellipse.true_anomaly
    eta = math.sqrt(1.0 - e * e)
    start = math.atan2(eta * math.sin(f), e + math.cos(f))
    mean = start - e * math.sin(start) + mean_motion(ellipse) * duration
    anomaly = mean + math.copysign(0.85 * e, math.sin(mean))
    for _ in range(50):
        step = (anomaly - e * math.sin(anomaly) - mean) / (1.0 - e * math.cos(anomaly))
        anomaly -= step
        if abs(step) < 1e-11:
            break
    return math.atan2(eta * math.sin(anomaly), math.cos(anomaly) - e)


@kernel
def elements_to_gcrf(ellipse: Ellipse, inclination: float, node: float, perigee: float) -> Motion:
    """State from the shape, the inclination, the ascending node and the argument of perigee [rad]."""
    p, e, f = ellipse
    plane = compose(compose(turn(Z_AXIS * node), turn(X_AXIS * inclination)), turn(Z_AXIS * perigee))
    position = Vec3(math.cos(f), math.sin(f), 0.0) * (p / (1.0 + e * math.cos(f)))
    velocity = Vec3(-math.sin(f), e + math.cos(f), 0.0) * math.sqrt(MU / p)
    return Motion(rotate(plane, position), rotate(plane, velocity))
