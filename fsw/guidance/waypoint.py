"""Targeting: the velocity that coasts to a point in a given time.

Okasha (2012), eq. 2.25; Stastny (2022), eq. 4.47.
"""

from typing import NamedTuple

from fsw.astro.bodies import mu_of
from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.astro.kepler import orbit_rate as rate_of_orbit
from fsw.astro.matrices import block, map_motion, symmetric_eigen
from fsw.astro.vectors import ZERO, Motion, Vec3, dot, norm, product, transpose, vec
from fsw.guidance.work import Work, coast_linear, coast_orbit
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.relative_motion import NONLINEAR
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table

# Near half and whole orbits, and at some times between, a burn in one direction hardly moves the end
# point. A direction with less than this share of the usual effect is not steered.
_LEAST_EFFECT = 0.01
# The nonlinear model corrects the linear burn by flying it. A fixed number of times keeps the result smooth for LinCov.
_SHOTS = 3


class Departure(NamedTuple):
    velocity: Vec3
    miss: float  # m; more than rounding only at a singular transfer time
    transfer_time: float


@kernel
def least_burn(transition: Matrix, shortfall: Vec3, duration: float, orbit_rate: float) -> Vec3:
    """The smallest change of velocity that moves the end of a coast by `shortfall`, or as near as may be."""
    effect = block(transition, 0, 3)
    squares, directions = symmetric_eigen(product(transpose(effect), effect))
    floor, change = _LEAST_EFFECT * min(duration, 1.0 / orbit_rate), ZERO
    for i in range(3):
        if squares[i] > floor * floor:
            change += directions[i] * (dot(effect @ directions[i], shortfall) / squares[i])
    return change


@kernel
def aim_at(
    work: Work,
    parameters: FlightParameters,
    target: Motion,
    relative: Motion,
    aim_point: Vec3,
    duration: float,
    time: float,
) -> Departure:
    """The velocity [m/s, RIC] that ends nearest to aim_point, for the least burn."""
    transition = scratch_matrix(6, 6)
    forced = coast_linear(work, parameters, target, duration, transition, time)
    shortfall = aim_point - (map_motion(transition, relative) + forced).position
    rate = rate_of_orbit(target, mu_of(parameters.forces.primary))
    if parameters.model == NONLINEAR:
        forces = parameters.forces
        later = coast_orbit(work, forces, forces.target_ballistic, target, duration, time)
        for _ in range(_SHOTS):
            change = least_burn(transition, shortfall, duration, rate)
            start = ric_to_gcrf(target, relative + Motion(ZERO, change))
            end = gcrf_to_ric(later, coast_orbit(work, forces, forces.chaser_ballistic, start, duration, time))
            shortfall = aim_point - end.position + block(transition, 0, 3) @ change
    change = least_burn(transition, shortfall, duration, rate)
    return Departure(relative.velocity + change, norm(shortfall - block(transition, 0, 3) @ change), duration)


@kernel
def burn(
    work: Work, parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion
) -> Departure:
    """Every pulse aims at the step's end; the later ones are corrections."""
    aim_point = vec(table[sequence.step].position_m)
    return aim_at(work, parameters, target, relative, aim_point, sequence.leg_end - sequence.time, sequence.time)
