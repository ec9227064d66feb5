"""The command `upload`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    FlightOption,
    HostOption,
    KeysOption,
    PortOption,
    SimHostOption,
    TimeoutOption,
    joined,
)


def upload(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan that `proxops verify -o` wrote.")],
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    timeout: TimeoutOption = 30.0,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="For a plan that starts later: wait, and say if it did.")
    ] = False,
) -> int:
    """Load, validate and activate a verified plan, at the time for which it was verified."""
    from ground.cli.orders import await_activation
    from ground.cli.printing.terminal import warn
    from ground.operations.uplink import Uplink
    from ground.scenario.plan import check_uploadable, read_plan

    plan = read_plan(plan_path)
    check_uploadable(plan)
    with contextlib.closing(Uplink(joined(flight, port, host, sim_host, keys), timeout)) as uplink:
        uplink.upload(plan)
        warn(filter(None, [uplink.remark]))
        if start_s := plan.verification["start_time_s"]:
            print(f"{plan_path}: loaded, validated and scheduled for {start_s:g} s", flush=True)
            if not wait:
                return 0
            await_activation(uplink, plan)
    print(f"{plan_path}: loaded, validated and activated")
    return 0
