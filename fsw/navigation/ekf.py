"""The multiplicative extended Kalman filter: predict, then take each measurement. It names no sensor."""

import math

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import add_block, add_diagonal, add_random_walk, fill, set_identity
from fsw.astro.rotations import attitude_of, store_quaternion
from fsw.astro.vectors import IDENTITY, ZERO, Vec3, diagonal, dot, motion, product, times, transpose, vec, vec_at
from fsw.kernels.dispatch import dispatch, part_from
from fsw.kernels.kernel import kernel
from fsw.kernels.memory import flags_of, offsets
from fsw.kernels.scratch import scratch_vector
from fsw.motion.models import MODELS
from fsw.navigation.attitude_motion import add_attitude_noise, propagate_attitude
from fsw.navigation.biases import add_bias_noise, add_bias_partials, decay_biases
from fsw.navigation.burns import sense_burn
from fsw.navigation.core import (
    ABSENT,
    ACCEPTED,
    MAX_STATES,
    REJECTED,
    UNUSABLE,
    Update,
    consider,
    joseph_update,
    propagate_states,
    state_correction,
    weigh,
)
from fsw.navigation.layout import POSITION, SOURCE_SIZES
from fsw.navigation.pushes import add_burn_errors, add_drag_errors, add_target_burns, has_air_states
from fsw.navigation.state import MEASUREMENT_COUNT, Estimate, correct, taken_span, update_of
from fsw.navigation.target_attitude import propagate_target_attitude
from fsw.navigation.target_rotation import add_rotation_noise, propagate_rotation
from fsw.parameters import FilterTuning, FlightParameters
from fsw.parts import bit_of
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.suite import MEASUREMENTS

_FLAGS = offsets(SensorPacket, (f"{taken.reading.name}_valid" for taken in MEASUREMENTS))
_PARTS = np.array([bit_of(taken.part) | bit_of(taken.sensor.name) for taken in MEASUREMENTS])
_MOST_PASSES = 8
_SETTLED = 0.01  # of the angular noise: the second-order error that a linearisation may leave


@dispatch({number: part_from("fsw.motion", f"{model.name}.propagate") for number, model in enumerate(MODELS)})
def propagate_motion(model: int, estimate: Estimate, parameters: FlightParameters, duration: float) -> None: ...


