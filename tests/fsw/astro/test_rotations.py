import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.astro.rotations import Quaternion, attitude_of, body_axes, compose, rotate, turn, turn_between, turn_onto
from fsw.astro.vectors import Mat3, Vec3
from tests.fsw.mechanics import as_quaternion, as_rotation, as_vec

OTHER = Rotation.from_rotvec([0.3, -1.2, 0.8])
# The third and fourth lie either side of the change from a series to sines.
# The last five take each branch of Shepperd's method, and a half turn.
TURNS = [
    (0, 0, 0),
    (1e-9, 0, -1e-9),
    (0, 6.3e-3, 0),
    (0, 6.4e-3, 0),
    (0.5, -0.4, 0.3),
    (3, 0.4, -0.2),
    (0.4, -3, 0.2),
    (-0.2, 0.4, 3),
    (0, np.pi, 0),
]


@pytest.fixture(params=TURNS, ids=str)
def rotation(request):
    return Rotation.from_rotvec(request.param)


def assert_same(quaternion, rotation):
    assert np.linalg.norm(np.hstack(quaternion)) == pytest.approx(1, abs=1e-14)
    assert (as_rotation(quaternion).inv() * rotation).magnitude() < 1e-14


def test_quaternion_algebra_agrees_with_scipy(rotation):
    quaternion, vector = as_quaternion(rotation), Vec3(1.0, -2.0, 3.0)
    assert_same(turn(as_vec(rotation.as_rotvec())), rotation)
    assert_same(compose(quaternion, as_quaternion(OTHER)), rotation * OTHER)
    assert_allclose(rotate(quaternion, vector), rotation.apply(vector), atol=1e-14)


def test_direction_cosines_agree_with_scipy(rotation):
    axes = rotation.as_matrix().T
    assert_allclose(body_axes(as_quaternion(rotation)), axes, atol=1e-14)
    assert_same(attitude_of(Mat3(*map(as_vec, axes))), rotation)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_turn_between_attitudes_is_the_short_one_whatever_their_signs(rotation, sign):
    scalar, vector = as_quaternion(rotation)
    found = turn_between(as_quaternion(OTHER), Quaternion(scalar * sign, vector * sign))
    assert_allclose(found, (OTHER.inv() * rotation).as_rotvec(), atol=1e-14)


@pytest.mark.parametrize("start", [(1, 0, 0), (0, 0, 1), (0.6, 0, -0.8)], ids=str)
@pytest.mark.parametrize("end", [(1, 0, 0), (-1, 0, 0), (0, 0, -1), (0, 0.6, 0.8)], ids=str)
def test_the_shortest_turn_reaches_any_direction_even_the_opposite(start, end):
    found = Rotation.from_rotvec(turn_onto(as_vec(start), as_vec(end)))
    assert_allclose(found.apply(start), end, atol=1e-14)
    assert found.magnitude() == pytest.approx(np.arccos(np.dot(start, end)))
