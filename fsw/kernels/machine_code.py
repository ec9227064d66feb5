"""The second step of compiling a kernel: its bitcode and its callees' are linked, optimised and assembled.

A kernel that is compiled apart is not linked in. A stub takes its place, and asks Python for it at its first call.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, compiler
from numba.core.callconv import RETCODE_EXC
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import Environment
from numba.core.registry import cpu_target

from fsw.kernels.bitcode import Bitcode

_FINDER = "proxops_part_finder"
_ADDRESS = cgutils.voidptr_t


class MachineCode(NamedTuple):
    result: Any  # numba's type
    parts: tuple[str, ...]  # the symbols of those that it calls through stubs
    object_file: bytes


class _Assembled(JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, export: str, *data: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), export)
        self.enable_object_caching()
        self._exports = {export, *data}

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """All but the entry is private, so LLVM may change how arguments are passed, and drop what it has inlined."""
        module = self._final_module
        for value in (*module.functions, *module.global_variables):
            if not (value.is_declaration or value.name in self._exports):
                value.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.slp_vectorization = False  # slow to do, and no gain on such short rows
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(module, builder)


def linked(bitcodes: Iterable[Bitcode]) -> Any:
    """One LLVM module. They are joined in pairs, since each link looks through all of the module that it adds to."""
    modules = [llvm.parse_bitcode(bitcode.module) for bitcode in bitcodes]
    while len(modules) > 1:
        for first, second in zip(modules[::2], modules[1::2], strict=False):
            first.link_in(second)
        modules = modules[::2]
    return modules[0]


def shareable(module: Any) -> Any:
    """For a library that may get the same functions from elsewhere too."""
    for function in module.functions:
        if not function.is_declaration and function.linkage == llvm.Linkage.external:
            function.linkage = "linkonce_odr"
    return module


def set_finder(find: Callable[[str], int]) -> None:
    """It gives the stubs the address for a symbol, and must last as long as the process."""
    llvm.add_symbol(_FINDER, id(find))


def _ask_finder(context: Any, builder: Any, symbol: str) -> Any:
    """Null if the finder raises an exception, which is then left set for the kernel's caller in Python."""
    module, python = builder.module, context.get_python_api(builder)
    finder = module.globals.get(_FINDER) or ir.GlobalVariable(module, _ADDRESS.pointee, _FINDER)
    call = cgutils.get_or_insert_function(
        module, ir.FunctionType(_ADDRESS, [_ADDRESS] * 2, True), "PyObject_CallFunction"
    )
    address = cgutils.alloca_once(builder, _ADDRESS, zfill=True)
    lock = python.gil_ensure()
    answer = builder.call(call, [finder, *(context.insert_const_string(module, text) for text in ("s", symbol))])
    with builder.if_then(cgutils.is_not_null(builder, answer)):
        builder.store(python.long_as_voidptr(answer), address)
        python.decref(answer)
    python.gil_release(lock)
    return builder.load(address)


def _stubs(context: Any, parts: Iterable[Any]) -> Any:
    module = context.create_module("stubs")
    for part in parts:
        stub = context.declare_function(module, part)
        known = cgutils.add_global_variable(module, _ADDRESS, f"{stub.name}.address")
        known.initializer, builder = _ADDRESS(None), ir.IRBuilder(stub.append_basic_block())
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
            address = _ask_finder(context, builder, stub.name)
            with builder.if_then(cgutils.is_null(builder, address)):
                builder.ret(RETCODE_EXC)
            builder.store(address, known)
        builder.ret(builder.call(builder.bitcast(builder.load(known), stub.type), stub.args))
    return module


def _context() -> Any:
    cpu_target.target_context.refresh()
    return cpu_target.target_context.subtarget(enable_nrt=False)


def _assembled(library: _Assembled, description: Any, module: Any, parts: list[Any]) -> MachineCode:
    library.add_ir_module(_stubs(_context(), parts))
    if module is not None:
        library.add_llvm_module(module)
    library.finalize()
    return MachineCode(description.restype, tuple(part.mangled_name for part in parts), library._get_compiled_object())


def to_machine_code(description: Any, bitcodes: list[Bitcode], parts: list[Any]) -> MachineCode:
    """With a wrapper that takes Python's arguments, and releases the interpreter's lock."""
    context, library = _context(), _Assembled(description.llvm_cpython_wrapper_name, description.env_name)
    with context.push_code_library(library):  # boxing a constant result may link a routine
        context.create_cpython_wrapper(library, description, Environment({}), None, release_gil=True)
    return _assembled(library, description, linked(bitcodes) if bitcodes else None, parts)


def _part_symbol(symbol: str) -> str:
    return f"{symbol}.part"  # a stub has the kernel's own


def to_part(description: Any, bitcodes: list[Bitcode], parts: list[Any]) -> MachineCode:
    """For stubs to call."""
    module, symbol = linked(bitcodes), _part_symbol(description.mangled_name)
    module.get_function(description.mangled_name).name = symbol
    return _assembled(_Assembled(symbol), description, module, parts)


def library_of(object_file: bytes, symbol: str) -> Any:
    """Loaded into this process. None of the compiler's slow start is needed for it."""
    library = cpu_target.target_context.codegen().create_library(symbol)
    library.enable_object_caching()
    library._set_compiled_object(object_file)
    library._finalize_final_module()
    library.codegen._engine._defined_symbols.add(symbol)
    return library


def load_part(code: MachineCode, symbol: str) -> tuple[Any, int]:
    """The library, which must be kept, and the kernel's address in it."""
    library = library_of(code.object_file, _part_symbol(symbol))
    return library, library.get_pointer_to_function(_part_symbol(symbol))


def load(code: MachineCode, description: Any, signature: Any) -> Any:
    """What a dispatcher calls."""
    library = library_of(code.object_file, description.llvm_cpython_wrapper_name)
    entry_point = cpu_target.target_context.get_executable(library, description, Environment({}))
    return compiler.compile_result(
        entry_point=entry_point, signature=signature, library=library, objectmode=False, typing_error=None
    )
