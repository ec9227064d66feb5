"""The target's true rotation: Euler's equations with a full inertia matrix, its draws, and its deadband."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.astro.earth import MU
from sim.faults import outage_table
from sim.step import seeded_truth, start_truth
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.mechanics import as_rotation, integrate, ric_axes, scalar_first
from tests.sim.open_loop import TARGET, simulate, world
from tests.sim.sampling import STANDARD_ERRORS, assert_distributed

INERTIA = np.array([[17000.0, 400, -2200], [400, 124800, 350], [-2200, 350, 129100]])
ATTITUDE, RATE = Rotation.from_rotvec([0.3, -1.2, 0.8]), np.radians([0.5, 0.6, 1.4])
DEADBAND, SWING_RATE = np.radians([0.5, 0.02])


def tumbling(gravity_gradient=True, **rotation):
    parameters = world(target_rotation={"on": True, "inertia": INERTIA} | rotation)
    parameters.target.attitude, parameters.target.rate_body = scalar_first(ATTITUDE), RATE
    parameters.environment.gravity_gradient = gravity_gradient
    return parameters


def holding(**rotation):
    return tumbling(holds=True, held_attitude=scalar_first(ATTITUDE), **rotation)


def started(parameters, run):
    start_truth(state := seeded_truth(1, run), parameters, outage_table([]), SensorPacket.new())
    return state


def rotations(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, axis=1))


def euler(inertia, duration):
    def slope(y):
        axes, rate, radius = y[:9].reshape(3, 3), y[9:12], np.linalg.norm(y[12:15])
        up = axes.T @ y[12:15] / radius
        torque = 3 * MU / radius**3 * np.cross(up, inertia @ up) - np.cross(rate, inertia @ rate)
        return np.r_[np.cross(axes, rate).ravel(), np.linalg.solve(inertia, torque), y[15:], -MU * y[12:15] / radius**3]

    end = integrate(slope, np.r_[ATTITUDE.as_matrix().ravel(), RATE, TARGET], duration)
    return Rotation.from_matrix(end[:9].reshape(3, 3)), end[9:12]


@pytest.mark.parametrize(("sigma", "run"), [(0.0, None), (0.2, 0)])
def test_a_full_inertia_matrix_tumbles_as_eulers_equations_say(sigma, run):
    parameters = tumbling(inertia_sigma=sigma)
    attitude, rate = euler(started(parameters, run).target_draws.inertia if sigma else INERTIA, 300)
    end = simulate(parameters, 301, run)[0][-1]
    assert (attitude.inv() * as_rotation(end.target_attitude)).magnitude() < 1e-6
    assert_allclose(end.target_rate_rad_s, rate, rtol=0, atol=1e-8)


def test_without_gravity_gradient_momentum_and_energy_are_kept():
    truth, _ = simulate(tumbling(gravity_gradient=False), 2000)
    momenta = truth.target_rate_rad_s @ INERTIA
    assert_allclose(np.sum(momenta * truth.target_rate_rad_s, axis=1), RATE @ INERTIA @ RATE, rtol=1e-8)
    drift = rotations(truth.target_attitude).apply(momenta) - ATTITUDE.apply(INERTIA @ RATE)
    assert np.abs(drift).max() < 1e-7 * np.linalg.norm(momenta[0])


@pytest.mark.parametrize("inertia", [INERTIA, np.eye(3) * 5, np.diag([1.0, 2, 3])], ids=["long", "ball", "plate"])
def test_every_drawn_inertia_is_that_of_a_body(inertia):
    parameters = tumbling(inertia=inertia, inertia_sigma=1.0)
    for run in range(100):
        draws = started(parameters, run).target_draws
        least, middle, most = np.linalg.eigvalsh(draws.inertia)
        assert least > 0
        assert most <= (least + middle) * (1 + 1e-12)
        axes = as_rotation(draws.principal).as_matrix()
        assert_allclose(axes * draws.moments @ axes.T, draws.inertia, rtol=0, atol=1e-12 * most)


def test_the_start_and_the_second_moments_of_the_mass_have_their_sigmas():
    parameters = tumbling(attitude_sigma=0.1, rate_sigma=[1e-3, 2e-3, 3e-3], inertia_sigma=0.05)
    seconds, axes = np.linalg.eigh(np.trace(INERTIA) / 2 * np.eye(3) - INERTIA)
    errors = []
    for state in (started(parameters, run) for run in range(400)):
        drawn = np.trace(state.target_draws.inertia) / 2 * np.eye(3) - state.target_draws.inertia
        shares = axes.T @ drawn @ axes / np.sqrt(np.outer(seconds, seconds)) - np.eye(3)
        turn = (ATTITUDE.inv() * as_rotation(state.target.attitude)).as_rotvec()
        errors.append(np.r_[turn, state.target.rate - RATE, shares.diagonal(), shares[np.triu_indices(3, 1)]])
    assert_distributed(errors, np.diag([*[0.1] * 3, 1e-3, 2e-3, 3e-3, *[0.05] * 3, *[0.025] * 3]) ** 2)


def offsets(truth):
    frames = [ric_axes(np.r_[row.target_position_m, row.target_velocity_m_s]) * ATTITUDE for row in truth]
    return (Rotation.concatenate(frames).inv() * rotations(truth.target_attitude)).as_rotvec()


def test_a_holding_target_swings_from_end_to_end_of_its_deadband_and_no_further():
    reach = offsets(simulate(holding(deadband=DEADBAND, swing_rate=SWING_RATE), 200, run=0)[0])
    for end in (reach.max(axis=0), -reach.min(axis=0)):
        assert_allclose(end, DEADBAND - SWING_RATE / 4, rtol=0, atol=SWING_RATE / 4 + 1e-12)


def test_a_holding_targets_rate_is_that_of_its_attitude():
    """But for the second order in the deadband, and the cycles in which it reverses."""
    truth, _ = simulate(holding(deadband=DEADBAND, swing_rate=SWING_RATE), 200, run=0)
    attitudes, rates = rotations(truth.target_attitude), truth.target_rate_rad_s
    steady = np.abs(np.diff(rates, axis=0)).max(axis=1) < SWING_RATE
    assert steady.sum() >= 199 - 12
    turns = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec()
    assert_allclose(turns[steady], (rates[1:] + rates[:-1])[steady] / 2, rtol=0, atol=DEADBAND * SWING_RATE * 1.001)


def test_a_holding_target_starts_anywhere_in_its_deadband():
    parameters, held = holding(deadband=DEADBAND, swing_rate=SWING_RATE), ric_axes(TARGET) * ATTITUDE
    turns = (held.inv() * rotations([started(parameters, run).target.attitude for run in range(300)])).as_rotvec()
    assert_distributed(turns, np.eye(3) * DEADBAND**2 / 3)
    assert np.mean(np.abs(turns) < DEADBAND / 2) == pytest.approx(0.5, abs=STANDARD_ERRORS * 0.5 / 30)


@pytest.mark.parametrize(("deadband", "run"), [(0.0, 0), (DEADBAND, None)])
def test_without_a_deadband_or_a_draw_a_holding_target_rests_in_ric(deadband, run):
    truth, _ = simulate(holding(deadband=deadband, swing_rate=SWING_RATE), 50, run)
    assert_allclose(offsets(truth), 0, atol=1e-13)
