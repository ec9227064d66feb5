"""Sums of a matrix's rows, four columns at a time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from fsw.kernels.kernel import Matrix
from fsw.kernels.plain import IS_PLAIN

_LANES = 4


def _generate_combine(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """The compiler's own vector loop tests for overlap and remainders, which costs more than a row this short."""
    out, row, keep, factors, source, first, size = arguments
    lanes = ir.VectorType(ir.DoubleType(), _LANES)

    def start_of(matrix: Any, index: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, matrix)
        offset = builder.mul(index, builder.extract_value(array.shape, 1))
        return builder.bitcast(builder.gep(array.data, [offset]), lanes.as_pointer())

    def spread(number: Any) -> Any:
        vector = lanes(None)
        for lane in range(_LANES):
            vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    target = start_of(out, row)
    terms = [
        (spread(builder.extract_value(factors, k)), start_of(source, builder.add(first, first.type(k))))
        for k in range(3)
    ]
    count = builder.udiv(builder.add(size, size.type(_LANES - 1)), size.type(_LANES))
    with cgutils.for_range(builder, count) as loop:
        place = builder.gep(target, [loop.index])
        total = builder.select(keep, builder.load(place, align=8), lanes(None))
        for factor, start in terms:
            total = builder.fadd(total, builder.fmul(factor, builder.load(builder.gep(start, [loop.index]), align=8)))
        builder.store(total, place, align=8)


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

else:

    @intrinsic
    def combine_rows(context, out, row, keep, factors, source, first, size):
        matrix = types.float64[:, ::1]
        return types.void(matrix, types.intp, types.boolean, factors, matrix, types.intp, types.intp), _generate_combine
