"""Carries the augmented covariance through one cycle that the flight software has just flown."""

import math

from fsw.astro.kernel import kernel
from fsw.astro.matrices import copy_corner, map_motion
from fsw.astro.scratch import scratch_matrix
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import AT_REST, ZERO, Motion, motion, norm, store, store_motion, vec
from fsw.control.steering import CONTINUOUS, NO_BURN
from fsw.cycle import FlightState
from fsw.navigation.core import ACCEPTED, REJECTED
from fsw.navigation.filter import SENSOR_COUNT, update_of
from fsw.navigation.ltv import ltv_transition
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import COAST, Table
from fsw.sequencer.triggers import trigger_margin
from ground.lincov.burns import burn
from ground.lincov.engine import CLOCK, Augmented
from ground.lincov.error_model import ErrorModel
from ground.lincov.findings import StepResults, note_covariances
from ground.lincov.navigation import coast_one_cycle, measure
from ground.lincov.triggers import fire_trigger, trigger_sigma
from sim.parameters import TruthParameters
from telemetry_defs.records import Array3, Array6, Array6x6, Record


class Follower(Record):
    augmented: Augmented
    model: ErrorModel
    rejected: int  # measurements of the nominal flight that the filter refused
    surprise: float  # the largest ratio of an innovation's true mean square to the filter's

    # From the cycle before.
    target_gcrf: Array6
    relative_ric: Array6  # after the burn
    coast: Array6x6
    origin: Array3
    thrust_acceleration: Array3


@kernel
def follow_navigation(
    follower: Follower, state: FlightState, parameters: FlightParameters, world: TruthParameters, cycle: int
) -> None:
    augmented, estimate = follower.augmented, state.estimate
    if cycle > 0:
        # Whichever model the filter uses, the truth's partials are those of the fullest one.
        coast, relative = scratch_matrix(6, 6), motion(follower.relative_ric)
        ltv_transition(parameters.forces, motion(follower.target_gcrf), 1.0 / world.rate_hz, coast)
        change = map_motion(coast, relative) - map_motion(follower.coast, relative) if cycle > 1 else AT_REST
        copy_corner(coast, follower.coast, 6)
        coast_one_cycle(augmented, follower.model, world, estimate, coast, change * world.rate_hz)
    for sensor in range(SENSOR_COUNT):
        status = update_of(estimate, sensor).status
        if status == ACCEPTED:
            follower.surprise = max(follower.surprise, measure(augmented, follower.model, world, estimate, sensor))
        follower.rejected += status == REJECTED


@kernel
def follow_sequence(
    follower: Follower, state: FlightState, table: Table, rate_hz: float, truth: Motion, results: StepResults
) -> None:
    """Fire the trigger that ended a step, if one did, and note the state of each step that ended."""
    augmented, sequence = follower.augmented, state.sequence
    estimate = motion(state.steered_from)
    for index in range(max(sequence.first_step, 0), min(sequence.step + 1, sequence.step_count)):
        step, result = table[index], results[index]
        new, ended = index > sequence.first_step, index < sequence.step
        if new:
            result.start_time, result.least_margin = sequence.time, math.inf
        if step.trigger:
            margin = trigger_margin(step, estimate.position)
            result.triggered = margin < 0.0
            result.trigger_sigma = trigger_sigma(augmented, step, estimate.position)
            if new or not result.triggered:
                result.least_margin = min(result.least_margin, abs(margin) / max(result.trigger_sigma, 1e-12))
            if result.triggered and not new:
                acceleration = natural_acceleration(motion(state.estimate.target_gcrf), estimate)
                acceleration += vec(follower.thrust_acceleration)
                result.length_sigma = fire_trigger(augmented, step, estimate, acceleration, 1.0 / rate_hz)
        if ended:
            result.end_time = sequence.time
            result.time_sigma = math.sqrt(augmented.covariance[CLOCK, CLOCK])
            store_motion(result.truth, truth)
            store_motion(result.estimate, estimate)
            note_covariances(result, augmented, state.estimate.covariance)


@kernel
def burn_owner(state: FlightState, table: Table) -> int:
    """The step to which this cycle's burn is charged: the last one touched that is not a coast."""
    sequence = state.sequence
    index = min(sequence.step, sequence.step_count - 1)
    while index > max(sequence.first_step, 0) and table[index].kind == COAST:
        index -= 1
    return index


@kernel
def follow_burn(
    follower: Follower,
    state: FlightState,
    parameters: FlightParameters,
    world: TruthParameters,
    table: Table,
    kind: int,
    results: StepResults,
) -> None:
    sequence, thrust = state.sequence, ZERO
    if kind != NO_BURN or sequence.step != sequence.first_step:
        origin = vec(follower.origin)
        nominal, spread = burn(follower.augmented, follower.model, world.thrusters, state, parameters, table, origin)
        result = results[burn_owner(state, table)]
        result.delta_v += norm(nominal.delta_v)
        result.delta_v_spread += spread
        if nominal.miss > result.miss:
            result.miss, result.miss_transfer_time = nominal.miss, nominal.transfer_time
        if kind == CONTINUOUS:
            thrust = nominal.delta_v * world.rate_hz
    store(follower.thrust_acceleration, thrust)
    store(follower.origin, vec(state.origin))
