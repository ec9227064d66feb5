"""The target's true rotation, where it is uncertain, has a full inertia matrix, or is held in a deadband."""

import math

from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.matrices import add_block, block, symmetric_eigen
from fsw.astro.rotations import attitude_of, body_axes, compose, inverse, quaternion, rotate, store_quaternion, turn
from fsw.astro.vectors import IDENTITY, Mat3, Motion, Vec3, clipped, cross, product, store, times, transpose, vec
from fsw.kernels.kernel import kernel, on_demand
from fsw.kernels.scratch import scratch_matrix
from sim.dynamics.rotation import Body, tumble
from sim.noise import Stream, gaussian, uniform
from sim.parameters import TargetRotation, TruthParameters
from telemetry_defs.records import Array3, Array3x3, Array4, Record

_LARGEST_ERROR = 0.9  # of a second moment; with the next, the mass keeps some extent along every axis
_LARGEST_CORRELATION = 0.45


class TargetDraws(Record):
    attitude: Stream
    rate: Stream
    mass: Stream
    phase: Stream
    inertia: Array3x3
    principal: Array4  # turns vectors from its principal axes into the body's
    moments: Array3
    held: Array4  # in RIC
    phases: Array3  # of its swing about each axis, in turns


@kernel
def _draw_inertia(draws: TargetDraws, rotation: TargetRotation) -> None:
    """Along the nominal's principal axes, the second moments of the mass and their correlations are drawn."""
    moments, axes = symmetric_eigen(block(rotation.inertia, 0, 0))
    half, second = 0.5 * (moments.x + moments.y + moments.z), scratch_matrix(3, 3)
    sizes = clipped(gaussian(draws.mass, rotation.inertia_sigma), _LARGEST_ERROR)
    links = clipped(gaussian(draws.mass, 0.5 * rotation.inertia_sigma), _LARGEST_CORRELATION)
    for k in range(3):
        second[k, k] = max(half - moments[k], 0.0) * (1.0 + sizes[k])
    for k in range(3):
        i, j = (k + 1) % 3, (k + 2) % 3
        second[i, j] = second[j, i] = links[k] * math.sqrt(second[i, i] * second[j, j])
    add_block(draws.inertia, 0, 0, IDENTITY, second[0, 0] + second[1, 1] + second[2, 2])
    add_block(draws.inertia, 0, 0, product(transpose(axes), product(block(second, 0, 0), axes)), -1.0)
    moments, axes = symmetric_eigen(block(draws.inertia, 0, 0))
    store(draws.moments, moments)
    store_quaternion(draws.principal, attitude_of(Mat3(axes.x, axes.y, cross(axes.x, axes.y))))


@kernel
def _swing(rotation: TargetRotation, phase: float, time: float) -> tuple[float, float]:
    """The angle and the rate about one axis. With no draw it rests in the middle."""
    if not (rotation.deadband and phase):
        return 0.0, 0.0
    phase = (phase + rotation.swing_rate * time / (4.0 * rotation.deadband)) % 1.0
    return rotation.deadband * (1.0 - abs(4.0 * phase - 2.0)), math.copysign(rotation.swing_rate, 0.5 - phase)


@on_demand
def hold_attitude(body: Body, draws: TargetDraws, rotation: TargetRotation, orbit: Motion, time: float) -> None:
    x, y = _swing(rotation, draws.phases[0], time), _swing(rotation, draws.phases[1], time)
    z, axes = _swing(rotation, draws.phases[2], time), dcm_ric_from_gcrf(orbit)
    attitude = compose(compose(attitude_of(axes), quaternion(draws.held)), turn(Vec3(x[0], y[0], z[0])))
    store_quaternion(body.attitude, attitude)
    store(body.rate, Vec3(x[1], y[1], z[1]) + body_axes(attitude) @ (axes.z * rate_ric(orbit).z))


@on_demand
def start_target(body: Body, draws: TargetDraws, rotation: TargetRotation, orbit: Motion) -> None:
    """From the nominal attitude and rate, which `body` holds."""
    error = turn(gaussian(draws.attitude, rotation.attitude_sigma))
    store_quaternion(body.attitude, compose(quaternion(body.attitude), error))
    store(body.rate, vec(body.rate) + times(gaussian(draws.rate, 1.0), vec(rotation.rate_sigma)))
    _draw_inertia(draws, rotation)
    if rotation.holds:
        store_quaternion(draws.held, compose(quaternion(rotation.held_attitude), error))
        for k in range(3 if draws.phase.seeded else 0):
            draws.phases[k] = uniform(draws.phase)
        hold_attitude(body, draws, rotation, orbit, 0.0)


@on_demand
def tumble_freely(body: Body, draws: TargetDraws, world: TruthParameters, start: Vec3, end: Vec3) -> None:
    """For one cycle, in its principal axes."""
    principal = quaternion(draws.principal)
    store_quaternion(body.attitude, compose(quaternion(body.attitude), principal))
    store(body.rate, rotate(inverse(principal), vec(body.rate)))
    torque = rotate(inverse(principal), vec(body.torque))
    tumble(body, world.environment, vec(draws.moments), torque, start, end, 1.0 / world.rate_hz)
    store_quaternion(body.attitude, compose(quaternion(body.attitude), inverse(principal)))
    store(body.rate, rotate(principal, vec(body.rate)))
