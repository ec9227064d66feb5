"""Times the flight cycle and the simulator's step, beside the filter's algebra alone in plain numpy."""

import time

import numpy as np

from fsw.cycle import FLYING, flight_cycle, initial_state, start_table
from fsw.kernels.kernel import bind
from fsw.sequencer.tables import table_of
from ground.scenario.load import load_scenario
from sim.faults import outage_table
from sim.step import seeded_truth, start_truth, step_truth
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket


def closed_loop(name, *settings, first_step=1):
    """Microseconds of each flight cycle and each simulator step, called from Python as the processes do."""
    scenario = load_scenario(name, settings)
    table, faults = table_of(scenario.plan.rows), outage_table([])
    state, truth = initial_state(scenario.flight), seeded_truth(0)
    sensors, actuators = SensorPacket.new(), ActuatorPacket.new()
    start_table(state, len(table))
    start_truth(truth, scenario.world, faults, sensors)
    cycle = bind(flight_cycle, state, scenario.flight, table, sensors, actuators, NavigationPacket.new())
    step = bind(step_truth, truth, scenario.world, faults, actuators, TruthPacket.new(), sensors)
    times = []
    while state.mode == FLYING:
        start = time.perf_counter()
        cycle()
        middle = time.perf_counter()
        step()
        end = time.perf_counter()
        if state.sequence.step + 1 >= first_step:
            times.append((middle - start, end - middle))
    return np.array(times).T * 1e6


def numpy_filter():
    """Microseconds of one 18-state prediction and two Joseph updates of three values."""
    rng = np.random.default_rng(0)
    identity, jacobians = np.eye(18), rng.normal(size=(2, 3, 18))
    covariance, transition, noise = identity.copy(), identity + 1e-4 * rng.normal(size=(18, 18)), np.eye(3)
    times = []
    for _ in range(5000):
        start = time.perf_counter()
        covariance = transition @ covariance @ transition.T + identity
        for jacobian in jacobians:
            gain = np.linalg.solve(jacobian @ covariance @ jacobian.T + noise, jacobian @ covariance).T
            kept = identity - gain @ jacobian
            covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
        times.append(time.perf_counter() - start)
    return np.array(times) * 1e6


def main():
    cycle, step = closed_loop("iss-approach", "sensors.lidar.period_s=0.1", "sensors.star_tracker.period_s=0.1")
    no_waits = "step.5.wait_for_go=false", "step.7.wait_for_go=false"
    docking_cycle, docking_step = closed_loop("iss-docking", *no_waits, first_step=8)
    peer = numpy_filter()
    print("iss-approach, with two readings in every cycle, and iss-docking's dock step; microseconds")
    print(f"{'':34}{'median':>8}{'99 %':>8}{'ratio to numpy':>16}")
    for title, times in {
        "flight cycle": cycle,
        "simulator step": step,
        "docking: flight cycle": docking_cycle,
        "docking: simulator step": docking_step,
        "filter algebra in plain numpy": peer,
    }.items():
        ratio = np.median(times) / np.median(peer)
        print(f"{title:34}{np.median(times):8.1f}{np.percentile(times, 99):8.1f}{ratio:16.2f}")


if __name__ == "__main__":
    main()
