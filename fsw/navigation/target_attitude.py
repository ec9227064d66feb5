"""The target's predicted attitude, as a reference for pointing. Okasha (2012), eq. 5.25-5.27."""

from fsw.astro.bodies import mu_of
from fsw.astro.rotations import Quaternion, compose, inverse, quaternion, rotate, store_quaternion, turn
from fsw.astro.vectors import Vec3, cross, motion, norm, store, times, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.state import Estimate
from fsw.parameters import FlightParameters


@kernel
def _spin_up(parameters: FlightParameters, attitude: Quaternion, rate: Vec3, position_gcrf: Vec3) -> Vec3:
    inertia = vec(parameters.target_inertia)
    torque = cross(times(inertia, rate), rate)
    if parameters.forces.gravity_gradient:
        position = rotate(inverse(attitude), position_gcrf)
        torque += cross(position, times(inertia, position)) * (
            3.0 * mu_of(parameters.forces.primary) / norm(position) ** 5
        )
    return Vec3(torque.x / inertia.x, torque.y / inertia.y, torque.z / inertia.z)


@kernel
def propagate_target_attitude(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    """One step of the midpoint rule. Call it before the target's orbit is advanced."""
    position, velocity = motion(estimate.target_gcrf)
    attitude, rate = quaternion(estimate.target_attitude), vec(estimate.target_rate_body)
    half = 0.5 * duration
    middle_rate = rate + _spin_up(parameters, attitude, rate, position) * half
    middle = compose(attitude, turn(rate * half))
    spin_up = _spin_up(parameters, middle, middle_rate, position + velocity * half)
    store_quaternion(estimate.target_attitude, compose(attitude, turn(middle_rate * duration)))
    store(estimate.target_rate_body, rate + spin_up * duration)