@dispatch(
    {
        number: part_from("fsw.sensors", f"{taken.sensor.module or taken.sensor.name}.linearise")
        for number, taken in enumerate(MEASUREMENTS)
    }
)
def _linearise_by(  # type: ignore[empty-body]
    part: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool: ...


@kernel
def add_random_acceleration(estimate: Estimate, tuning: FilterTuning, duration: float) -> None:
    """That of the relative motion. Where the vehicles have states of their own, they share it."""
    blocks, covariance, by_axis = estimate.blocks, estimate.covariance, vec(tuning.accel_noise_axes)
    share = 0.5 if blocks.inertial else 1.0
    for vehicle in range(1 + blocks.inertial):
        first = blocks.target if vehicle else POSITION
        add_random_walk(covariance, first, first, share * tuning.accel_noise**2, duration)
        if by_axis != ZERO:
            axes = dcm_ric_from_gcrf(motion(estimate.target_gcrf)) if blocks.inertial else IDENTITY
            density = product(transpose(axes), product(diagonal(times(by_axis, by_axis) * share), axes))
            for row in (0, 1):  # Okasha (2012), eq. 4.14
                for column in (0, 1):
                    power = 3.0 - row - column
                    add_block(covariance, first + 3 * row, first + 3 * column, density, duration**power / power)


@kernel
def move_estimate(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket, duration: float) -> None:
    """By the models, which also fill the transition matrix."""
    tuning, blocks = parameters.filter, estimate.blocks
    for i in range(blocks.moving):
        for j in range(estimate.state_count):
            estimate.transition[i, j] = 0.0
    if blocks.has_attitude:
        propagate_attitude(estimate, tuning, sensors, duration)
    if blocks.has_attitude and not blocks.spin:
        propagate_target_attitude(estimate, parameters, duration)
    target = motion(estimate.target_gcrf)
    propagate_motion(blocks.motion, estimate, parameters, duration)
    if has_air_states(blocks):
        add_drag_errors(estimate, parameters.forces, duration)
    if parameters.forces.target_burns.count:
        add_target_burns(estimate, parameters.forces, duration)
    if blocks.spin:
        propagate_rotation(estimate, parameters, target, duration)
    decay_biases(estimate, tuning, duration)
    if not blocks.has_attitude:
        store_quaternion(estimate.attitude, attitude_of(dcm_ric_from_gcrf(motion(estimate.target_gcrf))))


@kernel
def add_process_noise(estimate: Estimate, tuning: FilterTuning, duration: float) -> None:
    add_random_acceleration(estimate, tuning, duration)
    add_bias_noise(estimate, tuning)
    if estimate.lag_cycles > 0:
        estimate.lag_cycles -= 1
        add_diagonal(estimate.covariance, POSITION, POSITION, estimate.lag_variance)
    if estimate.blocks.has_attitude:
        add_attitude_noise(estimate, tuning, duration)
    if estimate.blocks.spin:
        add_rotation_noise(estimate, tuning.target_rotation, duration)


@kernel
def predict(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """Advance the estimate and its covariance to the packet's time."""
    duration, estimate.time = sensors.time_s - estimate.time, sensors.time_s
    sense_burn(estimate, parameters, sensors, duration)
    move_estimate(estimate, parameters, sensors, duration)
    moving = estimate.blocks.moving
    propagate_states(estimate.covariance, estimate.state_count, moving, estimate.transition, estimate.work)
    add_process_noise(estimate, parameters.filter, duration)
    add_burn_errors(estimate, parameters.forces, duration)


@kernel
def linearise(
    which: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, shift: Vec3, update: Update
) -> bool:
    """One measurement, about the estimate with its relative position moved by `shift`. False if it is unusable."""
    blocks = estimate.blocks
    for row in range(3):
        for j in range(estimate.state_count):
            update.jacobian[row, j] = 0.0
    fill(update.turn_jacobian, 0.0)
    set_identity(update.bias_jacobian)
    if not _linearise_by(which, estimate, tuning, sensors, which, shift, update):
        return False
    for index in range(blocks.source_count):
        source = blocks.sources[index]
        add_bias_partials(update, which, source, update.jacobian, blocks.first[source])
    return True


@kernel
def _withhold_gain(estimate: Estimate, update: Update) -> None:
    blocks = estimate.blocks
    for index in range(blocks.source_count):
        source = blocks.sources[index]
        if not blocks.is_estimated[source]:
            consider(update, blocks.first[source], blocks.first[source] + SOURCE_SIZES[source])
    update.considered = estimate.state_count - blocks.corrected


@kernel
def _take(which: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket) -> int:
    """Process one reading, and return its status.

    Where the sensor asks for it, a reading that moves the estimate far is linearised again about the new position.
    Otherwise the first one, from tens of metres of error, leaves the filter sure of a wrong state.
    """
    update, correction = update_of(estimate, which), scratch_vector(MAX_STATES)
    prior, shift = vec(estimate.relative_ric), ZERO
    for _ in range(_MOST_PASSES):
        if not linearise(which, estimate, tuning, sensors, shift, update):
            return UNUSABLE
        weigh(estimate.covariance, estimate.state_count, update)
        _withhold_gain(estimate, update)
        state_correction(update, estimate.blocks.corrected, correction)
        before, shift = shift, vec(correction)
        if estimate.blocks.inertial:
            of_target = vec_at(correction, estimate.blocks.target)
            shift = dcm_ric_from_gcrf(motion(estimate.target_gcrf)) @ (shift - of_target)
        moved = shift - before
        if not update.resolution or dot(moved, moved) < _SETTLED * update.resolution * dot(prior, prior):
            break
    if not math.isfinite(update.distance_squared):
        return UNUSABLE
    if update.distance_squared > tuning.gate**2:
        return REJECTED
    correct(estimate, correction)
    joseph_update(estimate.covariance, estimate.state_count, update)
    return ACCEPTED


@kernel
def note_readings(estimate: Estimate, sensors: SensorPacket) -> int:
    """Mark those that are to be taken, and the others as absent. Returns how many measurements to look through."""
    before, estimate.taken = taken_span(estimate), 0
    for which in range(MEASUREMENT_COUNT):
        estimate.taken |= (flags_of(sensors)[_FLAGS[which]] and not estimate.ignored & _PARTS[which]) << which
    span = taken_span(estimate)
    for which in range(max(before, span)):
        update_of(estimate, which).status = ABSENT
    return span


@kernel
def take_measurements(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket) -> None:
    for which in range(note_readings(estimate, sensors)):
        if estimate.taken >> which & 1:
            update_of(estimate, which).status = _take(which, estimate, tuning, sensors)
