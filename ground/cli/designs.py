"""Carries out a design, verifies its scenario, and writes that."""

from pathlib import Path
from typing import Any

from ground.cli.terminal import aside, compile_if_needed, out, print_json, progress_bar, warn
from ground.cli.verdicts import print_verdict, verify_with_progress
from ground.design import inspection, spiral
from ground.design.draft import MARK, Design, Values, drafted, zones_with
from ground.design.injection import design_ellipse
from ground.design.inspection import design_inspection
from ground.design.separation import design_separation, separation_map
from ground.design.spiral import design_spiral
from ground.errors import Impossible
from ground.operations.compiling import EVERYTHING
from ground.outputs import check_replaceable, whole_file
from ground.report.designs import figure_rows
from ground.scenario.load import Scenario, load_scenario
from ground.verification.verdict import plain

_ZONES = {"inspection": inspection.ZONE, "spiral": spiral.ZONE}
_EITHER = {"tilt_deg": "cross_track_m", "cross_track_m": "tilt_deg"}


def _asked(scenario: Scenario, kind: str, request: dict[str, Any]) -> Scenario:
    """With the request in it, and without those, and the zones, of the designs whose steps it replaces."""
    request = {key: list(value) if isinstance(value, tuple) else value for key, value in request.items()}
    tables: dict[str, Any] = {kind: {_EITHER[key]: None for key in request if key in _EITHER} | request}
    own, changes = getattr(scenario.file.design, kind), Values()
    made = tuple(zone for other, zone in _ZONES.items() if getattr(scenario.file.design, other))
    if not request.get("keep_steps", getattr(own, "keep_steps", None)):
        kept = ("separation",) if kind in ("ellipse", "inspection") else ()
        tables = {other: None for other, _ in scenario.file.design if other not in kept} | tables
        changes |= {"requirements": {"zone": zones_with(scenario, made) or None}} if made else {}
    return drafted(scenario, Design(kind, {}, changes | {"design": tables}))


def _worked_out(scenario: Scenario, kind: str) -> Design:
    request = getattr(scenario.file.design, kind)
    with progress_bar("Designing", 1.0 if kind == "separation" else None) as advance:
        if kind == "separation":
            return design_separation(scenario, request, separation_map(scenario, request, advance))
        if kind == "ellipse":
            return design_ellipse(scenario, request)[0]
        return design_inspection(scenario, request).design if kind == "inspection" else design_spiral(scenario, request)


def carry_out(
    kind: str,
    request: dict[str, Any],
    source: str,
    output: Path | None,
    settings: list[str] | None,
    as_json: bool,
    append: bool | None,
) -> int:
    scenario = load_scenario(source, settings or ())
    scenario = _asked(scenario, kind, request | ({"keep_steps": len(scenario.file.step)} if append else {}))
    if output:
        check_replaceable(output, "a design's scenario", MARK)
    compile_if_needed(EVERYTHING)
    try:
        design = _worked_out(scenario, kind)
    except Impossible as error:
        if as_json:
            print_json({"verified": False, "failures": [str(error)], "nearest": {error.key: error.nearest}})
        aside.print(f"impossible: {error}")
        return 1
    scenario = drafted(scenario, design, output and output.absolute().parent, str(output or ""))
    warn(design.notes)
    verdict = verify_with_progress(scenario, scenario.plan)
    if output:
        with whole_file(output, "scenario") as file:
            file.write(scenario.text)
    if as_json:
        steps = [step.model_dump(exclude_unset=True) for step in scenario.file.step]
        print_json(plain(design.figures) | {"notes": design.notes, "plan": steps} | verdict.as_json())
    else:
        for title, words in figure_rows(design.figures):
            out.print(f"{title:48}{words}")
        out.print()
        print_verdict(scenario, verdict)
    aside.print(f"Wrote {output}. `proxops report {output}` draws it." if output else "Give -o FILE to write it.")
    return 0 if verdict.verified else 1
