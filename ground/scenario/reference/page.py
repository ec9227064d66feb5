"""Walks the schema, and lays its tables out as Markdown."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, get_args

from ground.files.subtables import ByKind, kinds_of, tables_among
from ground.files.tables import Section, choices
from ground.scenario import faults, requirements, steps
from ground.scenario.actuators import Thrusters
from ground.scenario.reference import docstrings, preface, sensor_keys
from ground.scenario.reference.rows import Row, row_of
from ground.scenario.schema import ScenarioFile
from ground.scenario.sensors import InitialFix, Sensors
from ground.scenario.tuning import Told, ToldEngine, ToldSensors
from telemetry_defs.declarations import Sensor
from telemetry_defs.dictionary.sensors import BUILT_IN

_UNIONS = {steps: "AnyStep", faults: "AnyFault", requirements: "AnyZone"}
_SHARED_BY = 3  # a row that so many kinds have is listed only once


class _Kind(NamedTuple):
    title: str
    text: str
    rows: list[Row]


class _Table(NamedTuple):
    """A field that holds a table, or an array of tables."""

    path: str
    is_array: bool
    content: Any  # a model, or a union of them

    @property
    def title(self) -> str:
        return f"`[[{self.path}]]`" if self.is_array else f"`[{self.path}]`"

    @property
    def link(self) -> str:
        return f"[{self.title}](#{self.path.replace('.', '')})"


def page() -> str:
    return "\n\n".join(block.strip("\n") for block in _Page().blocks() if block) + "\n"


def _table_in(model: type[Section], key: str, path: str) -> _Table | None:
    annotation = model.model_fields[key].annotation
    is_array = choices(annotation) == [list]
    item = get_args(annotation)[0] if is_array and get_args(annotation) else annotation
    models = tables_among(choices(item))
    return _Table(f"{path}.{key}".lstrip("."), is_array, item if models[1:] else models[0]) if models else None


def _grid(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |".replace("|  |", "| |") for row in rows]
    return "\n".join([f"| {' | '.join(titles)} |", "|---" * len(titles) + "|", *lines]) if lines else ""


def _text(docstring: str) -> str:
    """With each paragraph on one line. Tables and code keep their lines."""
    blocks = docstring.split("\n\n")
    return "\n\n".join(block if block.startswith(("|", "```")) else block.replace("\n", " ") for block in blocks)


def _keys(model: type[Section]) -> list[str]:
    """A class's own keys come before those that it inherits."""
    own = [key for owner in model.__mro__ for key in vars(owner).get("__annotations__", {})]
    return [key for key in dict.fromkeys([*own, *model.model_fields]) if key in model.model_fields]


