"""The abort burn: the smallest of some hundreds whose free drift keeps its distance for three orbits, and leaves.

A drift's margin is its range, less the keep-out radius, less three sigma of its own error along the line of sight.
"""

import math
from typing import NamedTuple

from fsw.astro.bodies import mu_of
from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.kepler import orbit_rate, osculating_ellipse
from fsw.astro.matrices import add_block, add_diagonal, block, copy_corner, map_motion, transform_covariance
from fsw.astro.tschauner_hempel import th_transition
from fsw.astro.vectors import (
    ZERO,
    Mat3,
    Motion,
    Vec3,
    closest_approach,
    cross,
    dot,
    motion,
    norm,
    store,
    transpose,
    unit,
    vec,
)
from fsw.guidance.safety_ellipse import radial_bias
from fsw.guidance.work import DRIFT, UNLIMITED
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.state import Estimate, relative_covariance
from fsw.navigation.target_orbit import drag_acceleration
from fsw.parameters import FlightParameters, ForceModel, Refuge
from telemetry_defs.records import Record

ORBITS = 3
_SAMPLES = 120  # closer together at the start
_LAST_OF_ONE_ORBIT, _LAST_OF_TWO_ORBITS = (int((_SAMPLES - 1) * (n / ORBITS) ** (2 / 3)) for n in (1, 2))
_SLOWEST_M_S, _SIZES = 0.004, 19  # each size is root two times the last, up to 2 m/s
_FIRST_ARRIVAL, _LAST_ARRIVAL, _PHASES = 10, 31, 16  # of a transfer to the refuge: samples from 0.07 to 0.38 orbits
_DIRECTIONS = 54  # 27, from the present velocity and from rest
_POINTS = 3 * _PHASES  # on the refuge: abeam of the chaser, and an ellipse's length to either side
ESCAPES, WAYS = _SIZES * _DIRECTIONS, _POINTS * len(range(_FIRST_ARRIVAL, _LAST_ARRIVAL, 2))
_FAR_M = 500.0  # no more margin is asked for than this, or than ten keep-out radii
# The filter may be wrong, which may be why the chaser leaves. So it is given errors of at least this share of the
# range, and of the range times the orbital rate, and the burn at least this share of itself.
_POSITION_SHARE, _VELOCITY_SHARE, _BURN_SHARE = 0.02, 0.05, 0.02
# The rows of three that each sample takes in the table of drifts.
_UNBURNT, _BY_BURN, _COVARIANCE, _ROWS = 0, 1, 4, 7
_TABLE_ROWS = _ROWS * _SAMPLES


class Escape(NamedTuple):
    delta_v: Vec3  # RIC; zero if the present drift will do
    margin: float  # m, the least on the drift
    wanted: float  # the margin that was asked of it


class Search(Record):
    """A search that one cycle's work did not finish. Each cycle judges the best so far anew, from its own estimate."""

    tried: int  # candidates; 0 if none is under way
    best: int  # its number, from 1


class _Outlook(NamedTuple):
    margin: float
    shortfall: float  # m by which it comes too near, or fails to leave; not above 0 if it will do


@kernel
def drift_rate(forces: ForceModel, target: Motion) -> float:
    """The mean motion of the orbits by which a drift is judged."""
    return max(orbit_rate(target, mu_of(forces.primary)), forces.least_drift_rate)


@kernel
def _orbits_at(sample: int) -> float:
    return float(ORBITS * (sample / (_SAMPLES - 1)) ** 1.5)


