"""Burns. The guidance partials are central differences of the flight software's own steering."""

import math
from typing import NamedTuple

from fsw.astro.frames import dcm_ric_from_gcrf, frame_turn
from fsw.astro.matrices import add_block, add_diagonal, block, copy_corner, unit_motion
from fsw.astro.vectors import (
    AT_REST,
    IDENTITY,
    ZERO,
    Mat3,
    Motion,
    Vec3,
    cross,
    diagonal,
    dot,
    motion,
    norm,
    product,
    store,
    transpose,
    vec,
)
from fsw.control.jets import add_nozzle_errors
from fsw.control.steering import CONTINUOUS, NO_BURN, Steering, steer
from fsw.control.thrust import shortened
from fsw.cycle import FlightState
from fsw.kernels.kernel import Matrix, kernel, on_demand
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.biases import add_by_block
from fsw.navigation.burns import (
    EngineSources,
    burn_error_by_attitude,
    engine_for,
    engine_partials,
    filter_axes_from_body,
    proportional_burn_variance,
    uses_main_engine,
)
from fsw.navigation.imu import ACCELEROMETER
from fsw.navigation.layout import ATTITUDE, VELOCITY
from fsw.navigation.state import dcm_body_from_ric, model_of
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import STEADY_ERROR_TIME_S, FilterTuning, FlightParameters
from fsw.sequencer.steps import PORT, Table
from ground.lincov.engine import (
    CLOCK,
    DISPERSION,
    ERROR,
    MAX_SIZE,
    ORIGIN,
    Augmented,
    add_by_estimate,
    add_by_rotation_estimate,
    add_by_target_estimate,
    correct,
    relative_dispersion,
    transform,
    variance_of,
)
from ground.lincov.error_model import ErrorModel
from ground.lincov.navigation import add_imu_error
from ground.lincov.nozzles import correction_errors
from ground.lincov.port import NUDGES, ROTATION_NUMBERS, keep_rotation, nudge_rotation
from ground.lincov.products import product_covariance, repeated_scale, spread_of, turned
from sim.parameters import TruthParameters

# Steering is linear, or gently curved, in each input, so the differences hardly depend on these.
_POSITION_STEP_M, _VELOCITY_STEP_M_S, _TIME_STEP_S = 0.01, 1e-4, 1.0
_CISLUNAR_STEP_M = 1.0  # positions are larger there, and so is their rounding
_TARGET = CLOCK + 1  # from here, a column stands for one of the target's six states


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
        target = propagate_target(parameters.forces, target, step, state.sequence.time)
    if column >= _TARGET:
        target += unit_motion(column - _TARGET) * step
    relative = motion(state.steered_from) + (unit_motion(column) if column < ORIGIN else AT_REST) * step
    origin += (IDENTITY[column - ORIGIN] if ORIGIN <= column < CLOCK else ZERO) * step
    return steer(parameters, table, state.sequence, target, relative, origin)


@kernel
def _add_steering_partials(
    augmented: Augmented, state: FlightState, parameters: FlightParameters, table: Table, origin: Vec3, command: Matrix
) -> None:
    """Add the burn's partials to `command`, and those of the path's new origin to the mapping."""
    add_diagonal(augmented.mapping, ORIGIN, ORIGIN, -1.0)
    cislunar, has_delay = state.estimate.earth_moon.on, augmented.covariance[CLOCK, CLOCK] > 0.0
    for column in range(_TARGET + 6 if cislunar else CLOCK + 1 if has_delay else CLOCK):
        if cislunar and ORIGIN <= column < _TARGET:  # it has no paths and no triggers
            continue
        step = _CISLUNAR_STEP_M if cislunar else _POSITION_STEP_M
        step = _TIME_STEP_S if column == CLOCK else _VELOCITY_STEP_M_S if 3 <= column % _TARGET < 6 else step
        above = _steer_nudged(state, parameters, table, origin, column, step)
        below = _steer_nudged(state, parameters, table, origin, column, -step)
        by_burn = (above.delta_v - below.delta_v) / (2.0 * step)
        by_origin = (above.origin - below.origin) / (2.0 * step)
        for k in range(3):
            if column < ORIGIN:
                add_by_estimate(augmented, command[k], column, by_burn[k])
                add_by_estimate(augmented, augmented.mapping[ORIGIN + k], column, by_origin[k])
            elif column >= _TARGET:
                add_by_target_estimate(augmented, command[k], column - _TARGET, by_burn[k])
            else:
                command[k, column] = by_burn[k]
                augmented.mapping[ORIGIN + k, column] += by_origin[k]


