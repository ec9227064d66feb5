"""Conditions on the estimated position that end a step.

Downrange is the in-track coordinate and altitude the radial one, both signed and from the target.
"""

from fsw.astro.vectors import X_AXIS, Y_AXIS, Vec3, dot, unit
from fsw.kernels.kernel import kernel
from telemetry_defs.dictionary import Step, code

RANGE_BELOW = code("trigger", "range_below")
RANGE_ABOVE = code("trigger", "range_above")
DOWNRANGE_BELOW = code("trigger", "downrange_below")
DOWNRANGE_ABOVE = code("trigger", "downrange_above")
ALTITUDE_BELOW = code("trigger", "altitude_below")
ALTITUDE_ABOVE = code("trigger", "altitude_above")


@kernel
def trigger_axis(step: Step, position: Vec3) -> Vec3:
    """The gradient of the quantity that the trigger watches."""
    if step.trigger in (RANGE_BELOW, RANGE_ABOVE):
        return unit(position)
    return Y_AXIS if step.trigger in (DOWNRANGE_BELOW, DOWNRANGE_ABOVE) else X_AXIS


@kernel
def trigger_margin(step: Step, position: Vec3) -> float:
    """Distance [m] still to go; negative once the condition holds."""
    excess: float = dot(trigger_axis(step, position), position) - step.trigger_m
    return excess if step.trigger in (RANGE_BELOW, DOWNRANGE_BELOW, ALTITUDE_BELOW) else -excess
