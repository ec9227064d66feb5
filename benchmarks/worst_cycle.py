"""The longest flight cycle of each example, beside the median and the period: as it flies, and with an abort midway.

Each flight is repeated, and a cycle's time is the least of its repeats, which leaves out what the system adds.
"""

import time

import numpy as np

from fsw.cycle import FLYING
from fsw.executive.stepping import Tick
from fsw.kernels.kernel import bind
from fsw.orders import command_of
from fsw.plugins.loading import load_plugins
from fsw.processor import Processor
from fsw.sequencer.tables import Upload, imaging
from ground.examples import every_example_name, plugin_names, plugin_path
from ground.scenario.load import load_scenario
from ground.verification.verify import verify
from sim.faults import outage_table
from sim.step import seeded_truth, start_truth, step_truth
from telemetry_defs.dictionary import SensorPacket, TruthPacket
from telemetry_defs.slices import finished

REPEATS = 3
AFTER_AN_ABORT = 3000  # cycles


def cycle_times(scenario, upload, abort_in=None):
    """Microseconds of each step of the executive, called from Python."""
    processor, sensors, truth, faults = (
        Processor(scenario.flight),
        SensorPacket.new(),
        seeded_truth(0),
        outage_table([]),
    )
    processor.load(finished(imaging(upload)))
    for name in ("go", "validate_table", "activate_table"):
        processor.command(command_of(name, {"table_hash": upload.table_hash, "waits_s": [0.0]}, scenario.flight))
    start_truth(truth, scenario.world, faults, sensors)
    step, actuators, times = processor.stepper(Tick.new(packets=1), sensors.base), processor.actuators, []
    simulate = bind(step_truth, truth, scenario.world, faults, actuators, TruthPacket.new(), sensors)
    while (not times or actuators.mode == FLYING) and (abort_in is None or len(times) < abort_in + AFTER_AN_ABORT):
        if len(times) == abort_in:
            processor.command(command_of("abort", {}, scenario.flight))
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
        simulate()
    return np.array(times) * 1e6


def main():
    load_plugins([plugin_path(name) for name in plugin_names()])
    print(f"{'microseconds':20}{'median':>8}{'worst':>8}{'abort':>8}{'period':>12}{'share of it':>13}")
    for name in every_example_name():
        scenario = load_scenario(name)
        if not scenario.file.step:
            continue
        if not (plan := verify(scenario, linear=True).plan).verification:  # some published plans miss their limits
            plan = verify(scenario := load_scenario(name, ["requirements={}"])).plan
        if not plan.verification:
            print(f"{name:20}does not verify")
            continue
        upload = Upload.checked(plan.rows, plan.verification)
        times = np.min([cycle_times(scenario, upload) for _ in range(REPEATS)], axis=0)
        aborted = np.min([cycle_times(scenario, upload, len(times) // 2) for _ in range(REPEATS)], axis=0)
        worst, abort, period = times.max(), aborted[len(times) // 2 :].max(), 1e6 / scenario.flight.rate_hz
        share = max(worst, abort) / period
        print(f"{name:20}{np.median(times):8.1f}{worst:8.0f}{abort:8.0f}{period:12.0f}{share:13.2%}", flush=True)


if __name__ == "__main__":
    main()
