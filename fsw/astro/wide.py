"""Covariance algebra on wide, sparse matrices, four columns at a time.

Work goes by triples of rows, and a triple of zero factors is skipped. A size rounds up to whole triples of rows
and whole lanes of columns, so the arrays must have that room, with finite values in it.
"""

from fsw.astro.vectors import ZERO, Mat3, Vec3, vec_at
from fsw.kernels.kernel import Matrix, inlined, kernel
from fsw.kernels.lanes import combine_rows as combine_rows, transpose_tile


@inlined
def multiply_columns(a: Matrix, b: Matrix, out: Matrix, rows: int, size: int, columns: int) -> None:
    """out = a b, for the first `rows` of `a` and the first `columns` of `b`."""
    for i in range(rows):
        begun = False
        for triple in range((size + 2) // 3):
            k = 3 * triple
            factors = Vec3(a[i, k], a[i, k + 1], a[i, k + 2])
            if abs(factors.x) + abs(factors.y) + abs(factors.z) != 0.0:
                combine_rows(out, i, begun, factors, b, k, columns)
                begun = True
        if not begun:
            combine_rows(out, i, False, ZERO, b, 0, columns)


@inlined
def multiply_wide(a: Matrix, b: Matrix, out: Matrix, rows: int, size: int) -> None:
    """out = a b, for the first `rows` of `a`."""
    multiply_columns(a, b, out, rows, size, size)


@inlined
def mirror(matrix: Matrix, size: int) -> None:
    """Make it exactly symmetric."""
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@inlined
def copy_transposed(source: Matrix, out: Matrix, rows: int, columns: int) -> None:
    """Of the first `rows` and `columns` of `source`. Both need room for whole lanes of rows too."""
    for row in range(0, rows, 4):
        for column in range(0, columns, 4):
            transpose_tile(out, source, row, column, rows, columns, False)


@inlined
def mirror_columns(matrix: Matrix, size: int, columns: int) -> None:
    """As `mirror`, from the first `columns` alone. It needs room for whole lanes of rows too."""
    for row in range(0, size, 4):
        for column in range(0, min(row + 1, columns), 4):
            transpose_tile(matrix, matrix, row, column, size, columns, True)


@inlined
def transform_wide(covariance: Matrix, mapping: Matrix, work: Matrix, size: int) -> None:
    """covariance = mapping covariance mapping', exactly symmetric. It needs room for whole lanes of rows too."""
    multiply_wide(mapping, covariance, work, size, size)
    copy_transposed(work, covariance, size, size)
    multiply_wide(mapping, covariance, work, size, size)
    copy_transposed(work, covariance, size, size)
    mirror_columns(covariance, size, size)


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
