"""Carries the augmented covariance through one cycle that the flight software has just flown."""

import math
from typing import Annotated

import numpy as np

from fsw.astro.bodies import mu_of
from fsw.astro.frames import dcm_ric_from_gcrf, offset_to_gcrf, rate_ric, relative_partials
from fsw.astro.matrices import block, copy_corner, map_motion
from fsw.astro.port_frame import frame_of
from fsw.astro.rotations import body_axes, quaternion
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import AT_REST, IDENTITY, ZERO, Motion, Vec3, cross, motion, norm, store, store_motion, vec
from fsw.control.steering import CONTINUOUS, NO_BURN
from fsw.cycle import FlightState
from fsw.guidance.port import manner_of
from fsw.kernels.kernel import Matrix, apart, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.motion.models import motion_number
from fsw.navigation.core import ACCEPTED, REJECTED, UNUSABLE
from fsw.navigation.ltv import ltv_transition
from fsw.navigation.relative_motion import second_order_tide
from fsw.navigation.state import MEASUREMENT_COUNT, taken_span, update_of
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import DOCK, IN_PORT, PORT, Table
from fsw.sequencer.triggers import trigger_margin
from ground.lincov.attitude import note_pointing, set_turn_rates
from ground.lincov.burns import burn, steering_bend
from ground.lincov.engine import CLOCK, DISPERSION, ERROR, Augmented, relative_dispersion
from ground.lincov.error_model import ErrorModel
from ground.lincov.findings import StepResults, note_moment
from ground.lincov.navigation import coast_one_cycle, measure
from ground.lincov.port import add_rotation_noise, look_from
from ground.lincov.timeline import burn_owner
from ground.lincov.triggers import add_wait, fire_trigger, reset_target, trigger_bend, trigger_sigma
from ground.safety.bodies import Passages, note_passages
from sim.parameters import TruthParameters
from telemetry_defs.dictionary import Step
from telemetry_defs.records import Array3, Array6, Array6x6, Floats, Record
from telemetry_defs.suite import MEASUREMENTS

_NONLINEAR = motion_number("nonlinear")
_SIGHTS = np.array([taken.measurement.sights for taken in MEASUREMENTS])


class Follower(Record):
    augmented: Augmented
    model: ErrorModel
    rejected: int  # measurements of the nominal flight that the filter refused
    refused: int  # a mask of their sensors
    unusable_at: Annotated[Floats, np.dtype((np.float64, MEASUREMENT_COUNT))]  # when each first was; or 0
    bad_step: int  # from 1: the first whose steering gave partials that are not finite
    surprise: float  # the largest ratio of an innovation's true mean square to the filter's
    surprise_at: float
    surprised_by: int  # which measurement
    rejected_at: float  # when the first was, and which
    first_rejected: int
    readings: int  # how many it has accepted
    passages: Passages
    target_passages: Passages

    # From the cycle before.
    target_gcrf: Array6
    relative_ric: Array6  # after the burn
    coast: Array6x6
    origin: Array3
    thrust_acceleration: Array3


@kernel
def _relate(augmented: Augmented, state: FlightState, relative: Motion) -> None:
    if augmented.target:
        relative_partials(motion(state.estimate.target_gcrf), relative, augmented.relative)


@kernel
def _bend(
    augmented: Augmented, coast: Matrix, target: Motion, position: Vec3, duration: float, parameters: FlightParameters
) -> None:
    """Add the partials of second-order differential gravity to the truth's coast and, if it has that, the filter's.

    They matter from some kilometres out, where a drift rate is the small difference of two errors.
    """
    mu = mu_of(parameters.forces.primary)
    for axis in range(3):  # the term is quadratic, so this difference is exact
        ahead, behind = position + IDENTITY[axis], position - IDENTITY[axis]
        push = (second_order_tide(target, ahead, mu) - second_order_tide(target, behind, mu)) * (0.5 * duration)
        for k in range(3):
            for row, change in ((k, 0.5 * duration * push[k]), (3 + k, push[k])):
                coast[row, axis] += change
                augmented.estimate_bend[row, axis] = change * parameters.forces.curved


