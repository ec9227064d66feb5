"""A record's memory by offset, for loops over the fields that declarations give it."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from fsw.kernels.kernel import Matrix, Vector, numba_type
from fsw.kernels.plain import IS_PLAIN
from telemetry_defs.records import Record, offset_of

_Member = TypeVar("_Member", bound=Record)


def offsets(kind: type[Record], paths: Iterable[str | None]) -> NDArray[np.int64]:
    """In bytes, for `flags_of` and for a member's reader. None gives -1."""
    return np.array([-1 if path is None else offset_of(kind, path) for path in paths], np.int64)


def places(kind: type[Record], paths: Iterable[str | None]) -> NDArray[np.int64]:
    """For `numbers_of`. None gives -1."""
    return offsets(kind, paths) // 8


def array_at(context: Any, builder: Any, array_type: Any, pointer: Any, length: int) -> Any:
    """For code generators: a vector on memory that it does not own."""
    element = context.get_data_type(array_type.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(element))
    array, data = context.make_array(array_type)(context, builder), builder.bitcast(pointer, element.as_pointer())
    populate_array(array, data, [context.get_constant(types.intp, length)], [size], size, meminfo=None)
    return array._getvalue()


def _view(record: Any, element: Any, size: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return array_at(context, builder, element[::1], arguments[0], record.size // size)

    return element[::1](record), generate


def _bytes_of(record: Any) -> NDArray[np.uint8]:
    return np.asarray(record).reshape(1).view(np.uint8)


if TYPE_CHECKING or IS_PLAIN:

    def numbers_of(record: Record) -> Vector:
        return _bytes_of(record).view(np.float64)

    def flags_of(record: Record) -> NDArray[np.bool_]:
        return _bytes_of(record).view(np.bool_)

    def matrix_at(vector: Vector, start: int, rows: int, columns: int) -> Matrix:
        """Some of a vector's numbers, row by row."""
        return vector[start : start + rows * columns].reshape(rows, columns)

else:

    @intrinsic
    def numbers_of(context, record):
        return _view(record, types.float64, 8)

    @intrinsic
    def flags_of(context, record):
        return _view(record, types.boolean, 1)

    @intrinsic
    def matrix_at(context, vector, start, rows, columns):
        def generate(context, builder, signature, arguments):
            data = builder.gep(context.make_array(vector)(context, builder, arguments[0]).data, [arguments[1]])
            matrix, size = context.make_array(signature.return_type)(context, builder), arguments[1].type(8)
            populate_array(matrix, data, arguments[2:], [builder.mul(arguments[3], size), size], size, meminfo=None)
            return matrix._getvalue()

        return types.float64[:, ::1](vector, types.intp, types.intp, types.intp), generate


def member_reader(kind: type[_Member]) -> Callable[[Record, int], _Member]:
    """A function for kernels, which gives the member of that kind at an offset in any record."""

    def plainly(record: Record, offset: int) -> _Member:
        layout = np.dtype((np.record, kind.layout()))
        return cast(_Member, _bytes_of(record)[offset : offset + layout.itemsize].view(layout)[0])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.pointer_add(builder, *arguments, context.get_value_type(signature.return_type))

    def member(context: Any, record: Any, offset: Any) -> Any:
        return numba_type(kind)(record, types.intp), generate

    return plainly if IS_PLAIN else cast(Callable[[Record, int], _Member], intrinsic(member))
