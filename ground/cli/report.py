"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    PlanOption,
    ScenarioOption,
    SetOption,
)


def report(
    file: Annotated[str, typer.Argument(help="A log, a plan, a scenario, a campaign's JSON or a sweep's CSV.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: the file's name, as .html.")] = None,
    plan_path: PlanOption = None,
    source: ScenarioOption = None,
    settings: SetOption = None,
) -> int:
    """Write a report: one HTML file that needs no network."""
    from ground.cli.printing.report import page_for
    from ground.report.page import check_page_path, write_page

    output = output or Path(file).absolute().with_name(f"{Path(file).stem or 'report'}.html")
    check_page_path(output)
    write_page(page_for(file, plan_path, source, settings or []), output)
    print(f"Wrote {output}")
    return 0
