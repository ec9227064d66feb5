"""Named records: plain memory that Python and compiled kernels both read by field name."""

import hashlib
import operator
from collections.abc import Container, Mapping
from functools import cache, reduce
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, cast, get_args, get_origin, get_type_hints

import msgpack
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Array3 = Annotated[Floats, np.dtype((np.float64, 3))]
Array4 = Annotated[Floats, np.dtype((np.float64, 4))]
Array6 = Annotated[Floats, np.dtype((np.float64, 6))]
Array12 = Annotated[Floats, np.dtype((np.float64, 12))]
Array3x3 = Annotated[Floats, np.dtype((np.float64, (3, 3)))]
Array6x6 = Annotated[Floats, np.dtype((np.float64, (6, 6)))]


def growing(item: Any, *shape: int) -> np.dtype[Any]:
    """An array with a row for each value of a list that later formats lengthen. Rows that a file lacks are zero."""
    return np.dtype((item, shape), metadata={"grows": True})


_Copied = TypeVar("_Copied", bound="Record")
_SCALARS: dict[Any, np.dtype[Any]] = {
    float: np.dtype(np.float64),
    int: np.dtype(np.int64),
    bool: np.dtype(np.bool_),
}


class Record:
    """Declares a record by its annotations. Instances are numpy records, made by `new`."""

    @classmethod
    @cache
    def layout(cls) -> np.dtype[Any]:
        fields = get_type_hints(cls, include_extras=True) | cls.derived_fields()
        if hidden := fields.keys() & set(dir(np.record)):
            raise TypeError(f"numpy's own attributes would hide these fields of {cls.__name__}: {hidden}")
        return _dtype_of(fields)

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        """Further fields by their paths, as in `gps.position_noise`."""
        return {}

    @classmethod
    def new(cls, **values: Any) -> Self:
        """A record that is zero but for the given fields."""
        record = cls.array(1)[0]
        assign(record, values)
        return cast(Self, record)

    @classmethod
    def array(cls, length: int) -> NDArray[Any]:
        return np.zeros(length, dtype=np.dtype((np.record, cls.layout())))


class Derived(Record):
    """A record with fields that come from declarations, so that a type checker cannot know them."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


class Declared(Derived):
    """A record whose fields are those of a definition in the dictionary."""

    declared_layout: ClassVar[np.dtype[Any]]

    @classmethod
    def layout(cls) -> np.dtype[Any]:  # type: ignore[override]
        return cls.declared_layout


def nested(by_path: Mapping[str, Any]) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`."""
    tree: dict[str, Any] = {}
    for path, value in by_path.items():
        *groups, name = path.split(".")
        reduce(lambda branch, group: branch.setdefault(group, {}), groups, tree)[name] = value
    return tree


def at_path(record: Any, path: str) -> Any:
    return reduce(operator.getitem, path.split("."), record)


def offset_of(kind: type[Record], path: str) -> int:
    """In bytes."""
    layout, total = kind.layout(), 0
    for name in path.split("."):
        layout, offset, *_ = (layout.fields or {})[name]  # type: ignore[index]
        total += offset
    return total


def _dtype_of(hint: Any) -> np.dtype[Any]:
    if isinstance(hint, dict):
        return np.dtype([(name, _dtype_of(member)) for name, member in nested(hint).items()], align=True)
    if get_origin(hint) is Annotated:
        return cast(np.dtype[Any], get_args(hint)[1])
    return _SCALARS[hint] if hint in _SCALARS else cast(np.dtype[Any], hint.layout())


def assign(record: Any, values: Mapping[str, Any]) -> None:
    """Set fields from a nested mapping. An unknown name or a wrong shape is a ValueError."""
    for name, value in values.items():
        if name not in record.dtype.names:
            raise ValueError(f"unknown field {name!r}")
        field = record.dtype[name]
        if field.names and isinstance(value, Mapping):
            assign(record[name], value)
        elif field.metadata and 0 < np.size(value) < record[name].size and np.shape(value)[1:] == field.shape[1:]:
            record[name] = 0
            record[name][: len(value)] = value
        elif np.shape(value) != field.shape:
            raise ValueError(f"field {name!r} must have the shape {field.shape}")
        else:
            record[name] = value


def as_dict(record: Any, without: Container[str] = ()) -> dict[str, Any]:
    """The record as nested Python dictionaries, lists and numbers."""
    return {
        name: as_dict(record[name]) if record.dtype[name].names else record[name].tolist()
        for name in record.dtype.names
        if name not in without
    }


def copy_of(record: _Copied) -> _Copied:
    """In memory of its own, as `Record.new` gives, also if it is a field of another record."""
    copies: Any = np.zeros(1, record.dtype)  # type: ignore[attr-defined]
    copies[0] = record
    return cast(_Copied, copies[0])


def raw_bytes(record: Any) -> NDArray[np.uint8]:
    """A writable view of the memory of a record that `Record.new` made."""
    return cast(NDArray[np.uint8], record.base.view(np.uint8))


def digest(values: Any) -> str:
    """SHA-256 of nested plain values, the same on every machine and in later releases.

    Numbers count to 12 digits, because the last bits of a derived value depend on the maths library.
    Zero fields are left out, so that a field added later, at its default, changes no hash.
    """
    return hashlib.sha256(msgpack.packb(canonical(values))).hexdigest()


def canonical(value: Any) -> Any:
    """What `digest` packs."""
    if type(value) is float or type(value) is int:  # most are, and the tests below are slow
        return f"{value:.11e}" if value else None
    if type(value) is list and not any(value):
        return None
    if isinstance(value, Mapping):
        pairs = ((name, canonical(value[name])) for name in sorted(value))
        return [[name, item] for name, item in pairs if item is not None] or None
    if isinstance(value, list | tuple):
        items = [canonical(item) for item in value]
        return items if any(item is not None for item in items) else None
    if isinstance(value, str):
        return value or None
    return f"{value:.11e}" if value else None
