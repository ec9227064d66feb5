"""Burns worked out from both vehicles' orbits, for ranges at which linear relative motion is too coarse."""

import math

from fsw.astro.bodies import mu_of
from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, rate_ric, ric_to_gcrf
from fsw.astro.kepler import orbit_rate, osculating_ellipse
from fsw.astro.lambert import lambert_velocity
from fsw.astro.tschauner_hempel import th_transition
from fsw.astro.vectors import ZERO, Motion, Vec3, cross, dot, norm, transpose, unit, vec
from fsw.guidance.waypoint import Departure, aim_at, least_burn
from fsw.guidance.work import MOST_COASTS, Work, coast_orbit
from fsw.kernels.kernel import kernel, on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters, ForceModel
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table
from telemetry_defs.dictionary import Step

# In orbits. Lambert's one revolution is singular at its end; past this, linear targeting makes the first guess.
_LONGEST_LAMBERT = 0.9
_MOST_CORRECTIONS = MOST_COASTS - 6  # the aim point and the first guess take the others
_SETTLED_M_S = 1e-9


@kernel
def aim_by_lambert(
    work: Work,
    parameters: FlightParameters,
    target: Motion,
    relative: Motion,
    aim_point: Vec3,
    duration: float,
    time: float,
) -> Departure:
    """Lambert's two-body velocity, corrected by Newton's method until it hits under the zonals and drag."""
    forces, chaser, mu = parameters.forces, ric_to_gcrf(target, relative), mu_of(parameters.forces.primary)
    later = coast_orbit(work, forces, forces.target_ballistic, target, duration, time)
    aim = ric_to_gcrf(later, Motion(aim_point, ZERO)).position
    rate = orbit_rate(target, mu)
    if duration * rate < 2.0 * math.pi * _LONGEST_LAMBERT:
        # In the present plane: near 180 degrees, only the corrections can tell whether leaving it is worth a burn.
        normal = dcm_ric_from_gcrf(chaser).z
        velocity = lambert_velocity(chaser.position, aim - normal * dot(aim, normal), duration, normal, mu)
    else:
        linear = aim_at(work, parameters, target, relative, aim_point, duration, time).velocity
        velocity = ric_to_gcrf(target, Motion(relative.position, linear)).velocity

    transition, miss = scratch_matrix(6, 6), math.inf
    for _ in range(_MOST_CORRECTIONS):
        start = Motion(chaser.position, velocity)
        end = coast_orbit(work, forces, forces.chaser_ballistic, start, duration, time)
        th_transition(osculating_ellipse(start, mu), duration, transition, mu)
        change = least_burn(transition, dcm_ric_from_gcrf(end) @ (aim - end.position), duration, rate)
        velocity, miss = velocity + transpose(dcm_ric_from_gcrf(start)) @ change, norm(aim - end.position)
        if work.is_short or not norm(change) > _SETTLED_M_S:
            break
    return Departure(gcrf_to_ric(target, Motion(chaser.position, velocity)).velocity, miss, duration)


@kernel
def target_abeam(forces: ForceModel, target: Motion, position: Vec3, time: float = 0.0) -> Motion:
    """The target's state when it passes that GCRF position."""
    for _ in range(3):
        seen = dcm_ric_from_gcrf(target) @ position
        wait = math.atan2(seen.y, seen.x) / rate_ric(target).z
        target, time = propagate_target(forces, target, wait, time), time + wait
    return target


@kernel
def coelliptic_velocity(forces: ForceModel, target: Motion, relative: Motion, time: float = 0.0) -> Vec3:
    """The velocity [m/s, RIC] that keeps the present height above or below the target's orbit.

    The orbits are compared where the target passes abeam of the chaser, so that both feel J2 alike.
    """
    position = ric_to_gcrf(target, relative).position
    abeam, mu = target_abeam(forces, target, position, time), mu_of(forces.primary)
    axes, radius = dcm_ric_from_gcrf(abeam), norm(position)
    target_axis = 1.0 / (2.0 / norm(abeam.position) - dot(abeam.velocity, abeam.velocity) / mu)
    axis = target_axis + radius - norm(abeam.position)
    climb = dot(abeam.velocity, axes.x) * (target_axis / axis) ** 1.5  # the same a e, at the chaser's mean motion
    level = math.sqrt(mu * (2.0 / radius - 1.0 / axis) - climb * climb)
    velocity = unit(position) * climb + unit(cross(axes.z, position)) * level
    return gcrf_to_ric(target, Motion(position, velocity)).velocity


@on_demand
def lambert_burn(
    work: Work, parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion
) -> Departure:
    aim_point = vec(table[sequence.step].position_m)
    return aim_by_lambert(
        work, parameters, target, relative, aim_point, sequence.leg_end - sequence.time, sequence.time
    )


@kernel
def coelliptic_finish(parameters: FlightParameters, step: Step, target: Motion, relative: Motion, time: float) -> Vec3:
    return coelliptic_velocity(parameters.forces, target, relative, time)
