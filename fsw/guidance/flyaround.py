"""The circular flyaround, at a steady rate. Okasha (2012), eq. 2.36-2.37, in any plane through the target."""

import math

import fsw.objections as no
from fsw.astro.bodies import mu_of
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.tschauner_hempel import centred_ellipse_velocity
from fsw.astro.vectors import Motion, Vec3, cross, dot, norm, perpendicular, unit, vec
from fsw.guidance.reference import Reference
from fsw.guidance.waypoint import Departure
from fsw.guidance.work import Work
from fsw.kernels.kernel import kernel, portable
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table
from telemetry_defs.dictionary import Step


@kernel
def circle(start: Vec3, axis: Vec3, radius: float, rate: float, elapsed: float) -> Reference:
    """Right-handed about `axis`, from the point of the circle nearest to `start`."""
    normal = unit(axis)
    in_plane = start - normal * dot(start, normal)
    first = unit(in_plane) if norm(in_plane) > 1e-9 * radius else perpendicular(normal)
    angle = rate * elapsed
    position = (first * math.cos(angle) + cross(normal, first) * math.sin(angle)) * radius
    return Reference(position, cross(normal, position) * rate, position * (-rate * rate))


@kernel
def path(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    return circle(origin, vec(step.axis), step.radius_m, 2.0 * math.pi * step.revolutions / duration, elapsed)


@kernel
def natural_burn(
    work: Work, parameters: FlightParameters, table: Table, sequence: Sequence, target: Motion, relative: Motion
) -> Departure:
    mu = mu_of(parameters.forces.primary)
    return Departure(centred_ellipse_velocity(osculating_ellipse(target, mu), relative.position, mu), 0.0, 0.0)


@portable
def fault(step: Step) -> int:
    if step.radius_m == 0.0 or step.revolutions == 0.0 or step.axis[0] == step.axis[1] == step.axis[2] == 0.0:
        return no.NO_CIRCLE
    return no.FEW_PULSES if 0 < step.pulses <= 2 * step.revolutions else 0
