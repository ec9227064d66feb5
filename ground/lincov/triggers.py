"""Steps that end on the estimated state, and so at a different time in each flight."""

import math

from fsw.astro.bodies import mu_of
from fsw.astro.earth import MU
from fsw.astro.frames import offset_to_gcrf, ric_to_gcrf
from fsw.astro.matrices import get_column, set_column
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import ZERO, Motion, Vec3, dot, motion, store_motion
from fsw.kernels.kernel import Vector, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.target_orbit import orbit_acceleration
from fsw.parameters import ForceModel
from fsw.sequencer.steps import DOCK
from fsw.sequencer.triggers import trigger_axis
from ground.lincov.engine import CLOCK, MAX_SIZE, Augmented, add_by_estimate, reset, reshape, variance_of
from ground.lincov.port import add_by_distance
from telemetry_defs.dictionary import Step

_INSTANT_S = 1e-3


@kernel
def _watched(augmented: Augmented, step: Step, position: Vec3, row: Vector) -> None:
    """Partials of the estimated quantity that the step's trigger watches."""
    axis = trigger_axis(step, position)
    for k in range(3):
        add_by_estimate(augmented, row, k, axis[k])


@kernel
def trigger_sigma(augmented: Augmented, step: Step, position: Vec3) -> float:
    """Standard deviation [m] of that quantity."""
    row = scratch_vector(MAX_SIZE)
    _watched(augmented, step, position, row)
    return math.sqrt(variance_of(augmented, row))


@kernel
def _fill_rates(
    augmented: Augmented, forces: ForceModel, target: Motion, relative: Motion, thrust: Vec3, time: float, rates: Vector
) -> None:
    """How fast each of the nominal's states changes."""
    rates[CLOCK] = 1.0
    if augmented.target:
        chaser, pushed = ric_to_gcrf(target, relative), offset_to_gcrf(target, Motion(ZERO, thrust))
        coasting = Motion(chaser.velocity, orbit_acceleration(forces, forces.chaser_ballistic, chaser, time))
        store_motion(rates, coasting + pushed)
        falling = orbit_acceleration(forces, forces.target_ballistic, target, time)
        store_motion(rates[augmented.target :], Motion(target.velocity, falling))
    else:
        coasts = natural_acceleration(target, relative, mu_of(forces.primary))
        store_motion(rates, Motion(relative.velocity, coasts + thrust))
    if augmented.attitude:
        store_motion(rates[augmented.attitude :], motion(augmented.turn_rates))
    if augmented.spin:
        store_motion(rates[augmented.spin :], motion(augmented.spin_rates))


@kernel
def add_wait(
    augmented: Augmented,
    forces: ForceModel,
    target: Motion,
    relative: Motion,
    thrust: Vec3,
    longest: float,
    time: float,
) -> None:
    """Spread the flights in time, by a wait that is uniformly distributed up to the longest."""
    rates = scratch_vector(MAX_SIZE)
    _fill_rates(augmented, forces, target, relative, thrust, time, rates)
    reshape(augmented, scratch_vector(MAX_SIZE), rates, longest**2 / 12.0)


@kernel
def fire_trigger(
    augmented: Augmented,
    step: Step,
    forces: ForceModel,
    target: Motion,
    relative: Motion,
    thrust: Vec3,
    cycle: float,
    time: float = 0.0,
) -> float:
    """Reshape the covariance, at a trigger or at contact. Returns the standard deviation [s] of the step's length."""
    rates, delay = scratch_vector(MAX_SIZE), scratch_vector(MAX_SIZE)
    _fill_rates(augmented, forces, target, relative, thrust, time, rates)
    if step.kind == DOCK:
        add_by_distance(augmented, delay)
    else:
        _watched(augmented, step, relative.position, delay)
    speed = 0.0
    for j in range(augmented.state_count):
        speed += delay[j] * rates[j]
    for j in range(augmented.state_count):
        delay[j] /= -speed
    variance = variance_of(augmented, delay)
    rounding = min(cycle * cycle / 12.0, variance)  # the event waits for the next cycle
    reshape(augmented, delay, rates, rounding)
    return math.sqrt(variance + rounding)


@kernel
def trigger_bend(
    augmented: Augmented, step: Step, target: Motion, relative: Motion, thrust: Vec3, mu: float = MU
) -> float:
    """Three sigma of the speed at which flights cross the threshold, over that speed. Call it before reshaping."""
    position, velocity = relative
    axis, row = trigger_axis(step, position), scratch_vector(MAX_SIZE)
    for k in range(3):
        add_by_estimate(augmented, row, 3 + k, axis[k])
    speed = abs(dot(axis, velocity))
    turning = dot(trigger_axis(step, position + velocity * _INSTANT_S) - axis, velocity) / _INSTANT_S
    quickening = dot(axis, natural_acceleration(target, relative, mu) + thrust) + turning
    by_delay = quickening * trigger_sigma(augmented, step, position) / speed
    return 3.0 * math.sqrt(variance_of(augmented, row) + by_delay**2) / speed


@kernel
def reset_target(augmented: Augmented, target: Motion) -> None:
    """A minute's delay moves both vehicles by 450 km, beside which rounding would swamp their centimetres."""
    chaser_by_target = scratch_matrix(6, 6)
    for k in range(6):
        set_column(chaser_by_target, k, offset_to_gcrf(target, get_column(augmented.relative, 6 + k)) * -1.0)
    reset(augmented, chaser_by_target)
