"""What the thrusters and the wheels cannot do, whatever they are told."""

import math

from fsw.astro.vectors import Vec3, clipped, cross, norm, store, vec
from fsw.kernels.kernel import Vector, kernel
from sim.parameters import Actuator

_ROUNDING = 1e-9


@kernel
def opens_valve(thrusters: Actuator, command: Vec3) -> bool:
    return not norm(command) < thrusters.least * (1.0 - _ROUNDING)


@kernel
def limit_thrust(thrusters: Actuator, command: Vec3) -> Vec3:
    return command * (thrusters.most / norm(command)) if 0.0 < thrusters.most < norm(command) else command


@kernel
def _clip(value: Vec3, limit: float) -> Vec3:
    return clipped(value, limit if limit > 0.0 else math.inf)


@kernel
def limit_torque(torquers: Actuator, torque: Vec3, momentum: Vector, rate: Vec3, duration: float) -> Vec3:
    """The torque on the body. A wheel on each axis takes up its opposite, and the gyroscopic torque."""
    if not torquers.most_momentum:
        return _clip(torque, torquers.most) if torquers.most else torque
    stored = vec(momentum)
    gyroscopic = cross(rate, stored)
    store(momentum, _clip(stored - _clip(torque + gyroscopic, torquers.most) * duration, torquers.most_momentum))
    return (stored - vec(momentum)) / duration - gyroscopic
