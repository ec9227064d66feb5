"""`sweep --front`: its table, its plot, and a file for each of its plans."""

import contextlib
from pathlib import Path
from typing import Any

from ground.cli.printing.search import print_front, sweep_paths
from ground.cli.printing.terminal import compile_if_needed, print_json, progress_bar, warn
from ground.compute.compiling import PLANNER, needed_by
from ground.compute.workers import Cores
from ground.outputs import whole_file
from ground.planner.front import USUAL_POINTS, front, parse_front
from ground.planner.planning import PlanOptions, uses_inner_loop
from ground.report.sweeps import as_csv, as_page
from ground.scenario.load import Scenario
from ground.scenario.plan import check_plan_path, write_plan
from ground.verification.verdict import plain
from telemetry_defs.lifetime import stop_request


def _named(table: Path, number: int) -> Path:
    return table.with_name(f"{table.stem}-{number}.toml")


def write_front(
    scenario: Scenario, text: str, output: Path, options: PlanOptions, cores: int | None, as_json: bool
) -> int:
    (key, values), (table, page) = parse_front(text), sweep_paths(output)
    paths = [_named(output, number) for number in range(1, (len(values) or USUAL_POINTS) + 1)]
    for path in paths:
        check_plan_path(path)
    compile_if_needed(needed_by(scenario.flight) + PLANNER * uses_inner_loop(scenario))
    stop, points = stop_request(), list[dict[str, Any]]()
    with contextlib.closing(Cores(cores)) as workers, progress_bar("Planning", 1.0) as advance:
        found = front(scenario, key, values, options, workers, stop.is_set, advance)
    for index, (plan, path) in enumerate(zip(found.plans, paths, strict=False)):
        write_plan(plan, path)
        points.append({name: float(column[index]) for name, column in found.sweep.columns.items()})
        points[-1] |= {
            "verified": True,
            "plan": str(path),
            "settings": list(plan.origin.settings if plan.origin else ()),
        }
    for path, content in (
        ((table, as_csv(found.sweep)), (page, as_page(scenario.name, found.sweep, []))) if points else ()
    ):
        with whole_file(path, "sweep") as file:
            file.write(content)
    if stale := [path.name for path in (*paths[len(points) :], _named(output, len(paths) + 1)) if path.exists()]:
        warn([f"{', '.join(stale)}: left from an earlier front, and no part of this one"])
    left_out = [{"value": value, "reason": reason} for value, reason in found.left_out.items()]
    summary = {
        "key": key,
        "front": points,
        "left_out": left_out,
        "methods": found.methods,
        "interrupted": stop.is_set(),
    }
    summary |= {"csv": str(table), "plot": str(page)} if points else {}
    print_json(plain(summary)) if as_json else print_front(summary)
    return 0 if points and not stop.is_set() else 1
