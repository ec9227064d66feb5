"""A scenario's sources of error, each by its key, and truth with some of them scaled."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ground.scenario.load import Scenario
from sim.parameters import TruthParameters
from telemetry_defs.records import at_path, copy_of

_ACTUATOR = {
    "proportional_noise": "proportional_noise",
    "scale_error": "scale_error",
    "misalignment_rad": "misalignment",
}
_ENGINE = _ACTUATOR | {"noise_m_s": "noise", "bias_m_s": "bias"}
_TORQUERS = _ACTUATOR | {"noise_n_m": "noise", "bias_n_m": "bias"}
_OTHERS = {
    "chaser.position_error_m": "start.position_sigma",
    "chaser.velocity_error_m_s": "start.velocity_sigma",
    "chaser.attitude_error_rad": "start.attitude_sigma",
    "target.position_error_m": "start.target_position_sigma",
    "target.velocity_error_m_s": "start.target_velocity_sigma",
    "target.attitude_error_rad": "target_rotation.attitude_sigma",
    "target.rate_error_deg_s": "target_rotation.rate_sigma",
    "target.inertia_error": "target_rotation.inertia_sigma",
    "environment.density_error": "air.density",
    "chaser.ballistic_error": "air.chaser",
    "target.ballistic_error": "air.target",
    "target.burn_error": "target_burns.error",
    "environment.accel_noise_m_s_sqrt_s": "environment.accel_noise",
    "environment.torque_noise_n_m_sqrt_s": "environment.torque_noise",
}


class ErrorSource(NamedTuple):
    key: str  # as `--set` takes it
    paths: tuple[str, ...]  # of its sigmas in truth's parameters


def _declared(scenario: Scenario) -> Iterator[ErrorSource]:
    file = scenario.file
    others: dict[str, tuple[str, ...]] = {key: (path,) for key, path in _OTHERS.items()}
    for name, mixing in (("chaser", scenario.world.start.mixing), ("target", scenario.world.start.target_mixing)):
        if mixing.any():  # correlated errors are one source
            position, velocity = others.pop(f"{name}.position_error_m"), others.pop(f"{name}.velocity_error_m_s")
            others[f"{name}.covariance"] = position + velocity
    yield from itertools.starmap(ErrorSource, others.items())
    yield ErrorSource("target.deadband_deg", ("target_rotation.deadband", "target_rotation.swing_rate"))
    for sensor in file.sensors.fitted():
        table = sensor.declared.name if getattr(file.sensors, sensor.declared.name) else "initial_fix"
        for error in sensor.declared.errors:
            paths = tuple(f"{sensor.slot.name}.{name}" for name in sensor.stored_as(error))
            yield ErrorSource(f"sensors.{table}.{error.name}", paths)
    torquers = "attitude_thrusters" if file.attitude_thrusters else "wheels"
    for table, record, keys in (
        ("thrusters", "thrusters", _ENGINE),
        ("main_engine", "main_engine", _ENGINE),
        ("thrusters", "nozzles", _ACTUATOR),
        (torquers, "torquers", _TORQUERS),
    ):
        yield from (ErrorSource(f"{table}.{key}", (f"{record}.{name}",)) for key, name in keys.items())


def error_sources(scenario: Scenario) -> list[ErrorSource]:
    """Those that are not zero."""
    return [each for each in _declared(scenario) if any(np.any(at_path(scenario.world, path)) for path in each.paths)]


def value_of(scenario: Scenario, key: str) -> Any:
    """As the scenario has it; None where it leaves the key out, and that has no plain default."""
    value: Any = scenario.file
    for name in key.split("."):
        value = getattr(value, name, None)
    return value


def scaled_world(world: TruthParameters, sources: Iterable[ErrorSource], factor: float) -> TruthParameters:
    """A seed gives it the same draws, times `factor`. What the filter is told does not change."""
    scaled = copy_of(world)
    for path in (path for source in sources for path in source.paths):
        owner, _, name = path.rpartition(".")
        at_path(scaled, owner)[name] *= factor
    return scaled
