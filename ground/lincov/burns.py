"""Burns. The guidance partials are central differences of the flight software's own steering."""

import math
from typing import NamedTuple

from fsw.astro.kernel import kernel
from fsw.astro.matrices import add_block, add_diagonal, unit_motion
from fsw.astro.scratch import scratch_matrix
from fsw.astro.vectors import (
    AT_REST,
    IDENTITY,
    ZERO,
    Vec3,
    cross_matrix,
    diagonal,
    dot,
    motion,
    product,
    transpose,
)
from fsw.control.steering import CONTINUOUS, NO_BURN, Steering, steer
from fsw.cycle import FlightState
from fsw.navigation.estimate import ATTITUDE, VELOCITY, dcm_body_from_ric, has_attitude
from fsw.navigation.filter import burn_error_by_attitude, proportional_burn_variance
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import Table
from ground.lincov.engine import (
    CLOCK,
    ERROR,
    MAX_SIZE,
    ORIGIN,
    Augmented,
    add_by_estimate,
    correct,
    variance_of,
)
from ground.lincov.error_model import ErrorModel
from sim.parameters import Actuator

# Steering is linear, or gently curved, in each input, so the differences hardly depend on these.
_POSITION_STEP_M, _VELOCITY_STEP_M_S, _TIME_STEP_S = 0.01, 1e-4, 1.0


class Burn(NamedTuple):
    nominal: Steering
    spread: float  # m/s: root of the trace of the burn's covariance


@kernel
def _steer_nudged(
    state: FlightState, parameters: FlightParameters, table: Table, origin: Vec3, column: int, step: float
) -> Steering:
    """This cycle's steering again, with one input changed: the one that the state at `column` disperses."""
    target = motion(state.estimate.target_gcrf)
    if column == CLOCK:
        target = propagate_target(parameters.forces, target, step)
    relative = motion(state.steered_from) + (unit_motion(column) if column < ORIGIN else AT_REST) * step
    origin += (IDENTITY[column - ORIGIN] if ORIGIN <= column < CLOCK else ZERO) * step
    return steer(parameters, table, state.sequence, target, relative, origin)


@kernel
def burn(
    augmented: Augmented,
    model: ErrorModel,
    thrusters: Actuator,
    state: FlightState,
    parameters: FlightParameters,
    table: Table,
    origin: Vec3,
) -> Burn:
    """Apply this cycle's burn and change of origin. `origin` is the one with which the cycle began."""
    nominal = _steer_nudged(state, parameters, table, origin, 0, 0.0)
    command, error = scratch_matrix(3, MAX_SIZE), scratch_matrix(3, MAX_SIZE)
    add_diagonal(augmented.mapping, ORIGIN, ORIGIN, -1.0)
    for column in range(CLOCK + 1 if augmented.covariance[CLOCK, CLOCK] > 0.0 else CLOCK):
        step = _TIME_STEP_S if column == CLOCK else _VELOCITY_STEP_M_S if 3 <= column < 6 else _POSITION_STEP_M
        above = _steer_nudged(state, parameters, table, origin, column, step)
        below = _steer_nudged(state, parameters, table, origin, column, -step)
        by_burn, by_origin = (
            (above.delta_v - below.delta_v) / (2.0 * step),
            (above.origin - below.origin) / (2.0 * step),
        )
        for k in range(3):
            if column < ORIGIN:
                add_by_estimate(command[k], column, by_burn[k])
                add_by_estimate(augmented.mapping[ORIGIN + k], column, by_origin[k])
            else:
                command[k, column] = by_burn[k]
                augmented.mapping[ORIGIN + k, column] += by_origin[k]
    if nominal.burn == NO_BURN:
        correct(augmented, command, error, 0.0)
        return Burn(nominal, 0.0)

    estimate, delta_v = state.estimate, nominal.delta_v
    ric_from_body = transpose(dcm_body_from_ric(estimate))
    delta_v_body = dcm_body_from_ric(estimate) @ delta_v
    if has_attitude(estimate):
        add_block(error, 0, ERROR + ATTITUDE, burn_error_by_attitude(estimate, delta_v), 1.0)
    if model.thrust_bias:
        add_block(error, 0, model.thrust_bias, ric_from_body, 1.0)
    if model.thrust_scale:
        add_block(error, 0, model.thrust_scale, product(ric_from_body, diagonal(delta_v_body)), 1.0)
    if model.thrust_misalignment:
        add_block(error, 0, model.thrust_misalignment, product(ric_from_body, cross_matrix(delta_v_body)), -1.0)

    noise = thrusters.proportional_noise**2 * dot(delta_v, delta_v) + thrusters.noise**2
    if model.errs_on_command:
        # A correction is planned at zero, yet the thrusters err on it, and the filter in flight knows so.
        # Scale and misalignment times a correction is a product of two errors: it is taken as white.
        correction = (
            variance_of(augmented, command[0]) + variance_of(augmented, command[1]) + variance_of(augmented, command[2])
        )
        lasting = (thrusters.scale_error**2 + 2.0 * thrusters.misalignment**2) / 3.0
        noise += (thrusters.proportional_noise**2 + lasting) * correction
        share = proportional_burn_variance(parameters, nominal.burn == CONTINUOUS)
        add_diagonal(estimate.covariance, VELOCITY, VELOCITY, share * correction)

    total, trace = scratch_matrix(3, MAX_SIZE), 3.0 * noise
    for k in range(3):  # Stastny (2022), eq. 4.85
        for j in range(augmented.state_count):
            total[k, j] = command[k, j] + error[k, j]
        trace += variance_of(augmented, total[k])
    correct(augmented, command, error, noise)
    return Burn(nominal, math.sqrt(trace))
