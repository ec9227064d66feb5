"""`--at`: verify or plan from a live flight."""

import contextlib

from ground.cli.orders import seconds
from ground.cli.printing.terminal import aside, compile_if_needed
from ground.compute.compiling import VERDICT, whole
from ground.operations.uplink import Uplink
from ground.scenario.load import Scenario
from ground.verification.departure import departing
from telemetry_defs.addresses import Addresses

_TIMEOUT_S = 10.0


def from_flight(scenario: Scenario, at: str, addresses: Addresses) -> Scenario:
    time_s = seconds(at, "--at")
    compile_if_needed(whole(VERDICT))  # first, so that the snapshot is fresh
    with contextlib.closing(Uplink(addresses, _TIMEOUT_S)) as uplink:
        snapshot = uplink.ask("dump", "snapshot")
    now_s = snapshot["state"]["estimate"]["time"]
    scenario = departing(scenario, snapshot, time_s + now_s * at.startswith("+"))
    if scenario.departure:
        aside.print(f"From the flight's estimate at {now_s:g} s, to start at {scenario.departure.time_s:g} s.")
    return scenario