@kernel
def _tabulate(estimate: Estimate, parameters: FlightParameters, scale: float, out: Matrix) -> None:
    """For each sample: where the chaser drifts to, the partials of that by a burn now, and its covariance."""
    target, forces = motion(estimate.target_gcrf), parameters.forces
    mu, rate = mu_of(forces.primary), drift_rate(forces, target)
    ellipse = osculating_ellipse(target, mu)
    drag = drag_acceleration(forces, forces.chaser_ballistic - forces.target_ballistic, target)
    push = (dcm_ric_from_gcrf(target) @ drag).y / rate**2
    start, covariance, transition, work = (
        scratch_matrix(6, 6),
        scratch_matrix(6, 6),
        scratch_matrix(6, 6),
        scratch_matrix(6, 6),
    )
    relative_covariance(estimate, start)
    add_diagonal(start, 0, 0, (_POSITION_SHARE * scale) ** 2)
    add_diagonal(start, 3, 3, (_VELOCITY_SHARE * scale * rate) ** 2)
    for sample in range(_SAMPLES):
        angle, first = 2.0 * math.pi * _orbits_at(sample), sample * _ROWS
        th_transition(ellipse, angle / rate, transition, mu)
        dragged = Vec3(2.0 * (angle - math.sin(angle)), 4.0 * (1.0 - math.cos(angle)) - 1.5 * angle**2, 0.0) * push
        store(out[first + _UNBURNT], map_motion(transition, motion(estimate.relative_ric)).position + dragged)
        add_block(out, first + _BY_BURN, 0, block(transition, 0, 3), 1.0)
        copy_corner(start, covariance, 6)
        transform_covariance(covariance, transition, work, 6)
        add_block(out, first + _COVARIANCE, 0, block(covariance, 0, 0), 1.0)


@kernel
def _outlook(
    drifts: Matrix, delta_v: Vec3, burn_sigma: float, sigmas: float, radius: float, wanted: float, worst: float
) -> _Outlook:
    """It stops looking once the shortfall is over `worst`."""
    least, second, third, before = math.inf, math.inf, math.inf, vec(drifts[_UNBURNT])
    for sample in range(_SAMPLES):
        first = sample * _ROWS
        by_burn = block(drifts, first + _BY_BURN, 0)
        position = vec(drifts[first + _UNBURNT]) + by_burn @ delta_v
        sight = unit(position)
        lever = transpose(by_burn) @ sight
        variance = dot(sight, block(drifts, first + _COVARIANCE, 0) @ sight) + burn_sigma**2 * dot(lever, lever)
        margin = closest_approach(before, position) - radius - sigmas * math.sqrt(abs(variance))
        least, before = min(least, margin), position
        if wanted - least > worst:
            return _Outlook(least, wanted - least)
        if sample > _LAST_OF_TWO_ORBITS:
            third = min(third, margin)
        elif sample > _LAST_OF_ONE_ORBIT:
            second = min(second, margin)
    return _Outlook(least, max(wanted - least, max(second, 2.0 * wanted) - third))


@kernel
def _survey(estimate: Estimate, parameters: FlightParameters, drifts: Matrix) -> float:
    """Fill the table of drifts, and return the margin to keep."""
    radius, position = parameters.protection.keep_out_radius, vec(estimate.relative_ric)
    far = max(_FAR_M, 10.0 * radius)
    _tabulate(estimate, parameters, min(norm(position), far), drifts)
    now = (
        norm(position)
        - radius
        - 3.0 * math.sqrt(abs(dot(unit(position), block(drifts, _COVARIANCE, 0) @ unit(position))))
    )
    return min(now - 0.1 * abs(now), far)


@kernel
def _burn_sigma(parameters: FlightParameters, delta_v: Vec3) -> float:
    tuning = parameters.filter
    return math.hypot(max(_BURN_SHARE, tuning.burn_proportional_noise) * norm(delta_v), tuning.burn_noise)


