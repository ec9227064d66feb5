from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.astro.vectors import Vec3
from fsw.guidance.flyaround import circle
from fsw.guidance.glideslope import glideslope
from fsw.guidance.path import next_origin, reference_at
from fsw.sequencer.tables import table_of
from tests.fsw.closed_loop import row
from tests.fsw.mechanics import as_vec, differences

START, END, DURATION = Vec3(60.0, -100.0, 0.0), Vec3(0.0, -20.0, 0.0), 500.0  # 100 m at a mean 0.2 m/s


def speeds_and_distances(start_speed):
    points = np.array([glideslope(START, END, start_speed, DURATION, time) for time in np.linspace(0, DURATION, 11)])
    return np.linalg.norm(points[:, 1], axis=1), np.linalg.norm(points[:, 0] - START, axis=1)


@pytest.mark.parametrize("start_speed", [1e-4, 0.05, 0.199999, 0.2, 0.200001, 0.6, 9.0])
def test_a_glideslope_leaves_at_its_start_speed_and_arrives_on_time(start_speed):
    first, last = (glideslope(START, END, start_speed, DURATION, time) for time in (0.0, DURATION))
    assert first.position == START
    assert_allclose(first.velocity, np.array([-0.6, 0.8, 0]) * start_speed, rtol=1e-9)
    assert_allclose(last.position, END, atol=1e-9)


@pytest.mark.parametrize(("start_speed", "trend"), [(0.6, -1), (0.05, 1)], ids=["inbound slows", "outbound speeds up"])
def test_a_glideslopes_speed_is_linear_in_the_distance_flown(start_speed, trend):
    speeds, distances = speeds_and_distances(start_speed)
    slopes = np.diff(speeds) / np.diff(distances)
    assert_allclose(slopes, trend * abs(slopes[0]))


def test_a_glideslope_without_a_start_speed_keeps_one_speed():
    assert_allclose(speeds_and_distances(0.0)[0], 0.2)


def test_a_glideslope_of_no_length_stays_where_it_is():
    assert_allclose(glideslope(END, END, 0.5, DURATION, 100.0), [END, (0, 0, 0), (0, 0, 0)])


@pytest.mark.parametrize(
    "path",
    [
        partial(glideslope, START, END, 0.6, DURATION),
        partial(glideslope, START, END, 0.05, DURATION),
        partial(circle, START, Vec3(1.0, 2.0, 3.0), 80.0, 0.01),
    ],
    ids=["inbound", "outbound", "circle"],
)
def test_a_paths_velocity_and_acceleration_are_the_derivatives_of_its_position(path):
    rates = differences(lambda time: np.ravel(path(130.0 + time[0])[:2]), [0.01])[:, 0]
    assert_allclose(np.ravel(path(130.0)[1:]), rates, rtol=1e-6)


@pytest.mark.parametrize("axis", [(0, 0, -1), (1, 0, 0), (0, 5, 0), (1, 2, 3)], ids=str)
@pytest.mark.parametrize("elapsed", [0.0, 130.0, 400.0])
def test_a_flyaround_turns_right_handed_about_any_axis_from_the_nearest_point(axis, elapsed):
    (step,) = table_of([row("flyaround", 400.0, axis=axis, radius_m=80, revolutions=1.5)])
    normal = axis / np.linalg.norm(axis)
    nearest = np.cross(normal, np.cross(START, normal))
    expected = Rotation.from_rotvec(normal * 3 * np.pi * elapsed / 400).apply(80 * nearest / np.linalg.norm(nearest))
    assert_allclose(reference_at(step, START, 400.0, elapsed).position, expected, atol=1e-10)


@pytest.mark.parametrize("start", [(0, 0, 50), (0, 0, 0)], ids=str)
def test_a_flyaround_that_starts_on_its_axis_still_lies_on_the_circle(start):
    x, y, z = circle(as_vec(start), Vec3(0.0, 0.0, 1.0), 80.0, 0.01, 30.0).position
    assert (np.hypot(x, y), z) == pytest.approx((80, 0))


@pytest.mark.parametrize(
    ("fields", "point"), [({}, START), ({"position_m": END}, END), ({"position_m": [0] * 3}, [0] * 3)]
)
def test_a_hold_rests_at_its_own_point_or_else_where_it_starts(fields, point):
    (step,) = table_of([row("hold", 100.0, **fields)])
    assert_allclose(reference_at(step, START, 100.0, 40.0), [point, (0, 0, 0), (0, 0, 0)])


@pytest.mark.parametrize(
    ("ended", "trigger", "following", "inherits"),
    [
        ("glideslope", "none", "hold", True),
        ("waypoint", "none", "flyaround", True),
        ("glideslope", "range_below", "hold", True),
        ("glideslope", "range_below", "flyaround", False),
        ("glideslope", "none", "glideslope", False),
        ("coast", "none", "hold", False),
    ],
)
def test_holds_and_flyarounds_start_from_the_point_last_aimed_at(ended, trigger, following, inherits):
    table = table_of([row(ended, 100.0, trigger, position_m=END), row(following, 100.0)])
    estimated = Vec3(1.0, -23.0, 2.0)
    assert next_origin(table[0], START, table[1], estimated) == pytest.approx(END if inherits else estimated)
