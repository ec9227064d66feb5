"""Runs a plug-in's filter: gives it the models, at the estimate and at its own points, and takes its answer.

A point that differs from the estimate only in biases is moved by the models' partials, which is nearly exact.
"""

import math

import numpy as np

from fsw.astro.matrices import block, copy_corner
from fsw.astro.rotations import quaternion, turn_between
from fsw.astro.vectors import ZERO, Vec3, dot, motion, store, store_motion, transpose, vec
from fsw.kernels.foreign import RESULT_LENGTH
from fsw.kernels.kernel import Vector, kernel, on_demand
from fsw.kernels.memory import numbers_of, places
from fsw.kernels.scratch import blank_matrix, scratch_vector
from fsw.navigation.burns import sense_burn
from fsw.navigation.core import ACCEPTED, REJECTED, UNUSABLE, Update, invert_symmetric, weigh
from fsw.navigation.ekf import add_process_noise, linearise, move_estimate, note_readings
from fsw.navigation.layout import ATTITUDE, SOURCE_SIZES
from fsw.navigation.pushes import add_burn_errors
from fsw.navigation.state import BEFORE_COVARIANCE, BIAS_PLACES, Estimate, correct, update_of
from fsw.parameters import FilterTuning, FlightParameters
from fsw.plugins.calls import POINTS, PROPAGATE, UPDATE, ask, give_keys, give_state
from fsw.plugins.filter_calls import COUNT, DURATION, FILTER_LENGTH, SIZE, take_belief, take_coast, take_reading
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.suite import MEASUREMENTS

_RELATIVE, _CHASER, _TARGET, _ATTITUDE = places(
    Estimate, ("relative_ric", "chaser_gcrf", "target_gcrf", "attitude")
).tolist()
_TURNED, _RATE, _INERTIA = places(Estimate, ("target_attitude", "target_rate_body", "target_inertia_errors")).tolist()
# Angles across a line of sight are on axes of the predicted line's, which differ from point to point.
_ACROSS = np.array([taken.reading.fields[0].kind == "direction" for taken in MEASUREMENTS])


@kernel
def _copy(source: Vector, out: Vector, length: int) -> None:
    for i in range(length):
        out[i] = source[i]


@kernel
def _call(tuning: FilterTuning, estimate: Estimate, function: int, given: Vector) -> float:
    """NaN if it fails."""
    result = scratch_vector(RESULT_LENGTH)
    give_state(given, estimate.time, motion(estimate.target_gcrf), motion(estimate.relative_ric), 0.0)
    ask(tuning.part.code, function, given, result)
    return float(result[0])


@kernel
def _offer(tuning: FilterTuning, estimate: Estimate, given: Vector) -> bool:
    """Give it the belief, and let it choose its points. False if it fails."""
    size = estimate.state_count
    given[SIZE], given[COUNT] = size, 2 * size + 1
    give_keys(given, tuning.part.numbers)
    belief = take_belief(given)
    copy_corner(estimate.covariance, belief.covariance, size)
    _copy(estimate.memory, belief.memory, len(belief.memory))
    for j in range(size):
        belief.correction[j] = 0.0
        for i in range(size):
            belief.work[i, j] = 0.0
        for i in range(2 * size + 1):
            belief.points[i, j] = 0.0
    count = _call(tuning, estimate, POINTS, given)
    given[COUNT] = count if 0.0 <= count <= 2 * size + 1 else 0.0
    return bool(given[COUNT] == count)


@kernel
def _accept(tuning: FilterTuning, estimate: Estimate, given: Vector, worked: bool) -> None:
    """A failure leaves the covariance NaN, for the last guard to find."""
    belief, total = take_belief(given), 0.0
    for i in range(estimate.state_count):
        total += belief.correction[i] + (0.0 if belief.covariance[i, i] >= 0.0 else math.nan)
        for j in range(i + 1):
            mean = 0.5 * (belief.covariance[i, j] + belief.covariance[j, i])
            estimate.covariance[i, j] = estimate.covariance[j, i] = mean
            total += mean
    _copy(belief.memory, estimate.memory, len(belief.memory))
    if worked and math.isfinite(total):
        correct(estimate, belief.correction)
    else:
        estimate.covariance[0, 0], estimate.failed_filter = math.nan, tuning.part.code


@kernel
def _moves(estimate: Estimate, point: Vector) -> bool:
    for j in range(estimate.blocks.moving):  # noqa: SIM110, a kernel has no generators
        if point[j] != 0.0:
            return True
    return False


@kernel
def _offset_from(centre: Vector, estimate: Estimate, out: Vector) -> None:
    """The inverse of `correct`. `centre` holds the numbers of the other estimate."""
    blocks, numbers = estimate.blocks, numbers_of(estimate)
    first = _CHASER if blocks.inertial else _RELATIVE
    store_motion(out, motion(numbers[first:]) - motion(centre[first:]))
    if blocks.inertial:
        store_motion(out[blocks.target :], motion(estimate.target_gcrf) - motion(centre[_TARGET:]))
    if blocks.has_attitude:
        store(out[ATTITUDE:], turn_between(quaternion(centre[_ATTITUDE:]), quaternion(estimate.attitude)))
    if blocks.spin:
        store(out[blocks.spin :], turn_between(quaternion(centre[_TURNED:]), quaternion(estimate.target_attitude)))
        store(out[blocks.spin + 3 :], vec(estimate.target_rate_body) - vec(centre[_RATE:]))
    if blocks.inertia:
        store_motion(out[blocks.inertia :], motion(estimate.target_inertia_errors) - motion(centre[_INERTIA:]))
    for index in range(blocks.source_count):
        source = blocks.sources[index]
        for k in range(SOURCE_SIZES[source]):
            out[blocks.first[source] + k] = numbers[BIAS_PLACES[source] + k] - centre[BIAS_PLACES[source] + k]


