"""Turns the text of a cell into a value of the type that its key takes."""

import re
from typing import Any

from ground.errors import InputError
from ground.files.numerals import Numerals, is_number
from ground.files.sheet import as_key
from ground.files.subtables import tables_among
from ground.files.tables import Section, choices, suggest

# A spreadsheet saves TRUE and FALSE in its own language.
_TRUE = ("true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "prawda", "истина")
_FALSE = ("false", "no", "0", "falsch", "faux", "falso", "onwaar", "falskt", "fałsz", "ложь")
_BRACKETS = "[](){} "
_ASSIGNMENT = re.compile(r"(?P<key>[^=:]+)[=:](?P<value>.+)|(?P<word>\S+)\s+(?P<rest>.+)")


def value_of(cell: str, options: list[Any], numerals: Numerals) -> Any:
    """`options` are from `choices`. Text that fits none is left for the model to refuse."""
    words = [option for option in options if isinstance(option, str)]
    numeric = float in options or int in options
    for word in words:
        if as_word(word) == as_word(cell):
            return word
    if bool in options and cell.casefold() in _TRUE + _FALSE:
        return cell.casefold() in _TRUE
    parts = vector_parts(cell) if list in options else [cell]
    if numeric and is_number(cell) and len(parts) == 1:
        number = numerals.read(cell)
        return int(number) if int in options and number.is_integer() else number
    if list in options and (len(parts) > 1 or not (words or str in options)):
        if len(parts) != 3:
            raise InputError(f"'{cell[:60]}' is not three numbers. Write them as in 0 -100 2.5, or 0; -100; 2,5")
        return [numerals.read(part) for part in parts]
    if tables := tables_among(options):
        return _table(cell, tables[0], numerals)
    if words or str in options:
        return cell
    if bool in options:
        raise InputError(f"'{cell[:60]}' is neither TRUE nor FALSE")
    return numerals.read(cell) if numeric else cell


def as_word(cell: str) -> str:
    """`Match velocity` as `match_velocity`. Other marks stay: `//hold` was not meant to be flown."""
    return re.sub(r"\b[ -]+\b", "_", cell.casefold())


def numbers_in(cell: str) -> list[str]:
    """Those of a number, of a vector or of a condition."""
    return [cell] if is_number(cell) else vector_parts(re.split("[=:]", cell)[-1])


def vector_parts(cell: str) -> list[str]:
    """A comma separates the numbers only if nothing else does."""
    inside = cell.strip(_BRACKETS)
    if is_number(inside) and inside.count(",") + inside.count(" ") < 2:
        return [inside]
    for separator in (r"\s*;\s*", r"\s*,\s+", r"(?<![,\s])\s+(?![,\s])"):
        if len(parts := re.split(separator, inside)) == 3 or ";" in inside:
            return parts
    return [part.strip() for part in inside.split(",")]


def _table(cell: str, model: type[Section], numerals: Numerals) -> dict[str, Any]:
    fields = _ASSIGNMENT.fullmatch(cell.strip(_BRACKETS))
    if fields is None:
        raise InputError(
            f"'{cell[:60]}' is not a key and a value. Write it as in {next(iter(model.model_fields))} = 50"
        )
    key, value = as_key(fields["key"] or fields["word"]), (fields["value"] or fields["rest"]).strip()
    if key not in model.model_fields:
        raise InputError(f"unknown key '{key}'. {suggest(key, model.model_fields)}")
    return {key: value_of(value, choices(model.model_fields[key].annotation), numerals)}
