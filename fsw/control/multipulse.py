"""Multipulse control: each burn coasts to where the path will be at the next. Okasha (2012), eq. 4.23."""

from fsw.astro.kepler import osculating_ellipse
from fsw.astro.tschauner_hempel import centred_ellipse_velocity
from fsw.astro.vectors import Motion, Vec3, vec
from fsw.guidance.far_range import lambert_departure
from fsw.guidance.path import reference_at
from fsw.guidance.safety_ellipse import safety_ellipse_velocity
from fsw.guidance.waypoint import Departure, departure_velocity
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.steps import LAMBERT, NATURAL_FLYAROUND, SAFETY_ELLIPSE, WAYPOINT
from telemetry_defs.dictionary import Step


@kernel
def pulse(
    parameters: FlightParameters,
    step: Step,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
    origin: Vec3,
) -> Departure:
    """Every pulse of a waypoint or a Lambert transfer aims at its end; the later ones are corrections."""
    if step.kind == NATURAL_FLYAROUND:
        return Departure(centred_ellipse_velocity(osculating_ellipse(target), relative.position), 0.0, 0.0)
    if step.kind == SAFETY_ELLIPSE:
        velocity = safety_ellipse_velocity(parameters.forces, target, relative.position, step.tilt_rad, step.walk_m_s)
        return Departure(velocity, 0.0, 0.0)
    if step.kind == LAMBERT:
        return lambert_departure(parameters, target, relative, vec(step.position_m), sequence.leg_end - sequence.time)
    if step.kind == WAYPOINT:
        arrival, aim_point = sequence.leg_end, vec(step.position_m)
    else:
        arrival = sequence.next_pulse
        duration = sequence.leg_end - sequence.leg_start
        aim_point = reference_at(step, origin, duration, arrival - sequence.leg_start).position
    return departure_velocity(parameters, target, relative, aim_point, arrival - sequence.time)
