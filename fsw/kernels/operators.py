"""Lets kernels use the operators of a named tuple."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.extending import overload


def compile_operator(operation: Callable[..., Any], owner: type, method: Callable[..., Any]) -> None:
    def choose(*operands: Any) -> Any:
        first = operands[0]
        return method if isinstance(first, types.BaseNamedTuple) and first.instance_class is owner else None

    overload(operation, strict=False, jit_options={"_nrt": False, "error_model": "numpy"})(choose)
