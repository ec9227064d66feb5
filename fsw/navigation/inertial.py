"""The transition matrix of one vehicle's orbit. Sievers, Zanetti and Woffinden, section II."""

import math

from fsw.astro.bodies import constants_of, pole_of
from fsw.astro.matrices import get_column, set_column, set_identity
from fsw.astro.vectors import Motion, Vec3, dot, norm
from fsw.kernels.kernel import Matrix, kernel
from fsw.navigation.target_orbit import LONGEST_STEP_S, Neighbours, neighbours_at, propagate_orbit, tide_of
from fsw.parameters import ForceModel


@kernel
def _tide(forces: ForceModel, others: Neighbours, position: Vec3, offset: Vec3) -> Vec3:
    """The change of gravity over `offset`, to first order, with J2."""
    radius, body, pole = norm(position), constants_of(forces.primary.body), pole_of(forces.primary)
    up = position / radius
    height = dot(up, offset)
    level, s = offset - up * height, dot(up, pole)
    tide = up * (2.0 * height) - level
    if forces.zonal_degree >= 2:
        north = dot(level, pole)
        oblateness = (
            (up * (4.0 * height) - level) * (1.0 - 5.0 * s * s)
            + pole * (8.0 * s * height - 2.0 * north)
            + up * (10.0 * s * north)
        )
        tide += oblateness * (1.5 * body.j2 * (body.radius / radius) ** 2)
    tide = tide * (body.mu / radius**3)
    return tide + tide_of(others, position, offset) if others.sun_mu else tide


@kernel
def orbit_transition(
    forces: ForceModel, ballistic: float, state: Motion, duration: float, out: Matrix, time: float = 0.0
) -> Motion:
    """Propagate one vehicle, and fill its 6 x 6 transition matrix by the Runge-Kutta-Nystrom rule."""
    set_identity(out)
    steps = math.ceil(duration / LONGEST_STEP_S)
    for step in range(steps):
        h = duration / steps
        end = propagate_orbit(forces, ballistic, state, h, time + step * h)
        others = neighbours_at(forces, time + (step + 0.5) * h)
        middle = (state.position + end.position) * 0.5 + (state.velocity - end.velocity) * (h / 8.0)
        for column in range(6):
            p, v = get_column(out, column)
            a = _tide(forces, others, state.position, p)
            b = _tide(forces, others, middle, p + v * (0.5 * h) + a * (h * h / 8.0))
            c = _tide(forces, others, end.position, p + v * h + b * (0.5 * h * h))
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
