"""The first step of compiling a kernel: from Python to LLVM bitcode that only names the kernels it calls.

numba would link, optimise and assemble a callee again for each caller above it. Here that is left to machine_code.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numba.core import cgutils, compiler, itanium_mangler
from numba.core.codegen import JITCodeLibrary
from numba.core.funcdesc import FunctionDescriptor
from numba.core.imputils import user_function
from numba.core.registry import cpu_target

_IDLE_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "FindLiterallyCalls"),
    *("LiteralUnroll", "LiteralPropagationSubPipelinePass", "RewriteDynamicRaises", "InlineOverloads"),
    *("NopythonRewrites", "DumpParforDiagnostics"),
}
_EXCEPTION = ".const.pickle"  # how the name of one begins


class Bitcode(NamedTuple):
    symbol: str
    result: Any  # numba's type
    may_raise: bool
    callees: tuple[str, ...]  # their symbols
    module: bytes


@dataclass(frozen=True)
class Callee:
    """What a caller needs to know of a kernel."""

    symbol: str
    may_raise: bool
    whole: Callable[[], Any]  # gives an LLVM module of the kernel and all that it calls

    # A function that numba compiles by itself, such as a plug-in's, links this as it would a library.
    _reload_init = ()

    def _ensure_finalized(self) -> None:
        """It is."""

    def _get_module_for_linking(self) -> Any:
        return self.whole()


class Unassembled(JITCodeLibrary):  # type: ignore[misc]
    """A library that is not optimised, and not loaded into this process."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """That is left to the library that is assembled."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _OneKernel(Unassembled):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.callees: dict[str, Callee] = {}

    def _optimize_functions(self, module: Any) -> None:
        """numba takes the address of each plug-in's function that is called. Only optimising shows it to be unused."""
        if any(value.name.startswith("numba.dynamic.globals") for value in module.global_variables):
            JITCodeLibrary._optimize_functions(self, module)
        super()._optimize_functions(module)

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, Callee):
            self.callees[library.symbol] = library
        else:
            super().add_linking_library(library)


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's own, less the passes for what no kernel uses: `with`, inner functions, array expressions and so on."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [entry for entry in manager.passes if entry[0].__name__ not in _IDLE_PASSES]
        manager.finalize()
        return [manager]


def symbol_of(*names: str) -> str:
    return f"_Z{itanium_mangler.mangle_identifier('.'.join(names))}"


def described(symbol: str, function: Callable[..., Any], arguments: tuple[Any, ...], result: Any) -> Any:
    """numba's description of the function behind a symbol."""
    name, names = function.__name__, function.__code__.co_varnames[: len(arguments)]
    return FunctionDescriptor(
        *(True, function.__module__, name, name, "", None, result, None, names, ()),
        mangler=lambda *_, **__: symbol,
        argtypes=arguments,
        env_name=f"{symbol}.environment",
    )


def call_writer(description: Any, callee: Callee) -> Any:
    """What writes each call of a kernel. Where that cannot raise, the call looks for no error, and is far shorter."""
    if callee.may_raise:
        return user_function(description, [callee])

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = builder.module.globals.get(callee.symbol) or context.declare_function(builder.module, description)
        result_type, error_type = function.function_type.args[:2]
        result = cgutils.alloca_once(builder, result_type.pointee)
        values = context.call_conv._get_arg_packer(description.argtypes).as_arguments(builder, arguments)
        builder.call(function, [result, error_type(None), *values])
        return context.get_returned_value(builder, description.restype, builder.load(result))

    vars(write).update(signature=description.argtypes, libs=(callee,))
    return write


def to_bitcode(
    function: Callable[..., Any], symbol: str, arguments: tuple[Any, ...], options: dict[str, Any], result: Any = None
) -> Bitcode:
    """Without a `result`, its type is inferred."""
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _OneKernel(function.__qualname__)
    compiled = compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, result, flags, {}, library, _Pipeline
    )
    library._ensure_finalized()
    if library.has_dynamic_globals:
        raise TypeError(f"{function.__name__} holds an address in this process, such as a large global array's")
    module = library._final_module
    for routine in module.functions:
        if routine.name == compiled.fndesc.mangled_name:
            routine.name = symbol
        elif not routine.is_declaration:  # numba's own, whose symbols each process numbers in its own way
            routine.linkage = "internal"
    may_raise = any(callee.may_raise for callee in library.callees.values())
    may_raise |= any(value.name.startswith(_EXCEPTION) for value in module.global_variables)
    return Bitcode(symbol, compiled.signature.return_type, may_raise, tuple(library.callees), module.as_bitcode())
