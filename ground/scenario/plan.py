"""Plan files: `[[step]]` rows and a `[verification]` record, or the rows alone as CSV."""

import re
import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import field_validator, model_validator

from fsw.plugins.registry import is_need, part_named
from ground.errors import InputError
from ground.examples import every_example_name
from ground.files.sheet import SHEET_SUFFIXES
from ground.files.tables import FILE_FORMAT, Format, Section, parse, suggest
from ground.files.text import read_decoded, read_text
from ground.files.writing import toml_text
from ground.outputs import seen_from, whole_file
from ground.scenario.declared import naming_plugins
from ground.scenario.limits import MAX_PLAN_MEGABYTES, STEP_TABLE, check_duration, check_step_count, check_step_tables
from ground.scenario.steps import AnyStep
from telemetry_defs.codec import Message, check_fields
from telemetry_defs.dictionary import fields_of
from telemetry_defs.failures import Refusal

_STEP_ARRAY = re.compile(r"^[ \t]*step[ \t]*=[ \t]*\[", re.MULTILINE)

_RECORD_COMMENT = "# Written by `proxops verify`. After any change to this file, verify it again."
_COMMENT = re.compile(r"""^(?:[^#"'\n]|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')*(#.*)""", re.MULTILINE)


class Origin(NamedTuple):
    """The scenario with which a plan was verified, as `load_scenario` takes it."""

    source: str | Path  # an example's name, or a file
    settings: tuple[str, ...] = ()


class _PlanFile(Section):
    format: Format = FILE_FORMAT
    scenario: str | None = None
    settings: list[str] = []
    plugins: list[str] = []
    step: list[AnyStep]
    verification: dict[str, Any] = {}

    @model_validator(mode="wrap")
    @classmethod
    def _has_its_plugins(cls, values: Any, validate: Any) -> Any:
        return naming_plugins(values, validate)

    @field_validator("verification")
    @classmethod
    def _is_a_record(cls, record: dict[str, Any]) -> dict[str, Any]:
        known = fields_of("verification")
        for key in record.keys() - known.keys():
            raise ValueError(f"unknown key '{key}'. {suggest(key, known)}")
        if record:
            check_fields("verification", record)
        if not all(map(is_need, record.get("plugins", []))):
            raise ValueError("each of its plugins must have a name, a file and a code")
        return record


@dataclass(frozen=True)
class Plan:
    source: str
    steps: list[AnyStep]
    verification: Message = field(default_factory=dict)
    origin: Origin | None = None
    lines: tuple[int, ...] = field(default=(), compare=False)  # of each step, if the file is CSV

    def __post_init__(self) -> None:
        check_duration(self.steps, self.source)

    @property
    def rows(self) -> list[Message]:
        return [step.row() for step in self.steps]

    def with_line(self, complaint: str) -> str:
        """Puts the line of a CSV file before a complaint that begins with a step's number."""
        step = re.match(r"step (\d+)", complaint)
        if step and 1 <= int(step[1]) <= len(self.lines) == len(self.steps):
            return f"line {self.lines[int(step[1]) - 1]}, {complaint}"
        return complaint


def read_plan(path: Path) -> Plan:
    """TOML or CSV, as the content shows."""
    return plan_from_text(read_decoded(path, MAX_PLAN_MEGABYTES).text, str(path), path.parent)


def plan_from_text(text: str, source: str, folder: Path = Path()) -> Plan:
    """The scenario that the text names is relative to `folder`."""
    if not _is_toml(text):
        from ground.scenario.plan_sheet import holds_steps, read_steps  # slow to import, and seldom needed

        if source.lower().endswith(SHEET_SUFFIXES) or holds_steps(text):
            steps = read_steps(text, source)
            return Plan(source, list(steps.values()), lines=tuple(steps))
    check_step_tables(text, source)
    file = parse(_PlanFile, text, source)
    check_step_count(len(file.step), source)
    scenario = file.scenario if file.scenario in every_example_name() else file.scenario and folder / file.scenario
    return Plan(source, file.step, file.verification, Origin(scenario, tuple(file.settings)) if scenario else None)


def _is_toml(text: str) -> bool:
    return bool(STEP_TABLE.search(text) or _STEP_ARRAY.search(text))


def check_uploadable(plan: Plan) -> None:
    """Says what to do with a CSV file, where the flight software could say only that it lacks a record."""
    if plan.lines and not plan.verification:
        raise Refusal(
            "not_verified",
            f"{plan.source} is CSV, which holds no verification record. Run `proxops verify SCENARIO --plan "
            f"{shlex.quote(plan.source)} -o plan.toml`, with --at for a flight under way, and upload plan.toml",
        )


def check_toml_name(path: Path) -> None:
    if path.suffix.lower() in SHEET_SUFFIXES:
        raise InputError(
            f"{path}: what is written is TOML, since CSV cannot hold all of it. "
            f"Give another name, such as {path.with_suffix('.toml').name}"
        )


def check_plan_path(path: Path) -> None:
    """A plan replaces nothing but another plan in TOML."""
    if path.is_dir():
        raise InputError(f"{path}: it is a folder. Give the name of a file")
    check_toml_name(path)
    if path.is_file() and path.stat().st_size:
        try:
            is_sheet = bool(read_plan(path).lines)
        except InputError:
            raise InputError(f"{path}: it exists and is not a plan, so it is kept. Choose another file") from None
        if is_sheet:
            raise InputError(f"{path}: it exists and is a plan in CSV, so it is kept. Choose another file")


def plan_text(plan: Plan) -> str:
    values: dict[str, Any] = {"format": FILE_FORMAT}
    if plan.origin:
        source, settings = plan.origin
        values |= {"scenario": Path(source).as_posix()} | ({"settings": settings} if settings else {})
    parts = [getattr(step, "part", None) or part_named(getattr(step, "control", None)) for step in plan.steps]
    files = {part.file for part in parts if part} | {need["file"] for need in plan.verification.get("plugins", [])}
    values |= {"plugins": sorted(files)} if files else {}
    text = toml_text(values | {"step": [step.model_dump(exclude_unset=True) for step in plan.steps]})
    if plan.verification:
        text += f"\n{_RECORD_COMMENT}\n"
        text += toml_text({"verification": plan.verification})
    return text


def write_plan(plan: Plan, path: Path) -> None:
    """The file appears whole or not at all. A plan written over its own file keeps its comments, at the top."""
    check_plan_path(path)
    is_own = path.is_file() and Path(plan.source).is_file() and path.samefile(plan.source)
    comments = (found[1].rstrip() for found in _COMMENT.finditer(read_text(path) if is_own else ""))
    head = "".join(f"{comment}\n" for comment in comments if comment != _RECORD_COMMENT)
    if plan.origin and isinstance(source := plan.origin.source, Path):
        plan = replace(plan, origin=plan.origin._replace(source=seen_from(path.parent, source)))
    with whole_file(path, "plan") as file:
        file.write(head + plan_text(plan))
