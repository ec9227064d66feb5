"""How kernels are compiled and cached.

A kernel has one signature, read from its annotations, and is compiled when it is first needed. It is
built without numba's allocator, so one that tries to allocate does not compile. There is no fastmath:
that would break NaN checks and bit-exact replay.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from fsw.kernels.cache import (
    cache_file,
    cache_root as cache_root,
    is_writable,
    modules_behind,
    source_hash as source_hash,
)
from fsw.kernels.compiled import KERNELS, Kernel, Part, Twinned, load_parts
from fsw.kernels.plain import IS_PLAIN, uncompiled
from fsw.kernels.typing import numba_type as numba_type, record_type
from telemetry_defs.records import Floats, Record, raw_bytes

Vector = Annotated[Floats, types.float64[::1]]
Matrix = Annotated[Floats, types.float64[:, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]
Bytes = Annotated[NDArray[np.uint8], types.uint8[::1]]
Text = Annotated[NDArray[np.int8], types.int8[::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Without `forceinline`, a kernel would inherit it from whichever caller happens to compile it first.
OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "forceinline": False}


def kernel(function: _Function) -> _Function:
    """Compile `function` to machine code on first use."""
    return _with_options(function, {})


def inlined(function: _Function) -> _Function:
    """A kernel that is copied into each caller. That costs compile time, so it is for the profile's hot spots."""
    return _with_options(function, {"forceinline": True})


def apart(function: _Function) -> _Function:
    """A large kernel that is compiled once for all its callers, and is loaded when one of them first calls it."""
    return uncompiled(function) if IS_PLAIN else cast(_Function, Part(function, targetoptions=OPTIONS))


def on_demand(function: _Function) -> _Function:
    """As `apart`, for one that most flights never call. A first run does not wait for it to compile."""
    part = apart(function)
    vars(part)["is_usual"] = False
    return part


def portable(function: _Function) -> _Function:
    """A kernel that Python calls uncompiled. It is for rules that the ground applies too, and that must not wait."""
    return in_python(function)(function)


def in_python(twin: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """A kernel for other kernels, in whose place Python calls `twin`."""

    def decorate(function: _Function) -> _Function:
        if IS_PLAIN:
            return cast(_Function, twin)
        both = Twinned(function, targetoptions=OPTIONS)
        both.twin = twin
        return cast(_Function, both)

    return decorate


def _with_options(function: _Function, options: dict[str, Any]) -> _Function:
    return uncompiled(function) if IS_PLAIN else cast(_Function, Kernel(function, targetoptions=OPTIONS | options))


def prepare(function: Callable[..., Any]) -> None:
    """Load or compile a kernel now, rather than in its first call."""
    if not IS_PLAIN:
        cast(Kernel, function).prepare()


def prepare_whole(function: Callable[..., Any]) -> None:
    """With every part that it could call, so that no call of it waits for the disk or the compiler."""
    if not IS_PLAIN:
        prepare(function)
        load_parts(cast(Kernel, function).parts)


def prepare_callee(function: Callable[..., Any]) -> None:
    """Put in the cache what other kernels need of it."""
    with global_compiler_lock:
        _ = function.code if isinstance(function, Part) else cast(Kernel, function).bitcode


def parts_behind(modules: Iterable[str], whole: bool) -> list[Callable[..., Any]]:
    """Those that the kernels of these imported modules may call: all of them, or only the usual ones."""
    behind = set[str]().union(*map(modules_behind, modules))
    parts = (each for each in KERNELS if isinstance(each, Part) and (whole or each.is_usual))
    return [part for part in parts if part.py_func.__module__ in behind]


def awaits_caching(function: Callable[..., Any], as_callee: bool = False) -> bool:
    """True if the kernel is not yet in the cache, and compiling it in any process would put it there."""
    if IS_PLAIN:
        return False
    path = cache_file(cast(Kernel, function).py_func, "part" if as_callee else "code")
    return not path.exists() and is_writable(path.parent)


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call of a kernel on fixed arguments, with their types checked once.

    Records go in as bytes, since numpy would describe every field of them again at each call.
    """
    if IS_PLAIN:
        return partial(function, *arguments)
    compiled = cast(Kernel, function)
    compiled.prepare()
    (signature,) = compiled.signatures
    if tuple(map(_type_of, arguments)) != signature:
        raise TypeError(f"the arguments do not match the signature of {function.__name__}")
    buffers = [raw_bytes(item) if isinstance(item, np.record) else item for item in arguments]
    return partial(compiled.overloads[signature].entry_point, *buffers)


def _type_of(argument: Any) -> Any:
    """As numba.typeof, which would work out the type of an array's records anew at each call."""
    if isinstance(argument, np.ndarray) and argument.dtype.names and argument.ndim == 1 and argument.flags.carray:
        return record_type(argument.dtype)[::1]
    return numba.typeof(argument)


def rows_of(record: type[Record]) -> Any:
    """The annotation that tells `kernel` of a one-dimensional array of records."""
    return record_type(record.layout())[::1]
