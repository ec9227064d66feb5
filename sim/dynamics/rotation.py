"""A rigid body under gravity-gradient, aerodynamic and applied torques. Okasha (2012), eq. 5.6-5.13."""

import math
from typing import NamedTuple

from fsw.astro.bodies import mu_of
from fsw.astro.rotations import Quaternion, body_axes, compose, quaternion, store_quaternion
from fsw.astro.vectors import ZERO, Motion, Vec3, cross, norm, store, unit, vec
from fsw.kernels.kernel import inlined, kernel
from sim.dynamics.atmosphere import drag_in
from sim.dynamics.translation import LONGEST_STEP_S
from sim.noise import Stream, gaussian
from sim.parameters import Environment, Vehicle
from telemetry_defs.records import Array3, Array4, Record

_LARGEST_TURN_RAD = 0.1  # in one integration step
_MOST_STEPS = 1000


class Body(Record):
    attitude: Array4
    rate: Array3  # inertial, in body axes
    torque: Array3  # of the actuators and the air, held over the cycle
    disturbance: Stream


class _Spin(NamedTuple):
    attitude: Quaternion
    rate: Vec3


@inlined
def _slope(spin: _Spin, inertia: Vec3, torque: Vec3, position: Vec3, tide: float) -> _Spin:
    """Euler's equations about principal axes. The gravity gradient has the same form, with the other sign."""
    w, up = spin.rate, body_axes(spin.attitude) @ unit(position)
    spin_up = Vec3(  # the reciprocals are the same in each stage, so no stage waits for a division
        (torque.x + (inertia.y - inertia.z) * (w.y * w.z - tide * up.y * up.z)) * (1.0 / inertia.x),
        (torque.y + (inertia.z - inertia.x) * (w.z * w.x - tide * up.z * up.x)) * (1.0 / inertia.y),
        (torque.z + (inertia.x - inertia.y) * (w.x * w.y - tide * up.x * up.y)) * (1.0 / inertia.z),
    )
    return _Spin(compose(spin.attitude, Quaternion(0.0, w * 0.5)), spin_up)


@kernel
def _step(spin: _Spin, slope: _Spin, h: float) -> _Spin:
    q, dq = spin.attitude, slope.attitude
    return _Spin(Quaternion(q.scalar + dq.scalar * h, q.vector + dq.vector * h), spin.rate + slope.rate * h)


@kernel
def air_torque(
    vehicle: Vehicle, environment: Environment, attitude: Quaternion, state: Motion, time: float = 0.0
) -> Vec3:
    """[N m, body]: drag acts at the centre of pressure. Sievers, Zanetti and Woffinden, eq. 11."""
    arm = vec(vehicle.centre_of_pressure)
    if not environment.drag or arm == ZERO:
        return ZERO
    return cross(arm, body_axes(attitude) @ drag_in(environment, time, state, vehicle.ballistic)) * vehicle.mass


@kernel
def tumble(
    body: Body, environment: Environment, inertia: Vec3, torque: Vec3, start: Vec3, end: Vec3, duration: float
) -> None:
    """Turn for one cycle, in which the body moves from `start` to `end` [m, GCRF]."""
    torque += gaussian(body.disturbance, environment.torque_noise / math.sqrt(duration))
    tide = (
        3.0 * mu_of(environment.primary) / (0.5 * (norm(start) + norm(end))) ** 3
        if environment.gravity_gradient
        else 0.0
    )
    spin = _Spin(quaternion(body.attitude), vec(body.rate))
    longest = duration if environment.earth_moon.on and not environment.gravity_gradient else LONGEST_STEP_S
    pace = max(1.0 / longest, norm(spin.rate) / _LARGEST_TURN_RAD)
    steps = math.ceil(min(duration * pace, _MOST_STEPS))
    h, stride = duration / steps, (end - start) / float(steps)
    for _ in range(steps):
        k1 = _slope(spin, inertia, torque, start, tide)
        k2 = _slope(_step(spin, k1, h / 2.0), inertia, torque, start + stride * 0.5, tide)
        k3 = _slope(_step(spin, k2, h / 2.0), inertia, torque, start + stride * 0.5, tide)
        start += stride
        k4 = _slope(_step(spin, k3, h), inertia, torque, start, tide)
        spin = _step(spin, _step(_step(k1, k4, 1.0), _step(k2, k3, 1.0), 2.0), h / 6.0)
    store_quaternion(body.attitude, spin.attitude)
    store(body.rate, spin.rate)
