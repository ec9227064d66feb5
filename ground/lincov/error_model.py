"""The true errors, as states and noises of the augmented covariance."""

import math
from typing import Annotated, cast

import numpy as np

from fsw.navigation.layout import ATTITUDE, ForEachSource
from fsw.navigation.state import Estimate, inertial_spread, rotation_spread, start_spread
from fsw.parameters import FlightParameters, InitialState
from ground.errors import InputError
from ground.lincov.engine import DISPERSION, ERROR, MAX_SIZE, Augmented, Column
from sim.parameters import TruthParameters
from telemetry_defs.dictionary.sensors import AIR, ENGINES
from telemetry_defs.records import Array3, Array3x3, Array4, Floats, Record, at_path, copy_of
from telemetry_defs.suite import SOURCES


class ErrorModel(Record):
    errs_on_command: bool  # proportional burn error follows the commanded burn, not the planned one
    resets: bool  # the target's inertial dispersion is reset at each trigger
    least_burn: float  # the minimum impulse, which the nominal flies without
    decay: Column  # of each true bias in one cycle
    noise: Column  # variance that one cycle adds to each state, besides the random acceleration

    # Where the states of each bias start; 0 if it has none. Unless it is estimated, the first two are the same.
    error: ForEachSource  # truth minus estimate
    truth: ForEachSource  # separate only if the bias moves the chaser, or decays unlike the filter's model of it
    outside: ForEachSource  # those for which the filter has no state
    burn_sum: int  # no error, but the delta-v of a finite burn so far
    rotation_density: float  # of the target's angular acceleration
    torque_bias: int
    torque_scale: int  # and after it the misalignment

    # The covariance of the latest command. An analysis of one source is given that which all the sources cause.
    commanded: Array3x3
    is_given_commands: bool

    # Of the attitude loop, in the latest cycle.
    spin_up: Annotated[Floats, np.dtype((np.float64, (3, 21)))]  # by the estimated motion, attitude and target
    attitude: Array4  # from RIC
    rate_gain: float
    torque: Array3
    nozzle_torque: Array3  # the variance of the nozzles' angular impulse, as noise
    gravity_gradient: Array3x3  # partials of its angular acceleration by the attitude


def _decay(sigma: float, time_constant: float, cycle: float) -> float:
    return math.exp(-cycle / time_constant) if sigma and time_constant else 1.0


def start_covariance(
    parameters: FlightParameters, world: TruthParameters, estimate: Estimate, errs_on_command: bool, resets: bool
) -> tuple[Augmented, ErrorModel]:
    """The filter starts on the nominal, so the first navigation error is the dispersion. Stastny, eq. 4.95."""
    model = ErrorModel.new(errs_on_command=errs_on_command, resets=resets, decay=np.ones(MAX_SIZE))
    model.least_burn = parameters.actuators.min_delta_v
    augmented, blocks = Augmented.new(mapping=np.eye(MAX_SIZE), relative=np.eye(6, 12)), estimate.blocks
    size, places = ERROR + int(estimate.state_count), np.r_[DISPERSION : DISPERSION + 6, ERROR : ERROR + 6]
    if blocks.inertial:
        augmented.target, augmented.target_error, size = size, ERROR + blocks.target, size + 6
        chaser, target = np.split(inertial_spread(cast(InitialState, world.start)), 2)
        spread = np.vstack([chaser, chaser, target, target])
        places = np.r_[places, size - 6 : size, augmented.target_error : augmented.target_error + 6]
    else:
        spread = np.tile(start_spread(cast(InitialState, world.start)), (2, 1))
    augmented.covariance[np.ix_(places, places)] = spread @ spread.T
    if blocks.has_attitude:
        size = _add_attitude(augmented, model, world, size)
    if blocks.spin:
        size = _add_rotation(augmented, model, parameters, world, estimate, size)
    size = _add_biases(augmented, model, parameters, world, estimate, size)
    if parameters.actuators.max_delta_v:
        model.burn_sum, size = size, size + 3
    augmented.state_count = size
    return augmented, model


def _add_attitude(augmented: Augmented, model: ErrorModel, world: TruthParameters, size: int) -> int:
    """Add the chaser's true attitude and its torque bias, and return the new size."""
    augmented.attitude, size = size, size + 6
    both = np.r_[ERROR + ATTITUDE : ERROR + ATTITUDE + 3, size - 6 : size - 3]
    augmented.covariance[np.ix_(both, both)] = np.tile(np.eye(3), (2, 2)) * world.start.attitude_sigma**2
    model.noise[both[:3]] = world.gyro.random_walk**2 / world.rate_hz
    if world.torquers.bias:
        model.torque_bias, size = size, size + 3
        augmented.covariance[range(size - 3, size), range(size - 3, size)] = world.torquers.bias**2
    return size


def _add_rotation(
    augmented: Augmented,
    model: ErrorModel,
    parameters: FlightParameters,
    world: TruthParameters,
    estimate: Estimate,
    size: int,
) -> int:
    """Add the target's rotation, and return the new size. Motion in a deadband counts as the filter's oscillator."""
    true, rotation = world.target_rotation, copy_of(parameters.filter.target_rotation)
    rotation.attitude_sigma = math.sqrt(true.attitude_sigma**2 + true.deadband**2 / 3.0)
    rotation.rate_sigma, rotation.inertia_sigma = true.rate_sigma + true.swing_rate, true.inertia_sigma
    spread = np.tile(rotation_spread(rotation, estimate.target_rate_body), (2, 1))
    augmented.spin, augmented.spin_error, augmented.spin_count = size, ERROR + estimate.blocks.spin, len(spread) // 2
    both = np.add.outer([size, augmented.spin_error], np.arange(augmented.spin_count)).ravel()
    augmented.covariance[np.ix_(both, both)] = spread @ spread.T
    free = float(np.mean((world.environment.torque_noise / np.linalg.eigvalsh(true.inertia)) ** 2))
    model.rotation_density = 2.0 * rotation.damping * true.swing_rate**2 if true.holds else free
    return size + int(augmented.spin_count)


def _add_biases(
    augmented: Augmented,
    model: ErrorModel,
    parameters: FlightParameters,
    world: TruthParameters,
    estimate: Estimate,
    size: int,
) -> int:
    """Add the true biases that need states of their own, and return the new size."""
    cycle, blocks = 1.0 / world.rate_hz, estimate.blocks
    for number, source in enumerate(SOURCES):
        sigma, told, first = (
            at_path(world, source.sigma),
            at_path(parameters.filter, source.tuning),
            blocks.first[number],
        )
        decay = _decay(sigma, at_path(world, source.time_constant) if source.time_constant else 0.0, cycle)
        moves = source.owner in (*ENGINES, AIR) and blocks.is_estimated[number]
        error = truth = ERROR + first if first else 0
        if moves or (sigma and (not first or decay != _decay(told.sigma, told.time_constant, cycle))):
            truth, size = size, size + source.size
        if size + 9 > MAX_SIZE:  # a finite burn's sum and the torquers' errors may follow
            raise InputError(
                "too many biases have a time constant in the filter unlike the true one for LinCov to hold"
            )
        model.error[number], model.truth[number], model.outside[number] = error or truth, truth, 0 if first else truth
        for k in range(source.size if truth else 0):
            states = [(error or truth) + k, truth + k]
            augmented.covariance[np.ix_(states, states)] = sigma**2
            model.decay[states], model.noise[states] = decay, sigma**2 * (1.0 - decay**2)
    return size
