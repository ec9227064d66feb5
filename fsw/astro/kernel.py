"""How kernels are compiled and cached.

A kernel has one signature, read from its annotations, and is compiled when it is first needed. It is
built without numba's allocator, so one that tries to allocate does not compile. There is no fastmath:
that would break NaN checks and bit-exact replay.
"""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import lower_cast

from telemetry_defs.records import Floats, Record, raw_bytes

Vector = Annotated[Floats, types.float64[::1]]
Matrix = Annotated[Floats, types.float64[:, ::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nopython": True, "nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}
_SOURCE_ROOT = Path(__file__).parents[2]
_PROJECT_IMPORT = re.compile(rb"^from ((?:telemetry_defs|fsw|sim|ground)[\w.]*) import", re.MULTILINE)


def kernel(function: _Function) -> _Function:
    """Compile `function` to machine code on first use."""
    return cast(_Function, _Kernel(function, targetoptions=dict(_OPTIONS)))


def inlined(function: _Function) -> _Function:
    """A kernel that is copied into each caller. That costs compile time, so it is for the profile's hot spots."""
    return cast(_Function, _Kernel(function, targetoptions=_OPTIONS | {"forceinline": True}))


def prepare(function: Callable[..., Any]) -> None:
    """Load or compile a kernel now, rather than in its first call."""
    cast(_Kernel, function).prepare()


def awaits_caching(function: Callable[..., Any]) -> bool:
    """True if the kernel is not yet in the cache, and compiling it in any process would put it there."""
    folder = _cache_folder(function.__module__)
    return _is_writable(folder) and not any(folder.glob(f"*/*.{function.__name__}-*.nbc"))


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call of a kernel on fixed arguments, with their types checked once.

    Records go in as bytes, since numpy would describe every field of them again at each call.
    """
    compiled = cast(_Kernel, function)
    compiled.prepare()
    (signature,) = compiled.signatures
    if tuple(map(_type_of, arguments)) != signature:
        raise TypeError(f"the arguments do not match the signature of {function.__name__}")
    buffers = [raw_bytes(item) if isinstance(item, np.record) else item for item in arguments]
    return partial(compiled.overloads[signature].entry_point, *buffers)


def _type_of(argument: Any) -> Any:
    """As numba.typeof, which would work out a record's type anew at each call."""
    if isinstance(argument, np.record):
        return _record_type(argument.dtype)
    if isinstance(argument, np.ndarray) and argument.dtype.names and argument.ndim == 1 and argument.flags.carray:
        return _record_type(argument.dtype)[::1]
    return numba.typeof(argument)


_record_type = cache(numba.from_dtype)


def rows_of(record: type[Record]) -> Any:
    """The annotation that tells `kernel` of a one-dimensional array of records."""
    return numba.from_dtype(record.layout())[::1]


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def prepare(self) -> None:
        with global_compiler_lock:
            if self.overloads or self.is_compiling:
                return
            hints = get_type_hints(self.py_func, include_extras=True)
            del hints["return"]
            self._open_cache()
            self.compile(tuple(_numba_type(hint) for hint in hints.values()))
            self.disable_compile()

    def _open_cache(self) -> None:
        folder = _cache_folder(self.py_func.__module__)
        if _is_writable(folder):  # a read-only cache costs time, nothing else
            shared, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            self.enable_caching()
            numba.config.CACHE_DIR = shared

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba calls this when another kernel calls this one."""
        self.prepare()
        return super().get_call_template(args, kws)

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        """numba calls this at the first call from Python, and then calls what it returns."""
        self.prepare()
        return self


def _field_as_array(context: Any, builder: Any, field_type: Any, array_type: Any, value: Any) -> Any:
    """An array inside a record is held like any other, but numba lacks this conversion."""
    return value


lower_cast(types.NestedArray, types.Array)(_field_as_array)


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if issubclass(hint, Record):
        return numba.from_dtype(hint.layout())
    members = [_numba_type(member) for member in get_type_hints(hint).values()]  # a named tuple
    return types.BaseTuple.from_types(members, hint)


def _cache_folder(module: str) -> Path:
    """numba's cache misses a change to a callee in another file, so the folder is named for them all."""
    setting = f"{numba.__version__} {np.__version__} {sys.version} {_SOURCE_ROOT} {source_hash(module)}"
    return cache_root() / f"{module}-{hashlib.sha256(setting.encode()).hexdigest()[:16]}"


def source_hash(module: str) -> str:
    """Of an imported module and all of the project that it imports."""
    return hashlib.sha256(b"".join(_source_digest(path) for path in sorted(_sources(module)))).hexdigest()


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


def cache_root() -> Path:
    if chosen := os.environ.get("PROXOPS_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return (Path(base) if base else Path("~/.cache").expanduser()) / "proxops"


@cache
def _sources(module: str) -> frozenset[Path]:
    """The module's file and those of the project that it imports, directly or not."""
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    if path.is_dir():
        own = {path / "__init__.py", *path.glob("*.toml")}
        path /= "__init__.py"
    else:
        path = Path(str(sys.modules[module].__file__))
        own = {path}
    imported = _PROJECT_IMPORT.findall(path.read_bytes())
    return frozenset(own).union(*(_sources(name.decode()) for name in imported))


@cache
def _source_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()
