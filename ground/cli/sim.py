"""The command `sim`."""

import math

from ground.cli.options import (
    DEFAULT_FLIGHT,
    PATIENCE_S,
    FlightOption,
    HostOption,
    KeysOption,
    LockstepOption,
    PatienceOption,
    PortOption,
    RunOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SetupOption,
    SimHostOption,
    SpeedOption,
    Truth,
    TruthOption,
    UntilOption,
    joined,
)


def sim(
    source: ScenarioArgument,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    seed: SeedOption = 0,
    run_number: RunOption = 0,
    speed: SpeedOption = None,
    truth: TruthOption = Truth.OWN,
    settings: SetOption = None,
    setup_path: SetupOption = None,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    patience: PatienceOption = PATIENCE_S,
    lockstep: LockstepOption = False,
    until: UntilOption = None,
) -> int:
    """Run the truth simulator. Time starts once the flight process has an active table."""
    from ground.cli.printing.terminal import aside, compile_if_needed, print_ending
    from ground.compute.compiling import TRUTH
    from ground.operations.setups import simulator_setup, write_setup
    from ground.scenario.load import load_scenario
    from sim.process import SimulatorProcess, SimulatorSetup
    from telemetry_defs.lifetime import stop_request

    pace = not lockstep, patience, math.inf if until is None else until
    setup = simulator_setup(load_scenario(source, settings or ()), seed, speed, run_number, truth.value, *pace)
    if setup_path:
        write_setup(setup, setup_path)
        return 0
    addresses = joined(flight, port, host, sim_host, keys, "sim")
    compile_if_needed(TRUTH)
    process, stop = SimulatorProcess(SimulatorSetup(**setup), addresses), stop_request()
    aside.print("The simulator is waiting for the flight process to have a table and, if it records, a recorder.")
    return print_ending(process.run(stop))
