"""The filter with its states in fixed slots, where a caller chooses the kind of filter by giving `state_count`."""

from typing import Any, Self

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import add_block, add_diagonal, add_random_walk, block, fill
from fsw.astro.vectors import Mat3, Vec3, cross_matrix, motion, product, store, vec
from fsw.astro.wide import transform_wide
from fsw.format_3 import fixed_blocks
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.motion.models import choose_motion, set_motion
from fsw.navigation import state
from fsw.navigation.biases import markov_decay
from fsw.navigation.core import Update
from fsw.navigation.ekf import propagate_motion
from fsw.navigation.layout import ATTITUDE, POSITION, VELOCITY as VELOCITY, lay_out, starts_of
from fsw.navigation.state import Estimate as LaidOut
from fsw.parameters import FilterTuning, FlightParameters, MarkovModel
from telemetry_defs.dictionary.sensors import STATE_ORDER
from telemetry_defs.records import at_path, copy_of
from telemetry_defs.suite import SOURCES

GYRO_BIAS, STAR_TRACKER_MISALIGNMENT, LIDAR_MISALIGNMENT, TARGET_POSITION, TARGET_VELOCITY = range(9, 24, 3)
ACCELEROMETER_BIAS, CONSIDERED, LIDAR_BIAS, GPS_BIASES = 24, 27, 27, 30
OPNAV_POINTING, RADIUS_BIASES, RANGE_BIAS = 42, 45, 47
RELATIVE_STATES, INERTIAL_STATES, CISLUNAR_STATES = 18, 42, 48

_KINDS = {
    ATTITUDE: ("linear", fixed_blocks(False, False, False)),
    RELATIVE_STATES: ("linear", fixed_blocks(True, False, False)),
    INERTIAL_STATES: ("two_orbits", fixed_blocks(True, True, False)),
    CISLUNAR_STATES: ("three_body", fixed_blocks(True, True, True)),
}
_SLOTS = starts_of(_KINDS[CISLUNAR_STATES][1])
_OF_VEHICLES = [source for source in SOURCES if source.name in STATE_ORDER[1] + STATE_ORDER[2]]


def follow_count(estimate: LaidOut) -> None:
    """Lay the states out anew, if the caller has set `state_count`."""
    blocks = estimate.blocks
    ends = (first + source.size for source, first in zip(SOURCES, blocks.first, strict=True) if first)
    if estimate.state_count != max([blocks.moving, *ends]) and estimate.state_count in _KINDS:
        name, wanted = _KINDS[estimate.state_count]
        set_motion(blocks, name)
        lay_out(blocks, wanted)


def in_fixed_slots(estimate: LaidOut) -> LaidOut:
    """A copy, whose partials come out in the fixed slots."""
    follow_count(copy := copy_of(estimate))
    copy.state_count = lay_out(
        copy.blocks, fixed_blocks(copy.blocks.has_attitude, copy.blocks.inertial, copy.earth_moon.on)
    )
    return copy


class Estimate(LaidOut):
    @classmethod
    def new(cls, **values: Any) -> Self:
        lengths = zip(_OF_VEHICLES[-3:], values.pop("length_biases", [0.0] * 3), strict=True)
        follow_count(estimate := super().new(**values | {source.field: [bias, 0.0, 0.0] for source, bias in lengths}))
        return estimate


def initialise(estimate: LaidOut, parameters: FlightParameters) -> None:
    choose_motion(estimate.blocks, parameters)
    has_attitude = parameters.filter.estimates_attitude or parameters.filter.inertial
    blocks = fixed_blocks(has_attitude, parameters.filter.inertial, parameters.forces.earth_moon.on)
    estimate.state_count = lay_out(estimate.blocks, blocks)
    state.start_on_nominal(estimate, parameters)


@kernel
def has_attitude(estimate: LaidOut) -> bool:
    return estimate.blocks.has_attitude


@kernel
def is_inertial(estimate: LaidOut) -> bool:
    return estimate.blocks.inertial


@kernel
def is_cislunar(estimate: LaidOut) -> bool:
    return estimate.blocks.coasts_in_hold


@kernel
def propagate_covariance(covariance: Matrix, size: int, transition: Matrix, work: Matrix) -> None:
    transform_wide(covariance, transition, work, size)


@kernel
def decay_state(estimate: LaidOut, bias: Vector, first: int, model: MarkovModel, duration: float) -> None:
    store(bias, vec(bias) * markov_decay(model, duration))
    add_diagonal(estimate.transition, first, first, markov_decay(model, duration))


@kernel
def add_markov_noise(covariance: Matrix, first: int, count: int, model: MarkovModel, duration: float) -> None:
    for i in range(first, first + count):
        covariance[i, i] += model.sigma**2 * (1.0 - markov_decay(model, duration) ** 2)


def propagate_vehicles(estimate: LaidOut, parameters: FlightParameters, duration: float) -> None:
    propagate_motion(estimate.blocks.motion, estimate, parameters, duration)
    for source in _OF_VEHICLES:
        if first := estimate.blocks.first[SOURCES.index(source)]:
            decay, states = (
                markov_decay(at_path(parameters.filter, source.tuning), duration),
                range(first, first + source.size),
            )
            getattr(estimate, source.field)[:] *= decay
            estimate.transition[states, states] = decay


def add_vehicle_noise(covariance: Matrix, tuning: FilterTuning, duration: float) -> None:
    for first in (POSITION, TARGET_POSITION):
        add_random_walk(covariance, first, first, 0.5 * tuning.accel_noise**2, duration)
    for source in _OF_VEHICLES:
        add_markov_noise(covariance, _SLOTS[source.name].start, source.size, at_path(tuning, source.tuning), duration)


@kernel
def sight_to_inertial(estimate: LaidOut, update: Update) -> None:
    by_relative = block(update.jacobian, 0, POSITION)
    by_chaser = product(by_relative, dcm_ric_from_gcrf(motion(estimate.target_gcrf)))
    for column, partials, factor in (
        (POSITION, by_relative, -1.0),
        (POSITION, by_chaser, 1.0),
        (estimate.blocks.target, by_chaser, -1.0),
    ):
        add_block(update.jacobian, 0, column, partials, factor)


@kernel
def chain_jacobian(by_sight: Mat3, sight: Vec3, dcm_sensor_from_ric: Mat3, update: Update) -> Mat3:
    by_turn = product(by_sight, cross_matrix(sight))
    fill(update.jacobian, 0.0)
    fill(update.turn_jacobian, 0.0)
    add_block(update.jacobian, 0, POSITION, product(by_sight, dcm_sensor_from_ric), -1.0)
    add_block(update.jacobian, 0, ATTITUDE, by_turn, 1.0)
    add_block(update.turn_jacobian, 0, 0, by_turn, 1.0)
    return by_turn
