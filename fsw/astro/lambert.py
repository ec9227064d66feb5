"""Lambert's problem within one revolution, in the variables of Izzo, Revisiting Lambert's Problem (2015).

The velocity comes as radial and transverse parts in a plane that the caller gives, so 180 degrees is not singular.
"""

import math

from fsw.astro.earth import MU
from fsw.astro.vectors import Vec3, cross, dot, norm, unit
from fsw.kernels.kernel import kernel

# Where the sine of the transfer angle is below this, the two positions hardly fix a plane.
_LEAST_SINE = 0.01


@kernel
def _time_of(x: float, lam: float) -> float:
    """The scaled time of flight. It falls as x rises: ellipses from -1 to 1, then hyperbolas."""
    y = math.sqrt(1.0 - lam * lam * (1.0 - x * x))
    eta = y - lam * x
    if abs(x - 1.0) < 0.02:  # Battin's series, where the closed form cancels
        s, term, series = 0.5 * (1.0 - lam - x * eta), 1.0, 1.0
        for k in range(20):
            term *= s * (3.0 + k) / (2.5 + k)
            series += term
        return eta**3 * series * 2.0 / 3.0 + 2.0 * lam * eta
    root = math.sqrt(abs(1.0 - x * x))
    psi = math.atan2(eta * root, x * y + lam * (1.0 - x * x)) if x < 1.0 else math.asinh(eta * root)
    return (psi / root - x + lam * y) / (1.0 - x * x)


@kernel
def lambert_velocity(start: Vec3, end: Vec3, duration: float, normal: Vec3, mu: float = MU) -> Vec3:
    """Velocity [m/s] at `start` that reaches `end`, going right-handed about `normal`.

    Near 0 and 180 degrees the transfer stays in the plane of `normal`, and misses by what `end` lies outside it.
    """
    radial, start_radius, end_radius = unit(start), norm(start), norm(end)
    plane = cross(radial, unit(end))
    if norm(plane) < _LEAST_SINE:
        plane = normal - radial * dot(normal, radial)
    ahead = cross(unit(plane) * math.copysign(1.0, dot(plane, normal)), radial)
    half_angle = 0.5 * (math.atan2(dot(end, ahead), dot(end, radial)) % (2.0 * math.pi))

    across = 2.0 * math.sqrt(start_radius * end_radius) * math.sin(half_angle)
    chord = max(math.hypot(start_radius - end_radius, across), 1e-6)
    semiperimeter = 0.5 * (start_radius + end_radius + chord)
    lam = math.sqrt(start_radius * end_radius) * math.cos(half_angle) / semiperimeter
    time = duration * math.sqrt(2.0 * mu / semiperimeter**3)
    low, high = -1.0, 1.0
    while _time_of(high, lam) > time and high < 1e9:
        high *= 2.0
    for _ in range(100):
        x = 0.5 * (low + high)
        low, high = (x, high) if _time_of(x, lam) > time else (low, x)

    y = math.sqrt(1.0 - lam * lam * (1.0 - x * x))
    outward = (lam * y - x) - (start_radius - end_radius) / chord * (lam * y + x)
    return (radial * outward + ahead * (across / chord * (y + lam * x))) * (
        math.sqrt(0.5 * mu * semiperimeter) / start_radius
    )
