"""Zeroed work arrays on a kernel's stack. Sizes are constants, and the arrays end with the call."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from fsw.kernels.kernel import Matrix, Vector
from fsw.kernels.plain import IS_PLAIN
from fsw.kernels.views import array_at


def _on_stack(*sizes: Any, zeroed: bool = True) -> Any:
    if not all(isinstance(size, types.IntegerLiteral) for size in sizes):
        return None
    shape = [size.literal_value for size in sizes]
    array_type = types.Array(types.float64, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=math.prod(shape))
        if zeroed:
            cgutils.memset(builder, data, context.get_constant(types.intp, 8 * math.prod(shape)), 0)
        return array_at(context, builder, array_type, data, *shape)

    return array_type(*sizes), generate


if TYPE_CHECKING or IS_PLAIN:

    def scratch_vector(length: int) -> Vector:
        return np.zeros(length)

    def scratch_matrix(rows: int, columns: int) -> Matrix:
        return np.zeros((rows, columns))

    def blank_matrix(rows: int, columns: int) -> Matrix:
        """Not zeroed, for a wide one of which little is used, and that is written before it is read."""
        return np.full((rows, columns), np.nan)

else:

    @intrinsic(prefer_literal=True)
    def scratch_vector(context, length):
        return _on_stack(length)

    @intrinsic(prefer_literal=True)
    def scratch_matrix(context, rows, columns):
        return _on_stack(rows, columns)

    @intrinsic(prefer_literal=True)
    def blank_matrix(context, rows, columns):
        return _on_stack(rows, columns, zeroed=False)
