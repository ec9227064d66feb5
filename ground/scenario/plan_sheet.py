"""A plan as CSV: a row for each step, and a column for each key. docs/files.md gives the rules."""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import tomli_w

from ground.errors import InputError
from ground.files.cell_units import check_unit, unit_in, without_units
from ground.files.cells import as_word, numbers_in, value_of
from ground.files.numerals import Numerals
from ground.files.sheet import REMARKS, Row, Sheet, as_key, find_sheet
from ground.files.step_columns import Column, columns_of
from ground.files.subtables import kinds_of, tables_among
from ground.files.tables import MOST_ERRORS, Section, choices, parse, suggest
from ground.scenario.limits import MAX_STEPS, check_step_count
from ground.scenario.steps import AnyStep, plugin_kinds
from telemetry_defs.units import unit_of

_KINDS = kinds_of(AnyStep)
_COLUMNS = columns_of(_KINDS)
_BARE_KINDS = {"match_velocity", "coelliptic"}  # any other kind, alone in its row, is a title
_DO = Column("do")
_NUMBERING = ("step", "no", "number")
_TOTALS = ("total", "totals", "sum", "subtotal", "grand_total")

_Cells = dict[Column, str]
_Read = TypeVar("_Read")


def _kinds() -> dict[str, type[Section]]:
    return _KINDS | plugin_kinds()


def _columns_known() -> dict[str, Column]:
    return columns_of(_kinds()) if plugin_kinds() else _COLUMNS


def holds_steps(text: str) -> bool:
    sheet = _sheet(text)
    return sheet is not None and sum(map(_is_title, sheet.header.cells)) > 1


def read_steps(text: str, source: str) -> dict[int, AnyStep]:
    """Each step, by its line in the file."""
    try:
        sheet = _sheet(text)
        if sheet is None:
            raise InputError(
                "no row near its top holds the titles of a plan. Title the columns with the steps' keys, "
                "as in do,duration_s,position_m, separated by commas, semicolons or tabs"
            )
        rows = _step_rows(sheet := _past_units(sheet), _columns(sheet.header))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    check_step_count(len(rows), source)
    numbers = (number for cells in rows.values() for cell in cells.values() for number in numbers_in(cell))
    numerals = Numerals.of(numbers, sheet.delimiter)
    steps, problems = {}, []
    for line, cells in rows.items():
        try:
            steps[line] = _step(cells, numerals, f"{source}: line {line}")
        except InputError as error:
            problems += str(error).splitlines()
    if problems:
        raise InputError("\n".join(problems[:MOST_ERRORS]))
    return steps


def _sheet(text: str) -> Sheet | None:
    return find_sheet(text, _is_title)


def _is_title(cell: str) -> bool:
    return as_key(cell) in _columns_known() and not cell.startswith("#")


def _past_units(sheet: Sheet) -> Sheet:
    """A row of units under the titles completes those that lack theirs, and must agree with the others."""
    row = next(sheet.rows(), None)
    units = [unit_in(cell) for cell in row.cells] if row else []
    if row is None or None in units or not any(units):
        return sheet
    titles = list(sheet.header.cells)
    for index, (title, unit) in enumerate(zip(titles, units, strict=False)):
        if unit and _is_title(title):
            _naming(f"line {row.line}: {title}", check_unit, unit, _key_of(_columns_known()[as_key(title)]))
        elif unit and title and not title.startswith("#"):
            titles[index] = f"{title} ({unit})"
    return replace(sheet, header=Row(sheet.header.line, titles), last_title_line=row.line)


def _key_of(column: Column) -> str:
    return column.part if isinstance(column.part, str) else column.key


def _naming(place: str, read: Callable[[str, str], _Read], text: str, key: str) -> _Read:
    try:
        return read(text, key)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _bare(cell: str, column: Column, line: int) -> str:
    """Without the unit after each number. A word may end in what looks like one."""
    has_numbers = column.key == "until" or unit_of(_key_of(column))
    return _naming(f"line {line}: {column}", without_units, cell, _key_of(column)) if has_numbers else cell


def _columns(header: Row) -> dict[Column, int]:
    """Where each column stands. An unknown title is refused, since a misspelt key must not pass for a remark."""
    columns: dict[Column, int] = {}
    for index, title in enumerate(header.cells):
        if _is_title(title):
            if (first := columns.setdefault(_columns_known()[as_key(title)], index)) != index:
                raise InputError(
                    f"line {header.line}: '{header.cells[first]}' and '{title}' are the same column. Keep one"
                )
        elif title and not title.startswith("#") and as_key(title) not in _NUMBERING + REMARKS:
            advice = suggest(as_key(title), sorted(set(map(str, _columns_known().values()))))
            raise InputError(
                f"line {header.line}: unknown column '{title[:60]}' (start its title with # to leave it out). {advice}"
            )
    if _DO not in columns:
        raise InputError(f"line {header.line}: no column is titled 'do'. Add one, with the kind of each step")
    return columns


