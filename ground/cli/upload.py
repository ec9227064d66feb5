"""The command `upload`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    FlightOption,
    HostOption,
    KeysOption,
    PortOption,
    SetOption,
    SimHostOption,
    TimeoutOption,
    joined,
)

if TYPE_CHECKING:
    from ground.scenario.plan import Plan
    from telemetry_defs.failures import Refusal


def _verified_again(plan: "Plan", refusal: "Refusal", source: str | None, settings: list[str]) -> "Plan":
    from ground.cli.printing.terminal import warn
    from ground.cli.printing.verdict import verify_with_progress
    from ground.errors import InputError
    from ground.verification.clearance import check_record, check_verified, scenario_of

    if plan.verification["start_time_s"]:  # it was verified from a state that the flight has since left
        raise refusal
    try:
        scenario = scenario_of(plan, source, settings)
    except InputError as error:
        raise InputError(f"{error}. An earlier release verified it, so it must be verified again") from None
    warn(check_record(scenario, plan))
    check_verified(verdict := verify_with_progress(scenario, plan))
    return verdict.plan


def upload(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan that `proxops verify -o` wrote.")],
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    timeout: TimeoutOption = 30.0,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="For a plan that starts later: wait, and report whether it started.")
    ] = False,
    source: Annotated[
        str | None,
        typer.Option(
            "--scenario",
            metavar="SCENARIO",
            help="The scenario with which to verify an earlier release's plan again. Default: the one that it names.",
        ),
    ] = None,
    settings: SetOption = None,
) -> int:
    """Load, validate and activate a verified plan, at the time for which it was verified."""
    from ground.cli.orders import await_activation
    from ground.cli.printing.terminal import warn
    from ground.operations.uplink import Uplink
    from ground.scenario.plan import check_uploadable, read_plan
    from telemetry_defs.failures import Refusal

    plan = read_plan(plan_path)
    check_uploadable(plan)
    with contextlib.closing(Uplink(joined(flight, port, host, sim_host, keys), timeout)) as uplink:
        try:
            uplink.upload(plan)
        except Refusal as refusal:
            if refusal.reason != "earlier_release":
                raise
            uplink.upload(plan := _verified_again(plan, refusal, source, settings or []))
        warn(filter(None, [uplink.remark]))
        if start_s := plan.verification["start_time_s"]:
            print(f"{plan_path}: loaded, validated and scheduled for {start_s:g} s", flush=True)
            if not wait:
                return 0
            await_activation(uplink, plan)
    print(f"{plan_path}: loaded, validated and activated")
    return 0
