"""The path of each kind of step, and the point from which it starts: its origin."""

import math

from fsw.astro.vectors import ZERO, Vec3, vec
from fsw.guidance.flyaround import circle
from fsw.guidance.glideslope import glideslope
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel
from fsw.sequencer.steps import FLYAROUND, GLIDESLOPE, HOLD, LAMBERT, WAYPOINT
from telemetry_defs.dictionary import Step


@kernel
def has_path(step: Step) -> bool:
    return bool(step.kind in (WAYPOINT, LAMBERT, GLIDESLOPE, FLYAROUND, HOLD))


@kernel
def reference_at(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    """For a step that has a path. Under PD control a waypoint is a straight line at one speed."""
    if step.kind == HOLD:
        return Reference(vec(step.position_m) if step.has_position else origin, ZERO, ZERO)
    if step.kind == FLYAROUND:
        rate = 2.0 * math.pi * step.revolutions / duration
        return circle(origin, vec(step.axis), step.radius_m, rate, elapsed)
    return glideslope(origin, vec(step.position_m), step.start_speed_m_s, duration, elapsed)


@kernel
def next_origin(ended: Step, origin: Vec3, following: Step, position: Vec3) -> Vec3:
    """A hold starts from the point that the step before aimed at; all else from the estimated position.

    So does a flyaround, unless that step may have been cut short by a trigger.
    """
    inherits = following.kind == HOLD or (following.kind == FLYAROUND and not ended.trigger)
    if inherits and has_path(ended):
        return reference_at(ended, origin, ended.duration_s, ended.duration_s).position
    return position
