"""Two-body ellipses about the Earth, or a body of another `mu`."""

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
def osculating_ellipse(state: Motion, mu: float = MU) -> Ellipse:
    radius = norm(state.position)
    momentum = norm(cross(state.position, state.velocity))
    p = momentum * momentum / mu
    e_cos = p / radius - 1.0
    e_sin = dot(state.position, state.velocity) / radius * momentum / mu
    return Ellipse(p, math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos))


@kernel
def mean_motion(ellipse: Ellipse, mu: float = MU) -> float:
    return math.sqrt(mu * ((1.0 - ellipse.eccentricity**2) / ellipse.semi_latus_rectum) ** 3)


@kernel
def orbit_rate(state: Motion, mu: float) -> float:
    """The mean motion of its osculating ellipse."""
    return mean_motion(osculating_ellipse(state, mu), mu)


@kernel
def true_anomaly_after(ellipse: Ellipse, duration: float, mu: float = MU) -> float:
    """Kepler's equation, by Newton's method from Danby's first guess."""
    e, f = ellipse.eccentricity, ellipse.true_anomaly
    eta = math.sqrt(1.0 - e * e)
    start = math.atan2(eta * math.sin(f), e + math.cos(f))
    mean = start - e * math.sin(start) + mean_motion(ellipse, mu) * duration
    anomaly = mean + math.copysign(0.85 * e, math.sin(mean))
    for _ in range(50):
        step = (anomaly - e * math.sin(anomaly) - mean) / (1.0 - e * math.cos(anomaly))
        anomaly -= step
        if abs(step) < 1e-11:
            break
    return math.atan2(eta * math.sin(anomaly), math.cos(anomaly) - e)


@kernel
def elements_to_gcrf(ellipse: Ellipse, inclination: float, node: float, perigee: float, mu: float = MU) -> Motion:
    """State from the shape, the inclination, the ascending node and the argument of perigee [rad]."""
    p, e, f = ellipse
    plane = compose(compose(turn(Z_AXIS * node), turn(X_AXIS * inclination)), turn(Z_AXIS * perigee))
    position = Vec3(math.cos(f), math.sin(f), 0.0) * (p / (1.0 + e * math.cos(f)))
    velocity = Vec3(-math.sin(f), e + math.cos(f), 0.0) * math.sqrt(mu / p)
    return Motion(rotate(plane, position), rotate(plane, velocity))
