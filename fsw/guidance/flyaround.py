"""The circular flyaround, at a steady rate. Okasha (2012), eq. 2.36-2.37, in any plane through the target."""

import math

from fsw.astro.bodies import mu_of
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.tschauner_hempel import centred_ellipse_velocity
from fsw.astro.vectors import Motion, Vec3, cross, dot, norm, perpendicular, unit, vec
from fsw.guidance.reference import Reference
from fsw.guidance.waypoint import Departure
from fsw.guidance.work import Work
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import Table
from telemetry_defs.codec import Message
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


def fault(step: Message) -> str | None:
    if not (step["radius_m"] and step["revolutions"] and any(step["axis"])):
        return "radius_m, revolutions and axis must not be zero"
    if 0 < step["pulses"] <= 2 * step["revolutions"]:
        return "so few pulses would cross the circle, not follow it: give at least 3 for each revolution"
    return None
