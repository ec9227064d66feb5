import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

from fsw.astro.earth import J2, J3, J4, MU, RADIUS, ROTATION_RATE
from fsw.astro.vectors import AT_REST
from sim.dynamics.atmosphere import density
from sim.dynamics.gravity import gravity
from sim.dynamics.translation import Pair, coast, jostle
from sim.noise import Stream
from sim.parameters import Environment, TruthParameters
from tests.fsw.mechanics import (
    as_motion,
    as_vec,
    circular_orbit,
    differences,
    offset_from_ric,
    orbit,
    period,
    two_body,
    two_body_transition,
)
from tests.sim.sampling import assert_distributed, seeded

RELATIVE = np.array([300, -2000, 150, 0.2, -0.5, 0.3])


def zonal_potential(position, degree):
    radius = np.linalg.norm(position)
    terms = zip(range(2, degree + 1), (J2, J3, J4), strict=False)
    return -MU / radius * sum(j * (RADIUS / radius) ** n * eval_legendre(n, position[2] / radius) for n, j in terms)


def energy(state, degree=0):
    return state[3:] @ state[3:] / 2 - MU / np.linalg.norm(state[:3]) - zonal_potential(state[:3], degree)


def coasted(target, duration, relative=RELATIVE, ballistic=(0, 0), **environment):
    world = TruthParameters.new(environment=environment)
    world.target.ballistic, world.chaser.ballistic = ballistic
    return np.reshape(coast(world, Pair(as_motion(target), as_motion(relative)), duration), (2, 6))


@pytest.mark.parametrize("degree", [0, 2, 3, 4])
@pytest.mark.parametrize("position", [(4e6, -3e6, 5e6), (7e6, 0, 0), (0, 0, -7e6)], ids=["between", "equator", "pole"])
def test_gravity_is_the_gradient_of_the_potential(position, degree):
    central = -MU * np.array(position) / np.linalg.norm(position) ** 3
    zonal = differences(lambda shift: zonal_potential(position + shift, degree), [10.0] * 3)
    assert_allclose(gravity(as_vec(position), degree), central + zonal, rtol=0, atol=1e-11)


@pytest.mark.parametrize("degree", [0, 2, 4])
@pytest.mark.parametrize("e", [0.0, 0.7])
def test_a_day_in_the_zonal_field_conserves_energy_and_polar_angular_momentum(degree, e):
    start = orbit(e)
    end, _ = coasted(start, 86400.0, zonal_degree=degree)
    assert energy(end, degree) == pytest.approx(energy(start, degree), rel=1e-10)
    assert np.cross(end[:3], end[3:])[2] == pytest.approx(np.cross(start[:3], start[3:])[2], rel=1e-10)


@pytest.mark.parametrize("inclination", np.radians([28.5, 51.6, 97.4]))
def test_the_node_regresses_at_the_secular_rate_of_j2(inclination):
    start = orbit(inclination=inclination)
    end, _ = coasted(start, 50 * period(start), zonal_degree=2)
    before, after = (complex(*np.cross(state[:3], state[3:])[:2]) for state in (start, end))
    per_orbit = -3 * np.pi * J2 * (RADIUS / np.linalg.norm(start[:3])) ** 2 * np.cos(inclination)
    assert np.angle(after / before) == pytest.approx(50 * per_orbit, rel=0.01)  # osculating elements stand for mean


@pytest.mark.parametrize(("inclination", "sense"), [(0.0, 1), (np.pi, -1)], ids=["with the air", "against it"])
def test_drag_lowers_a_circular_orbit_at_the_textbook_rate(inclination, sense):
    start, radius = orbit(inclination=inclination, perigee_altitude=400e3), RADIUS + 400e3
    end, _ = coasted(start, period(start), ballistic=(0.01, 0), drag=True)
    wind = (1 - sense * ROTATION_RATE * radius / np.sqrt(MU / radius)) ** 2
    assert -MU / (2 * energy(end)) - radius == pytest.approx(-2 * np.pi * 0.01 * 3.725e-12 * radius**2 * wind, rel=1e-3)


def test_density_falls_with_no_jump_between_layers():
    altitudes = np.arange(110e3, 1100e3, 10e3)
    at, just_below = (np.array([density(altitude - gap) for altitude in altitudes]) for gap in (0.0, 1e-3))
    assert np.all(np.diff(at) < 0)
    assert_allclose(at, just_below, rtol=2e-3)


@pytest.mark.parametrize("duration", [5000.0, -777.7])
def test_nonlinear_relative_motion_is_the_difference_of_two_orbits(duration):
    target = orbit(0.1)
    end, chaser = two_body(target, duration), two_body(target + offset_from_ric(target) @ RELATIVE, duration)
    assert_allclose(coasted(target, duration)[1], np.linalg.solve(offset_from_ric(end), chaser - end), rtol=1e-7)


def test_linear_relative_motion_about_a_circle_is_that_of_clohessy_and_wiltshire():
    n, (x, y, z, vx, vy, vz) = 0.001, RELATIVE
    half_a_period_on = [7 * x + 4 * vy / n, y - 6 * np.pi * x - (4 * vx + 3 * np.pi * vy) / n, -z]
    velocity = [-vx, -12 * n * x - 7 * vy, -vz]
    assert_allclose(coasted(circular_orbit(n), np.pi / n, linear=True)[1], half_a_period_on + velocity, rtol=1e-9)


def test_linear_relative_motion_about_an_ellipse_solves_the_variational_equations():
    expected = two_body_transition(orbit(0.3), 6000.0) @ RELATIVE
    assert_allclose(coasted(orbit(0.3), 6000.0, linear=True)[1], expected, rtol=1e-8)


@pytest.mark.parametrize("linear", [True, False])
def test_random_acceleration_gives_the_relative_motion_the_covariance_of_a_random_walk(linear):
    environment, streams = Environment.new(linear=linear, accel_noise=1e-3), (seeded(Stream, 0), seeded(Stream, 1))
    pair, step = Pair(as_motion(orbit()), AT_REST), 4.0
    kicks = [np.ravel(jostle(environment, pair, *streams, step).chaser) for _ in range(4000)]
    assert_distributed(kicks, 1e-6 * np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], np.eye(3)))
