"""The onboard ephemeris of the target: J2 to J4 and an exponential atmosphere, in Cartesian coordinates.

Okasha uses Gauss's equations, which fail on circular and equatorial orbits. No measurement corrects it.
"""

import math

from fsw.astro.earth import J2, J3, J4, MU, RADIUS, ROTATION_RATE
from fsw.astro.kernel import kernel
from fsw.astro.vectors import Z_AXIS, Motion, Vec3, cross, norm
from fsw.parameters import ForceModel

LONGEST_STEP_S = 5.0


@kernel
def air_density(forces: ForceModel, radius: float) -> float:
    if forces.density == 0.0:
        return 0.0
    return forces.density * math.exp((forces.reference_radius - radius) / forces.scale_height)


@kernel
def airspeed(state: Motion) -> Vec3:
    return state.velocity - cross(Z_AXIS * ROTATION_RATE, state.position)


@kernel
def target_acceleration(forces: ForceModel, state: Motion) -> Vec3:
    radius = norm(state.position)
    up = state.position / radius
    s, ratio = up.z, RADIUS / radius
    j2 = J2 * ratio**2 if forces.zonal_degree >= 2 else 0.0
    j3 = J3 * ratio**3 if forces.zonal_degree >= 3 else 0.0
    j4 = J4 * ratio**4 if forces.zonal_degree >= 4 else 0.0
    # Slopes of the Legendre polynomials of degree 2 to 5.
    p2, p3, p4 = 3.0 * s, 7.5 * s * s - 1.5, (17.5 * s * s - 7.5) * s
    p5 = (39.375 * s * s - 26.25) * s * s + 1.875
    gravity = up * (j2 * p3 + j3 * p4 + j4 * p5 - 1.0) - Z_AXIS * (j2 * p2 + j3 * p3 + j4 * p4)
    wind = airspeed(state)
    drag = wind * (-0.5 * forces.target_ballistic * air_density(forces, radius) * norm(wind))
    return gravity * (MU / radius**2) + drag


@kernel
def _slope(forces: ForceModel, state: Motion) -> Motion:
    return Motion(state.velocity, target_acceleration(forces, state))


@kernel
def propagate_target(forces: ForceModel, state: Motion, duration: float) -> Motion:
    """Fourth-order Runge-Kutta, forward or back."""
    steps = math.ceil(abs(duration) / LONGEST_STEP_S)
    for _ in range(steps):
        h = duration / steps
        k1 = _slope(forces, state)
        k2 = _slope(forces, state + k1 * (0.5 * h))
        k3 = _slope(forces, state + k2 * (0.5 * h))
        k4 = _slope(forces, state + k3 * h)
        state += (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0)
    return state
