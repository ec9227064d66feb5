"""Continuous translational control along a path that the target's port carries round."""

from fsw.astro.bodies import mu_of
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import Motion, Vec3
from fsw.control.translation_pd import pd_acceleration
from fsw.guidance.port import within_braking
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters


@kernel
def port_acceleration(parameters: FlightParameters, target: Motion, relative: Motion, wanted: Reference) -> Vec3:
    """[m/s^2, RIC]. A cycle's thrust comes at its start, so before it the chaser should lack half of that."""
    frequency, damping = parameters.control.port_frequency, parameters.control.damping_ratio
    mu = mu_of(parameters.forces.primary)
    needed = wanted.acceleration - natural_acceleration(target, Motion(wanted.position, wanted.velocity), mu)
    most = parameters.actuators.max_delta_v * parameters.rate_hz
    error = within_braking(wanted.position - relative.position, frequency, damping, most)
    later = Motion(wanted.position - error, relative.velocity + needed * (0.5 / parameters.rate_hz))
    return pd_acceleration(frequency, damping, target, later, wanted, mu)
