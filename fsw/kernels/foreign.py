"""Code that is compiled apart from the kernels that call it, as a plug-in's is.

An entry takes two vectors, one to read and one to fill. Kernels find it by its key, in a table of addresses that the
process holds. So they neither compile again for it, nor hold anything that is not the same in every process.
"""

import ctypes
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numpy.typing import NDArray

from fsw.kernels.bitcode import described, symbol_of, to_bitcode
from fsw.kernels.cache import kept
from fsw.kernels.compiled import whole_module
from fsw.kernels.kernel import OPTIONS, Vector, kernel, numba_type
from fsw.kernels.machine_code import library_of
from fsw.kernels.plain import IS_PLAIN
from fsw.kernels.views import array_at

GIVEN_LENGTH, RESULT_LENGTH = 128, 24
Entry = Callable[[Vector, Vector], None]
Shape = tuple["Shape", ...] | str  # of a result: its nested tuples, with "number" or a type's name in each place

_MOST_ENTRIES = 4096
_TABLE_SYMBOL = "proxops_foreign_entries"
_TABLE = np.zeros(1 + 2 * _MOST_ENTRIES, np.int64)  # their count, then the key and the address of each
_HELD: list[Any] = []  # the libraries behind those addresses or, in plain Python, the entries themselves
_MAKERS: dict[int, tuple[Callable[[], Entry], int]] = {}  # by key, with the length of what each is given
_LOCK = threading.Lock()
_POINTER = ir.DoubleType().as_pointer()
_ENTRY_TYPE = ir.FunctionType(ir.IntType(32), [_POINTER, _POINTER])
_BEYOND_ARITHMETIC = re.compile(r"_?Py|NRT|numba_(get_|rnd|gil|x|ez_)")
_HEAP = re.compile(r"NRT required|Only accept returning of array")

llvm.add_symbol(_TABLE_SYMBOL, _TABLE.ctypes.data)


class NotCompiled(Exception):
    def __init__(self, cause: str, places: list[tuple[str, int]]) -> None:
        super().__init__(cause)
        self.places = places  # files and lines, from the outermost call inward


def _not_compiled(error: Exception) -> NotCompiled:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    places = [(file, int(line)) for file, line in re.findall(r'File "(.+)", line (\d+)', text)]
    places += [(file, int(line)) for file, line in re.findall(r"During: .* at (.+) \((\d+)\)", text)]
    if _HEAP.search(text):
        return NotCompiled("it makes an array or a list, and flight code has no heap. Use Vec3 or a tuple", places)
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(lines[:2]) if lines and lines[0].endswith(":") else lines[0] if lines else type(error).__name__
    return NotCompiled(cause.replace(">>> ", ""), places)


