"""Attitude control. Okasha (2012), eq. 5.62-5.68."""

from fsw.astro.kernel import kernel
from fsw.astro.vectors import Vec3, cross, times, vec
from fsw.guidance.pointing import Aim
from fsw.parameters import FlightParameters


@kernel
def control_spin_up(parameters: FlightParameters, wanted: Aim, rate_body: Vec3) -> Vec3:
    """Angular acceleration [rad/s^2, body].

    The error is the whole angle, where eq. 5.63 takes half, so that the loop has the frequency asked for.
    """
    frequency = parameters.control.attitude_frequency
    return wanted.error * frequency**2 + (wanted.rate - rate_body) * (
        2.0 * parameters.control.damping_ratio * frequency
    )


@kernel
def control_torque(parameters: FlightParameters, wanted: Aim, rate_body: Vec3) -> Vec3:
    """Torque [N m, body], which also cancels the gyroscopic torque."""
    spin_up, inertia = control_spin_up(parameters, wanted, rate_body), vec(parameters.chaser_inertia)
    return times(inertia, spin_up) + cross(rate_body, times(inertia, rate_body))
