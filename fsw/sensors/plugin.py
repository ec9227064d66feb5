"""The sensors that plug-ins add. Partials that a plug-in does not give are central differences of its prediction."""

import math

import numpy as np

from fsw.astro.frames import frame_turn
from fsw.astro.matrices import block, unit_motion
from fsw.astro.rotations import body_axes, turn, wrap_angle
from fsw.astro.vectors import IDENTITY, ZERO, Mat3, Motion, Vec3, motion, norm, product, store, vec
from fsw.kernels.foreign import GIVEN_LENGTH, RESULT_LENGTH
from fsw.kernels.kernel import Matrix, Vector, kernel, on_demand
from fsw.kernels.memory import member_reader, numbers_of, offsets, places
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.core import Update
from fsw.navigation.partials import add_by_relative, add_by_turn
from fsw.navigation.state import Estimate, bias_of, sensor_axes
from fsw.parameters import FilterTuning
from fsw.plugins.calls import PREDICT, RELATIVE, TARGET, ask, ask_jacobian, give_axes, give_keys, give_state
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import SLOTS
from telemetry_defs.plugin_records import PluginSensor
from telemetry_defs.suite import measurement_number, source_number

_FIRST = measurement_number(SLOTS[0].name)
_PARTS, _part_at = offsets(FilterTuning, (f"{slot.name}.part" for slot in SLOTS)), member_reader(PluginSensor)
_NOISES = places(FilterTuning, (f"{slot.name}.noise_x" for slot in SLOTS))
_VALUES = places(SensorPacket, (f"{slot.name}_values" for slot in SLOTS))
_BIASES = np.array([source_number(f"{slot.name}.bias_x") for slot in SLOTS])
_MISALIGNMENTS = np.array([source_number(f"{slot.name}.misalignment") for slot in SLOTS])

# Steps of the differences: rad, or a share of the range; m/s; and m of the target's orbit.
ANGLE_STEP, SPEED_STEP, _ORBIT_STEP = 1e-5, 1e-4, 1.0
_BY_TURN, _BY_TARGET = 6, 9  # columns, after those by the relative state


@kernel
def _difference(part: PluginSensor, value: int, above: float, below: float) -> float:
    return wrap_angle(above - below) if part.angles >> value & 1 else above - below


@kernel
def differentiate(part: PluginSensor, given: Vector, axes: Mat3, first: int, end: int, out: Matrix) -> None:
    """Fill those columns of the partials: by the relative state, by a turn of the axes, and by the target's state."""
    above, below = scratch_vector(RESULT_LENGTH), scratch_vector(RESULT_LENGTH)
    reach = ANGLE_STEP * max(norm(vec(given[RELATIVE:])), 1e-3)
    steps = (reach, SPEED_STEP, ANGLE_STEP, _ORBIT_STEP, 10.0 * SPEED_STEP)
    for column in range(first, end):
        step, place = steps[column // 3], RELATIVE + column if column < _BY_TURN else TARGET + column - _BY_TARGET
        held = given[place]
        for nudge, result in ((step, above), (-step, below)):
            if _BY_TURN <= column < _BY_TARGET:
                give_axes(given, product(body_axes(turn(IDENTITY[column - _BY_TURN] * nudge)), axes))
            else:
                given[place] = held + nudge
            ask(part.code, PREDICT, given, result)
        given[place] = held
        give_axes(given, axes)
        for value in range(part.value_count):
            out[value, column] = _difference(part, value, above[value], below[value]) / (2.0 * step)


@kernel
def _add_by_target(estimate: Estimate, partials: Matrix, axes: Mat3, update: Update) -> None:
    """A change of the target's state turns RIC too, while the sensor stays as it is among the stars."""
    for column in range(6):
        turned = block(partials, 0, _BY_TURN) @ (axes @ frame_turn(motion(estimate.target_gcrf), unit_motion(column)))
        for row in range(3):
            update.jacobian[row, estimate.blocks.target + column] += partials[row, _BY_TARGET + column] - turned[row]


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    slot, partials = which - _FIRST, scratch_matrix(3, 15)
    part, given, result = _part_at(tuning, _PARTS[slot]), scratch_vector(GIVEN_LENGTH), scratch_vector(RESULT_LENGTH)
    if not 1 <= part.value_count <= 3:
        return False
    axes = sensor_axes(estimate, bias_of(estimate, _MISALIGNMENTS[slot]))
    relative = motion(estimate.relative_ric) + Motion(shift, ZERO)
    give_state(given, estimate.time, motion(estimate.target_gcrf), relative, 0.0)
    give_axes(given, axes)
    give_keys(given, part.numbers)
    if part.has_jacobian:
        ask_jacobian(part, given, partials)
    differentiate(part, given, axes, _BY_TURN * part.has_jacobian, _BY_TARGET + 6 * estimate.blocks.inertial, partials)

    ask(part.code, PREDICT, given, result)
    carried, update.resolution = block(partials, 0, 0) @ shift, math.inf
    store(update.innovation, ZERO)
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0))
    for value in range(part.value_count):
        predicted, noise = (
            result[value] + bias_of(estimate, _BIASES[slot] + value)[0],
            numbers_of(tuning)[_NOISES[slot] + value],
        )
        update.innovation[value] = (
            _difference(part, value, numbers_of(sensors)[_VALUES[slot] + value], predicted) + carried[value]
        )
        update.noise_variance[value] = noise**2
        update.resolution = min(update.resolution, noise / (norm(vec(partials[value])) * norm(relative.position)))
    add_by_relative(estimate, partials, update)
    add_by_turn(estimate, block(partials, 0, _BY_TURN), update)
    if estimate.blocks.inertial:
        _add_by_target(estimate, partials, axes, update)
    return True