@kernel
def _tries(parameters: FlightParameters) -> int:
    return max(parameters.work_per_cycle // DRIFT, 1) if parameters.work_per_cycle > 0 else UNLIMITED


@kernel
def _way(drifts: Matrix, number: int, refuge: Refuge, bias: float, in_track: float) -> tuple[Vec3, int]:
    """A burn to the refuge, and the sample at which it arrives."""
    sample, index = _FIRST_ARRIVAL + 2 * (number // _POINTS), number % _POINTS
    a, b, c = block(drifts, sample * _ROWS + _BY_BURN, 0)
    steering = transpose(Mat3(cross(b, c), cross(c, a), cross(a, b)))  # the inverse, but for the determinant
    phase, shift = 2.0 * math.pi * index / _PHASES, 4.0 * refuge.radial * (index // _PHASES - 1)
    aim = Vec3(bias + refuge.radial * math.sin(phase), in_track + shift, refuge.cross_track * math.cos(phase))
    return steering @ (aim - vec(drifts[sample * _ROWS + _UNBURNT])) / dot(a, cross(b, c)), sample


@kernel
def search_refuge(search: Search, estimate: Estimate, parameters: FlightParameters) -> tuple[Escape, float]:
    """The least burn to the refuge that is safe if the second burn fails, and how long it takes; 0 if none is."""
    tuning, drifts = parameters.protection, scratch_matrix(_TABLE_ROWS, 3)
    wanted, radius, refuge = _survey(estimate, parameters, drifts), tuning.keep_out_radius, tuning.refuge
    rate = drift_rate(parameters.forces, motion(estimate.target_gcrf))
    bias, best, duration = radial_bias(refuge.walk, rate), Escape(ZERO, 0.0, wanted), 0.0
    wanted = min(wanted, 0.5 * (min(refuge.radial - abs(bias), abs(refuge.cross_track)) - radius))
    first, earlier, tries = search.tried, search.best, _tries(parameters)
    for place in range(first - (earlier > 0), WAYS):
        if not tries:
            search.tried = place
            return best, 0.0
        number = earlier - 1 if place < first else place
        delta_v, sample = _way(drifts, number, refuge, bias, estimate.relative_ric[1])
        if not duration or norm(delta_v) < norm(best.delta_v):
            tries -= place >= first
            margin = _outlook(drifts, delta_v, _burn_sigma(parameters, delta_v), 3.0, radius, wanted, 0.0).margin
            if margin >= wanted:
                best, duration = Escape(delta_v, margin, wanted), 2.0 * math.pi * _orbits_at(sample) / rate
                search.best = number + 1
    search.tried = search.best = 0
    return best, duration


@kernel
def search_escape(
    search: Search, estimate: Estimate, parameters: FlightParameters, reviewing: bool, kept: float
) -> Escape:
    """The abort burn. When `reviewing` one that aimed for the margin `kept`, less will do, so noise fires no burn."""
    radius, drifts = parameters.protection.keep_out_radius, scratch_matrix(_TABLE_ROWS, 3)
    wanted, velocity = _survey(estimate, parameters, drifts), motion(estimate.relative_ric).velocity
    if reviewing:
        wanted = min(wanted, kept) if kept > 0.0 else wanted
        drifting = _outlook(drifts, ZERO, 0.0, 1.0, radius, min(wanted, 0.5 * wanted), math.inf)
        if drifting.shortfall <= 0.0 and not search.tried:
            return Escape(ZERO, drifting.margin, wanted)

    best, found = ZERO, _outlook(drifts, ZERO, 0.0, 3.0, radius, wanted, math.inf)
    first, earlier, tries = search.tried, search.best, _tries(parameters)
    for place in range(first - (earlier > 0), ESCAPES):
        if not tries:
            search.tried = place
            return Escape(ZERO, found.margin, wanted)
        number = earlier - 1 if place < first else place
        size, index = divmod(number, _DIRECTIONS)
        direction = unit(Vec3(index % 3 - 1.0, index // 3 % 3 - 1.0, index // 9 % 3 - 1.0))
        delta_v = direction * (_SLOWEST_M_S * 2.0 ** (0.5 * size)) - (velocity if index >= 27 else ZERO)
        if found.shortfall > 0.0 or norm(delta_v) < norm(best):
            tries -= place >= first
            burn_sigma = _burn_sigma(parameters, delta_v)
            outlook = _outlook(drifts, delta_v, burn_sigma, 3.0, radius, wanted, max(found.shortfall, 0.0))
            if outlook.shortfall <= 0.0 or outlook.shortfall < found.shortfall:
                best, found, search.best = delta_v, outlook, number + 1
    search.tried = search.best = 0
    return Escape(best, found.margin, wanted)