@apart
def follow_navigation(
    follower: Follower, state: FlightState, parameters: FlightParameters, world: TruthParameters, cycle: int
) -> None:
    augmented, estimate = follower.augmented, state.estimate
    if estimate.earth_moon.on:
        if cycle > 0:
            coast_one_cycle(augmented, follower.model, world, estimate, estimate.transition, AT_REST)
        for passages, vehicle, first in (
            (follower.passages, estimate.chaser_gcrf, DISPERSION),
            (follower.target_passages, estimate.target_gcrf, augmented.target),
        ):
            note_passages(
                passages, estimate.earth_moon, estimate.time, vec(vehicle), block(augmented.covariance, first, first)
            )
    elif cycle > 0:
        # Whichever model the relative filter uses, the truth's partials are those of the fullest one.
        coast, relative = scratch_matrix(6, 6), motion(follower.relative_ric)
        ltv_transition(
            parameters.forces, motion(follower.target_gcrf), 1.0 / world.rate_hz, coast, (cycle - 1) / world.rate_hz
        )
        change = map_motion(coast, relative) - map_motion(follower.coast, relative) if cycle > 1 else AT_REST
        copy_corner(coast, follower.coast, 6)
        if augmented.target:  # the clock stands for the shift along the orbit that a reset takes out
            change = offset_to_gcrf(motion(estimate.target_gcrf), change) if follower.model.resets else AT_REST
            copy_corner(estimate.transition, coast, 6)
        elif estimate.blocks.motion == _NONLINEAR:
            copy_corner(estimate.transition, coast, 6)
        elif not world.environment.linear:
            _bend(augmented, coast, motion(follower.target_gcrf), relative.position, 1.0 / world.rate_hz, parameters)
        coast_one_cycle(augmented, follower.model, world, estimate, coast, change * world.rate_hz)
        if augmented.spin:
            add_rotation_noise(augmented, estimate, parameters, follower.model.rotation_density, 1.0 / world.rate_hz)
    for sensor in range(taken_span(estimate)):
        status = update_of(estimate, sensor).status
        if status == ACCEPTED:
            surprise = measure(augmented, follower.model, world, estimate, sensor)
            follower.readings += 1
            if surprise > follower.surprise:
                follower.surprise, follower.surprise_at, follower.surprised_by = surprise, estimate.time, sensor
        if status == REJECTED and not follower.rejected:
            follower.rejected_at, follower.first_rejected = estimate.time, sensor
        follower.rejected += status == REJECTED
        follower.refused |= (status == REJECTED) << sensor
        if status == UNUSABLE and not follower.unusable_at[sensor]:
            follower.unusable_at[sensor] = estimate.time
    _relate(augmented, state, motion(state.steered_from))


@kernel
def _note_rates(follower: Follower, state: FlightState, parameters: FlightParameters) -> None:
    """Of the two attitudes, within the RIC frame in which flights are compared."""
    augmented, estimate = follower.augmented, state.estimate
    if augmented.attitude:
        set_turn_rates(augmented.turn_rates, follower.model, estimate, parameters.rate_hz)
    if augmented.spin:
        target = motion(estimate.target_gcrf)
        frames = body_axes(quaternion(estimate.target_attitude)) @ (dcm_ric_from_gcrf(target).z * rate_ric(target).z)
        rate = vec(estimate.target_rate_body) - frames
        store_motion(augmented.spin_rates, Motion(rate, vec(estimate.target_spin_up)))


@kernel
def _release(follower: Follower, state: FlightState, parameters: FlightParameters, step: Step) -> float:
    """At contact, or at the end of the longest wait. Returns the sigma of the step's length."""
    augmented, forces, cycle = follower.augmented, parameters.forces, 1.0 / parameters.rate_hz
    target, estimate, sigma = motion(state.estimate.target_gcrf), motion(state.steered_from), 0.0
    time = state.sequence.time
    _note_rates(follower, state, parameters)
    if step.kind == DOCK:
        sigma = fire_trigger(augmented, step, forces, target, estimate, vec(follower.thrust_acceleration), cycle, time)
    elif state.gates.waits[0] == math.inf:
        frame, moving, turning = frame_of(state.sequence.port), ZERO, ZERO
        if step.frame == PORT:
            moving = cross(frame.rate, estimate.position)
            turning = cross(frame.rate, moving) + cross(frame.spin_up, estimate.position)
        else:
            store_motion(augmented.turn_rates, AT_REST)
        held = Motion(estimate.position, moving)
        thrust = turning - natural_acceleration(target, held, mu_of(forces.primary))
        add_wait(augmented, forces, target, held, thrust, step.duration_s, time)
    if augmented.target and follower.model.resets:
        reset_target(augmented, target)
    return sigma


