"""numba's types for a kernel's annotations."""

from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import types
from numba.extending import lower_cast, typeof_impl
from numba.np import numpy_support

from telemetry_defs.records import Record

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([*map(numba_type, get_args(hint))])
    if issubclass(hint, Record):
        return record_type(hint.layout())
    members = [numba_type(member) for member in get_type_hints(hint, include_extras=True).values()]  # a named tuple
    return types.BaseTuple.from_types(members, hint)


@cache
def _member_type(layout: np.dtype[Any], is_aligned: bool) -> Any:
    """numba would work a nested record out again wherever it stands."""
    if layout.fields is None or layout.hasobject:
        return numba.from_dtype(layout)
    fields = [
        (name, {"type": record_type(member), "offset": offset, "title": title[0] if title else None})
        for name, (member, offset, *title) in layout.fields.items()
    ]
    return types.Record(fields, layout.itemsize, is_aligned)


def record_type(layout: np.dtype[Any]) -> Any:
    return _member_type(layout, layout.isalignedstruct)  # which comparing two layouts leaves out


def _field_as_array(context: Any, builder: Any, field_type: Any, array_type: Any, value: Any) -> Any:
    """An array inside a record is held like any other, but numba lacks this conversion."""
    return value


def _brief(record: Any) -> str:
    """numba would describe every field of every member, at each use of a record. That is a tenth of compiling."""
    return f"Record({', '.join([*record.fields][:3])}, ...; {record._code})"


types.Record.__repr__ = _brief
numpy_support.as_struct_dtype = cache(numpy_support.as_struct_dtype)  # each record's type calls it for every member
typeof_impl.register(np.record)(lambda record, context: record_type(record.dtype))
lower_cast(types.NestedArray, types.Array)(_field_as_array)
