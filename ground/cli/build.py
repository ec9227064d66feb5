"""The command `build`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import JsonOption, PlanOption, ScenarioArgument, SetOption


def build(
    source: ScenarioArgument,
    plan_path: PlanOption = None,
    folder: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="The folder to write.")] = Path(
        "library"
    ),
    target: Annotated[
        str | None,
        typer.Option(metavar="TRIPLE", help="The platform, such as aarch64-linux-gnu. Default: this machine."),
    ] = None,
    cpu: Annotated[
        str | None, typer.Option(metavar="NAME", help="The processor, such as cortex-m7 or native. Default: generic.")
    ] = None,
    max_steps: Annotated[int, typer.Option(help="The most steps that a table may have.")] = 1000,
    lockstep_only: Annotated[
        bool,
        typer.Option("--lockstep-only", help="Use less memory, by leaving out the handling of late sensor packets."),
    ] = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Verify a plan, and write the flight software as a C library, with its parameters and its table."""
    from dataclasses import asdict

    from fsw.kernels.assembling import Target
    from ground.building.build import BuildOptions, build as build_library
    from ground.cli.printing.terminal import aside, out, print_json, warn
    from ground.cli.printing.verdict import verify_with_progress
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import read_plan
    from ground.verification.clearance import check_record, check_starts_a_flight, check_verified

    scenario = load_scenario(source, settings or ())
    plan = read_plan(plan_path) if plan_path else scenario.plan
    check_starts_a_flight(plan)
    warn(warnings := check_record(scenario, plan))
    if warnings or not plan.verification:
        check_verified(verdict := verify_with_progress(scenario, plan))
        plan = verdict.plan
    options = BuildOptions(Target.of(target, cpu), max_steps, not lockstep_only)
    with aside.status("Building. The first time for a target takes a minute or two."):
        built = build_library(scenario.flight, plan, folder, options)
    if as_json:
        print_json(asdict(built))
        return 0
    out.print(f"Wrote {', '.join(built.files)} in {folder}, for {' '.join(options.target).strip()}.", style="bold")
    if "main.c" not in built.files:
        out.print("The main.c that was there is kept.")
    sizes = {"Object file": built.object_bytes, "Memory": built.memory_bytes, "Stack, at most": built.stack_bytes}
    for title, size in sizes.items():
        out.print(f"  {title:16}{size / 1000:6.0f} kB")
    out.print(f"  {'Table':16}{built.table_hash[:12]}, with room for {built.most_steps} steps")
    if built.plugins:
        out.print(f"  {'Plug-ins':16}{', '.join(built.plugins)}")
    out.print("Compile it there, with that target's compiler: cc -O2 -o flight *.c proxops.o -lm")
    return 0
