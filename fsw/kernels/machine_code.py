"""The two steps of compiling a kernel: to LLVM bitcode, and from that to machine code.

numba takes every function through both, and so optimises and assembles a callee again for each caller above it.
Here, only a kernel that Python calls takes the second step, with all of its callees at once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import Environment
from numba.core.registry import cpu_target

_IDLE_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "FindLiterallyCalls"),
    *("LiteralUnroll", "LiteralPropagationSubPipelinePass", "RewriteDynamicRaises", "InlineOverloads"),
    *("NopythonRewrites", "DumpParforDiagnostics"),
}


class Bitcode(NamedTuple):
    signature: Any
    description: Any  # numba's, with the function's symbol
    module: bytes  # the kernel and its callees


class MachineCode(NamedTuple):
    signature: Any
    description: Any
    environment: Any  # the Python objects that the wrapper needs
    object_file: bytes


class _Unassembled(JITCodeLibrary):  # type: ignore[misc]
    """A library that is only ever linked into others."""

    def _optimize_functions(self, module: Any) -> None:
        """numba would set a pass manager up for each function that is only declared too."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        """That is left to the library that is assembled. Here, numba's own routines are only made private.

        Their symbols are numbered by each process, so two routines in the cache could have the same one.
        """
        others = (each for each in self._linking_libraries if not isinstance(each, _Unassembled))
        routines = {routine.name for library in others for routine in library.get_defined_functions()}
        for function in self._final_module.functions:
            if function.name in routines and function.name.startswith("_ZN"):
                function.linkage = "internal"

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's own, less the passes for what no kernel uses: `with`, inner functions, array expressions and so on."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [entry for entry in manager.passes if entry[0].__name__ not in _IDLE_PASSES]
        manager.finalize()
        return [manager]


class _Assembled(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """numba first makes a pass that prunes reference counts, and kernels have none."""
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


def to_bitcode(function: Callable[..., Any], argument_types: tuple[Any, ...], options: dict[str, Any]) -> Bitcode:
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _Unassembled(context.codegen(), function.__qualname__)
    result = compiler.compile_extra(
        cpu_target.typing_context, context, function, argument_types, None, flags, {}, library, _Pipeline
    )
    module = library._get_module_for_linking()
    if library.has_dynamic_globals:
        raise TypeError(f"{function.__name__} holds an address in this process, such as a large global array's")
    result.fndesc.typemap = result.fndesc.calltypes = None  # large, and not all of it can be pickled
    return Bitcode(result.signature, result.fndesc, module.as_bitcode())


def unassembled(name: str) -> Any:
    """A library that is not loaded into this process."""
    return _Unassembled(cpu_target.target_context.codegen(), name)


def linkable(bitcode: Bitcode) -> Any:
    """The library that a caller links."""
    library = unassembled(bitcode.description.qualname)
    library._shared_module = llvm.parse_bitcode(bitcode.module)
    library._finalized = True
    return library


def to_machine_code(bitcode: Bitcode) -> MachineCode:
    """With a wrapper that takes Python's arguments, and releases the interpreter's lock."""
    cpu_target.target_context.refresh()
    context, description = cpu_target.target_context.subtarget(enable_nrt=False), bitcode.description
    environment = Environment.from_fndesc(description)
    library = _Assembled(context.codegen(), description.qualname)
    library.enable_object_caching()
    with context.push_code_library(library):  # boxing a constant result may link a routine
        context.create_cpython_wrapper(library, description, environment, None, release_gil=True)
    library.add_linking_library(linkable(bitcode))
    library.finalize()
    return MachineCode(bitcode.signature, description, environment, library._get_compiled_object())


def library_of(object_file: bytes, symbol: str) -> Any:
    """Loaded into this process. None of the compiler's slow start is needed for it."""
    library = cpu_target.target_context.codegen().create_library(symbol)
    library.enable_object_caching()
    library._set_compiled_object(object_file)
    library._finalize_final_module()
    library.codegen._engine._defined_symbols.add(symbol)
    return library


def load(code: MachineCode) -> Any:
    """What a dispatcher calls."""
    library = library_of(code.object_file, code.description.llvm_cpython_wrapper_name)
    entry_point = cpu_target.target_context.get_executable(library, code.description, code.environment)
    return compiler.compile_result(
        entry_point=entry_point, signature=code.signature, library=library, objectmode=False, typing_error=None
    )
