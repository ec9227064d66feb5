"""The process model of the target's rotation, where the filter estimates it.

A free target follows Euler's equations with the gravity gradient. The errors of its inertia are those of the second
moments of its mass, each as a share: any such errors under 1 leave a body that can exist.
"""

import math

from fsw.astro.bodies import mu_of
from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.matrices import add_block, add_diagonal, add_random_walk, block
from fsw.astro.rotations import attitude_of, body_axes, compose, quaternion, store_quaternion, turn, turn_between
from fsw.astro.vectors import (
    IDENTITY,
    Mat3,
    Motion,
    Vec3,
    cross,
    cross_matrix,
    dot,
    motion,
    norm,
    product,
    store,
    unit,
    vec,
)
from fsw.kernels.kernel import Vector, kernel, on_demand
from fsw.navigation.core import invert_symmetric
from fsw.navigation.state import Estimate
from fsw.parameters import FlightParameters, TargetRotation

_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))  # of principal axes, for each of the inertia's errors
_LARGEST_ERROR = 0.9
_LARGEST_TURN_RAD, _MOST_STEPS = 0.03, 1000
# Beyond the first variance [rad^2], summed over the axes, errors in attitude are too large to be linear. Once the
# rotation has been known well, the filter leans on fine correlations, and those hold only up to the second.
_LOST_FROM, _DRIFTED_FROM, LOST_VARIANCE = 0.5, 0.005, 1.0
_KNOWN_SHARE, _KNOWN_FOR_S = 0.1, 10.0


@kernel
def _inertia_change(rotation: TargetRotation, error: int, vector: Vec3) -> Vec3:
    """The inertia's partial by one of its errors, times a vector."""
    first, second = vec(rotation.mass_axes[_PAIRS[error][0]]), vec(rotation.mass_axes[_PAIRS[error][1]])
    return vector * dot(first, second) - (first * dot(second, vector) + second * dot(first, vector)) * 0.5


@kernel
def _inertia(rotation: TargetRotation, errors: Vector) -> Mat3:
    x, y, z = block(rotation.inertia, 0, 0)
    for error in range(6 if rotation.inertia_sigma else 0):
        share = min(max(errors[error], -_LARGEST_ERROR), _LARGEST_ERROR)
        x += _inertia_change(rotation, error, IDENTITY.x) * share
        y += _inertia_change(rotation, error, IDENTITY.y) * share
        z += _inertia_change(rotation, error, IDENTITY.z) * share
    return Mat3(x, y, z)


@kernel
def _torque(inertia: Mat3, rate: Vec3, up: Vec3) -> Vec3:
    """Gyroscopic, and of the gravity gradient. `up` is scaled by the root of its strength."""
    return cross(inertia @ rate, rate) - cross(inertia @ up, up)


@kernel
def _scaled_up(estimate: Estimate, parameters: FlightParameters, position_gcrf: Vec3) -> Vec3:
    strength = 3.0 * mu_of(parameters.forces.primary) / norm(position_gcrf) ** 3 * parameters.forces.gravity_gradient
    return body_axes(quaternion(estimate.target_attitude)) @ unit(position_gcrf) * math.sqrt(strength)


@kernel
def target_spin_up(estimate: Estimate, parameters: FlightParameters) -> Vec3:
    """[rad/s^2, its body axes] of a free target, as estimated now."""
    inertia = _inertia(parameters.filter.target_rotation, estimate.target_inertia_errors)
    up = _scaled_up(estimate, parameters, vec(estimate.target_gcrf))
    return invert_symmetric(inertia) @ _torque(inertia, vec(estimate.target_rate_body), up)


@kernel
def _by_vector(inertia: Mat3, inverse: Mat3, vector: Vec3) -> Mat3:
    """Partials of the inverse times (I v) x v, by v."""
    turning, spinning = cross_matrix(inertia @ vector), product(cross_matrix(vector), inertia)
    return product(inverse, Mat3(turning.x - spinning.x, turning.y - spinning.y, turning.z - spinning.z))


@kernel
def _add_free_partials(estimate: Estimate, rotation: TargetRotation, inertia: Mat3, up: Vec3, duration: float) -> None:
    """The largest terms are taken to second order in the duration."""
    out, first, rate = estimate.transition, estimate.blocks.spin, vec(estimate.target_rate_body)
    inverse, half_square = invert_symmetric(inertia), 0.5 * duration**2
    by_rate, by_turn = _by_vector(inertia, inverse, rate), product(_by_vector(inertia, inverse, up), cross_matrix(-up))
    add_block(out, first, first, body_axes(turn(rate * duration)), 1.0)
    add_block(out, first, first, by_turn, half_square)
    add_diagonal(out, first, first + 3, duration)
    add_block(out, first, first + 3, cross_matrix(-rate), half_square)
    add_block(out, first, first + 3, by_rate, half_square)
    add_block(out, first + 3, first, by_turn, duration)
    add_diagonal(out, first + 3, first + 3, 1.0)
    add_block(out, first + 3, first + 3, by_rate, duration)
    add_block(out, first + 3, first + 3, product(by_rate, by_rate), half_square)
    spin_up = inverse @ _torque(inertia, rate, up)
    for error in range(6 if estimate.blocks.inertia else 0):
        torque = cross(_inertia_change(rotation, error, rate), rate) - cross(_inertia_change(rotation, error, up), up)
        change, column = inverse @ (torque - _inertia_change(rotation, error, spin_up)), estimate.blocks.inertia + error
        later = change * duration + by_rate @ change * half_square
        for k in range(3):
            out[first + k, column], out[first + 3 + k, column] = change[k] * half_square, later[k]
        out[column, column] = 1.0


