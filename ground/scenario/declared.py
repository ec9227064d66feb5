"""Turns a part's declared keys into a table of the schema."""

import sys
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, cast

from pydantic import ConfigDict, Field, ValidationError, create_model, model_validator

from fsw.plugins.registry import Part, loaded, part_with
from ground.examples import plugin_names
from ground.files.subtables import OptionalTable, validated
from ground.files.tables import Section, parse
from telemetry_defs.declarations import REQUIRED, Key

PLUGIN_ADVICE = "A plug-in's part needs --plugin FILE"


def annotation_of(key: Key) -> Any:
    if isinstance(key.default, bool):
        return bool
    bounds = Field(gt=0, le=key.high) if key.positive else Field(ge=key.low, le=key.high)
    number: Any = Annotated[int, bounds] if key.flight_only else Annotated[float, bounds]
    return number if key.size == 1 else Annotated[list[number], Field(min_length=key.size, max_length=key.size)]


def fields_for(keys: Iterable[Key]) -> dict[str, Any]:
    """As pydantic's `create_model` takes them."""

    def field(key: Key) -> tuple[Any, Any]:
        if key.default is None:
            return annotation_of(key) | None, None
        default = list(key.default) if isinstance(key.default, tuple) else key.default
        return annotation_of(key), ... if default is REQUIRED else default

    return {key.name: field(key) for key in keys}


def table_for(name: str, fields: Mapping[str, Any], module: str, base: type[Section] = Section) -> Any:
    return create_model(name.title().replace("_", ""), __base__=base, __module__=module, **fields)


def optional_table(model: Any) -> tuple[Any, None]:
    """A field, as `table_for` takes it."""
    alias: Any = OptionalTable
    return alias[model], None


def for_pickle(model: Any, code: int = 0) -> Any:
    """Pickle finds a class by its name in its module. `code` gives each version of a plug-in's part its own."""
    if code:
        model.__qualname__ += f"_{code}"
        model.model_rebuild()  # its parent has no field for it, and so would not build it before a dump
    setattr(sys.modules[model.__module__], model.__qualname__, model)
    return model


def numbers_in(keys: Iterable[Key], table: Mapping[str, Any], length: int) -> list[float]:
    """A plug-in's own keys, as its entry takes them."""
    numbers = [float(x) for key in keys for x in (table[key.name] if key.size > 1 else [table[key.name]])]
    return numbers + [0.0] * (length - len(numbers))


@cache
def _own_table(code: int) -> Any:
    part = cast(Part, part_with(code))
    return for_pickle(table_for(part.name, fields_for(part.declaration.keys), __name__), code)


class PartTables(Section):
    """A table for each part, by its name. Those of the plug-ins that are loaded are taken too."""

    model_config = ConfigDict(extra="allow")
    kind: ClassVar[type]

    @classmethod
    def table_of(cls, part: Part) -> type[Section]:
        return cast(type[Section], _own_table(part.code))

    def keys_for(self, part: Part, where: str) -> dict[str, Any]:
        """Its table or, without one, its defaults."""
        return dict(getattr(self, part.name, None) or parse(self.table_of(part), "", f"{where}.{part.name}"))

    @classmethod
    def known_keys(cls) -> Collection[str]:
        return [*cls.model_fields, *(part.name for part in loaded(cls.kind))]

    @classmethod
    def advice_on(cls, key: str) -> str:
        known = super().advice_on(key) if cls.known_keys() else ""
        return known if known.endswith("?") else ". ".join(filter(None, [known, PLUGIN_ADVICE]))

    @model_validator(mode="before")
    @classmethod
    def _check_plugins_tables(cls, values: Any) -> Any:
        parts = [part for part in loaded(cls.kind) if isinstance(values, dict) and part.name in values]
        tables = {part.name: validated(part.name, cls.table_of(part), values[part.name]) for part in parts}
        return values | tables if tables else values

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def naming_plugins(values: Any, validate: Any) -> Any:
    """Validates a file. If that fails and the plug-ins that it lists are not loaded, the error says so."""
    try:
        return validate(values)
    except ValidationError:
        listed, files = values.get("plugins") if isinstance(values, dict) else None, {part.file for part in loaded()}
        names = [name for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
        lacking = [name for name in names if name.replace("\\", "/").rpartition("/")[2] not in files]
        if not lacking or len(files - set(plugin_names()) - set(names)) >= len(lacking):  # the files may be renamed
            raise
    how = [f". `proxops examples {name} > {name}` writes that file" for name in lacking if name in plugin_names()]
    options = " ".join(f"--plugin {name}" for name in lacking)
    raise ValueError(f"it needs the plug-in {' and '.join(lacking)}: give {options}, or call load_plugin{''.join(how)}")
