"""Exclusion cones and zones in the port's frame, against points that cover the sigma ellipsoid."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.astro.port_frame import PortFrame
from fsw.astro.vectors import ZERO, Mat3
from ground.safety.port_zones import clearance_zone, port_standing
from ground.safety.zones import first_broken_by, standing
from ground.scenario.requirements import Requirements
from telemetry_defs.vehicle_records import Ports
from tests.fsw.mechanics import as_motion, as_vec

SIGMAS, COUNT = 3.0, 20_000
_HEIGHTS, _TURNS = np.linspace(-1, 1, COUNT), np.arange(COUNT) * np.pi * (3 - np.sqrt(5))
SPHERE = np.column_stack([np.sqrt(1 - _HEIGHTS**2) * [np.cos(_TURNS), np.sin(_TURNS)][k] for k in (0, 1)] + [_HEIGHTS])
TURN, ORIGIN, RATE = Rotation.from_rotvec([0.3, -1.2, 0.8]), np.array([3.0, -6.0, 2.0]), np.array([0.01, 0.02, -0.015])


def as_matrix(values):
    return Mat3(*map(as_vec, values))


FRAME, EXACT = (
    PortFrame(as_matrix(TURN.inv().as_matrix()), as_vec(ORIGIN), as_vec(RATE), ZERO),
    as_matrix(np.zeros((3, 3))),
)


def zones(**keys):
    return Requirements(zone=[keys]).zones(1)


def ellipsoids(count, middle, spread):
    """Each one's centre, its covariance, and points on its surface."""
    random = np.random.default_rng(0)
    for _ in range(count):
        centre, root = middle + random.normal(size=3) * spread, random.normal(size=(3, 3)) * 0.5
        yield centre, root @ root.T, centre + SIGMAS * SPHERE @ root.T


def beyond_cone(points, axis, half_angle_deg):
    """The distance from its surface, negative within it."""
    ranges = np.linalg.norm(points, axis=1)
    angles = np.arccos(points @ axis / ranges / np.linalg.norm(axis)) - np.radians(half_angle_deg)
    return ranges * np.sin(np.minimum(angles, np.pi / 2))


def by_port(zone, centre, covariance, blur=0.0):
    """The margin of an ellipsoid that is given in the port's frame, and handed over in RIC."""
    state, axes = as_motion(np.r_[ORIGIN + TURN.apply(centre), 0, 0, 0]), TURN.as_matrix()
    return port_standing(zone, FRAME, blur, state, as_matrix(axes @ covariance @ axes.T), EXACT, SIGMAS).margin


@pytest.mark.parametrize("half_angle", [5, 30, 90])
def test_an_exclusion_cones_margin_is_the_gap_to_the_ellipsoid_or_a_little_less(half_angle):
    (zone,) = zones(kind="exclusion", radius_m=1000, axis=[1, -2, 2], half_angle_deg=half_angle)
    gaps = []
    for centre, covariance, points in ellipsoids(100, np.array([1, -2, 2]) * 5, 15):
        margin = standing(zone, as_motion(np.r_[centre, 0, 0, 0]), as_matrix(covariance), EXACT, SIGMAS, np.inf).margin
        solid = np.vstack([centre + (points - centre) * share for share in (1, 0.7, 0.4, 0.1)])
        gaps.append(gap := beyond_cone(solid, [1, -2, 2], half_angle).min())
        assert margin < 0 if gap < 0 else margin <= gap + 1e-9
        if gap > 0 and centre @ [1, -2, 2] > 0:
            assert margin > gap - 0.005 * np.linalg.norm(centre)
    assert min(gaps) < 0 < max(gaps)


def test_behind_an_exclusion_cone_the_margin_is_no_more_than_the_gap_to_its_tip():
    (zone,) = zones(kind="exclusion", radius_m=1000, axis=[1, 0, 0], half_angle_deg=20, frame="port")
    for centre, covariance, points in ellipsoids(30, [-30, 0, 0], 5):
        assert 0 < by_port(zone, centre, covariance) <= np.linalg.norm(points, axis=1).min()


def test_an_exclusion_cone_ends_at_its_radius():
    (zone,) = zones(kind="exclusion", radius_m=50, half_angle_deg=30, frame="port")
    for centre, covariance, points in ellipsoids(30, [70, 0, 0], 3):
        assert by_port(zone, centre, covariance) == pytest.approx(np.linalg.norm(points, axis=1).min() - 50, abs=0.003)


@pytest.mark.parametrize("throat", [0.0, 2.0])
def test_a_ports_corridor_is_a_cone_cut_off_at_its_throat(throat):
    (zone,) = zones(kind="corridor", radius_m=200, half_angle_deg=15, frame="port", throat_radius_m=throat)
    tip = np.array([-throat / np.tan(np.radians(15)), 0, 0])
    for centre, covariance, points in ellipsoids(50, [30, 0, 0], 4):
        depth = -beyond_cone(points - tip, [1, 0, 0], 15).max()
        assert by_port(zone, centre, covariance) == pytest.approx(depth, abs=0.02)


