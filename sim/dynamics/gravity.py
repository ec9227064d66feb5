"""A body's zonal gravity field."""

from fsw.astro.bodies import EARTH, constants_of
from fsw.astro.vectors import Z_AXIS, Vec3, dot, norm
from fsw.kernels.kernel import inlined


@inlined
def gravity(position: Vec3, degree: int, body: int = EARTH, pole: Vec3 = Z_AXIS) -> Vec3:
    """The gradient of mu / r (1 - sum of Jn (R / r)^n Pn(sin latitude)), by Bonnet's recursion."""
    radius, constants = norm(position), constants_of(body)
    up = position / radius
    sine = dot(up, pole)
    before, legendre, slope, power = 1.0, sine, 1.0, constants.radius / radius
    radial, polar = -1.0, 0.0
    for n in range(2, min(degree, 4) + 1):
        zonal = constants.j2 if n == 2 else constants.j3 if n == 3 else constants.j4
        slope = n * legendre + sine * slope
        before, legendre = legendre, ((2 * n - 1) * sine * legendre - (n - 1) * before) / n
        power *= constants.radius / radius
        radial += zonal * power * (n + 1) * legendre
        polar -= zonal * power * slope
    return (up * radial + (pole - up * sine) * polar) * (constants.mu / radius**2)