@apart
def follow_sequence(
    follower: Follower,
    state: FlightState,
    parameters: FlightParameters,
    table: Table,
    truth: Motion,
    results: StepResults,
) -> None:
    """Fire the trigger that ended a step, if one did, and note the state of each step that ended."""
    augmented, sequence = follower.augmented, state.sequence
    target, estimate = motion(state.estimate.target_gcrf), motion(state.steered_from)
    has_sighted = False
    for sensor in range(taken_span(state.estimate)):
        has_sighted |= _SIGHTS[sensor] and update_of(state.estimate, sensor).status == ACCEPTED
    if has_sighted:
        spread, result = scratch_matrix(6, 6), results[min(max(sequence.first_step, 0), sequence.step_count - 1)]
        relative_dispersion(augmented, spread)
        sigma = math.sqrt(abs(spread[0, 0] + spread[1, 1] + spread[2, 2]))
        result.sight_spread = max(result.sight_spread, sigma / norm(truth.position))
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
                thrust = vec(follower.thrust_acceleration)
                cycle = 0.0 if follower.model.is_given_commands else 1.0 / parameters.rate_hz  # a source of its own
                result.trigger_bend = trigger_bend(
                    augmented, step, target, estimate, thrust, mu_of(parameters.forces.primary)
                )
                _note_rates(follower, state, parameters)
                result.length_sigma = fire_trigger(
                    augmented, step, parameters.forces, target, estimate, thrust, cycle, sequence.time
                )
                if augmented.target and follower.model.resets:
                    reset_target(augmented, target)
        if ended:
            look_from(augmented, state, parameters, min(manner_of(parameters, table, index), IN_PORT), truth)
            if sequence.released and not new:
                result.length_sigma = _release(follower, state, parameters, step)
            result.time_sigma = math.sqrt(augmented.covariance[CLOCK, CLOCK])
            note_moment(result.end, augmented, state.estimate, index, truth, estimate)


@apart
def follow_burn(
    follower: Follower,
    state: FlightState,
    parameters: FlightParameters,
    world: TruthParameters,
    table: Table,
    kind: int,
    results: StepResults,
) -> float:
    """Returns the spread [m/s] of this cycle's burn."""
    sequence, thrust, spread = state.sequence, ZERO, 0.0
    if kind != NO_BURN or sequence.step != sequence.first_step:
        step = min(sequence.step, sequence.step_count - 1)
        if kind != NO_BURN and (table[step].law or table[step].controller):
            results[step].bend += steering_bend(follower.augmented, state, parameters, table, vec(follower.origin))
            results[step].bend_count += 1
        was_finite = math.isfinite(follower.augmented.covariance[ERROR, ERROR])
        nominal, spread = burn(
            follower.augmented, follower.model, world, state, parameters, table, vec(follower.origin)
        )
        if was_finite and not math.isfinite(spread):
            follower.bad_step = step + 1
        _relate(follower.augmented, state, motion(state.estimate.relative_ric))
        result = results[burn_owner(sequence, table)]
        result.delta_v += norm(nominal.delta_v)
        result.delta_v_spread += spread
        if nominal.miss > result.miss:
            result.miss, result.miss_transfer_time = nominal.miss, nominal.transfer_time
        if kind == CONTINUOUS or state.firing.unfinished:
            thrust = nominal.delta_v * world.rate_hz
        most, cycle = parameters.actuators.max_delta_v, 1.0 / world.rate_hz
        if kind == CONTINUOUS:
            result.short_time += cycle * (
                state.jets.is_full if world.nozzles.count else 0.0 < most < state.firing.demand
            )
            result.saturated_time += cycle * (state.firing.demand < most < state.firing.demand + 3.0 * spread)
        elif most and spread:
            result.burn_lag = 1.5 * spread * max(3.0 * spread / most - 1.0, 0.0) * cycle
    if follower.augmented.attitude:
        note_pointing(follower.model, state, parameters, world)
    store(follower.thrust_acceleration, thrust)
    store(follower.origin, vec(state.origin))
    return spread
