"""Steps that end on the estimated state, and so at a different time in each flight."""

import math

from fsw.astro.kernel import kernel
from fsw.astro.scratch import scratch_vector
from fsw.astro.vectors import Motion, Vec3, dot
from fsw.sequencer.triggers import trigger_axis
from ground.lincov.engine import MAX_SIZE, Augmented, add_by_estimate, reshape, variance_of
from telemetry_defs.dictionary import Step


@kernel
def trigger_sigma(augmented: Augmented, step: Step, position: Vec3) -> float:
    """Standard deviation [m] of the estimated quantity that the step's trigger watches."""
    axis, row = trigger_axis(step, position), scratch_vector(MAX_SIZE)
    for k in range(3):
        add_by_estimate(row, k, axis[k])
    return math.sqrt(variance_of(augmented, row))


@kernel
def fire_trigger(augmented: Augmented, step: Step, estimate: Motion, acceleration: Vec3, cycle: float) -> float:
    """Reshape the covariance. Returns the standard deviation [s] of the step's length."""
    axis, delay = trigger_axis(step, estimate.position), scratch_vector(MAX_SIZE)
    for k in range(3):
        add_by_estimate(delay, k, -axis[k] / dot(axis, estimate.velocity))
    variance = variance_of(augmented, delay)
    rounding = min(cycle * cycle / 12.0, variance)  # the event waits for the next cycle
    reshape(augmented, delay, Motion(estimate.velocity, acceleration), rounding)
    return math.sqrt(variance + rounding)