@kernel
def _tumble(estimate: Estimate, parameters: FlightParameters, before: Motion, duration: float) -> None:
    """By the midpoint rule."""
    rotation, rate = parameters.filter.target_rotation, vec(estimate.target_rate_body)
    inertia = _inertia(rotation, estimate.target_inertia_errors)
    inverse, stride = invert_symmetric(inertia), vec(estimate.target_gcrf) - before.position
    _add_free_partials(estimate, rotation, inertia, _scaled_up(estimate, parameters, before.position), duration)
    steps = max(math.ceil(min(duration * max(norm(rate) / _LARGEST_TURN_RAD, 0.1), _MOST_STEPS)), 1)
    step = duration / steps
    for index in range(steps):
        up = _scaled_up(estimate, parameters, before.position + stride * ((index + 0.5) / steps))
        up += cross(up, rate) * (0.5 * step)
        middle = rate + inverse @ _torque(inertia, rate, up) * (0.5 * step)
        spin_up = inverse @ _torque(inertia, middle, up)
        angle = (rate + spin_up * (0.5 * step)) * step + cross(rate, spin_up) * (step**3 / 12.0)
        store_quaternion(estimate.target_attitude, compose(quaternion(estimate.target_attitude), turn(angle)))
        rate += spin_up * step
        store(estimate.target_spin_up, spin_up)
    store(estimate.target_rate_body, rate)


@kernel
def _hold(estimate: Estimate, rotation: TargetRotation, before: Motion, duration: float) -> None:
    """Its offset from the held attitude and the rate of that are stepped by the trapezoidal rule, which is stable."""
    attitude, now = quaternion(estimate.target_attitude), motion(estimate.target_gcrf)
    held, axes = quaternion(rotation.held_attitude), dcm_ric_from_gcrf(before)
    offset = turn_between(compose(attitude_of(axes), held), attitude)
    turning = body_axes(attitude) @ (axes.z * rate_ric(before).z)
    drift = vec(estimate.target_rate_body) - turning
    spring, damper = 0.25 * rotation.stiffness * duration**2, 0.5 * rotation.damping * duration
    share = 1.0 / (1.0 + damper + spring)
    a, b = (1.0 + damper - spring) * share, duration * share
    c, d = -rotation.stiffness * duration * share, (1.0 - damper - spring) * share
    axes = dcm_ric_from_gcrf(now)
    attitude = compose(compose(attitude_of(axes), held), turn(offset * a + drift * b))
    store_quaternion(estimate.target_attitude, attitude)
    store(estimate.target_rate_body, offset * c + drift * d + body_axes(attitude) @ (axes.z * rate_ric(now).z))

    # An error in the attitude also turns the frame's rate in body axes.
    out, first, skew = estimate.transition, estimate.blocks.spin, cross_matrix(turning)
    for row, column, plain, skewed in ((0, 0, a, -b), (0, 3, b, 0.0), (3, 0, c, a - d), (3, 3, d, b)):
        add_diagonal(out, first + row, first + column, plain)
        add_block(out, first + row, first + column, skew, skewed)
    add_block(out, first + 3, first, product(skew, skew), -b)


@on_demand
def propagate_rotation(estimate: Estimate, parameters: FlightParameters, before: Motion, duration: float) -> None:
    """Once the target's orbit has moved on from `before`. Adds to a zeroed transition matrix."""
    if parameters.filter.target_rotation.holds:
        _hold(estimate, parameters.filter.target_rotation, before, duration)
    else:
        _tumble(estimate, parameters, before, duration)


@kernel
def lost_rate_variance(estimate: Estimate, rotation: TargetRotation) -> float:
    rate, sigma = vec(estimate.target_rate_body), vec(rotation.rate_sigma)
    return float(dot(rate, rate) + dot(sigma, sigma))


@on_demand
def add_rotation_noise(estimate: Estimate, rotation: TargetRotation, duration: float) -> None:
    """Once the attitude is lost, it is taken to be any, and the rate to be about any axis, until a reading comes."""
    covariance, first = estimate.covariance, estimate.blocks.spin
    add_random_walk(covariance, first, first, rotation.rate_noise**2, duration)
    variance = covariance[first, first] + covariance[first + 1, first + 1] + covariance[first + 2, first + 2]
    rate = covariance[first + 3, first + 3] + covariance[first + 4, first + 4] + covariance[first + 5, first + 5]
    estimate.knew_target |= variance + rate * _KNOWN_FOR_S**2 < _KNOWN_SHARE * _DRIFTED_FROM
    estimate.lost_target = not rotation.holds and variance > (_DRIFTED_FROM if estimate.knew_target else _LOST_FROM)
    estimate.knew_target &= not estimate.lost_target
    if estimate.lost_target:
        for i in range(first, first + 6):
            for j in range(estimate.state_count):
                covariance[i, j] = covariance[j, i] = 0.0
        add_diagonal(covariance, first, first, LOST_VARIANCE)
        add_diagonal(covariance, first + 3, first + 3, lost_rate_variance(estimate, rotation))
