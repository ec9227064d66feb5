"""Lets kernels use the operators of a named tuple."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.extending import overload


def compile_operator(operation: Callable[..., Any], owner: type, method: Callable[..., Any], place: int = 0) -> None:
    """For operands that have an `owner` at that place."""

    def choose(*operands: Any) -> Any:
        operand = operands[place]
        return method if isinstance(operand, types.BaseNamedTuple) and operand.instance_class is owner else None

    overload(operation, strict=False, jit_options={"_nrt": False, "error_model": "numpy"})(choose)
