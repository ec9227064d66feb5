"""Relative motion about an elliptic two-body orbit. Okasha (2012), section 2.4.2.

The solution is written in scaled coordinates, k = 1 + e cos f times the position, with derivatives by
the true anomaly f. It is linear in six constants.
"""

import math
from typing import NamedTuple

from fsw.astro.earth import MU
from fsw.astro.frames import rate_ric
from fsw.astro.kepler import Ellipse, mean_motion, true_anomaly_after
from fsw.astro.matrices import set_column, unit_motion
from fsw.astro.vectors import Motion, Vec3, dot, norm
from fsw.kernels.kernel import Matrix, kernel, on_demand


class _Place(NamedTuple):
    e: float
    sin: float
    cos: float
    k: float
    anomaly_rate: float


@kernel
def _place(ellipse: Ellipse, anomaly: float, mu: float) -> _Place:
    k = 1.0 + ellipse.eccentricity * math.cos(anomaly)
    rate = k * k * math.sqrt(mu / ellipse.semi_latus_rectum**3)
    return _Place(ellipse.eccentricity, math.sin(anomaly), math.cos(anomaly), k, rate)


@kernel
def _coast(start: _Place, end: _Place, mean_angle: float, relative: Motion) -> Motion:
    """Eq. 2.13 and 2.15. The print lacks the minus sign of the first term of c2."""
    e, s, c, k, rate = start
    eta2 = 1.0 - e * e
    x, y, z = relative.position * k
    dx, dy, dz = relative.velocity * (k / rate) - relative.position * (e * s)
    c1 = -(3.0 * (e + c) * x + s * k * dx + (2.0 * c + e + e * c * c) * dy) / eta2
    c2 = (-3.0 * s * (k + e * e) / k * x + (c - 2.0 * e + e * c * c) * dx - s * (1.0 + k) * dy) / eta2
    c3 = (2.0 + 3.0 * e * c + e * e) * x + e * s * k * dx + k * k * dy
    c4 = y - (1.0 + k) * (3.0 * e * s / k * x + (1.0 - e * c) * dx + e * s * dy) / eta2
    c5, c6 = c * z - s * dz, s * z + c * dz

    _, s, c, k, rate = end
    s2, c2f = 2.0 * s * c, c * c - s * s
    drift = c3 / eta2
    secular = 3.0 * drift * mean_angle / eta2**1.5
    scaled = Vec3(
        k * (c1 * c + c2 * s) + 2.0 * drift - e * s * k * secular,
        (1.0 + k) * (c2 * c - c1 * s) - k * k * secular + c4,
        c5 * c + c6 * s,
    )
    slope = Vec3(
        -c1 * (s + e * s2) + (c2 - e * secular) * (c + e * c2f) - 3.0 * e * s / k * drift,
        -c1 * (2.0 * c + e * c2f) - (c2 - e * secular) * (2.0 * s + e * s2) - 3.0 * drift,
        c6 * c - c5 * s,
    )
    position = scaled / k
    return Motion(position, (slope + position * (e * s)) * (rate / k))


@on_demand
def th_transition(ellipse: Ellipse, duration: float, out: Matrix, mu: float = MU) -> None:
    """The 6 x 6 transition matrix from the ellipse's present anomaly."""
    start = _place(ellipse, ellipse.true_anomaly, mu)
    end = _place(ellipse, true_anomaly_after(ellipse, duration, mu), mu)
    mean_angle = mean_motion(ellipse, mu) * duration
    for column in range(6):
        set_column(out, column, _coast(start, end, mean_angle, unit_motion(column)))


@kernel
def centred_ellipse_velocity(ellipse: Ellipse, position: Vec3, mu: float = MU) -> Vec3:
    """The velocity with which `position` circles the target for ever: c3 = c4 = 0.

    Eq. 2.35 gives it at perigee only. Any cross-track offset is the crest of its swing.
    """
    e, s, _, k, rate = _place(ellipse, ellipse.true_anomaly, mu)
    ahead = position.y * k / (1.0 + k)
    return Vec3(ahead, ahead * e * s / (k * k) - position.x * (1.0 + k) / k, 0.0) * rate


@kernel
def natural_acceleration(target: Motion, relative: Motion, mu: float = MU) -> Vec3:
    """Acceleration [m/s^2, RIC] of a coasting chaser. Eq. 2.9."""
    radius = norm(target.position)
    tide = mu / radius**3
    rate = rate_ric(target).z
    spin_up = -2.0 * rate * dot(target.position, target.velocity) / radius**2
    p, v = relative
    return Vec3(
        (rate * rate + 2.0 * tide) * p.x + spin_up * p.y + 2.0 * rate * v.y,
        (rate * rate - tide) * p.y - spin_up * p.x - 2.0 * rate * v.x,
        -tide * p.z,
    )
