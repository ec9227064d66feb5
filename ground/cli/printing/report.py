"""Recognises the kind of file that `proxops report` is given, and makes its page."""

import json
import re
from pathlib import Path

from fsw.sequencer.validation import check_verification
from ground.cli.printing.terminal import progress_bar
from ground.cli.printing.verdict import verdict_bars
from ground.errors import InputError
from ground.files.numerals import is_number
from ground.files.sheet import SHEET_SUFFIXES, find_sheet
from ground.files.tables import read_toml
from ground.files.text import read_text
from ground.report.campaign import campaign_page
from ground.report.designs import design_sections
from ground.report.flight import flight_page
from ground.report.plan import PlanPlots, plan_page
from ground.report.sweeps import NO_TITLES, as_page, from_csv, header_line
from ground.scenario.limits import MAX_PLAN_MEGABYTES, check_step_tables
from ground.scenario.load import Scenario, load_scenario
from ground.scenario.plan import Plan, read_plan
from ground.scenario.plan_sheet import holds_steps
from ground.telemetry.archive import Archive
from ground.verification.clearance import scenario_of
from telemetry_defs.failures import Refusal
from telemetry_defs.log import is_mcap

_KINDS = "Give a log, a plan, a scenario, the JSON of `montecarlo -o` or the CSV of `sweep`"
# Every scenario, and every plan in TOML, has one of these tables.
_TOML_KEY = re.compile(
    r"^[ \t]*(\[\[?[ \t]*(target|step)[ \t]*[].]|(target|step)[ \t]*=|target\.\w+[ \t]*=)", re.MULTILINE
)


def page_of_log(log: Path) -> str:
    with progress_bar("Reading", 1.0) as advance:
        return flight_page(Archive.of(log, advance))


def _page_of_plan(scenario: Scenario, plan: Plan) -> str:
    warnings = []
    if plan.verification.get("start_time_s"):
        raise InputError(f"{plan.source}: it was verified from a flight under way. Report that flight's log")
    try:
        if plan.verification:
            check_verification(plan.rows, plan.verification, scenario.flight)
    except Refusal as refusal:
        warnings.append(f"the flight software would refuse this file as it stands: {refusal}")
    with verdict_bars(scenario, plan) as (progress, flying):
        plots = PlanPlots(scenario, plan, progress, flying)
    return plan_page(scenario, plots, warnings, *design_sections(scenario, plan))


def _page_of_campaign(text: str, path: Path) -> str:
    try:
        return campaign_page(json.loads(text), path.stem)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not the result of a campaign ({cause}). {_KINDS}") from None


def _is_plan(text: str, file: str) -> bool:
    """False for a scenario. Text that is neither is refused."""
    if not _TOML_KEY.search(text):
        if holds_steps(text):
            return True
        if text and (file.lower().endswith(SHEET_SUFFIXES) or find_sheet(text, is_number, least=3)):
            raise InputError(f"{file}: {NO_TITLES}. {_KINDS}")
    if len(text) > MAX_PLAN_MEGABYTES * 1_000_000:
        raise InputError(f"{file}: a plan or a scenario has at most {MAX_PLAN_MEGABYTES} MB. {_KINDS}")
    check_step_tables(text, file)
    try:
        keys = read_toml(text, file)
    except InputError as error:
        raise InputError(f"{error}. {_KINDS}") from None
    return "step" in keys and not keys.keys() & {"target", "chaser"}


def page_for(file: str, plan_path: Path | None, source: str | None, settings: list[str]) -> str:
    path = Path(file)
    is_log = path.is_file() and is_mcap(path)
    text = read_text(path) if path.exists() and not is_log else ""
    is_json = text.lstrip().startswith("{")
    if is_log or is_json or (header_line(text) is not None and not _TOML_KEY.search(text)):
        if plan_path or source or settings:
            raise InputError("--plan, --scenario and --set are for the report of a plan")
        if is_log:
            return page_of_log(path)
        return _page_of_campaign(text, path) if is_json else as_page(path.stem, from_csv(text, file), [])
    if _is_plan(text, file):
        if plan_path:
            raise InputError(f"{file} is a plan already: give its scenario as --scenario")
        plan = read_plan(path)
        return _page_of_plan(scenario_of(plan, source, settings), plan)
    if source:
        raise InputError(f"{file} is a scenario already: give the plan as --plan")
    scenario = load_scenario(file, settings)
    return _page_of_plan(scenario, read_plan(plan_path) if plan_path else scenario.plan)