def test_a_keep_out_ellipsoid_lies_along_the_ports_axes():
    (zone,) = zones(kind="keep_out", semi_axes_m=[5, 20, 10], frame="port")
    for centre, covariance, points in ellipsoids(50, [25, 0, 0], 5):
        nearest = np.linalg.norm(points / [5, 20, 10], axis=1).min()
        assert by_port(zone, centre, covariance) == pytest.approx(5 * (nearest - 1), abs=0.003)


def test_a_ports_speed_limit_is_on_the_speed_in_its_turning_frame():
    (zone,) = zones(kind="speed_limit", radius_m=50, max_speed_m_s=1, frame="port")
    position, own = np.array([10.0, 20, -5]), np.array([0.1, 0.2, -0.2])
    state, spread = as_motion(np.r_[position, own + np.cross(RATE, position)]), as_matrix(np.diag([1e-4, 4e-4, 1e-6]))
    assert port_standing(zone, FRAME, 0.0, state, EXACT, spread, SIGMAS).margin == pytest.approx(
        1 - 0.3 - SIGMAS * 0.02
    )


def test_the_keep_out_sphere_is_open_along_the_ports_cone_alone():
    (zone,) = clearance_zone(Ports.new(throat=1, spread=np.tan(np.radians(30))), 25.0)
    margins = []
    for centre, covariance, points in ellipsoids(200, [12, 0, 0], 8):
        is_in_sphere = np.linalg.norm(ORIGIN + TURN.apply(points), axis=1) < 25
        is_in_cone = beyond_cone(points + np.array([np.sqrt(3), 0, 0]), [1, 0, 0], 30) < 0
        margins.append(by_port(zone, centre, covariance))
        if (is_in_sphere & ~is_in_cone).any():
            assert margins[-1] < 0
        elif is_in_cone.all() or not is_in_sphere.any():
            assert margins[-1] > 0
    assert min(margins) < 0 < max(margins)


def test_a_doubt_of_the_targets_attitude_sweeps_the_chaser_across_its_line_of_sight():
    """To first order in the angle."""
    (zone,) = zones(kind="exclusion", radius_m=500, half_angle_deg=10, frame="port")
    centre, blur = np.array([100.0, 30, 0]), 0.003
    turns = Rotation.from_rotvec(SPHERE * SIGMAS * blur)
    gap = beyond_cone(TURN.inv().apply(turns.apply(ORIGIN + TURN.apply(centre)) - ORIGIN), [1, 0, 0], 10).min()
    assert by_port(zone, centre, np.eye(3) * 1e-10, blur) == pytest.approx(gap, abs=110 * (SIGMAS * blur) ** 2 / 2)


def test_about_a_target_in_any_attitude_a_zone_to_stay_out_of_is_all_round():
    (zone,) = zones(kind="exclusion", radius_m=40, half_angle_deg=10, frame="port")
    for centre, covariance, points in ellipsoids(20, [0, 0, 0], 50):
        nearest = np.linalg.norm(ORIGIN + TURN.apply(points), axis=1).min()
        assert by_port(zone, centre, covariance, np.inf) == pytest.approx(nearest - 7 - 40, abs=0.003)


def broken(table, start, end):
    far = as_motion([1e3] * 6), as_vec([1e3] * 3)
    return first_broken_by(table, 0, *far, as_motion([*start, 0, 0, 0]), as_vec(end)) == 0


@pytest.mark.parametrize(("place", "expected"), [([20, 3.4, 0], True), ([20, 0, 3.6], False), ([51, 0, 0], False)])
def test_a_true_flight_breaks_an_exclusion_zone_only_within_its_cone_and_its_radius(place, expected):
    assert broken(zones(kind="exclusion", radius_m=50, half_angle_deg=10, frame="port"), place, place) == expected


@pytest.mark.parametrize("blur", [0.01, 0.1, 0.25, 0.5])
@pytest.mark.parametrize(
    "keys",
    [{"kind": "keep_out", "radius_m": 6}, {"kind": "exclusion", "radius_m": 40, "half_angle_deg": 10}],
    ids=["keep_out", "exclusion"],
)
def test_a_margin_above_zero_holds_however_the_target_is_turned_within_its_sigmas(keys, blur):
    (zone,), kept = zones(frame="port", **keys), 0
    turns = Rotation.from_rotvec(np.vstack([SPHERE[::20] * SIGMAS * blur * share for share in (1, 0.75, 0.5, 0.25)]))
    for centre, _, _ in ellipsoids(200, [0, 0, 0], 40 if blur > 0.125 else 15):
        if by_port(zone, centre, np.eye(3) * 1e-8, blur) > 0:
            points, kept = TURN.inv().apply(turns.apply(ORIGIN + TURN.apply(centre)) - ORIGIN), kept + 1
            is_inside = np.linalg.norm(points, axis=1) < keys["radius_m"]
            assert not (is_inside & (keys["kind"] == "keep_out" or beyond_cone(points, [1, 0, 0], 10) < 0)).any()
    assert kept


def test_a_true_flight_that_crosses_an_exclusion_cone_between_cycles_breaks_it():
    assert broken(zones(kind="exclusion", radius_m=50, half_angle_deg=2, frame="port"), [20, -1, 0], [18, 1, 0])
