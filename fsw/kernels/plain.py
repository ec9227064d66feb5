"""With NUMBA_DISABLE_JIT=1, kernels run as plain Python, so that a debugger can stop in them.

Compiled code answers a bad argument with NaN or infinity, and the flight software relies on that. So here kernels
get a `math` that does likewise, and whose results divide by zero as numpy's do.
"""

import math
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
import numpy as np

IS_PLAIN = bool(numba.config.DISABLE_JIT)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        try:
            result = function(*arguments)
        except (ValueError, OverflowError) as error:
            if function in (math.ceil, math.floor):
                return 0
            result = getattr(np, function.__name__)(*arguments) if hasattr(np, function.__name__) else None
            result = result if result is not None else math.inf if isinstance(error, OverflowError) else math.nan
        return np.float64(result) if isinstance(result, float) else result

    return call


_MATH = SimpleNamespace(**{name: _quiet(item) if callable(item) else item for name, item in vars(math).items()})

if IS_PLAIN:
    warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)


def uncompiled(function: _Function) -> _Function:
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = _MATH
    return function


def keep_when_scaled(kind: type) -> None:
    """A numpy number times a tuple is an array. Make it one of `kind`, as it is in compiled code."""

    def apply(_: Any, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        if function is np.multiply and np.isscalar(operands[0]):
            return operands[1] * operands[0]
        return getattr(function, method)(
            *(np.array(each) if isinstance(each, kind) else each for each in operands), **options
        )

    if IS_PLAIN:
        kind.__array_ufunc__ = apply  # type: ignore[attr-defined]
