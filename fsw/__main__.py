"""`python -m fsw SETUP`: the flight process, with nothing of the simulator or the ground imported."""

import gc
import sys
from pathlib import Path
from typing import Any

gc.disable()  # the imports make a great many objects, and all last

from fsw.parameters import FlightParameters
from fsw.plugins.loading import load_plugins
from fsw.process import FlightProcess
from telemetry_defs.addresses import Addresses
from telemetry_defs.lifetime import Runner, serve_from_command_line


def _start(setup: dict[str, Any], addresses: Addresses) -> Runner:
    checkpoint = setup.get("checkpoint", False)
    return FlightProcess(
        FlightParameters.new(**setup["flight_parameters"]),
        addresses,
        setup["recording"],
        float(setup.get("patience_s", 0.0)),
        Path(checkpoint) if isinstance(checkpoint, str) else bool(checkpoint),
        float(setup.get("speed", 0.0)),
        setup.get("program"),
        bool(setup.get("on_demand")),
    ).run


sys.exit(serve_from_command_line("The flight process.", _start, "fsw", load_plugins))
