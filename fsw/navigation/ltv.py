"""Linear time-varying relative motion, with J2 and drag. After Okasha (2012), Table 2.3 and eq. 2.8.

Derived anew for our definition of relative velocity (fsw/astro/frames.py). Beyond the table, it keeps
the fall of density with height, the difference between the two vehicles' drag, and other bodies' gravity.
"""

import math
from typing import NamedTuple

from fsw.astro.bodies import constants_of, pole_of
from fsw.astro.earth import ROTATION_RATE
from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.matrices import copy_corner, get_column, set_column, set_identity, unit_motion
from fsw.astro.vectors import X_AXIS, Z_AXIS, Motion, Vec3, cross, dot, norm
from fsw.astro.wide import multiply_wide
from fsw.kernels.kernel import Matrix, apart, inlined, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.target_orbit import (
    LONGEST_STEP_S,
    Neighbours,
    acceleration_among,
    airspeed,
    density_at,
    neighbours_at,
    propagate_target,
    tide_of,
)
from fsw.parameters import ForceModel

WIDTH = 8  # six columns round up to two whole lanes


class _Surroundings(NamedTuple):
    """The coefficients of the equations at one point of the target's orbit, in RIC axes."""

    rate: Vec3
    spin_up: Vec3
    roll: Vec3  # of the orbit plane about the radius
    tide: float
    j2_tide: float
    pole: Vec3
    wind: Vec3
    drag: float  # the chaser's drag acceleration is -drag |wind| wind
    thinning: float  # 1 / scale height
    drag_difference: Vec3


@kernel
def _surroundings(forces: ForceModel, others: Neighbours, target: Motion) -> _Surroundings:
    dcm, body, pole = dcm_ric_from_gcrf(target), constants_of(forces.primary.body), pole_of(forces.primary)
    radius = norm(target.position)
    rate = rate_ric(target)
    acceleration = dcm @ acceleration_among(forces, others, forces.target_ballistic, target)
    spin_up = Z_AXIS * ((acceleration.y - 2.0 * rate.z * dot(dcm.x, target.velocity)) / radius)
    roll = X_AXIS * (acceleration.z / (rate.z * radius))
    tide = body.mu / radius**3
    j2_tide = 1.5 * body.j2 * tide * (body.radius / radius) ** 2 if forces.zonal_degree >= 2 else 0.0
    wind = dcm @ airspeed(target, pole)
    half_density = 0.5 * density_at(forces, target.position)
    difference = wind * (half_density * (forces.target_ballistic - forces.chaser_ballistic) * norm(wind))
    thinning = 1.0 / forces.scale_height if half_density > 0.0 else 0.0
    drag = half_density * forces.chaser_ballistic
    return _Surroundings(rate, spin_up, roll, tide, j2_tide, dcm @ pole, wind, drag, thinning, difference)


@inlined
def _slope(at: _Surroundings, relative: Motion) -> Motion:
    """A x, of eq. 2.7."""
    position, velocity = relative
    inertial_velocity = velocity + cross(at.rate, position)
    position_rate = velocity - cross(at.roll, position)

    level = Vec3(0.0, position.y, position.z)
    s, s_change = at.pole.x, dot(at.pole, level)
    oblateness = (
        (X_AXIS * (1.0 - 5.0 * s * s) + at.pole * (2.0 * s)) * (4.0 * position.x)
        + (X_AXIS * (10.0 * s) - at.pole * 2.0) * s_change
        - level * (1.0 - 5.0 * s * s)
    )
    force = (X_AXIS * (2.0 * position.x) - level) * at.tide + oblateness * at.j2_tide
    if at.drag > 0.0:
        speed = norm(at.wind)
        gust = inertial_velocity - cross(at.pole * ROTATION_RATE, position)
        along = dot(at.wind, gust) / speed - speed * position.x * at.thinning
        force -= (gust * speed + at.wind * along) * at.drag

    frame = cross(at.rate + at.roll, inertial_velocity) + cross(at.spin_up, position)
    return Motion(position_rate, force - frame - cross(at.rate, position_rate))


@kernel
def _add_tides(others: Neighbours, target: Motion, slopes: Matrix) -> None:
    dcm = dcm_ric_from_gcrf(target)
    for column in range(3):
        tide = dcm @ tide_of(others, target.position, dcm[column])
        for k in range(3):
            slopes[3 + k, column] += tide[k]


@apart
def ltv_steps(
    forces: ForceModel, target: Motion, h: float, time: float, first: int, last: int, whole: Matrix
) -> Motion:
    """Carry `whole` through some of the steps of a coast that began at that time. The target ends amid the last.

    Each step takes the exponential's series to fourth order, by Horner's rule. Drag's part is a seventh column.
    """
    slopes, series, term = scratch_matrix(6, 6), scratch_matrix(6, WIDTH), scratch_matrix(6, WIDTH)
    for step in range(first, last):
        middle, stride = time + (step + 0.5) * h, h if step else 0.5 * h
        target, others = propagate_target(forces, target, stride, middle - stride), neighbours_at(forces, middle)
        at = _surroundings(forces, others, target)
        for column in range(6):
            set_column(slopes, column, _slope(at, unit_motion(column)))
        if others.sun_mu:
            _add_tides(others, target, slopes)
        for order in (4.0, 3.0, 2.0, 1.0):
            multiply_wide(slopes, whole if order == 4.0 else series, term, 6, 6)
            for k in range(3):
                term[3 + k, 6] += at.drag_difference[k]
            for i in range(6):
                for j in range(WIDTH):
                    series[i, j] = whole[i, j] + term[i, j] * (h / order)
        for i in range(6):
            for j in range(WIDTH):
                whole[i, j] = series[i, j]
    return target


@kernel
def ltv_transition(forces: ForceModel, target: Motion, duration: float, out: Matrix, time: float = 0.0) -> Motion:
    """Fill the 6 x 6 transition matrix, and return what differential drag adds to the final state."""
    whole, steps = scratch_matrix(6, WIDTH), math.ceil(duration / LONGEST_STEP_S)
    set_identity(whole)
    ltv_steps(forces, target, duration / max(steps, 1), time, 0, steps, whole)
    copy_corner(whole, out, 6)
    return get_column(whole, 6)
