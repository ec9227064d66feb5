"""The command `command`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    FlightOption,
    HostOption,
    JsonOption,
    KeysOption,
    PortOption,
    SimHostOption,
    TimeoutOption,
    joined,
)


def command(
    action: Annotated[str, typer.Argument(metavar="ACTION", help="One of the actions above.")],
    words: Annotated[list[str] | None, typer.Argument(metavar="[WORDS]...", help="The action's arguments.")] = None,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    timeout: TimeoutOption = 10.0,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="For dump-table: write a plan file.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="For run: return once the simulator has paused.")] = False,
    as_json: JsonOption = False,
) -> int:
    """Command a live flight, or its simulator.

    \b
    status         What the flight software is doing, and the health of its links
    hold           Stop the table, and keep the present position
    resume         Continue the table
    go             End a hold that is waiting for go
    abort          Leave on a drift that is clear of the keep-out zone
    inhibit PART   Stop using the thrusters, or a sensor
    enable PART    Use that part again
    reset-filter   Keep the estimate, and reset its covariance
    dump-table     Print the active table
    pause          Stop time
    step [N]       Run N cycles, by default 1, then pause
    run [TIME]     Continue, and pause at TIME if it is given
    fault KIND [KEY=VALUE]...   Inject a [[fault]]; its start_s counts from now
    """
    from ground.cli.orders import Order, carry_out
    from ground.cli.printing.terminal import out, print_json, warn
    from telemetry_defs.failures import Refusal

    order = Order.of(action, words or [], output, wait)
    try:
        report = carry_out(order, joined(flight, port, host, sim_host, keys), timeout)
    except Refusal as refusal:
        if as_json:
            print_json({"accepted": False, "reason": refusal.reason, "detail": refusal.detail})
        raise
    warn(filter(None, [report.remark]))
    if as_json:
        print_json({"accepted": True, "reason": "none", "detail": report.remark} | report.values)
    else:
        out.print(report.text)
    return 0
