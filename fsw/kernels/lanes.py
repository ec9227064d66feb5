"""Sums, multiples and transposes of a matrix's rows, four columns at a time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from fsw.kernels.kernel import Matrix
from fsw.kernels.plain import IS_PLAIN

_LANES = 4


_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)


def _start_of(context: Any, builder: Any, matrix: Any, row: Any) -> Any:
    array = context.make_array(types.float64[:, ::1])(context, builder, matrix)
    offset = builder.mul(row, builder.extract_value(array.shape, 1))
    return builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    vector = ir.VectorType(number.type, _LANES)(None)
    for lane in range(_LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _over_lanes(builder: Any, size: Any) -> Any:
    """The compiler's own vector loop tests for overlap and remainders, which costs more than a row this short."""
    return cgutils.for_range(builder, builder.udiv(builder.add(size, size.type(_LANES - 1)), size.type(_LANES)))


def _generate_combine(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    out, row, keep, factors, source, first, size = arguments
    target = _start_of(context, builder, out, row)
    starts = [_start_of(context, builder, source, builder.add(first, first.type(k))) for k in range(3)]
    spread = [_spread(builder, builder.extract_value(factors, k)) for k in range(3)]
    with _over_lanes(builder, size) as loop:
        place = builder.gep(target, [loop.index])
        total = builder.select(keep, builder.load(place, align=8), _VECTOR(None))
        for factor, start in zip(spread, starts, strict=True):
            total = builder.fadd(total, builder.fmul(factor, builder.load(builder.gep(start, [loop.index]), align=8)))
        builder.store(total, place, align=8)


def _generate_scale(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    matrix, row, factors, size, out = arguments
    result = _start_of(context, builder, out, row)
    target, source = _start_of(context, builder, matrix, row), _start_of(context, builder, factors, row.type(0))
    own = _spread(builder, builder.load(builder.gep(builder.bitcast(source, ir.DoubleType().as_pointer()), [row])))
    with _over_lanes(builder, size) as loop:
        place, other = builder.gep(target, [loop.index]), builder.load(builder.gep(source, [loop.index]), align=8)
        first = _spread(builder, builder.mul(loop.index, size.type(_LANES)))
        is_lower = builder.icmp_signed("<", builder.add(first, first.type([*range(_LANES)])), _spread(builder, row))
        inner = builder.fmul(builder.select(is_lower, other, own), builder.load(place, align=8))
        builder.store(
            builder.fmul(builder.select(is_lower, own, other), inner), builder.gep(result, [loop.index]), align=8
        )


def _generate_transposed(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Scalar stores here would stall the vector loads that follow them."""
    out, source, row, column, rows, columns, below = arguments

    def lanes_at(matrix: Any, first: Any, step: int, start: Any) -> Any:
        place = _start_of(context, builder, matrix, builder.add(first, first.type(step)))
        return builder.gep(place, [builder.udiv(start, start.type(_LANES))])

    def mix(pair: Any, *picks: int) -> Any:
        return builder.shuffle_vector(*pair, ir.VectorType(ir.IntType(32), _LANES)(picks))

    read = [builder.load(lanes_at(source, row, k, column), align=8) for k in range(_LANES)]
    halves = [[mix(pair, k, 4 + k, 2 + k, 6 + k) for pair in (read[:2], read[2:])] for k in (0, 1)]
    turned = [mix(halves[k % 2], *picks) for k, picks in enumerate([(0, 1, 4, 5)] * 2 + [(2, 3, 6, 7)] * 2)]
    first = _spread(builder, row)
    numbers = builder.add(first, first.type([*range(_LANES)]))
    for k, lanes in enumerate(turned):
        own = builder.add(column, column.type(k))
        least = builder.select(builder.icmp_signed("<", own, columns), builder.select(below, own, own.type(-1)), rows)
        wanted = builder.and_(
            builder.icmp_signed(">", numbers, _spread(builder, least)),
            builder.icmp_signed("<", numbers, _spread(builder, rows)),
        )
        place = lanes_at(out, column, k, row)
        builder.store(builder.select(wanted, lanes, builder.load(place, align=8)), place, align=8)


if TYPE_CHECKING or IS_PLAIN:

    def combine_rows(
        out: Matrix, row: int, keep: bool, factors: tuple[float, float, float], source: Matrix, first: int, size: int
    ) -> None:
        """out[row] = (out[row] if keep else 0) + the factors times three rows of `source`, from `first`."""
        end = size + -size % _LANES
        total = out[row, :end] if keep else np.zeros(end)
        for k in range(3):
            total = total + factors[k] * source[first + k, :end]
        out[row, :end] = total

    def scale_row(matrix: Matrix, row: int, factors: Matrix, size: int, out: Matrix) -> None:
        """Each element times its row's and its column's factor, the earlier first, so that symmetry is kept exactly."""
        columns = np.arange(size + -size % _LANES)
        inner = factors[0, np.minimum(columns, row)] * matrix[row, columns]
        out[row, columns] = factors[0, np.maximum(columns, row)] * inner

    def transpose_tile(
        out: Matrix, source: Matrix, row: int, column: int, rows: int, columns: int, below: bool
    ) -> None:
        """out[j, i] = source[i, j] in the 4 x 4 tile from there, for i < rows, j < columns and, if `below`, j < i."""
        for i in range(row, min(row + _LANES, rows)):
            for j in range(column, min(column + _LANES, columns, i if below else columns)):
                out[j, i] = source[i, j]

else:

    @intrinsic
    def combine_rows(context, out, row, keep, factors, source, first, size):
        matrix = types.float64[:, ::1]
        return types.void(matrix, types.intp, types.boolean, factors, matrix, types.intp, types.intp), _generate_combine

    @intrinsic
    def scale_row(context, matrix, row, factors, size, out):
        kind = types.float64[:, ::1]
        return types.void(kind, types.intp, kind, types.intp, kind), _generate_scale

    @intrinsic
    def transpose_tile(context, out, source, row, column, rows, columns, below):
        kind = types.float64[:, ::1]
        return types.void(kind, kind, *[types.intp] * 4, types.boolean), _generate_transposed
