"""The transition matrix of one vehicle's orbit. Sievers, Zanetti and Woffinden, section II."""

import math

from fsw.astro.earth import J2, MU, RADIUS
from fsw.astro.matrices import get_column, set_column, set_identity
from fsw.astro.vectors import Z_AXIS, Motion, Vec3, dot, norm
from fsw.kernels.kernel import Matrix, kernel
from fsw.navigation.target_orbit import LONGEST_STEP_S, propagate_orbit
from fsw.parameters import ForceModel


@kernel
def _tide(forces: ForceModel, position: Vec3, offset: Vec3) -> Vec3:
    """The change of gravity over `offset`, to first order, with J2."""
    radius = norm(position)
    up = position / radius
    height = dot(up, offset)
    level, s = offset - up * height, up.z
    tide = up * (2.0 * height) - level
    if forces.zonal_degree >= 2:
        oblateness = (
            (up * (4.0 * height) - level) * (1.0 - 5.0 * s * s)
            + Z_AXIS * (8.0 * s * height - 2.0 * level.z)
            + up * (10.0 * s * level.z)
        )
        tide += oblateness * (1.5 * J2 * (RADIUS / radius) ** 2)
    return tide * (MU / radius**3)


@kernel
def orbit_transition(forces: ForceModel, ballistic: float, state: Motion, duration: float, out: Matrix) -> Motion:
    """Propagate one vehicle, and fill its 6 x 6 transition matrix by the Runge-Kutta-Nystrom rule."""
    set_identity(out)
    steps = math.ceil(duration / LONGEST_STEP_S)
    for _ in range(steps):
        h = duration / steps
        end = propagate_orbit(forces, ballistic, state, h)
        middle = (state.position + end.position) * 0.5 + (state.velocity - end.velocity) * (h / 8.0)
        for column in range(6):
            p, v = get_column(out, column)
            a = _tide(forces, state.position, p)
            b = _tide(forces, middle, p + v * (0.5 * h) + a * (h * h / 8.0))
            c = _tide(forces, end.position, p + v * h + b * (0.5 * h * h))
            set_column(
                out, column, Motion(p + v * h + (a + b * 2.0) * (h * h / 6.0), v + (a + b * 4.0 + c) * (h / 6.0))
            )
        state = end
    return state


@kernel
def set_coast(transition: Matrix, first: int, coast: Matrix) -> None:
    for i in range(6):
        for j in range(6):
            transition[first + i, first + j] = coast[i, j]
