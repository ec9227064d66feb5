"""Attitude control. Okasha (2012), eq. 5.62-5.68."""

import math

from fsw.astro.vectors import Vec3, cross, norm, times, vec
from fsw.guidance.pointing import Aim
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters


@kernel
def _within(torque: Vec3, most: float) -> float:
    """The factor that brings a torque within the limit about each axis, and keeps its direction."""
    largest = max(abs(torque.x), abs(torque.y), abs(torque.z))
    return most / largest if 0.0 < most < largest else 1.0


@kernel
def within_torque(parameters: FlightParameters, torque: Vec3) -> Vec3:
    return torque * _within(torque, parameters.actuators.max_torque)


@kernel
def _slew_error(parameters: FlightParameters, error: Vec3) -> Vec3:
    """The attitude error, limited so that the slew stays within the wheels' momentum and their torque to brake."""
    limits, control = parameters.actuators, parameters.control
    rate = fastest = norm(error) * control.attitude_frequency / (2.0 * control.damping_ratio)
    if limits.max_slew_rate:
        fastest = min(fastest, limits.max_slew_rate)
    if limits.max_torque:
        fastest = min(fastest, math.sqrt(limits.max_torque / max(vec(parameters.chaser_inertia)) * norm(error)))
    return error * (fastest / rate) if fastest < rate else error


@kernel
def control_spin_up(parameters: FlightParameters, wanted: Aim, rate_body: Vec3) -> Vec3:
    """Angular acceleration [rad/s^2, body].

    The error is the whole angle, where eq. 5.63 takes half, so that the loop has the frequency asked for.
    """
    frequency = parameters.control.attitude_frequency
    spin_up = _slew_error(parameters, wanted.error) * frequency**2
    spin_up += (wanted.rate - rate_body) * (2.0 * parameters.control.damping_ratio * frequency)
    return spin_up * _within(times(vec(parameters.chaser_inertia), spin_up), parameters.actuators.max_torque)


@kernel
def control_torque(parameters: FlightParameters, wanted: Aim, rate_body: Vec3) -> Vec3:
    """Torque [N m, body], which also cancels the gyroscopic torque."""
    spin_up, inertia = control_spin_up(parameters, wanted, rate_body), vec(parameters.chaser_inertia)
    return within_torque(parameters, times(inertia, spin_up) + cross(rate_body, times(inertia, rate_body)))
