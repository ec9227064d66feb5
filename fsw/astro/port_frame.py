"""The frame of the target's docking port, as it moves and turns in RIC. Its x axis points out of the port.

A chaser's place in it is that of its own port, were it in the mated attitude. So at contact it is at the origin.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.rotations import Quaternion, body_axes, compose, quaternion, rotate, turn
from fsw.astro.vectors import Mat3, Motion, Vec3, cross, product, store, transpose, vec, vec_at
from fsw.kernels.kernel import Vector, kernel
from telemetry_defs.records import Floats
from telemetry_defs.vehicle_records import Port, Ports

StoredFrame = Annotated[Floats, np.dtype((np.float64, 18))]


class PortFrame(NamedTuple):
    """In RIC. It turns about the target's centre of mass."""

    axes: Mat3
    origin: Vec3  # the centre of mass of a mated chaser
    rate: Vec3  # rad/s, relative to RIC
    spin_up: Vec3


@kernel
def frame_of(stored: Vector) -> PortFrame:
    axes = Mat3(vec(stored), vec_at(stored, 3), vec_at(stored, 6))
    return PortFrame(axes, vec_at(stored, 9), vec_at(stored, 12), vec_at(stored, 15))


@kernel
def store_frame(stored: Vector, frame: PortFrame) -> None:
    for k in range(3):
        store(stored[3 * k :], frame.axes[k])
    store(stored[9:], frame.origin)
    store(stored[12:], frame.rate)
    store(stored[15:], frame.spin_up)


@kernel
def _place(port: Port) -> Vec3:
    """From its vehicle's centre of mass, in its own axes."""
    return body_axes(quaternion(port.frame)) @ vec(port.position)


@kernel
def mated_offset(ports: Ports) -> Vec3:
    """From the target's centre of mass to a mated chaser's, in the port's axes."""
    return _place(ports.target) - _place(ports.chaser)


@kernel
def port_frame(ports: Ports, target: Motion, attitude: Quaternion, rate_body: Vec3, spin_up_body: Vec3) -> PortFrame:
    """From the target's orbit, its attitude in GCRF, and its inertial rate and angular acceleration."""
    ric_from_gcrf = dcm_ric_from_gcrf(target)
    axes = product(body_axes(compose(attitude, quaternion(ports.target.frame))), transpose(ric_from_gcrf))
    rate, spin_up = ric_from_gcrf @ rotate(attitude, rate_body), ric_from_gcrf @ rotate(attitude, spin_up_body)
    turning = rate_ric(target)
    return PortFrame(axes, transpose(axes) @ mated_offset(ports), rate - turning, spin_up - cross(turning, rate))


@kernel
def frame_after(frame: PortFrame, duration: float) -> PortFrame:
    """If its angular acceleration stays as it is."""
    turned, rate = (
        turn((frame.rate + frame.spin_up * (0.5 * duration)) * duration),
        frame.rate + frame.spin_up * duration,
    )
    return PortFrame(product(frame.axes, body_axes(turned)), rotate(turned, frame.origin), rate, frame.spin_up)


@kernel
def ric_to_port(frame: PortFrame, relative: Motion) -> Motion:
    position, velocity = relative
    return Motion(frame.axes @ (position - frame.origin), frame.axes @ (velocity - cross(frame.rate, position)))


@kernel
def port_to_ric(frame: PortFrame, state: Motion) -> Motion:
    position = frame.origin + transpose(frame.axes) @ state.position
    return Motion(position, transpose(frame.axes) @ state.velocity + cross(frame.rate, position))


@kernel
def is_in_cone(ports: Ports, position: Vec3) -> bool:
    """Whether a place in the port's frame lies in the clear cone. Its tip is behind the port."""
    return bool(math.hypot(position.y, position.z) <= ports.throat + ports.spread * position.x)
