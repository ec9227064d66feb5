"""How kernels are compiled and cached.

A kernel has one signature, read from its annotations, and is compiled when it is first needed. It is
built without numba's allocator, so one that tries to allocate does not compile. There is no fastmath:
that would break NaN checks and bit-exact replay.
"""

import inspect
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba._dispatcher import Dispatcher
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typing import make_concrete_template
from numba.extending import lower_cast
from numpy.typing import NDArray

from fsw.kernels.cache import cache_file, cache_root as cache_root, is_writable, kept, source_hash as source_hash
from fsw.kernels.machine_code import Bitcode, linkable, load, to_bitcode, to_machine_code
from fsw.kernels.plain import IS_PLAIN, uncompiled
from telemetry_defs.records import Floats, Record, raw_bytes

Vector = Annotated[Floats, types.float64[::1]]
Matrix = Annotated[Floats, types.float64[:, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]
Bytes = Annotated[NDArray[np.uint8], types.uint8[::1]]
Text = Annotated[NDArray[np.int8], types.int8[::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Without `forceinline`, a kernel would inherit it from whichever caller happens to compile it first.
OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "forceinline": False}
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


def kernel(function: _Function) -> _Function:
    """Compile `function` to machine code on first use."""
    return _with_options(function, {})


def inlined(function: _Function) -> _Function:
    """A kernel that is copied into each caller. That costs compile time, so it is for the profile's hot spots."""
    return _with_options(function, {"forceinline": True})


def portable(function: _Function) -> _Function:
    """A kernel that Python calls uncompiled. It is for rules that the ground applies too, and that must not wait."""
    return in_python(function)(function)


def in_python(twin: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """A kernel for other kernels, in whose place Python calls `twin`."""

    def decorate(function: _Function) -> _Function:
        if IS_PLAIN:
            return cast(_Function, twin)
        both = _Twinned(function, targetoptions=OPTIONS)
        both.twin = twin
        return cast(_Function, both)

    return decorate


def _with_options(function: _Function, options: dict[str, Any]) -> _Function:
    return uncompiled(function) if IS_PLAIN else cast(_Function, _Kernel(function, targetoptions=OPTIONS | options))


def prepare(function: Callable[..., Any]) -> None:
    """Load or compile a kernel now, rather than in its first call."""
    if not IS_PLAIN:
        cast(_Kernel, function).prepare()


def prepare_callee(function: Callable[..., Any]) -> None:
    """Do now the part of compiling that the kernel's callers share."""
    with global_compiler_lock:
        linkable(cast(_Kernel, function).bitcode)


def awaits_caching(function: Callable[..., Any]) -> bool:
    """True if the kernel is not yet in the cache, and compiling it in any process would put it there."""
    if IS_PLAIN:
        return False
    path = cache_file(cast(_Kernel, function).py_func, "code")
    return is_writable(path.parent) and not path.exists()


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call of a kernel on fixed arguments, with their types checked once.

    Records go in as bytes, since numpy would describe every field of them again at each call.
    """
    if IS_PLAIN:
        return partial(function, *arguments)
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
    return _record_type(record.layout())[::1]


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, **options)
        if defaults := function.__defaults__:  # numba would give each a type of its own, and so another signature
            names = tuple(inspect.signature(function).parameters)
            Dispatcher.__init__(self, self._tm.get_pointer(), len(names), True, names, defaults, False, False, False)

    def prepare(self) -> None:
        with global_compiler_lock:
            if not self.overloads:
                code = kept(cache_file(self.py_func, "code"), lambda: to_machine_code(self.bitcode))
                self.add_overload(load(code))
                self.disable_compile()

    @cached_property
    def bitcode(self) -> Bitcode:
        """The compiler's lock must be held."""
        return cast(Bitcode, kept(cache_file(self.py_func, "bitcode"), self._translate))

    def _translate(self) -> Bitcode:
        if self.is_compiling:
            raise TypeError(f"{self.py_func.__name__} calls itself, which a kernel cannot")
        hints = get_type_hints(self.py_func, include_extras=True)
        del hints["return"]
        with self._compiling_counter:
            return to_bitcode(self.py_func, tuple(map(numba_type, hints.values())), self.targetoptions)

    @cached_property
    def _call_template(self) -> Any:
        self.targetctx.insert_user_function(self, self.bitcode.description, [linkable(self.bitcode)])
        name = self.py_func.__name__
        return make_concrete_template(f"CallTemplate({name})", key=name, signatures=[self.bitcode.signature])

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba calls this to type another kernel's call of this one."""
        signature, given = self.fold_argument_types(args, kws)
        filled = (numba.typeof(each.value) if isinstance(each, types.Omitted) else each for each in given)
        return self._call_template, signature, tuple(filled), {}

    def get_overload(self, sig: Any) -> Any:
        """numba calls this for the key under which it then finds the callee's code."""
        return self

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        """numba calls this at the first call from Python, and then calls what it returns."""
        self.prepare()
        return self


class _Twinned(_Kernel):
    twin: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.twin(*arguments)


def _field_as_array(context: Any, builder: Any, field_type: Any, array_type: Any, value: Any) -> Any:
    """An array inside a record is held like any other, but numba lacks this conversion."""
    return value


def _brief(record: Any) -> str:
    """numba would describe every field of every member, at each use of a record. That is a tenth of compiling."""
    return f"Record({', '.join([*record.fields][:3])}, ...; {record._code})"


types.Record.__repr__ = _brief
lower_cast(types.NestedArray, types.Array)(_field_as_array)


def numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if issubclass(hint, Record):
        return _record_type(hint.layout())
    members = [numba_type(member) for member in get_type_hints(hint, include_extras=True).values()]  # a named tuple
    return types.BaseTuple.from_types(members, hint)
