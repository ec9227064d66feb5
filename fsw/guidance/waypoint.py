"""Targeting: the velocity that coasts to a point in a given time.

Okasha (2012), eq. 2.25; Stastny (2022), eq. 4.47.
"""

from typing import NamedTuple

from fsw.astro.kepler import mean_motion, osculating_ellipse
from fsw.astro.kernel import kernel
from fsw.astro.matrices import block, map_motion, symmetric_eigen
from fsw.astro.scratch import scratch_matrix
from fsw.astro.vectors import Motion, Vec3, dot, norm, product, transpose
from fsw.navigation.relative_motion import coast_transition
from fsw.parameters import FlightParameters

# Near half and whole orbits, and at some times between, a burn in one direction hardly moves the end
# point. A direction with less than this share of the usual effect is not steered.
_LEAST_EFFECT = 0.01


class Departure(NamedTuple):
    velocity: Vec3
    miss: float  # m; more than rounding only at a singular transfer time
    transfer_time: float


@kernel
def departure_velocity(
    parameters: FlightParameters, target: Motion, relative: Motion, aim_point: Vec3, duration: float
) -> Departure:
    """The velocity [m/s, RIC] that ends nearest to aim_point, for the least burn."""
    transition = scratch_matrix(6, 6)
    forced = coast_transition(parameters, target, duration, transition)
    shortfall = aim_point - (map_motion(transition, relative) + forced).position
    effect = block(transition, 0, 3)
    squares, directions = symmetric_eigen(product(transpose(effect), effect))
    floor = _LEAST_EFFECT * min(duration, 1.0 / mean_motion(osculating_ellipse(target)))
    velocity = relative.velocity
    for i in range(3):
        if squares[i] > floor * floor:
            velocity += directions[i] * (dot(effect @ directions[i], shortfall) / squares[i])
    return Departure(velocity, norm(shortfall - effect @ (velocity - relative.velocity)), duration)