def for_any_arguments(function: Callable[..., Any]) -> Any:
    """As a kernel, but without annotations. An index out of bounds makes the entry fail, and harms nothing."""
    options = {name: value for name, value in OPTIONS.items() if name != "nopython"}
    return numba.njit(function, boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def result_shape(function: Any, hints: tuple[Any, ...]) -> Shape:
    """Compile what `for_any_arguments` gave, for arguments of these types."""

    def shape(kind: Any) -> Shape:
        if isinstance(kind, types.BaseTuple):
            return tuple(map(shape, kind))
        return "number" if isinstance(kind, types.Float | types.Integer | types.Boolean) else str(kind)

    arguments = tuple(map(numba_type, hints))
    try:
        function.compile(arguments)
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise _not_compiled(error) from None
    result = function.overloads[arguments]
    if any(each.is_declaration and _BEYOND_ARITHMETIC.match(each.name) for each in _functions_of(result.library)):
        cause = "it prints, draws random numbers or calls a library, and flight code does arithmetic alone"
        raise NotCompiled(f"{cause}. To print or to debug, set NUMBA_DISABLE_JIT=1", [])
    return shape(result.signature.return_type)


def _functions_of(library: Any) -> Any:
    return library._final_module.functions


def _assemble(entry: Entry, symbol: str, given_length: int) -> Any:
    library = cpu_target.target_context.codegen().create_library(symbol)
    library.enable_object_caching()
    _link_entry(library, entry, symbol, given_length)
    library.finalize()
    return library._get_compiled_object()


def link_entries(library: Any, keys: list[int]) -> None:
    """For an object file: those entries, and a constant table of them in the place of this process's."""
    module, word = library.create_ir_module(_TABLE_SYMBOL), ir.IntType(64)
    members = [word(len(keys))]
    for key in keys:
        make, given_length = _MAKERS[key]
        _link_entry(library, make(), symbol := f"proxops_entry_{key}", given_length)
        members += [word(key), ir.Function(module, _ENTRY_TYPE, symbol)]
    contents = ir.Constant.literal_struct(members)
    table = ir.GlobalVariable(module, contents.type, _TABLE_SYMBOL)
    table.initializer, table.global_constant = contents, True
    library.add_ir_module(module)


def _link_entry(library: Any, entry: Entry, symbol: str, given_length: int) -> None:
    """Behind a C function, which gives 0 if the entry raised an exception."""
    vector = numba_type(Vector)
    try:
        bitcode = to_bitcode(entry, symbol_of("plugin", symbol), (vector, vector), OPTIONS)
    except NumbaError as error:
        raise _not_compiled(error) from None
    context = cpu_target.target_context.subtarget(enable_nrt=False)
    module = library.create_ir_module(symbol)
    outer = ir.Function(module, _ENTRY_TYPE, symbol)
    builder, lengths = ir.IRBuilder(outer.append_basic_block()), (given_length, RESULT_LENGTH)
    vectors = [array_at(context, builder, vector, *pair) for pair in zip(outer.args, lengths, strict=True)]
    inner = context.declare_function(module, described(bitcode.symbol, entry, (vector, vector), bitcode.result))
    status, _ = context.call_conv.call_function(builder, inner, types.none, (vector, vector), vectors)
    builder.ret(builder.zext(status.is_ok, ir.IntType(32)))
    library.add_ir_module(module)
    library.add_llvm_module(whole_module(bitcode))


def has_entry(key: int) -> bool:
    return key in _TABLE[1 : 1 + 2 * _TABLE[0] : 2]


def add_entry(key: int, make: Callable[[], Entry], cache: Path, given_length: int = GIVEN_LENGTH) -> None:
    """`make` is called only if the file lacks the machine code. An entry stays for as long as the process."""
    with _LOCK, global_compiler_lock:
        if has_entry(key):
            return
        if (count := len(_HELD)) == _MOST_ENTRIES:
            raise NotCompiled(f"this process has loaded {count} parts, which is its limit. Start it again", [])
        if IS_PLAIN:
            held, address = make(), count
        else:
            symbol = f"proxops_entry_{key}"
            held = library_of(kept(cache, lambda: _assemble(make(), symbol, given_length)), symbol)
            address = ctypes.c_int64(held.get_pointer_to_function(symbol)).value
        _HELD.append(held)
        _MAKERS[key] = make, given_length
        _TABLE[1 + 2 * count : 3 + 2 * count] = key, address
        _TABLE[0] = count + 1


if TYPE_CHECKING or IS_PLAIN:

    def _entries() -> NDArray[np.int64]:
        return _TABLE

    def _call_at(address: int, given: Vector, result: Vector) -> bool:
        _HELD[address](given, result)
        return True

else:

    @intrinsic
    def _entries(context):
        def generate(context, builder, signature, arguments):
            table = builder.module.globals.get(_TABLE_SYMBOL)
            table = table or ir.GlobalVariable(builder.module, ir.IntType(64), _TABLE_SYMBOL)
            return array_at(context, builder, signature.return_type, table, len(_TABLE))

        return types.int64[::1](), generate

    @intrinsic
    def _call_at(context, address, given, result):
        def generate(context, builder, signature, arguments):
            data = [context.make_array(given)(context, builder, vector).data for vector in arguments[1:]]
            return cgutils.is_not_null(
                builder, builder.call(builder.inttoptr(arguments[0], _ENTRY_TYPE.as_pointer()), data)
            )

        return types.boolean(types.int64, given, result), generate


@kernel
def is_linked(key: int) -> bool:
    entries = _entries()
    index = 0
    while index < entries[0] and entries[1 + 2 * index] != key:
        index += 1
    return bool(index < entries[0])


@kernel
def call_entry(key: int, given: Vector, result: Vector) -> None:
    """If it fails, or is not loaded, the result is all NaN."""
    entries = _entries()
    for index in range(entries[0]):
        if entries[1 + 2 * index] == key and _call_at(entries[2 + 2 * index], given, result):
            return
    for index in range(RESULT_LENGTH):
        result[index] = np.nan
