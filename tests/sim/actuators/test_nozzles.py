"""Nozzles, against the rocket equation and Basilisk's thrusters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sim.actuators.nozzles import NozzleState, fire_nozzles, start_nozzles
from sim.faults import outage_table
from telemetry_defs.dictionary import ActuatorPacket
from telemetry_defs.vehicle_records import MAX_NOZZLES, Nozzles
from tests.sim.open_loop import simulate, world
from tests.sim.sampling import assert_distributed, assert_white, seeded

MASS, THRUST, SPEED = 100.0, 20.0, 2000.0
FLOW = THRUST / SPEED


def padded(values):
    values = np.asarray(values, float)
    return np.concatenate([values, np.zeros((MAX_NOZZLES - len(values), *values.shape[1:]))])


def nozzles(count=1, mass=MASS, propellant=0.0, **changes):
    """Unless changed, each is at (-1, 2, 0) and pushes along x."""
    each = {"position": [-1, 2, 0], "direction": [1, 0, 0], "thrust": THRUST, "exhaust_speed": SPEED} | changes
    shapes = {key: (count, 3) if key in ("position", "direction") else count for key in each}
    columns = {key: padded(np.broadcast_to(value, shapes[key])) for key, value in each.items()}
    return Nozzles.new(count=count, mass=mass, propellant=propellant, **columns)


def fire(record, cycles, faults=(), closed=0, run=None, duration=1.0):
    """Each cycle's delta-v and torque for its on-times, and the propellant spent in all."""
    state = NozzleState.new() if run is None else seeded(NozzleState, run)
    start_nozzles(state, record)
    table, packet = outage_table([{"part": "thrusters", **fault} for fault in faults]), ActuatorPacket.new()
    given, packet.closed = [], closed
    for cycle, on_times in enumerate(cycles):
        packet.on_time_s[: record.count] = on_times
        given.append(fire_nozzles(state, record, table, packet, cycle * duration, duration))
    return *np.transpose(given, (1, 0, 2)), state.spent


def seconds_on(*arguments, **keys):
    return -fire(*arguments, **keys)[1][:, 2] / (2 * THRUST)


def test_a_burn_of_half_the_mass_follows_the_rocket_equation():
    delta_v, _, spent = fire(nozzles(), [100.0] * 50, duration=100.0)
    assert spent == pytest.approx(50, rel=1e-13)
    assert_allclose(np.cumsum(delta_v[:, 0]), SPEED * np.log(MASS / (MASS - np.arange(1, 51))), rtol=1e-13)


def test_unlike_nozzles_follow_the_rocket_equation_at_their_effective_exhaust_speed():
    record = nozzles(2, direction=[[1, 0, 0], [0, 1, 0]], thrust=[30, 8], exhaust_speed=[3000, 400])
    delta_v, _, spent = fire(record, [[1.0, 0.5]] * 100)
    assert spent == pytest.approx(100 * (0.01 + 0.01), rel=1e-13)
    assert_allclose(delta_v.sum(axis=0), np.array([30, 4, 0]) / 0.02 * np.log(100 / 98), rtol=1e-13)


def test_the_truth_of_a_long_burn_follows_the_rocket_equation():
    truth, _ = simulate(world(nozzles=nozzles(position=[-1, 0, 0])), 3000, on_time_s=padded([0.8]))
    spent = 0.8 * FLOW * np.arange(1, 3001)
    assert_allclose(truth.propellant_kg, spent, rtol=1e-12)
    assert_allclose(truth.delta_v_total_m_s, -SPEED * np.log1p(-spent / MASS), rtol=1e-12)
    assert_allclose(truth.velocity_m_s[0], [truth.delta_v_total_m_s[0], 0, 0], atol=1e-14)


def test_a_nozzle_off_the_centre_of_mass_spins_the_chaser_up():
    free = world(nozzles=nozzles(), ideal_attitude=False)
    assert_allclose(simulate(free, 3, on_time_s=padded([0.5]))[0].rate_rad_s[2], [0, 0, -2 * THRUST / 1000], atol=1e-15)


def test_an_on_time_under_the_minimum_gives_nothing():
    assert_allclose(seconds_on(nozzles(min_on=0.1), [0.099, 0.1, 0.3, -1, np.nan]), [0, 0.1, 0.3, 0, 0])


def test_an_on_time_longer_than_the_cycle_runs_on_into_the_next():
    assert_allclose(seconds_on(nozzles(), [2.5, 0, 0.2, 0]), [1, 1, 0.7, 0])


@pytest.mark.parametrize(
    ("fault", "closed", "expected"),
    [
        ({"kind": "nozzle_off", "nozzle": 2}, 0, [0.3, 0.1, 0.3]),
        ({"kind": "nozzle_stuck", "nozzle": 2}, 0, [0.3, 1.1, 0.3]),
        ({"kind": "nozzle_stuck", "nozzle": 2}, 0b10, [0.1, 0.1, 0.1]),
        ({"kind": "nozzle_stuck", "nozzle": 2}, 0b01, [0.2, 1.0, 0.2]),
        ({"kind": "outage"}, 0, [0.3, 0.0, 0.3]),
    ],
)
def test_a_fault_acts_on_its_nozzle_while_it_lasts_and_a_closed_valve_overrides_it(fault, closed, expected):
    arguments = nozzles(2), [[0.1, 0.2]] * 3, [fault | {"start": 1, "end": 2}], closed
    assert_allclose(seconds_on(*arguments), expected)
    assert fire(*arguments)[2] == pytest.approx(FLOW * sum(expected))


