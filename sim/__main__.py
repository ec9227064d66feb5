"""`python -m sim SETUP`: the simulator process, with nothing of the ground imported."""

import gc
import sys
from typing import Any

gc.disable()  # the imports make a great many objects, and all last

from fsw.plugins.loading import load_plugins
from sim.process import SimulatorProcess, SimulatorSetup
from telemetry_defs.addresses import Addresses
from telemetry_defs.lifetime import Runner, serve_from_command_line


def _start(setup: dict[str, Any], addresses: Addresses) -> Runner:
    return SimulatorProcess(SimulatorSetup(**setup), addresses).run


sys.exit(serve_from_command_line("The truth simulator.", _start, "sim", load_plugins))
