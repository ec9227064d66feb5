"""What truth and the filter are told of the target's rotation."""

import math
from typing import Any

import numpy as np

from fsw.astro.rotations import turn
from fsw.astro.vectors import Vec3
from fsw.parameters import STEADY_ERROR_TIME_S
from ground.scenario.schema import ScenarioFile
from sim.parameters import TruthParameters

_LEAST_RATE_NOISE = 1e-7  # rad/s^1.5, for what the filter's model and its RIC frame leave out
_SWING_S = 100.0  # from one end of a deadband to the other, where the scenario gives no rate


def true_rotation(file: ScenarioFile) -> dict[str, Any]:
    """Nothing, where the scenario uses none of this."""
    target, level = file.target, file.sigma_level
    errors = (target.attitude_error_rad, *target.rate_error_deg_s, target.inertia_error)
    if not (
        any(errors) or target.holds_attitude or target.port or file.sensors.pose or np.ndim(target.inertia_kg_m2) > 1
    ):
        return {}
    held, deadband = turn(Vec3(*np.radians(target.attitude_deg))), math.radians(target.deadband_deg)
    swing_rate = math.radians(target.deadband_rate_deg_s or 0.0) or 2.0 * deadband / _SWING_S
    return {
        "on": True,
        "attitude_sigma": target.attitude_error_rad / level,
        "rate_sigma": np.radians(target.rate_error_deg_s) / level,
        "inertia": target.inertia,
        "inertia_sigma": target.inertia_error / level,
        "holds": target.holds_attitude,
        "held_attitude": np.multiply([held.scalar, *held.vector], target.holds_attitude),
        "deadband": deadband,
        "swing_rate": swing_rate,
    }


def _in_deadband(world: TruthParameters) -> dict[str, Any]:
    """The oscillator with the swing's variances of angle and rate, and as much noise as its reversals."""
    true = world.target_rotation
    variance, rate = true.attitude_sigma**2 + true.deadband**2 / 3.0, true.swing_rate
    damping = rate / true.deadband if true.deadband else 0.0
    return {
        "holds": True,
        "held_attitude": true.held_attitude,
        "attitude_sigma": math.sqrt(variance),
        "rate_sigma": [rate] * 3,
        "stiffness": rate**2 / variance if rate else 0.0,
        "damping": damping,
        "rate_noise": math.hypot(rate * math.sqrt(2.0 * damping), _LEAST_RATE_NOISE),
    }


def told_rotation(file: ScenarioFile, world: TruthParameters, air_torque: float) -> dict[str, Any]:
    """`air_torque` is the most that the air puts on the target."""
    true = world.target_rotation
    if not true.on or world.ideal_attitude:
        return {}
    told = {"on": True, "port": world.ports.target}
    if true.holds:
        return told | _in_deadband(world)
    moments, axes = np.linalg.eigh(true.inertia)
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), range(3)])  # so that every LAPACK gives the same signs
    # The product of the errors of the inertia and of the rate is more than the filter's partials can follow.
    rate = float(np.linalg.norm(world.target.rate_body))
    unmodelled = air_torque / moments[0] + 0.02 * true.inertia_sigma**2 * rate**2
    noises = world.environment.torque_noise / moments[0], unmodelled * math.sqrt(STEADY_ERROR_TIME_S), _LEAST_RATE_NOISE
    return told | {
        "attitude_sigma": true.attitude_sigma,
        "rate_sigma": true.rate_sigma,
        "rate_noise": math.hypot(*noises),
        "tumbles": any(file.target.rate_deg_s) or any(file.target.rate_error_deg_s),
        "inertia": true.inertia,
        "inertia_sigma": true.inertia_sigma,
        "mass_axes": (axes * np.sqrt(np.maximum(0.5 * moments.sum() - moments, 0.0))).T.round(12) + 0.0,
    }
