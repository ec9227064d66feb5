"""A record's memory by offset, for loops over the fields that declarations give it."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numba.core import cgutils, types
from numba.core.extending import _Intrinsic
from numba.extending import intrinsic
from numpy.typing import NDArray

from fsw.kernels.kernel import Bytes, Indices, Matrix, Vector, numba_type, rows_of
from fsw.kernels.plain import IS_PLAIN
from fsw.kernels.views import array_at
from telemetry_defs.records import Record, offset_of

_Member = TypeVar("_Member", bound=Record)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def offsets(kind: type[Record], paths: Iterable[str | None]) -> NDArray[np.int64]:
    """In bytes, for `flags_of` and for a member's reader. None gives -1."""
    return np.array([-1 if path is None else offset_of(kind, path) for path in paths], np.int64)


def places(kind: type[Record], paths: Iterable[str | None]) -> NDArray[np.int64]:
    """For `numbers_of`. None gives -1."""
    return offsets(kind, paths) // 8


class _Twinned(_Intrinsic):  # type: ignore[misc]
    def __call__(self, *arguments: Any) -> Any:
        return self.twin(*arguments)


def _compiled_as(typer: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Kernels get the intrinsic that `typer` defines, and Python the decorated function."""

    def decorate(twin: _Function) -> _Function:
        if IS_PLAIN:
            return twin
        both = _Twinned(twin.__name__, typer)
        both._register()
        both.twin = twin
        return cast(_Function, both)

    return decorate


def _view_as(element: Any, size: int) -> Callable[..., Any]:
    def typer(context: Any, record: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return array_at(context, builder, element[::1], arguments[0], record.size // size)

        return element[::1](record), generate

    return typer


@_compiled_as(_view_as(types.uint8, 1))
def bytes_of(record: Record) -> Bytes:
    return np.asarray(record).reshape(1).view(np.uint8)


@_compiled_as(_view_as(types.float64, 8))
def numbers_of(record: Record) -> Vector:
    return bytes_of(record).view(np.float64)


@_compiled_as(_view_as(types.int64, 8))
def integers_of(record: Record) -> Indices:
    return bytes_of(record).view(np.int64)


@_compiled_as(_view_as(types.boolean, 1))
def flags_of(record: Record) -> NDArray[np.bool_]:
    return bytes_of(record).view(np.bool_)


if TYPE_CHECKING or IS_PLAIN:

    def matrix_at(vector: Vector, start: int, rows: int, columns: int) -> Matrix:
        """Some of a vector's numbers, row by row."""
        return vector[start : start + rows * columns].reshape(rows, columns)

else:

    @intrinsic
    def matrix_at(context, vector, start, rows, columns):
        def generate(context, builder, signature, arguments):
            data = builder.gep(context.make_array(vector)(context, builder, arguments[0]).data, [arguments[1]])
            return array_at(context, builder, signature.return_type, data, *arguments[2:])

        return types.float64[:, ::1](vector, types.intp, types.intp, types.intp), generate


def _rows_in(kind: type[Record], holder: Any, offset: int, count: int) -> NDArray[Any]:
    layout, memory = np.dtype((np.record, kind.layout())), np.asarray(holder).reshape(-1).view(np.uint8)
    return memory[offset : offset + count * layout.itemsize].view(layout)


def _address(context: Any, builder: Any, holder_type: Any, holder: Any, offset: Any) -> Any:
    if isinstance(holder_type, types.Array):
        holder = context.make_array(holder_type)(context, builder, holder).data
    return builder.gep(builder.bitcast(holder, cgutils.voidptr_t), [offset])


def member_reader(kind: type[_Member]) -> Callable[[Any, int], _Member]:
    """A function for kernels, which gives the record of that kind at an offset in bytes, in any record or vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args[0], *arguments)
        return builder.bitcast(address, context.get_value_type(signature.return_type))

    @_compiled_as(lambda context, holder, offset: (numba_type(kind)(holder, types.intp), generate))
    def member(holder: Any, offset: int) -> _Member:
        return cast(_Member, _rows_in(kind, holder, offset, 1)[0])

    return member


def rows_reader(kind: type[Record]) -> Callable[[Any, int, int], NDArray[Any]]:
    """Likewise for an array of such records, of a given length."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args[0], *arguments[:2])
        return array_at(context, builder, signature.return_type, address, arguments[2])

    @_compiled_as(lambda context, holder, offset, count: (rows_of(kind)(holder, types.intp, types.intp), generate))
    def rows(holder: Any, offset: int, count: int) -> NDArray[Any]:
        return _rows_in(kind, holder, offset, count)

    return rows
