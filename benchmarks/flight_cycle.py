"""Times the flight cycle and the simulator's step, beside the filter's algebra alone in plain numpy."""

import time

import numpy as np

from fsw.cycle import FLYING, flight_cycle, initial_state, start_table
from fsw.kernels.kernel import bind
from fsw.sequencer.tables import table_of
from ground.examples import example_path
from ground.scenario.load import scenario_from_text
from sim.faults import outage_table
from sim.step import seeded_truth, start_truth, step_truth
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket


def closed_loop(text):
    """Microseconds of each flight cycle and each simulator step, called from Python as the processes do."""
    scenario = scenario_from_text(text)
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
        times.append((middle - start, time.perf_counter() - middle))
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
    text = example_path("iss-approach").read_text(encoding="utf-8")
    cycle, step = closed_loop(text.replace("period_s = 1\n", "period_s = 0.1\n"))
    peer = numpy_filter()
    print("iss-approach, with a lidar and a star tracker reading in every cycle; microseconds")
    print(f"{'':34}{'median':>8}{'99 %':>8}{'ratio to numpy':>16}")
    for title, times in {"flight cycle": cycle, "simulator step": step, "filter algebra in plain numpy": peer}.items():
        ratio = np.median(times) / np.median(peer)
        print(f"{title:34}{np.median(times):8.1f}{np.percentile(times, 99):8.1f}{ratio:16.2f}")


if __name__ == "__main__":
    main()