def _step_rows(sheet: Sheet, columns: dict[Column, int]) -> dict[int, _Cells]:
    """The filled cells of each row that has any. It stops once there are too many."""
    titles = sheet.header.cells
    for line, cells in sheet.above:
        words = [as_key(cell) for cell in cells if cell]
        if set(words) & (_kinds().keys() if len(words) > 1 else _BARE_KINDS) and cells[0][:1] != "#":
            raise InputError(f"line {line} is a step, above the titles in line {sheet.header.line}. Move it below")
    filled = (row for row in sheet.rows() if _is_step(sheet, row, columns))
    rows = list(itertools.islice(filled, MAX_STEPS + 1))
    if not rows:
        raise InputError(f"there are no steps below the titles in line {sheet.header.line}")
    for index, title in enumerate(titles):
        if index not in columns.values() and (as_key(title) in _NUMBERING or title == "#"):
            _check_order(rows, index)
    return {
        line: {column: _bare(cells[at], column, line) for column, at in columns.items() if cells[at]}
        for line, cells in rows
    }


def _is_step(sheet: Sheet, row: Row, columns: dict[Column, int]) -> bool:
    do = row.cells[columns[_DO]]
    if Row(row.line, [do]).is_comment or (row.is_comment and as_key(do) not in _kinds()):
        return False
    if as_key(do) not in _kinds() and as_key(do or next(filter(None, row.cells))) in _TOTALS:
        return False
    if row.is_comment:
        raise InputError(
            f"line {row.line} starts with #, so it may be a comment or a step. "
            f"Remove the # to fly it, or write #{do} to leave it out"
        )
    sheet.check_width(row)
    last = len(sheet.header.cells) - 1
    number = ",".join(row.cells[last - 1 : last + 1])
    if sheet.delimiter == "," and as_key(sheet.header.cells[last]) in REMARKS and re.fullmatch(r"-?\d+,[\d.]+", number):
        raise InputError(
            f"line {row.line}: '{number}' may be one number, or a number and a remark. "
            "Write the number without a comma, or put a word in the remark"
        )
    for index, (title, cell) in enumerate(zip(sheet.header.cells, row.cells, strict=False)):
        if cell and not title and not (index == 0 and cell.isdecimal()):  # as pandas numbers its rows
            raise InputError(f"line {row.line}: '{cell[:60]}' is in column {index + 1}, which has no title. Add one")
    return any(row.cells[index] for index in columns.values())


def _check_order(rows: list[Row], index: int) -> None:
    """A sheet that was sorted by another column has two orders."""
    found = ((re.match(r"\d+([.,]\d+)?", cells[index]), line) for line, cells in rows)
    numbered = [(float(number[0].replace(",", ".")), line) for number, line in found if number]
    for (earlier, _), (later, line) in itertools.pairwise(numbered):
        if later < earlier:
            raise InputError(
                f"line {line}: step {later:g} comes after step {earlier:g}. "
                "Rows are flown from the top: sort them, or number them again"
            )


def _step(cells: _Cells, numerals: Numerals, place: str) -> AnyStep:
    kind = as_word(cells.get(_DO, ""))
    if kind not in _kinds():
        cause = f"cannot be '{cells[_DO][:60]}'" if _DO in cells else "is empty"
        raise InputError(f"{place}: do {cause}. {suggest(kind, _kinds())}")
    model, place, values = _kinds()[kind], f"{place} ({kind})", {}
    for key in dict.fromkeys(column.key for column in cells if column != _DO):
        try:
            values[key] = _value(model, key, {c.part: cell for c, cell in cells.items() if c.key == key}, numerals)
        except InputError as error:
            raise InputError(f"{place}: {key}: {error}") from None
    # As TOML, so that a row is held to the same rules, in the same words, as a [[step]].
    return cast(AnyStep, parse(model, tomli_w.dumps({"do": kind} | values), place))


def _value(model: type[Section], key: str, parts: dict[int | str | None, str], numerals: Numerals) -> Any:
    if key not in model.model_fields:
        raise InputError("this kind of step does not take it. Leave it empty")
    options = choices(model.model_fields[key].annotation)
    if None in parts:
        if len(parts) > 1:
            raise InputError("it is given both in one cell and in columns of its own. Keep one of the two")
        return value_of(parts[None], options, numerals)
    if tables := tables_among(options):
        inner = {name: choices(field.annotation) for name, field in tables[0].model_fields.items()}
        return {str(name): value_of(cell, inner.get(str(name), []), numerals) for name, cell in parts.items()}
    if empty := [str(Column(key, axis)) for axis in range(3) if axis not in parts]:
        raise InputError(f"there is no value for {' or '.join(empty)}. Give all three, with 0 where it is zero")
    return [numerals.read(parts[axis]) for axis in range(3)]