@on_demand
def _add_port_partials(
    augmented: Augmented, state: FlightState, parameters: FlightParameters, table: Table, origin: Vec3, command: Matrix
) -> None:
    """As `_add_steering_partials`, by the estimate of the target's rotation."""
    nominal, kept = _steer_nudged(state, parameters, table, origin, 0, 0.0), scratch_vector(ROTATION_NUMBERS)
    keep_rotation(state.estimate, kept)
    for column in range(augmented.spin_count):
        nudge_rotation(state, parameters, kept, column)
        nudged = _steer_nudged(state, parameters, table, origin, 0, 0.0)
        by_burn, by_origin = nudged.delta_v - nominal.delta_v, nudged.origin - nominal.origin
        for k in range(3):
            add_by_rotation_estimate(augmented, command[k], column, by_burn[k] / NUDGES[column])
            add_by_rotation_estimate(augmented, augmented.mapping[ORIGIN + k], column, by_origin[k] / NUDGES[column])
    nudge_rotation(state, parameters, kept, -1)


@kernel
def _trace(augmented: Augmented, rows: Matrix) -> float:
    return variance_of(augmented, rows[0]) + variance_of(augmented, rows[1]) + variance_of(augmented, rows[2])


@kernel
def _saturate(augmented: Augmented, rows: Matrix, demand: Vec3, most: float) -> None:
    """At full thrust only the direction can vary. What the size lacks or has over is left to the burn's last cycle."""
    along, share = demand / norm(demand), most / norm(demand)
    for j in range(augmented.state_count):
        partial = Vec3(rows[0, j], rows[1, j], rows[2, j])
        rows[0, j], rows[1, j], rows[2, j] = (partial - along * dot(along, partial)) * share


@kernel
def _add_rounding(
    augmented: Augmented, parameters: FlightParameters, least: float, burn: int, size: float, variance: float
) -> None:
    """The minimum impulse, as noise of which the estimate knows. `size` and `variance` are the command's.

    A pulse near it is rounded by up to half of it. Continuous thrust is saved up, and the velocity that is owed
    meanwhile moves the chaser, for as long as the saving takes or the loop lets it.
    """
    mean_square = size**2 + variance
    if burn != CONTINUOUS and size < least + 3.0 * math.sqrt(variance):
        add_diagonal(augmented.covariance, DISPERSION + 3, DISPERSION + 3, min(mean_square, least**2 / 4.0) / 3.0)
    elif burn == CONTINUOUS and 0.0 < mean_square < least**2:
        cycle = 1.0 / parameters.rate_hz
        saving = cycle * least / math.sqrt(mean_square)
        held = min(saving, 1.0 / parameters.control.translation_frequency)
        add_diagonal(augmented.covariance, DISPERSION, DISPERSION, least**2 / 9.0 * 2.0 * held * cycle)


@kernel
def _to_gcrf(augmented: Augmented, target: Motion, delta_v: Vec3, flown: Matrix, missed: Matrix) -> None:
    """From RIC. Each flight aims its burn in the frame of its own estimate of the target."""
    for axis in range(6):
        turned = cross(frame_turn(target, unit_motion(axis)), delta_v)
        for k in range(3):
            add_by_target_estimate(augmented, flown[k], axis, turned[k])
    gcrf_from_ric = transpose(dcm_ric_from_gcrf(target))
    for rows in (flown, missed):
        for j in range(augmented.state_count):
            rows[0, j], rows[1, j], rows[2, j] = gcrf_from_ric @ Vec3(rows[0, j], rows[1, j], rows[2, j])


@kernel
def _expected_products(tuning: FilterTuning, engine: EngineSources, correction: Mat3) -> Mat3:
    """The covariance of the products (see products.py) that the filter allows for in flight."""
    if tuning.has_accelerometer:
        scale = tuning.accelerometer_scale.sigma**2 + tuning.accelerometer_markov_scale.sigma**2
        return product_covariance(correction, scale, tuning.accelerometer_misalignment.sigma**2)
    scale, turn = model_of(tuning, engine.scale).sigma ** 2, model_of(tuning, engine.misalignment).sigma ** 2
    return product_covariance(correction, scale, turn)


