"""Carries out a design, verifies its scenario, and writes that."""

from pathlib import Path
from typing import Any

from ground.cli.printing.terminal import aside, compile_if_needed, out, print_json, progress_bar, warn
from ground.cli.printing.verdict import print_verdict, verify_with_progress
from ground.compute.compiling import needed_by
from ground.design.draft import MARK, drafted
from ground.design.requests import asked, nearest_request, worked_out
from ground.errors import Impossible
from ground.outputs import check_replaceable, whole_file
from ground.report.designs import figure_rows
from ground.scenario.load import Scenario, load_scenario
from ground.scenario.plan import check_toml_name
from ground.verification.verdict import plain


def _refuse(scenario: Scenario, kind: str, error: Impossible, as_json: bool) -> None:
    with progress_bar("Looking for the nearest request", None):
        nearest, failure = nearest_request(scenario, kind, error)
    values = ", ".join(f"{key} = {value:g}" for key, value in nearest.items())
    offer = f"The nearest request that works has {values}"
    offer = f"With {values} it can be designed, but is not verified: {failure}" if failure else offer
    if as_json:
        print_json(
            {"verified": False, "failures": [error.reason, offer], "nearest": nearest, "nearest_verifies": not failure}
        )
    aside.print(f"impossible: {error.reason}. {offer}")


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
    request = {key: list(value) if isinstance(value, tuple) else value for key, value in request.items()}
    scenario = asked(scenario, kind, request | ({"keep_steps": len(scenario.file.step)} if append else {}))
    if output:
        check_toml_name(output)
        check_replaceable(output, "a design's scenario", MARK)
    compile_if_needed(needed_by(scenario.flight))
    try:
        with progress_bar("Designing", 1.0 if kind == "separation" else None) as advance:
            design = worked_out(scenario, kind, advance)
    except Impossible as error:
        _refuse(scenario, kind, error, as_json)
        return 1
    warn(design.notes)
    scenario = drafted(scenario, design, output and output.absolute().parent)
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
