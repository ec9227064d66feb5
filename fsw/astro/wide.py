"""Covariance algebra on wide, sparse matrices, four columns at a time.

Work goes by triples of rows, and a triple of zero factors is skipped. A size rounds up to whole triples of rows
and whole lanes of columns, so the arrays must have that room, with finite values in it.
"""

from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from fsw.astro.kernel import Matrix, inlined, kernel
from fsw.astro.vectors import ZERO, Mat3, Vec3, vec_at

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


if TYPE_CHECKING:

    def combine_rows(out: Matrix, row: int, keep: bool, factors: Vec3, source: Matrix, first: int, size: int) -> None:
        """out[row] = (out[row] if keep else 0) + the factors times three rows of `source`, from `first`."""

else:

    @intrinsic
    def combine_rows(context, out, row, keep, factors, source, first, size):
        matrix = types.float64[:, ::1]
        return types.void(matrix, types.intp, types.boolean, factors, matrix, types.intp, types.intp), _generate_combine


@inlined
def multiply_wide(a: Matrix, b: Matrix, out: Matrix, rows: int, size: int) -> None:
    """out = a b, for the first `rows` of `a`."""
    for i in range(rows):
        begun = False
        for triple in range((size + 2) // 3):
            k = 3 * triple
            factors = Vec3(a[i, k], a[i, k + 1], a[i, k + 2])
            if abs(factors.x) + abs(factors.y) + abs(factors.z) != 0.0:
                combine_rows(out, i, begun, factors, b, k, size)
                begun = True
        if not begun:
            combine_rows(out, i, False, ZERO, b, 0, size)


@inlined
def mirror(matrix: Matrix, size: int) -> None:
    """Make it exactly symmetric."""
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@inlined
def transform_wide(covariance: Matrix, mapping: Matrix, work: Matrix, size: int) -> None:
    """covariance = mapping covariance mapping', exactly symmetric."""
    multiply_wide(mapping, covariance, work, size, size)
    for i in range(size):
        for j in range(i):
            work[i, j], work[j, i] = work[j, i], work[i, j]
    multiply_wide(mapping, work, covariance, size, size)
    mirror(covariance, size)


@kernel
def add_dependence(covariance: Matrix, first: int, partials: Mat3, source: int, size: int) -> None:
    """The transform that adds to the three states at `first` the `partials` times the three at `source`."""
    for k in range(3):
        combine_rows(covariance, first + k, True, partials[k], covariance, source, size)
    for i in range(first, first + 3):
        change = partials @ vec_at(covariance[i], source)
        for k in range(3):
            covariance[i, first + k] += change[k]
    for i in range(first, first + 3):
        for j in range(size):
            covariance[j, i] = covariance[i, j]


@kernel
def set_diagonal(matrix: Matrix, value: float, size: int) -> None:
    """Make the leading block `value` times the identity."""
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
        matrix[i, i] = value
