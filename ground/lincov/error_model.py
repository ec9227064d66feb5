"""The true errors, as states and noises of the augmented covariance."""

import math

import numpy as np

from fsw.navigation.estimate import ATTITUDE, GYRO_BIAS, LIDAR_MISALIGNMENT, STAR_TRACKER_MISALIGNMENT
from ground.lincov.engine import DISPERSION, ERROR, MAX_SIZE, Augmented, Column
from sim.parameters import TruthParameters
from telemetry_defs.records import Record


class ErrorModel(Record):
    errs_on_command: bool  # proportional burn error follows the commanded burn, not the planned one
    decay: Column  # of each unestimated error in one cycle
    noise: Column  # variance that one cycle adds to each state, besides the random acceleration

    # Where each error that the filter does not estimate starts; 0 if the scenario has none.
    lidar_range_bias: int
    lidar_misalignment: int
    position_bias: int
    camera_misalignment: int
    gyro_scale: int
    gyro_misalignment: int
    thrust_bias: int
    thrust_scale: int
    thrust_misalignment: int


def start_covariance(world: TruthParameters, states: int, errs_on_command: bool) -> tuple[Augmented, ErrorModel]:
    """The filter starts on the nominal, so the first navigation error is the dispersion. Stastny, eq. 4.95."""
    model = ErrorModel.new(errs_on_command=errs_on_command, decay=np.ones(MAX_SIZE))
    augmented = Augmented.new(mapping=np.eye(MAX_SIZE))
    cycle = 1.0 / world.rate_hz
    initial = np.diag(np.r_[world.start.position_sigma, world.start.velocity_sigma] ** 2)
    for row in (DISPERSION, ERROR):
        for column in (DISPERSION, ERROR):
            augmented.covariance[row : row + 6, column : column + 6] = initial

    def add_markov(first: int, length: int, sigma: float, time_constant: float) -> None:
        decay = math.exp(-cycle / time_constant) if sigma else 1.0
        for i in range(first, first + length):
            augmented.covariance[i, i] = sigma**2
            model.decay[i], model.noise[i] = decay, sigma**2 * (1.0 - decay**2)

    lidar, gyro, tracker, thrusters = world.lidar, world.gyro, world.star_tracker, world.thrusters
    if not world.ideal_attitude:
        add_markov(ERROR + ATTITUDE, 3, world.start.attitude_sigma, math.inf)
        model.noise[ERROR + ATTITUDE : ERROR + ATTITUDE + 3] = gyro.random_walk**2 * cycle
        add_markov(ERROR + GYRO_BIAS, 3, gyro.bias, gyro.time_constant)
        add_markov(ERROR + STAR_TRACKER_MISALIGNMENT, 3, tracker.misalignment, tracker.time_constant)
        add_markov(ERROR + LIDAR_MISALIGNMENT, 3, lidar.misalignment, lidar.time_constant)

    unestimated = {
        "lidar_range_bias": (1, lidar.range_bias, lidar.time_constant),
        "lidar_misalignment": (3, lidar.misalignment if world.ideal_attitude else 0.0, lidar.time_constant),
        "position_bias": (3, world.position.bias, world.position.time_constant),
        "camera_misalignment": (3, world.camera.misalignment, world.camera.time_constant),
        "gyro_scale": (3, gyro.scale_error, math.inf),
        "gyro_misalignment": (3, gyro.misalignment, math.inf),
        "thrust_bias": (3, thrusters.bias, math.inf),
        "thrust_scale": (3, thrusters.scale_error, math.inf),
        "thrust_misalignment": (3, thrusters.misalignment, math.inf),
    }
    size = ERROR + states
    for name, (length, sigma, time_constant) in unestimated.items():
        if sigma > 0.0:
            setattr(model, name, size)
            add_markov(size, length, sigma, time_constant)
            size += length
    augmented.state_count = size
    return augmented, model