class _Page:
    def __init__(self) -> None:
        self._homes: dict[Any, _Table] = {}  # where each model's keys are listed
        self._waiting: list[tuple[_Table, str]] = []  # the tables within the one that is being written

    def blocks(self) -> Iterator[str]:
        tables = {key: table for key in ScenarioFile.model_fields if (table := _table_in(ScenarioFile, key, ""))}
        meanings = {key: docstrings.of_field(ScenarioFile, key) for key in tables}
        self._homes = {table.content: table for table in reversed(tables.values())}
        yield preface.OPENING
        yield "## Contents"
        index = [(table.link, re.split(r"(?<=\.)\s", meanings[key])[0]) for key, table in tables.items()]
        yield _grid(("table", "holds"), index)
        yield "[Three-body scenarios](#three-body-scenarios) have defaults and rules of their own."
        yield from ("## Top-level keys", docstrings.of_class(ScenarioFile))
        yield _grid(Row._fields, self._rows(ScenarioFile, "", tables))
        for key, table in tables.items():
            yield from self._section(table, meanings[key], "##")
        yield preface.THREE_BODY

    def _rows(self, model: type[Section], path: str, without: Iterable[str] = ()) -> list[Row]:
        return [self._row(model, key, path) for key in _keys(model) if key not in without]

    def _row(self, model: type[Section], key: str, path: str) -> Row:
        field, meaning = model.model_fields[key], docstrings.of_field(model, key)
        if model is ToldEngine and not meaning:
            meaning = f"The `{key}` that the filter assumes. Default: the true one." * (key in Thrusters.model_fields)
        if not (meaning and (table := _table_in(model, key, path))):
            return row_of(key, field, meaning)
        if table.content not in self._homes:
            self._homes[table.content] = table
            self._waiting.append((table, meaning))
        home = self._homes[table.content]
        values = table.link if home == table else f"{table.title}, with the keys of {home.link}"
        return Row(f"`{key}`", "", values, "", " ".join(meaning.split()))

    def _section(self, table: _Table, meaning: str, level: str) -> Iterator[str]:
        yield f"{level} {table.title}"
        content = table.content
        if (home := self._homes[content]) != table:
            yield _text(f"{meaning} The keys are those of {home.link}.")
        elif not isinstance(content, type):
            yield from self._union(table, f"{level}#")
        elif content is Sensors:
            yield from self._sensors()
        else:
            yield _text(docstrings.of_class(Told if content is ToldEngine else content))
            yield _grid(Row._fields, self._rows(Told if content is ToldSensors else content, table.path))
        waiting, self._waiting = self._waiting, []
        for inner, text in waiting:
            yield from self._section(inner, text, "###")

    def _union(self, table: _Table, level: str) -> Iterator[str]:
        (tag,) = (each.key for each in get_args(table.content) if isinstance(each, ByKind))
        ((module, alias),) = (each for each in _UNIONS.items() if getattr(*each) == table.content)
        yield _text(docstrings.of_alias(module.__name__, alias))
        kinds = []
        for model in dict.fromkeys(kinds_of(table.content, tag).values()):
            title = " or ".join(f'`{tag} = "{word}"`' for word in choices(model.model_fields[tag].annotation))
            kinds.append(_Kind(title, docstrings.of_class(model), self._rows(model, table.path, [tag])))
        yield from _kinds(kinds, f"Each table needs `{tag}`, which chooses one of the kinds below.", level)
        if module is faults:
            yield preface.OFFSETS
            yield _grid(("sensor", "keys"), ((f"`{each.name}`", _offsets(each)) for each in BUILT_IN))

    def _sensors(self) -> Iterator[str]:
        yield _text(docstrings.of_class(Sensors))
        kinds = []
        for sensor in BUILT_IN:
            fields = choices(Sensors.model_fields[sensor.name].annotation)[0].model_fields
            rows = [row_of(key, field, sensor_keys.of_key(sensor, key)) for key, field in fields.items()]
            kinds.append(_Kind(f"`[sensors.{sensor.name}]`", sensor_keys.of_sensor(sensor), rows))
        kinds.append(_Kind("`[sensors.initial_fix]`", docstrings.of_class(InitialFix), self._rows(InitialFix, "")))
        own = {row for kind in kinds for row in kind.rows if re.search("noise|error|misalign|bias(?!_time)", row.key)}
        yield from _kinds(kinds, "", "###", own)


def _offsets(sensor: Sensor) -> str:
    sizes = {key: " (3 numbers)" * isinstance(zero, list) for key, (_, zero) in faults.offset_keys(sensor).items()}
    return ", ".join(f"`{key}`{size}" for key, size in sizes.items())


def _kinds(kinds: list[_Kind], opening: str, level: str, never_shared: Iterable[Row] = ()) -> Iterator[str]:
    """The rows that several kinds share, and then each kind with the rest of its own."""
    counts = Counter(row for kind in kinds for row in kind.rows if row not in never_shared)
    commonest = {row.key: row for row, count in reversed(counts.most_common()) if count >= _SHARED_BY}
    shared = [row for row, _ in counts.most_common() if commonest.get(row.key) == row]
    yield f"{opening} The following keys are shared, and each section below says which of them it takes.".lstrip()
    yield _grid(Row._fields, shared)
    for title, text, rows in kinds:
        yield from (f"{level} {title}", _text(text), _grid(Row._fields, (row for row in rows if row not in shared)))
        if names := [row.key + " (required)" * (row.default == "required") for row in shared if row in rows]:
            yield f"Shared keys: {', '.join(names)}."
