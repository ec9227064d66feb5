"""TOML as a person would write it. tomli-w would give each number of a vector a line of its own."""

from collections.abc import Iterator
from typing import Any

_INLINE = ("until", "nrho")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple) and value and isinstance(value[0], list):
        return "[\n" + "".join(f"    {_value(row)},\n" for row in value) + "]"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    import tomli_w  # only a command that writes a file needs it

    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _is_table(key: str, value: Any) -> bool:
    rows = isinstance(value, list) and bool(value) and isinstance(value[0], dict)
    return rows or (isinstance(value, dict) and key not in _INLINE)


def _tables(values: dict[str, Any], name: str, is_row: bool = False) -> Iterator[str]:
    lines = "".join(f"{key} = {_value(value)}\n" for key, value in values.items() if not _is_table(key, value))
    if lines or is_row or not values:
        yield (f"[[{name}]]\n" if is_row else f"[{name}]\n" * bool(name)) + lines
    for key, value in values.items():
        if _is_table(key, value):
            for table in value if isinstance(value, list) else [value]:
                yield from _tables(table, f"{name}.{key}".lstrip("."), isinstance(value, list))


def toml_text(values: dict[str, Any]) -> str:
    """Its keys must need no quotes, as those of scenarios and plans do not."""
    return "\n".join(_tables(values, ""))
