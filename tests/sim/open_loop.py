"""The simulator with no flight software: one command, repeated."""

import numpy as np

from fsw.astro.kernel import bind
from sim.faults import outage_table
from sim.parameters import TruthParameters
from sim.step import TruthState, seeded_truth, start_truth, step_truth
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket
from telemetry_defs.records import assign
from tests.fsw.mechanics import circular_orbit, ric_axes, scalar_first

TARGET = circular_orbit(0.001)


def world(**changes):
    """At rest 100 m behind the target, with the body's axes along RIC."""
    vehicle = {"inertia": [600, 800, 1000], "attitude": scalar_first(ric_axes(TARGET))}
    parameters = TruthParameters.new(
        rate_hz=1,
        ideal_attitude=True,
        environment={"linear": True, "sun_gcrf": [0, 0, 1]},
        target=vehicle,
        chaser=vehicle,
        start={"target_gcrf": TARGET, "relative_ric": [0, -100, 0, 0, 0, 0]},
        lidar={"max_range": np.inf},
        camera={"limb_exclusion": -np.pi},
    )
    assign(parameters, changes)
    return parameters


def simulate(parameters, cycles, run=None, faults=(), **command):
    """The truth and sensor packets of every cycle. Without a run number every error is zero."""
    state, outages = TruthState.new() if run is None else seeded_truth(1, run), outage_table(faults)
    report, sensors = TruthPacket.new(), SensorPacket.new()
    start_truth(state, parameters, outages, sensors)
    step = bind(step_truth, state, parameters, outages, ActuatorPacket.new(**command), report, sensors)
    reports, readings = [], []
    for _ in range(cycles):
        readings.append(sensors.base.tobytes())
        step()
        reports.append(report.base.tobytes())
    packets = ((reports, TruthPacket), (readings, SensorPacket))
    return [np.frombuffer(b"".join(data), kind.layout()).view(np.recarray) for data, kind in packets]