@kernel
def _predict(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket, given: Vector) -> None:
    tuning, size, numbers = parameters.filter, estimate.state_count, numbers_of(estimate)
    duration = given[DURATION] = sensors.time_s - estimate.time
    estimate.time = sensors.time_s
    sense_burn(estimate, parameters, sensors, duration)
    worked = _offer(tuning, estimate, given)
    points, coast, kept = take_belief(given).points, take_coast(given), blank_matrix(2, BEFORE_COVARIANCE)
    _copy(numbers, kept[0], BEFORE_COVARIANCE)
    move_estimate(estimate, parameters, sensors, duration)
    _copy(numbers, kept[1], BEFORE_COVARIANCE)
    copy_corner(estimate.transition, coast.transition, size)
    for row in range(len(points)):
        if _moves(estimate, points[row]):
            _copy(kept[0], numbers, BEFORE_COVARIANCE)
            correct(estimate, points[row])
            move_estimate(estimate, parameters, sensors, duration)
            _offset_from(kept[1], estimate, coast.points[row])
        else:
            for i in range(size):
                coast.points[row, i] = 0.0
                for j in range(estimate.blocks.moving, size):
                    coast.points[row, i] += coast.transition[i, j] * points[row, j]
    _copy(kept[1], numbers, BEFORE_COVARIANCE)
    copy_corner(coast.transition, estimate.transition, size)
    for i in range(size):
        for j in range(size):
            estimate.covariance[i, j] = 0.0
    add_process_noise(estimate, tuning, duration)
    add_burn_errors(estimate, parameters.forces, duration)
    copy_corner(estimate.covariance, coast.noise, size)
    _accept(tuning, estimate, given, worked and math.isfinite(_call(tuning, estimate, PROPAGATE, given)))


@kernel
def _read_at_points(
    which: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, given: Vector, update: Update
) -> None:
    """It leaves `update` as it is for the last of them."""
    points, reading, numbers = take_belief(given).points, take_reading(given), numbers_of(estimate)
    kept = blank_matrix(1, BEFORE_COVARIANCE)[0]
    _copy(numbers, kept, BEFORE_COVARIANCE)
    axes = block(update.turn_jacobian, 0, 0)
    for row in range(len(points)):
        is_read = _moves(estimate, points[row])
        if is_read:
            correct(estimate, points[row])
            is_read = linearise(which, estimate, tuning, sensors, ZERO, update)
            _copy(kept, numbers, BEFORE_COVARIANCE)
        there = vec(update.innovation)
        if _ACROSS[which]:
            across = axes @ (transpose(block(update.turn_jacobian, 0, 0)) @ Vec3(0.0, there.y, there.z))
            there = Vec3(there.x, across.y, across.z)
        for k in range(3):
            reading.points[row, k] = reading.innovation[k] - there[k] if is_read else 0.0
            for j in range(0 if is_read else estimate.state_count):
                reading.points[row, k] += reading.jacobian[k, j] * points[row, j]


@kernel
def _take(which: int, estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, given: Vector) -> int:
    """Process one reading, and return its status."""
    update, size = update_of(estimate, which), estimate.state_count
    if not linearise(which, estimate, tuning, sensors, ZERO, update):
        return UNUSABLE
    weigh(estimate.covariance, size, update)
    if not math.isfinite(update.distance_squared):
        return UNUSABLE
    worked, reading = _offer(tuning, estimate, given), take_reading(given)
    spread = invert_symmetric(block(update.weight, 0, 0))
    for k in range(3):
        reading.noise[k], reading.innovation[k] = update.noise_variance[k], update.innovation[k]
        store(reading.spread[k], spread[k])
        for j in range(size):
            reading.jacobian[k, j], reading.gain[j, k] = update.jacobian[k, j], update.gain[k, j]
    _read_at_points(which, estimate, tuning, sensors, given, update)
    linearise(which, estimate, tuning, sensors, ZERO, update)
    worked &= math.isfinite(_call(tuning, estimate, UPDATE, given))

    innovation, weight = vec(reading.innovation), invert_symmetric(block(reading.spread, 0, 0))
    store(update.innovation, innovation)
    store(update.innovation_variance, Vec3(reading.spread[0, 0], reading.spread[1, 1], reading.spread[2, 2]))
    update.distance_squared = dot(innovation, weight @ innovation)
    for k in range(3):
        store(update.weight[k], weight[k])
        for j in range(size):
            update.gain[k, j] = reading.gain[j, k]
    worked &= 0.0 <= update.distance_squared < math.inf
    if worked and update.distance_squared > tuning.gate**2:
        return REJECTED
    _accept(tuning, estimate, given, worked)
    return ACCEPTED if worked else UNUSABLE


@on_demand
def run_plugin_filter(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """In the place of the EKF's `predict` and `take_measurements`."""
    given = blank_matrix(1, FILTER_LENGTH)[0]
    _predict(estimate, parameters, sensors, given)
    for which in range(note_readings(estimate, sensors)):
        if estimate.taken >> which & 1:
            update_of(estimate, which).status = _take(which, estimate, parameters.filter, sensors, given)
