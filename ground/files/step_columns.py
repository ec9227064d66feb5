"""The columns that a table of steps may have, worked out from the steps' models."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ground.files.subtables import kinds_of as kinds_of, tables_among as tables_among
from ground.files.tables import Section, choices as choices

_AXES = (("x", "r", "radial"), ("y", "i", "in_track"), ("z", "c", "cross_track"))


class Column(NamedTuple):
    key: str
    part: int | str | None = None  # the axis of a vector, or a key of a table such as `until`

    def __str__(self) -> str:
        part = _AXES[self.part][0] if isinstance(self.part, int) else self.part
        return f"{self.key}_{part}" if part else self.key


def columns_of(kinds: dict[str, type[Section]]) -> dict[str, Column]:
    """By title, as `as_key` spells it."""
    fields = [(key, choices(field.annotation)) for model in kinds.values() for key, field in model.model_fields.items()]
    parts = {title: column for key, options in fields for title, column in _parts(key, options)}
    return parts | {key: Column(key) for key, _ in fields}


def _parts(key: str, options: list[Any]) -> Iterator[tuple[str, Column]]:
    if list in options:
        words = key.split("_")
        for axis, names in enumerate(_AXES):
            for name in names:
                for place in range(len(words) + 1):  # position_x_m as well as position_m_x
                    yield "_".join([*words[:place], name, *words[place:]]), Column(key, axis)
    for table in tables_among(options):
        for inner in table.model_fields:
            yield inner, Column(key, inner)
            yield f"{key}_{inner}", Column(key, inner)
