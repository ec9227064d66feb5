"""The onboard model of an orbit: J2 to J4 and an exponential atmosphere, in Cartesian coordinates.

Okasha uses Gauss's equations, which fail on circular and equatorial orbits.
"""

import math

from fsw.astro.earth import J2, J3, J4, MU, RADIUS, ROTATION_RATE
from fsw.astro.vectors import Z_AXIS, Motion, Vec3, cross, norm
from fsw.kernels.kernel import inlined, kernel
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
def drag_acceleration(forces: ForceModel, ballistic: float, state: Motion) -> Vec3:
    wind = airspeed(state)
    return wind * (-0.5 * ballistic * air_density(forces, norm(state.position)) * norm(wind))


@inlined
def orbit_acceleration(forces: ForceModel, ballistic: float, state: Motion) -> Vec3:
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
    return gravity * (MU / radius**2) + drag_acceleration(forces, ballistic, state)


@inlined
def _slope(forces: ForceModel, ballistic: float, state: Motion) -> Motion:
    return Motion(state.velocity, orbit_acceleration(forces, ballistic, state))


@kernel
def propagate_orbit(forces: ForceModel, ballistic: float, state: Motion, duration: float) -> Motion:
    """Fourth-order Runge-Kutta, forward or back."""
    steps = math.ceil(abs(duration) / LONGEST_STEP_S) if math.isfinite(duration) else 1
    for _ in range(steps):
        h = duration / steps
        k1 = _slope(forces, ballistic, state)
        k2 = _slope(forces, ballistic, state + k1 * (0.5 * h))
        k3 = _slope(forces, ballistic, state + k2 * (0.5 * h))
        k4 = _slope(forces, ballistic, state + k3 * h)
        state += (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0)
    return state


@kernel
def propagate_target(forces: ForceModel, state: Motion, duration: float) -> Motion:
    return propagate_orbit(forces, forces.target_ballistic, state, duration)
