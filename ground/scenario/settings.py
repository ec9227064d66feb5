"""`--set KEY=VALUE`: changes to a scenario, without editing its file."""

import tomllib
from collections.abc import Sequence
from typing import Any

from ground.errors import InputError
from ground.files.tables import read_toml


def with_settings(text: str, settings: Sequence[str], source: str) -> str:
    """The scenario's text with each change made. Rows count from 1, as in `step.2.duration_s=600`."""
    if not settings:
        return text
    import tomli_w  # most commands have no settings

    values = read_toml(text, source)
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: give KEY=VALUE, as in fsw.rate_hz=2")
        set_value(values, key.strip(), _value(value.strip()), setting)
    return tomli_w.dumps(values)


def set_value(tables: dict[str, Any], key: str, value: Any, setting: str) -> None:
    """An error names `setting`."""
    *path, last = key.split(".")
    holder: Any = tables
    for part in path:
        place = _place(holder, part, setting)
        holder = holder[place] if isinstance(holder, list) else holder.setdefault(place, {})
    holder[_place(holder, last, setting)] = value


def _place(holder: Any, part: str, setting: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(f"--set {setting}: '{part}' follows a key that holds a value, not a table")
    if not (part.isdecimal() and 1 <= int(part) <= len(holder)):
        raise InputError(f"--set {setting}: in place of '{part}', give a number from 1 to {len(holder)}")
    return int(part) - 1


def _value(text: str) -> Any:
    """A TOML value. A word needs no quotes, which a shell would take off."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
