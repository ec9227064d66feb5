"""The Earth's zonal gravity field, about the z axis of GCRF."""

from fsw.astro.earth import J2, J3, J4, MU, RADIUS
from fsw.astro.vectors import Z_AXIS, Vec3, norm
from fsw.kernels.kernel import kernel

_ZONALS = (0.0, 0.0, J2, J3, J4)


@kernel
def gravity(position: Vec3, degree: int) -> Vec3:
    """The gradient of mu / r (1 - sum of Jn (R / r)^n Pn(sin latitude)), by Bonnet's recursion."""
    radius = norm(position)
    up = position / radius
    sine = up.z
    before, legendre, slope, power = 1.0, sine, 1.0, RADIUS / radius
    radial, polar = -1.0, 0.0
    for n in range(2, degree + 1):
        slope = n * legendre + sine * slope
        before, legendre = legendre, ((2 * n - 1) * sine * legendre - (n - 1) * before) / n
        power *= RADIUS / radius
        radial += _ZONALS[n] * power * (n + 1) * legendre
        polar -= _ZONALS[n] * power * slope
    return (up * radial + (Z_AXIS - up * sine) * polar) * (MU / radius**2)
