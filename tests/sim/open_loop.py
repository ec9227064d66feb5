"""The simulator with no flight software: one command, repeated."""

import numpy as np

from fsw.astro.earth import ROTATION_RATE
from fsw.kernels.kernel import bind
from sim.faults import outage_table
from sim.parameters import TruthParameters
from sim.step import TruthState, seeded_truth, start_truth, step_truth
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket
from telemetry_defs.records import assign
from tests.fsw.mechanics import circular_orbit, orbit, ric_axes, scalar_first

TARGET = circular_orbit(0.001)
LOW_TARGET = orbit(perigee_altitude=400e3)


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


def low_world(drag=True, **changes):
    """Both vehicles at one place, 400 km up, with the chaser's attitude free."""
    start = {"target_gcrf": LOW_TARGET, "relative_ric": np.zeros(6)}
    return world(ideal_attitude=False, start=start, environment={"linear": False, "drag": drag}, **changes)


def low_drag(ballistic):
    """The acceleration [GCRF] at the start of `low_world`: Sievers, Zanetti and Woffinden, eq. 2-4."""
    wind = LOW_TARGET[3:] - np.cross([0, 0, ROTATION_RATE], LOW_TARGET[:3])
    return -0.5 * 3.725e-12 * ballistic * np.linalg.norm(wind) * wind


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