@kernel
def _add_products(augmented: Augmented, world: TruthParameters, axes: Mat3, correction: Mat3, products: Mat3) -> None:
    """`axes` turn the body's into the states'. An accelerometer reads the engine's products, and adds its own."""
    products = turned(products, axes)
    add_block(augmented.covariance, DISPERSION + 3, DISPERSION + 3, products, 1.0)
    if world.has_accelerometer:
        meter = world.accelerometer
        own = product_covariance(correction, meter.scale_error**2 + meter.markov_scale_error**2, meter.misalignment**2)
        add_block(augmented.covariance, ERROR + 3, ERROR + 3, turned(own, axes), 1.0)
    else:
        for row, column in ((ERROR, ERROR), (ERROR, DISPERSION), (DISPERSION, ERROR)):
            add_block(augmented.covariance, row + 3, column + 3, products, 1.0)


@kernel
def burn(
    augmented: Augmented,
    model: ErrorModel,
    world: TruthParameters,
    state: FlightState,
    parameters: FlightParameters,
    table: Table,
    origin: Vec3,
) -> Burn:
    """Apply this cycle's burn and change of origin. `origin` is the one with which the cycle began."""
    nominal = _steer_nudged(state, parameters, table, origin, 0, 0.0)
    flown, missed = scratch_matrix(3, MAX_SIZE), scratch_matrix(3, MAX_SIZE)
    _add_steering_partials(augmented, state, parameters, table, origin, flown)
    sequence, has_nozzles = state.sequence, world.nozzles.count > 0
    if PORT in (
        table[min(max(sequence.first_step, 0), len(table) - 1)].frame,
        table[min(sequence.step, len(table) - 1)].frame,
    ):
        _add_port_partials(augmented, state, parameters, table, origin, flown)
    is_put_off = state.aim.waits or (has_nozzles and state.firing.kind == NO_BURN)  # it may be turning for the burn
    if nominal.burn == NO_BURN or is_put_off:
        transform(augmented)
        return Burn(Steering(NO_BURN, ZERO, nominal.origin, nominal.miss, nominal.transfer_time), 0.0)

    # A correction is planned at zero, yet it has execution errors, and the filter in flight allows for them.
    estimate, most = state.estimate, parameters.actuators.max_delta_v
    is_main = uses_main_engine(parameters, norm(nominal.delta_v))
    thrusters, engine = world.main_engine if is_main else world.thrusters, engine_for(parameters, norm(nominal.delta_v))
    delta_v, body_from_ric = shortened(nominal.delta_v, most), dcm_body_from_ric(estimate)
    is_full = delta_v != nominal.delta_v
    if has_nozzles:
        delta_v, is_full = vec(state.firing.delta_v), state.jets.is_full
        most = norm(delta_v) if is_full else most
    commanded, with_scale = scratch_matrix(3, 3), scratch_matrix(3, 3)
    spread_of(augmented, flown, model.truth[engine.scale], commanded, with_scale)
    if not model.is_given_commands:
        copy_corner(commanded, model.commanded, 3)
    variance = abs(model.commanded[0, 0] + model.commanded[1, 1] + model.commanded[2, 2])
    errs = model.errs_on_command and not is_full
    correction, in_body = variance * errs, turned(block(model.commanded, 0, 0), body_from_ric)
    if is_full:
        _saturate(augmented, flown, nominal.delta_v, most)
    elif most:  # a correction that takes several cycles has new noise in each
        size = state.firing.earlier + norm(delta_v)
        correction = min(correction, most * (math.sqrt(size**2 + correction) - size))
    noise = thrusters.proportional_noise**2 * (dot(delta_v, delta_v) + correction) + thrusters.noise**2
    share = proportional_burn_variance(parameters, nominal.burn == CONTINUOUS)
    if is_main and not world.has_accelerometer:
        share = parameters.filter.main_engine.proportional_noise**2
    add_diagonal(estimate.covariance, VELOCITY, VELOCITY, share * correction)
    products, axes = scratch_matrix(3, 3), filter_axes_from_body(estimate)
    if errs:
        expected = turned(_expected_products(parameters.filter, engine, in_body), axes)
        add_block(estimate.covariance, VELOCITY, VELOCITY, expected, 1.0)
        add_block(products, 0, 0, product_covariance(in_body, thrusters.scale_error**2, thrusters.misalignment**2), 1.0)
        add_block(products, 0, 0, repeated_scale(product(body_from_ric, block(with_scale, 0, 0))), 1.0)
    if has_nozzles:
        add_nozzle_errors(world.nozzles, state.jets, products)
    if has_nozzles and errs:
        repeats = parameters.rate_hz * (nominal.burn == CONTINUOUS)
        cycles = 1.0 + repeats / max(parameters.control.translation_frequency, parameters.control.port_frequency)
        add_block(products, 0, 0, correction_errors(world.nozzles, in_body, cycles), 1.0)
        expected = correction_errors(parameters.propulsion.nozzles, in_body, 1.0 + repeats * STEADY_ERROR_TIME_S)
        add_block(estimate.covariance, VELOCITY, VELOCITY, turned(expected, axes), 1.0 - world.has_accelerometer)
    extra = (products[0, 0] + products[1, 1] + products[2, 2]) / 3.0

    ric_from_body, delta_v_body = transpose(body_from_ric), body_from_ric @ delta_v
    for rows, first, unsensed in ((flown, model.truth, True), (missed, model.error, not world.has_accelerometer)):
        if estimate.blocks.has_attitude:
            add_block(rows, 0, ERROR + ATTITUDE, burn_error_by_attitude(estimate, delta_v), 1.0)
        if unsensed:
            for source, partials in engine_partials(engine, delta_v_body):
                add_by_block(rows, 0, first[source], product(ric_from_body, partials), 1.0)
    missed_noise = -1.0
    if world.has_accelerometer:
        meter, cycle = world.accelerometer, 1.0 / world.rate_hz
        add_imu_error(missed, 0, model.error, ACCELEROMETER, ric_from_body, delta_v_body, cycle)
        missed_noise = meter.random_walk**2 * cycle

    spread = math.sqrt(_trace(augmented, flown) + 3.0 * (noise + extra))  # Stastny (2022), eq. 4.85
    total = model.burn_sum
    if total:
        add_diagonal(augmented.mapping, total, total, 0.0 if state.firing.earlier else -1.0)
        for k in range(3):
            for j in range(augmented.state_count):
                augmented.mapping[total + k, j] += flown[k, j]
    if augmented.target:
        _to_gcrf(augmented, motion(estimate.target_gcrf), delta_v, flown, missed)
    correct(augmented, flown, missed, noise, missed_noise)
    if errs or has_nozzles:
        _add_products(augmented, world, axes, in_body if errs else diagonal(ZERO), block(products, 0, 0))
    if total:  # a finite burn has one spread, that of its whole, in its last cycle
        sums = augmented.covariance
        add_diagonal(sums, total, total, noise + extra)
        spread = math.sqrt(abs(sums[total, total] + sums[total + 1, total + 1] + sums[total + 2, total + 2]))
        spread *= not state.firing.unfinished
    if model.least_burn and not is_full:
        _add_rounding(augmented, parameters, model.least_burn, nominal.burn, norm(delta_v), variance)
    return Burn(Steering(nominal.burn, delta_v, nominal.origin, nominal.miss, nominal.transfer_time), spread)


@kernel
def steering_bend(
    augmented: Augmented, state: FlightState, parameters: FlightParameters, table: Table, origin: Vec3
) -> float:
    """The linearisation error of the steering's response to one sigma of dispersion, as a share of that response."""
    dispersion, missed, whole = scratch_matrix(6, 6), 0.0, 0.0
    relative_dispersion(augmented, dispersion)
    answers = scratch_matrix(2, 3)
    for column in range(6):
        sigma, least = (
            math.sqrt(abs(dispersion[column, column])),
            _POSITION_STEP_M if column < 3 else _VELOCITY_STEP_M_S,
        )
        for row, step in enumerate((least, max(sigma, least))):
            above = _steer_nudged(state, parameters, table, origin, column, step)
            below = _steer_nudged(state, parameters, table, origin, column, -step)
            store(answers[row], (above.delta_v - below.delta_v) * (sigma / step))
        linear, true = vec(answers[0]), vec(answers[1])
        missed, whole = missed + dot(true - linear, true - linear), whole + max(dot(linear, linear), dot(true, true))
    return math.sqrt(missed / whole) if whole else 0.0
