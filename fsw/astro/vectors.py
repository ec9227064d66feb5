"""Three-vectors and 3 x 3 matrices as values, with the usual operators, in Python and in kernels."""

import math
import operator
from typing import NamedTuple

from fsw.kernels.kernel import Vector, kernel
from fsw.kernels.operators import compile_operator
from fsw.kernels.plain import keep_when_scaled


class Vec3(NamedTuple):
    x: float
    y: float
    z: float

    def __add__(self, other: "Vec3") -> "Vec3":  # type: ignore[override]
        return Vec3(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec3") -> "Vec3":
        return Vec3(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: float) -> "Vec3":  # type: ignore[override]
        return Vec3(self.x * factor, self.y * factor, self.z * factor)

    def __rmul__(self, factor: float) -> "Vec3":  # type: ignore[override]
        return Vec3(self.x * factor, self.y * factor, self.z * factor)

    def __truediv__(self, divisor: float) -> "Vec3":
        return self * (1.0 / divisor)

    def __neg__(self) -> "Vec3":
        return Vec3(-self.x, -self.y, -self.z)


class Mat3(NamedTuple):
    """A matrix by its rows. The rows of a direction cosine matrix are the new frame's axes."""

    x: Vec3
    y: Vec3
    z: Vec3

    def __matmul__(self, vector: Vec3) -> Vec3:
        return Vec3(dot(self.x, vector), dot(self.y, vector), dot(self.z, vector))


class Motion(NamedTuple):
    """Position [m] and velocity [m/s] in one frame."""

    position: Vec3
    velocity: Vec3

    def __add__(self, other: "Motion") -> "Motion":  # type: ignore[override]
        return Motion(self.position + other.position, self.velocity + other.velocity)

    def __sub__(self, other: "Motion") -> "Motion":
        return Motion(self.position - other.position, self.velocity - other.velocity)

    def __mul__(self, factor: float) -> "Motion":  # type: ignore[override]
        return Motion(self.position * factor, self.velocity * factor)


ZERO = Vec3(0.0, 0.0, 0.0)
X_AXIS = Vec3(1.0, 0.0, 0.0)
Y_AXIS = Vec3(0.0, 1.0, 0.0)
Z_AXIS = Vec3(0.0, 0.0, 1.0)
IDENTITY = Mat3(X_AXIS, Y_AXIS, Z_AXIS)
AT_REST = Motion(ZERO, ZERO)


def _scaled(factor: float, vector: Vec3) -> Vec3:
    return vector * factor


for _owner in (Vec3, Motion):
    compile_operator(operator.add, _owner, _owner.__add__)
    compile_operator(operator.iadd, _owner, _owner.__add__)
    compile_operator(operator.sub, _owner, _owner.__sub__)
    compile_operator(operator.isub, _owner, _owner.__sub__)
    compile_operator(operator.mul, _owner, _owner.__mul__)
compile_operator(operator.mul, Vec3, _scaled, place=1)
keep_when_scaled(Vec3)
compile_operator(operator.truediv, Vec3, Vec3.__truediv__)
compile_operator(operator.neg, Vec3, Vec3.__neg__)
compile_operator(operator.matmul, Mat3, Mat3.__matmul__)


@kernel
def vec(array: Vector) -> Vec3:
    return Vec3(array[0], array[1], array[2])


@kernel
def vec_at(array: Vector, start: int) -> Vec3:
    return Vec3(array[start], array[start + 1], array[start + 2])


@kernel
def store(array: Vector, value: Vec3) -> None:
    array[0], array[1], array[2] = value


@kernel
def motion(array: Vector) -> Motion:
    return Motion(vec(array), vec_at(array, 3))


@kernel
def store_motion(array: Vector, value: Motion) -> None:
    array[0], array[1], array[2] = value.position
    array[3], array[4], array[5] = value.velocity


@kernel
def dot(a: Vec3, b: Vec3) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@kernel
def times(a: Vec3, b: Vec3) -> Vec3:
    """The product axis by axis."""
    return Vec3(a.x * b.x, a.y * b.y, a.z * b.z)


@kernel
def clipped(a: Vec3, most: float) -> Vec3:
    """Each axis within `most` of zero."""
    return Vec3(min(max(a.x, -most), most), min(max(a.y, -most), most), min(max(a.z, -most), most))


@kernel
def norm(a: Vec3) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec3) -> Vec3:
    """The direction of `a`; the x axis where `a` is zero, so that no caller makes a NaN."""
    length = norm(a)
    return X_AXIS if length == 0.0 else a / length


@kernel
def perpendicular(direction: Vec3) -> Vec3:
    """A unit vector at right angles to a unit vector."""
    return unit(cross(Z_AXIS if abs(direction.z) < 0.9 else X_AXIS, direction))


@kernel
def angle_between(a: Vec3, b: Vec3) -> float:
    return math.atan2(norm(cross(a, b)), dot(a, b))


@kernel
def closest_approach(start: Vec3, end: Vec3) -> float:
    """The least distance from the origin along a straight line."""
    chord = end - start
    length_squared = dot(chord, chord)
    share = min(max(-dot(start, chord) / length_squared, 0.0), 1.0) if length_squared > 0.0 else 0.0
    return norm(start + chord * share)


@kernel
def is_finite(a: Vec3) -> bool:
    return math.isfinite(a.x) and math.isfinite(a.y) and math.isfinite(a.z)


@kernel
def transpose(m: Mat3) -> Mat3:
    return Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


@kernel
def product(a: Mat3, b: Mat3) -> Mat3:
    columns = transpose(b)
    return Mat3(columns @ a.x, columns @ a.y, columns @ a.z)


@kernel
def cross_matrix(a: Vec3) -> Mat3:
    """The matrix that takes b to a x b."""
    return Mat3(Vec3(0.0, -a.z, a.y), Vec3(a.z, 0.0, -a.x), Vec3(-a.y, a.x, 0.0))


@kernel
def diagonal(a: Vec3) -> Mat3:
    return Mat3(Vec3(a.x, 0.0, 0.0), Vec3(0.0, a.y, 0.0), Vec3(0.0, 0.0, a.z))
