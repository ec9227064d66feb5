"""The filter of formats 1 to 3, so that what was verified or saved with it is recognised, and flies on.

It had states for a fixed list of biases, whether or not a scenario had them, and took any other bias for more noise.
"""

import math
from typing import Any

import numpy as np

from fsw.navigation.layout import declared_use, starts_of, wanted_blocks
from fsw.navigation.relative_motion import LTV, NONLINEAR
from fsw.parameters import ESTIMATED, FlightParameters
from telemetry_defs.dictionary.sensors import STATE_ORDER
from telemetry_defs.records import at_path, copy_of
from telemetry_defs.suite import SOURCES

_SOURCES = {source.name: source for source in SOURCES}
_LENGTH_BIASES = STATE_ORDER[2][1:]  # one field held their three values
_SCREENED_ORDER = (0, 1, 2, 6, 3, 4, 5)  # the gyro came after the GPS receivers


def fixed_blocks(attitude: bool, inertial: bool, three_body: bool) -> dict[str, int]:
    """Each block's use, by its name."""
    rows = STATE_ORDER[: 3 if three_body else 2 if inertial else int(attitude)]
    return {name: declared_use(_SOURCES[name]) if name in _SOURCES else ESTIMATED for row in rows for name in row}


def fixed_blocks_of(parameters: FlightParameters) -> dict[str, int]:
    return fixed_blocks(
        parameters.filter.estimates_attitude, parameters.filter.inertial, parameters.forces.earth_moon.on
    )


def as_of_format_3(parameters: FlightParameters) -> FlightParameters:
    """The parameters that the same scenario gave in format 3."""
    earlier = copy_of(parameters)
    tuning, kept = earlier.filter, fixed_blocks_of(parameters)
    earlier.work_per_cycle = 0
    earlier.model = LTV if earlier.model == NONLINEAR else earlier.model
    sigmas = {}
    for source in SOURCES:
        model = at_path(tuning, source.tuning)
        sigmas[source.name], model.use = 0.0 if source.name in kept else float(model.sigma), 0
        if source.name not in kept and source.name != "lidar.misalignment":
            model.sigma = model.time_constant = 0.0

    def cover(record: Any, field: str, *names: str) -> None:
        record[field] = math.hypot(record[field], *(sigmas[name] for name in names))

    cover(tuning, "lidar_range_noise", "lidar.range_bias")
    cover(tuning.lidar_misalignment, "sigma", "lidar.angle_bias")
    if not tuning.estimates_attitude:
        tuning.lidar_angle_noise = math.hypot(tuning.lidar_angle_noise, tuning.lidar_misalignment.sigma)
    cover(tuning, "position_noise", "position.bias")
    cover(tuning, "camera_noise", "camera.misalignment")
    for sensor, field in (("gyro", "gyro_rate_error"), ("accelerometer", "accelerometer_scale_error")):
        cover(tuning, field, f"{sensor}.scale", f"{sensor}.markov_scale", f"{sensor}.misalignment")
        cover(getattr(tuning, f"{sensor}_bias"), "sigma", f"{sensor}.constant_bias")
    for field in ("burn_proportional_noise", "burn_proportional_bias"):
        cover(tuning, field, "thrusters.scale", "thrusters.misalignment")
    for field in ("burn_noise", "burn_bias"):
        cover(tuning, field, "thrusters.bias")
    cover(tuning.main_engine, "proportional_noise", "main_engine.scale", "main_engine.misalignment")
    cover(tuning.main_engine, "noise", "main_engine.bias")
    return earlier


def migrated_state(values: dict[str, Any], parameters: FlightParameters, fresh_health: Any) -> dict[str, Any]:
    """Convert the `state` of a snapshot of formats 1 to 3 to the present format."""
    estimate, health = dict(values["estimate"]), dict(values["health"])
    before = starts_of(fixed_blocks_of(parameters))
    kept = [*range(6), *(state for name in starts_of(wanted_blocks(parameters.filter)) for state in before[name])]
    if estimate["state_count"] != 6 + sum(map(len, before.values())):
        raise ValueError("it has the states of another filter")
    estimate["state_count"] = len(kept)
    estimate["covariance"] = np.array(estimate["covariance"], float)[np.ix_(kept, kept)]
    for name, bias in zip(_LENGTH_BIASES, estimate.pop("length_biases", [0.0] * 3), strict=True):
        estimate[_SOURCES[name].field] = [bias, 0.0, 0.0]
    health["signature"] = [health["signature"][state] for state in kept]
    for key in ("repeats", "last_readings"):
        health[key] = [health[key][row] for row in _SCREENED_ORDER] + health[key][len(_SCREENED_ORDER) :]
    padded = {key: rows + fresh_health[key][len(rows) :].tolist() for key, rows in health.items() if type(rows) is list}
    return values | {"estimate": estimate, "health": health | padded}
