"""Direct injection onto the safety ellipse that passes through the chaser. Gaylor and Barbee, eq. 13 and 17.

With the tilt and the walk given, the position fixes the size and the phase, and the velocity is linear in it.
"""

import math

import fsw.objections as no
from fsw.astro.bodies import constants_of, mu_of, pole_of
from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, offset_to_gcrf, rate_ric, ric_to_gcrf
from fsw.astro.kepler import orbit_rate
from fsw.astro.vectors import ZERO, Motion, Vec3, dot, norm
from fsw.guidance.far_range import target_abeam
from fsw.guidance.waypoint import Departure
from fsw.guidance.work import Work
from fsw.kernels.kernel import kernel, on_demand, portable
from fsw.parameters import FlightParameters, ForceModel
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table
from telemetry_defs.dictionary import Step

LEAST_TILT_DEG = 1.0  # from the orbit's plane, and from square to it
LEAST_TILT = math.radians(LEAST_TILT_DEG) - 1e-12


@kernel
def radial_bias(walk: float, rate: float) -> float:
    """The height of a walking ellipse's centre."""
    return -2.0 * walk / (3.0 * rate)


@kernel
def _energy(forces: ForceModel, state: Motion) -> float:
    radius, body = norm(state.position), constants_of(forces.primary.body)
    sine = dot(state.position, pole_of(forces.primary)) / radius
    oblateness = body.j2 * (body.radius / radius) ** 2 * (1.5 * sine**2 - 0.5)
    return 0.5 * dot(state.velocity, state.velocity) - body.mu / radius * (
        1.0 - oblateness * (forces.zonal_degree >= 2)
    )


@kernel
def _nearby(target: Motion, position: Vec3, tilt: float, walk: float, mu: float) -> tuple[Vec3, float]:
    """The velocity to first order, and the energy over the target's that gives the walk, on any ellipse."""
    rate, shape = orbit_rate(target, mu), 2.0 * math.tan(tilt)
    bias, turning = radial_bias(walk, rate), rate_ric(target).z
    across = Vec3(turning * position.z / shape, 0.0, -turning * shape * (position.x - bias))
    wanted = 0.5 * bias * (mu * rate**4) ** (1.0 / 3.0)
    offset = offset_to_gcrf(target, Motion(position, across))
    excess = dot(target.velocity, offset.velocity) + mu * position.x / dot(target.position, target.position)
    return across + Vec3(0.0, (wanted - excess) / (dcm_ric_from_gcrf(target) @ target.velocity).y, 0.0), wanted


@on_demand
def safety_ellipse_velocity(
    forces: ForceModel, target: Motion, position: Vec3, tilt: float, walk: float, time: float = 0.0
) -> Vec3:
    """The injection velocity [m/s, RIC]. With `forces.curved`, the ellipse winds about the orbit, not its tangent."""
    mu = mu_of(forces.primary)
    if not forces.curved:
        return _nearby(target, position, tilt, walk, mu)[0]
    place = ric_to_gcrf(target, Motion(position, ZERO))
    abeam = target_abeam(forces, target, place.position, time)
    seen = gcrf_to_ric(abeam, place).position
    velocity, wanted = _nearby(abeam, seen, tilt, walk, mu)
    chaser = ric_to_gcrf(abeam, Motion(seen, velocity))
    lacking = wanted - (_energy(forces, chaser) - _energy(forces, abeam))
    quickened = chaser.velocity * (1.0 + lacking / dot(chaser.velocity, chaser.velocity))
    return gcrf_to_ric(target, Motion(chaser.position, quickened)).velocity


@kernel
def burn(
    work: Work, parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion
) -> Departure:
    step = table[sequence.step]
    velocity = safety_ellipse_velocity(
        parameters.forces, target, relative.position, step.tilt_rad, step.walk_m_s, sequence.time
    )
    return Departure(velocity, 0.0, 0.0)


@portable
def fault(step: Step) -> int:
    return 0 if LEAST_TILT <= abs(step.tilt_rad) <= 0.5 * math.pi - LEAST_TILT else no.BAD_TILT
