"""A key of the schema as a row of the reference: its unit, its values, its default and its meaning."""

import json
import types
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from ground.files.tables import ZERO_IS_NONE
from telemetry_defs.declarations import LARGEST
from telemetry_defs.units import unit_of

# Those that only a scenario's keys end in. A longer ending comes before any with which it ends.
_UNITS = {
    "n_m_sqrt_s": "N m s^0.5",
    "n_m_s": "N m s",
    "n_m": "N m",
    "n_s": "N s",
    "n": "N",
    "kg_m2": "kg m^2",
    "m2": "m^2",
    "sfu": "sfu",
}
_NOUNS = {float: "number", int: "whole number", str: "text", bool: "`true`, `false`"}


class Row(NamedTuple):
    key: str
    unit: str
    values: str
    default: str
    meaning: str


def row_of(key: str, field: FieldInfo, description: str) -> Row:
    if not description:
        raise ValueError(f"the key {key} has no description: write a string below its field")
    rest, _, default = " ".join(description.split()).partition(" Default: ")
    meaning, _, values = rest.partition(" Values: ")
    unit = next((unit for ending, unit in _UNITS.items() if key.endswith(f"_{ending}")), unit_of(key))
    return Row(
        f"`{key}`",
        unit.replace("^2", "²"),
        values.removesuffix(".") or _values(field.annotation, field.metadata),
        default.removesuffix(".") or ("required" if field.is_required() else _default(field.default)),
        meaning,
    )


def _number(value: float) -> str:
    digit, exponent = f"{value:.0e}".split("e")
    is_round = float(f"{digit}e{exponent}") == value
    return f"{digit}e{int(exponent)}" if is_round and not -5 < int(exponent) < 6 else f"{value:.10g}"


def _default(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_number, value))}]" if value else "none"
    if isinstance(value, bool | str):
        return f"`{json.dumps(value)}`"
    return "none" if value is None else _number(value)


def _limits(metadata: Sequence[Any]) -> dict[str, Any]:
    names = ("gt", "ge", "lt", "le", "min_length")
    found = {name: getattr(each, name) for each in metadata for name in names if hasattr(each, name)}
    return {name: limit for name, limit in found.items() if abs(limit) < LARGEST}


def _range(limits: dict[str, Any]) -> str:
    if limits.keys() == {"ge", "le"}:
        return f"{_number(limits['ge'])} to {_number(limits['le'])}"
    signs = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
    return ", ".join(f"{sign} {_number(limits[name])}" for name, sign in signs.items() if name in limits)


def _values(annotation: Any, metadata: Sequence[Any]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        own = [item for each in arguments[1:] for item in (each.metadata if isinstance(each, FieldInfo) else [each])]
        return _values(arguments[0], [*metadata, *own])
    if origin in (Union, types.UnionType):
        text = ", ".join(_values(each, metadata) for each in arguments if each is not type(None))
        return f"{text}; 0 for none" if ZERO_IS_NONE in metadata else text
    if origin is Literal:
        return ", ".join(f'`"{word}"`' for word in arguments)
    if origin is not list:
        bounds = _range(_limits(metadata))
        return ", ".join(filter(None, [_NOUNS[annotation] * (annotation is not float or not bounds), bounds]))
    item, count = _values(arguments[0], []), _limits(metadata).get("min_length")
    if count is None:
        return f"list of {item}"
    if " numbers" in item:
        return f"{count} x {item}"
    or_one = "1 or " * any(isinstance(each, BeforeValidator) for each in metadata)
    return f"{or_one}{count} numbers" + f", {item}" * (item != "number")
