"""Quaternions and rotation vectors.

The one convention: Hamilton's product, scalar first. An attitude turns body vectors into the reference
frame, so `compose(attitude, turn)` turns the body about its own axes.
"""

import math
from typing import NamedTuple

from fsw.astro.vectors import Mat3, Vec3, angle_between, cross, dot, norm, perpendicular, unit
from fsw.kernels.kernel import Vector, kernel


class Quaternion(NamedTuple):
    scalar: float
    vector: Vec3


@kernel
def quaternion(array: Vector) -> Quaternion:
    return Quaternion(array[0], Vec3(array[1], array[2], array[3]))


@kernel
def store_quaternion(array: Vector, q: Quaternion) -> None:
    """Store it at unit length."""
    length = math.sqrt(q.scalar * q.scalar + dot(q.vector, q.vector))
    array[0] = q.scalar / length
    array[1], array[2], array[3] = q.vector / length


@kernel
def compose(a: Quaternion, b: Quaternion) -> Quaternion:
    return Quaternion(
        a.scalar * b.scalar - dot(a.vector, b.vector),
        b.vector * a.scalar + a.vector * b.scalar + cross(a.vector, b.vector),
    )


@kernel
def inverse(q: Quaternion) -> Quaternion:
    return Quaternion(q.scalar, -q.vector)


@kernel
def rotate(q: Quaternion, v: Vec3) -> Vec3:
    twice = cross(q.vector, v) * 2.0
    return v + twice * q.scalar + cross(q.vector, twice)


@kernel
def turn(rotation_vector: Vec3) -> Quaternion:
    """The rotation about a vector, by its length [rad]."""
    square = 0.25 * dot(rotation_vector, rotation_vector)
    if square < 1e-5:  # most turns are this small, and then the series is exact to the last bit
        cosine, sinc = 1.0 - square * (0.5 - square / 24.0), 1.0 - square * (1.0 / 6.0 - square / 120.0)
        return Quaternion(cosine, rotation_vector * (0.5 * sinc))
    half = math.sqrt(square)
    return Quaternion(math.cos(half), unit(rotation_vector) * math.sin(half))


@kernel
def turn_between(start: Quaternion, end: Quaternion) -> Vec3:
    """The rotation vector [rad, body] from one attitude to another: the short way, whatever their signs."""
    q = compose(inverse(start), end)
    angle = 2.0 * math.atan2(norm(q.vector), abs(q.scalar))
    return unit(q.vector) * math.copysign(angle, q.scalar)


@kernel
def turn_onto(start: Vec3, end: Vec3) -> Vec3:
    """The shortest rotation vector [rad] that takes one unit vector to another."""
    axis = cross(start, end)
    return (unit(axis) if norm(axis) > 1e-12 else perpendicular(start)) * angle_between(start, end)


@kernel
def body_axes(q: Quaternion) -> Mat3:
    """The direction cosine matrix from the reference frame to the body."""
    w = q.scalar
    x, y, z = q.vector
    return Mat3(
        Vec3(1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        Vec3(2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        Vec3(2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@kernel
def attitude_of(axes: Mat3) -> Quaternion:
    """The inverse of `body_axes`, by Shepperd's method: divide by the largest component."""
    x, y, z = axes
    trace = x.x + y.y + z.z
    if trace >= max(x.x, y.y, z.z):
        w, v = 1.0 + trace, Vec3(y.z - z.y, z.x - x.z, x.y - y.x)
    elif x.x >= max(y.y, z.z):
        w, v = y.z - z.y, Vec3(1.0 + 2.0 * x.x - trace, x.y + y.x, z.x + x.z)
    elif y.y >= z.z:
        w, v = z.x - x.z, Vec3(x.y + y.x, 1.0 + 2.0 * y.y - trace, y.z + z.y)
    else:
        w, v = x.y - y.x, Vec3(z.x + x.z, y.z + z.y, 1.0 + 2.0 * z.z - trace)
    length = math.sqrt(w * w + dot(v, v))
    return Quaternion(w / length, v / length)


@kernel
def wrap_angle(angle: float) -> float:
    """The same angle, from -pi to pi."""
    return angle if abs(angle) <= math.pi else math.atan2(math.sin(angle), math.cos(angle))
