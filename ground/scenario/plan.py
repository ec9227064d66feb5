"""Plan files: `[[step]]` rows and a `[verification]` record."""

import contextlib
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import field_validator

from ground.errors import InputError
from ground.examples import example_names
from ground.outputs import whole_file
from ground.scenario.steps import AnyStep
from ground.scenario.tables import FILE_FORMAT, Format, Section, parse, suggest
from ground.scenario.text import read_text
from ground.scenario.writing import toml_text
from telemetry_defs.codec import Message, check_fields
from telemetry_defs.dictionary import fields_of


class Origin(NamedTuple):
    """The scenario with which a plan was verified, as `load_scenario` takes it."""

    source: str | Path  # an example's name, or a file
    settings: tuple[str, ...] = ()


class _PlanFile(Section):
    format: Format = FILE_FORMAT
    scenario: str | None = None
    settings: list[str] = []
    step: list[AnyStep]
    verification: dict[str, Any] = {}

    @field_validator("verification")
    @classmethod
    def _is_a_record(cls, record: dict[str, Any]) -> dict[str, Any]:
        known = fields_of("verification")
        for key in record.keys() - known.keys():
            raise ValueError(f"unknown key '{key}'. {suggest(key, known)}")
        if record:
            check_fields("verification", record)
        return record


@dataclass(frozen=True)
class Plan:
    source: str
    steps: list[AnyStep]
    verification: Message = field(default_factory=dict)
    origin: Origin | None = None

    @property
    def rows(self) -> list[Message]:
        return [step.row() for step in self.steps]


def read_plan(path: Path) -> Plan:
    file = parse(_PlanFile, read_text(path), str(path))
    source = file.scenario if file.scenario in example_names() else file.scenario and path.parent / file.scenario
    return Plan(str(path), file.step, file.verification, Origin(source, tuple(file.settings)) if source else None)


def check_plan_path(path: Path) -> None:
    """A plan replaces nothing but another plan."""
    if path.is_dir():
        raise InputError(f"{path}: it is a folder. Give the name of a file")
    if path.is_file() and path.stat().st_size:
        try:
            read_plan(path)
        except InputError:
            raise InputError(f"{path}: it exists and is not a plan, so it is kept. Choose another file") from None


def plan_text(plan: Plan) -> str:
    values: dict[str, Any] = {"format": FILE_FORMAT}
    if plan.origin:
        source, settings = plan.origin
        values |= {"scenario": Path(source).as_posix()} | ({"settings": settings} if settings else {})
    text = toml_text(values | {"step": [step.model_dump(exclude_unset=True) for step in plan.steps]})
    if plan.verification:
        text += "\n# Written by `proxops verify`. After any change to this file, verify it again.\n"
        text += toml_text({"verification": plan.verification})
    return text


def write_plan(plan: Plan, path: Path) -> None:
    """The file appears whole or not at all."""
    check_plan_path(path)
    if plan.origin and isinstance(source := plan.origin.source, Path):
        with contextlib.suppress(ValueError):  # on Windows, no relative path leads to another drive
            plan = replace(plan, origin=plan.origin._replace(source=Path(os.path.relpath(source, path.parent))))
    with whole_file(path, "plan") as file:
        file.write(plan_text(plan))
