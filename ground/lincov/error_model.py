"""The true errors, as states and noises of the augmented covariance."""

import math
from typing import Any

import numpy as np

from fsw.navigation.estimate import (
    ACCELEROMETER_BIAS,
    ATTITUDE,
    GPS_BIASES,
    GYRO_BIAS,
    INERTIAL_STATES,
    LIDAR_BIAS,
    LIDAR_MISALIGNMENT,
    OPNAV_POINTING,
    RADIUS_BIASES,
    STAR_TRACKER_MISALIGNMENT,
    Estimate,
    inertial_spread,
)
from fsw.parameters import FlightParameters
from ground.lincov.engine import DISPERSION, ERROR, MAX_SIZE, TARGET_ERROR, Augmented, Column
from sim.parameters import Actuator, InertialSensor, TruthParameters
from telemetry_defs.records import Record

_Source = tuple[Any, Any]  # a triple's sigma and time constant: of each, one or three


class InertialSensorStates(Record):
    constant_bias: int
    scale: int
    markov_scale: int
    misalignment: int


class ErrorModel(Record):
    errs_on_command: bool  # proportional burn error follows the commanded burn, not the planned one
    resets: bool  # the target's inertial dispersion is reset at each trigger
    least_burn: float  # the minimum impulse, which the nominal flies without
    decay: Column  # of each unestimated error in one cycle
    noise: Column  # variance that one cycle adds to each state, besides the random acceleration

    # Where each error for which the filter has no state starts; 0 if the scenario has none.
    lidar_bias: int
    lidar_misalignment: int
    position_bias: int
    camera_misalignment: int
    thrust_bias: int
    thrust_scale: int
    thrust_misalignment: int
    main_bias: int
    main_scale: int
    main_misalignment: int
    gyro: InertialSensorStates
    accelerometer: InertialSensorStates
    burn_sum: int  # no error, but the delta-v of a finite burn so far


def start_covariance(
    parameters: FlightParameters, world: TruthParameters, estimate: Estimate, errs_on_command: bool, resets: bool
) -> tuple[Augmented, ErrorModel]:
    """The filter starts on the nominal, so the first navigation error is the dispersion. Stastny, eq. 4.95."""
    model = ErrorModel.new(errs_on_command=errs_on_command, resets=resets, decay=np.ones(MAX_SIZE))
    model.least_burn = parameters.actuators.min_delta_v
    augmented = Augmented.new(mapping=np.eye(MAX_SIZE), relative=np.eye(6, 12))
    states, cycle = int(estimate.state_count), 1.0 / world.rate_hz
    size, places = ERROR + states, np.r_[DISPERSION : DISPERSION + 6, ERROR : ERROR + 6]
    if states >= INERTIAL_STATES:
        augmented.target, size = size, size + 6
        chaser, target = np.split(inertial_spread(parameters.start), 2)
        spread = np.vstack([chaser, chaser, target, target])
        places = np.r_[places, size - 6 : size, TARGET_ERROR : TARGET_ERROR + 6]
    else:
        spread = np.tile(np.diag(np.r_[world.start.position_sigma, world.start.velocity_sigma]), (2, 1))
    augmented.covariance[np.ix_(places, places)] = spread @ spread.T

    def add_markov(first: int, sigma: Any, time_constant: Any) -> None:
        times = np.broadcast_to(time_constant, 3).tolist()
        axes = range(first, first + 3)
        decay = np.array([math.exp(-cycle / time) if np.any(sigma) and time else 1.0 for time in times])
        augmented.covariance[axes, axes] = np.square(sigma)
        model.decay[axes], model.noise[axes] = decay, np.square(sigma) * (1.0 - decay**2)

    in_filter, outside = _error_sources(world, states)
    for first, source in in_filter.items():
        add_markov(ERROR + first, *source)
    if states > ATTITUDE:
        model.noise[ERROR + ATTITUDE : ERROR + ATTITUDE + 3] = world.gyro.random_walk**2 * cycle
    for name, source in outside.items():
        if np.any(source[0]):
            sensor, _, field = name.rpartition(".")
            setattr(getattr(model, sensor) if sensor else model, field, size)
            add_markov(size, *source)
            size += 3
    if parameters.actuators.max_delta_v:
        model.burn_sum, size = size, size + 3
    augmented.state_count = size
    return augmented, model


def _error_sources(world: TruthParameters, states: int) -> tuple[dict[int, _Source], dict[str, _Source]]:
    """Those for which the filter has a state, by its place; and the others, by their name in the ErrorModel."""
    lidar, tracker, opnav, ranging = world.lidar, world.star_tracker, world.opnav, world.ranging
    misalignment = (lidar.misalignment, lidar.time_constant)
    lidar_bias = ([lidar.range_bias, lidar.angle_bias, lidar.angle_bias], lidar.time_constant)
    in_filter: dict[int, _Source] = {
        ATTITUDE: (world.start.attitude_sigma, math.inf),
        GYRO_BIAS: (world.gyro.bias, world.gyro.time_constant),
        STAR_TRACKER_MISALIGNMENT: (tracker.misalignment, tracker.time_constant),
        LIDAR_MISALIGNMENT: misalignment,
        ACCELEROMETER_BIAS: (world.accelerometer.bias, world.accelerometer.time_constant),
        LIDAR_BIAS: lidar_bias,
        OPNAV_POINTING: (opnav.pointing, opnav.time_constant),
        RADIUS_BIASES: (
            [opnav.earth_radius_bias, opnav.moon_radius_bias, ranging.range_bias],
            [opnav.time_constant, opnav.time_constant, ranging.time_constant],
        ),
    }
    for first, gps in ((GPS_BIASES, world.gps), (GPS_BIASES + 6, world.target_gps)):
        in_filter[first] = (gps.position_bias, gps.time_constant)
        in_filter[first + 3] = (gps.velocity_bias, gps.time_constant)
    outside: dict[str, _Source] = {
        "position_bias": (world.position.bias, world.position.time_constant),
        "camera_misalignment": (world.camera.misalignment, world.camera.time_constant),
        **_engine_sources("thrust", world.thrusters),
        **_engine_sources("main", world.main_engine),
        **_inertial_sources("gyro", world.gyro),
        **_inertial_sources("accelerometer", world.accelerometer),
    }
    if states <= LIDAR_MISALIGNMENT:
        outside["lidar_misalignment"] = misalignment
    if states <= LIDAR_BIAS:
        outside["lidar_bias"] = lidar_bias
    return {first: source for first, source in in_filter.items() if first < states}, outside


def _engine_sources(name: str, engine: Actuator) -> dict[str, _Source]:
    sigmas = {"bias": engine.bias, "scale": engine.scale_error, "misalignment": engine.misalignment}
    return {f"{name}_{key}": (sigma, engine.time_constant) for key, sigma in sigmas.items()}


def _inertial_sources(name: str, sensor: InertialSensor) -> dict[str, _Source]:
    return {
        f"{name}.constant_bias": (sensor.constant_bias, math.inf),
        f"{name}.scale": (sensor.scale_error, math.inf),
        f"{name}.markov_scale": (sensor.markov_scale_error, sensor.time_constant),
        f"{name}.misalignment": (sensor.misalignment, math.inf),
    }
