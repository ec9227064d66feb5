"""Lets kernels use the operators of a named tuple."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global

from fsw.kernels.compiled import Kernel
from fsw.kernels.kernel import OPTIONS


@cache
def _kernel_for(method: Callable[..., Any], owner: type) -> Kernel:
    method.__annotations__.setdefault("self", owner)
    return Kernel(method, targetoptions=OPTIONS)


def compile_operator(operation: Callable[..., Any], owner: type, method: Callable[..., Any], place: int = 0) -> None:
    """For operands that have an `owner` at that place. The method becomes a kernel."""
    compiled = _kernel_for(method, owner)

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(operation)

        def generic(self, operands: Any, keywords: Any) -> Any:
            operand = operands[place]
            if isinstance(operand, types.BaseNamedTuple) and operand.instance_class is owner:
                return self.context.resolve_overload(operation, [compiled.called_as], operands, keywords)
            return None

        def get_impl_key(self, signature: Any) -> Kernel:
            return compiled

    infer_global(operation, types.Function(Template))