def test_thrust_ends_in_the_middle_of_the_cycle_that_empties_the_tank():
    record = nozzles(propellant=2.5 * FLOW)
    delta_v, _, spent = fire(record, [1.0] * 5)
    assert_allclose(seconds_on(record, [1.0] * 5), [1, 1, 0.5, 0, 0], atol=1e-14)
    assert spent == pytest.approx(record.propellant, rel=1e-15)
    assert delta_v.sum() == pytest.approx(-SPEED * np.log1p(-spent / MASS), rel=1e-13)


def test_the_noise_of_each_nozzle_is_white_and_its_own():
    record = nozzles(2, position=[[0, 1, 0], [0, 0, 1]], proportional_noise=[0.01, 0.05])
    torque = fire(record, [0.5] * 3000, run=0)[1]
    assert_white(torque[:, [2, 1]] / (0.5 * THRUST) * [-1, 1] - 1, [0.01, 0.05])


def test_steady_errors_have_their_sigmas_and_leave_the_exhaust_speed_alone():
    record, errors = nozzles(MAX_NOZZLES, scale_error=0.03, misalignment=0.002), []
    for run in range(60):
        start_nozzles(state := seeded(NozzleState, run), record)
        sizes = np.linalg.norm(state.force, axis=1)
        assert_allclose(sizes / state.flow, SPEED)
        errors.append(np.column_stack([sizes / THRUST - 1, state.force[:, 1:] / sizes[:, None]]))
    assert_distributed(np.vstack(errors), np.diag([0.03, 0.002, 0.002]) ** 2)


def basilisk_means(record, on_times):
    """The force and the torque over one second, whose on-times are whole hundredths."""
    pytest.importorskip("Basilisk")
    from Basilisk.architecture import messaging
    from Basilisk.simulation import spacecraft, thrusterDynamicEffector
    from Basilisk.utilities import SimulationBaseClass

    simulation, body = SimulationBaseClass.SimBaseClass(), spacecraft.Spacecraft()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", 5_000_000))
    effector, configurations = thrusterDynamicEffector.ThrusterDynamicEffector(), []
    for i in range(record.count):
        configurations.append(each := thrusterDynamicEffector.THRSimConfig())
        each.thrLoc_B, each.thrDir_B = record.position[i, :, None].tolist(), record.direction[i, :, None].tolist()
        each.MaxThrust, each.MinOnTime = record.thrust[i], record.min_on[i]
        each.steadyIsp = record.exhaust_speed[i] / 9.80665
        effector.addThruster(each)
    payload = messaging.THRArrayOnTimeCmdMsgPayload()
    payload.OnTimeRequest = on_times.tolist()
    message = messaging.THRArrayOnTimeCmdMsg().write(payload)
    effector.cmdsInMsg.subscribeTo(message)
    body.addDynamicEffector(effector)
    body.hub.mHub, body.hub.IHubPntBc_B = 1e9, (1e9 * np.eye(3)).tolist()
    for model in (effector, body):
        simulation.AddModelToTask("task", model)
    simulation.InitializeSimulation()
    samples = []
    for hundredth in range(100):
        simulation.ConfigureStopTime(10_000_000 * hundredth + 5_000_000)
        simulation.ExecuteSimulation()
        samples.append(np.ravel([effector.forceExternal_B, effector.torqueExternalPntB_B]))
    return np.mean(samples, axis=0).reshape(2, 3)


def random_firing(seed):
    random = np.random.default_rng(seed)
    places, directions = random.normal(size=(2, 12, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    sizes = {"thrust": random.uniform(1, 100, 12), "exhaust_speed": random.uniform(700, 3200, 12)}
    on_times = np.r_[0.02, 0, random.integers(6, 100, 10) / 100]
    return nozzles(12, position=places, direction=directions, min_on=0.05, **sizes), on_times


@pytest.mark.parametrize("seed", range(3))
def test_the_mean_force_and_torque_are_those_of_basilisks_thrusters(seed):
    record, on_times = random_firing(seed)
    (delta_v,), (torque,), spent = fire(record, [on_times])
    force = delta_v * spent / -np.log1p(-spent / MASS)
    assert_allclose([force, torque], basilisk_means(record, on_times), rtol=1e-11)


def test_without_a_tank_the_thrust_stays_finite_when_the_whole_mass_is_spent():
    delta_v, _, spent = fire(nozzles(mass=2.5 * FLOW), [1.0] * 5)
    assert np.isfinite(delta_v).all()
    assert spent < 2.5 * FLOW
