"""Tables within a table, whose validators are built only when a file has them.

A scenario uses few of the schema's eighty tables, and building them all would slow the start of every command.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import ValidationError
from pydantic_core import CoreSchema, core_schema

from ground.files.tables import Section, choices, known_word, suggest

_Table = TypeVar("_Table", bound=Section)


def tables_among(options: list[Any]) -> list[type[Section]]:
    return [option for option in options if isinstance(option, type) and issubclass(option, Section)]


def kinds_of(union: Any, key: str = "do") -> dict[str, type[Section]]:
    """Each value of the key that tells a union's tables apart, with its model."""
    return {
        word: model for model in tables_among(choices(union)) for word in choices(model.model_fields[key].annotation)
    }


def validated(name: str, model: type[Section], values: Any) -> Any:
    """For a validator to call: the place of an error then begins with `name`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems: Any = [problem | {"loc": (name, *problem["loc"])} for problem in error.errors()]
        raise ValidationError.from_exception_data(error.title, problems) from None


def _dumped(table: Section | None, dump: Callable[[Any], Any]) -> Any:
    if table is not None:
        table.model_rebuild()  # a table that was unpickled or constructed may be the first of its class
    return dump(table)


def _schema(validate: Callable[[Any], Any]) -> CoreSchema:
    serializer = core_schema.wrap_serializer_function_ser_schema(_dumped, schema=core_schema.any_schema())
    return core_schema.no_info_plain_validator_function(validate, serialization=serializer)


class _WhenGiven:
    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        (model,) = tables_among(choices(source))
        return _schema(lambda values: None if values is None else model.model_validate(values))


OptionalTable = Annotated[_Table | None, _WhenGiven()]


@dataclass(frozen=True)
class ByKind:
    """Marks a union of tables that one key tells apart. `others` gives the kinds that plug-ins add."""

    key: str
    others: Callable[[], Mapping[str, type[Section]]] = dict

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        own = kinds_of(source, self.key)
        return _schema(lambda values: self._validated(values, {**own, **self.others()}))

    def _validated(self, values: Any, kinds: Mapping[str, type[Section]]) -> Any:
        if isinstance(values, Section) and hasattr(values, self.key):
            return values
        if not isinstance(values, dict):
            raise ValueError(f"must be a table, not {values!r}")
        if self.key not in values:
            raise ValueError(f"needs the key '{self.key}'")
        if (kind := known_word(str(values[self.key]), kinds)) not in kinds:
            raise ValueError(f"'{self.key}' cannot be '{kind}'. {suggest(kind, kinds)}")
        return validated(kind, kinds[kind], values)
