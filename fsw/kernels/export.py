"""Kernels as C functions in an object file, for this machine or another."""

import hashlib
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from fsw.kernels.assembling import Assembled, NotAssembled, Target
from fsw.kernels.bitcode import Unassembled
from fsw.kernels.cache import cache_folder, kept, source_hash
from fsw.kernels.compiled import whole_module
from fsw.kernels.foreign import link_entries
from fsw.kernels.plain import IS_PLAIN
from fsw.kernels.views import array_at

_ANY_LENGTH = 2**31 - 1  # of an array that C gives as a pointer


def _link_function(library: Any, symbol: str, function: Any) -> None:
    """It takes a pointer for each record or array, and returns a C int."""
    context = cpu_target.target_context.subtarget(enable_nrt=False)
    kinds, module = function.arguments, library.create_ir_module(symbol)
    in_c = [ir.IntType(64) if isinstance(kind, types.Integer) else cgutils.voidptr_t for kind in kinds]
    outer = ir.Function(module, ir.FunctionType(ir.IntType(32), in_c), symbol)
    builder, arguments = ir.IRBuilder(outer.append_basic_block()), []
    for kind, given in zip(kinds, outer.args, strict=True):
        if isinstance(kind, types.Array):
            arguments.append(array_at(context, builder, kind, given, _ANY_LENGTH))
        else:
            arguments.append(builder.bitcast(given, context.get_value_type(kind)))
    inner = context.declare_function(module, function.description)
    status, result = context.call_conv.call_function(builder, inner, function.result, kinds, arguments)
    builder.ret(builder.select(status.is_ok, builder.trunc(result, ir.IntType(32)), ir.IntType(32)(-1)))
    library.add_ir_module(module)
    library.add_llvm_module(whole_module(function.bitcode))


def _linked(functions: Mapping[str, Callable[..., int]], plugin_keys: list[int]) -> bytes:
    with global_compiler_lock:
        cpu_target.target_context.refresh()
        library = Unassembled("exported")
        for symbol, function in functions.items():
            _link_function(library, symbol, function)
        link_entries(library, plugin_keys)
        library.finalize()
        return bytes(library._final_module.as_bitcode())


def object_file(functions: Mapping[str, Callable[..., int]], plugin_keys: list[int], target: Target) -> Assembled:
    """By their symbols. NotAssembled says why there is none."""
    if IS_PLAIN:
        raise NotAssembled("an object file needs the compiler: unset NUMBA_DISABLE_JIT")
    target.check()

    def assemble() -> Assembled:
        """In a process of its own, since LLVM answers some targets by aborting, and tells of frames on stderr."""
        job = pickle.dumps((_linked(functions, plugin_keys), list(functions), target))
        command = [sys.executable, "-P", "-c", "from fsw.kernels.assembling import serve; serve()"]
        done = subprocess.run(command, input=job, capture_output=True, check=False)
        return Assembled.of(done.stdout if done.returncode == 0 else b"", done.stderr.decode(errors="replace"))

    name = hashlib.sha256(repr((list(functions), plugin_keys, target, source_hash(__name__))).encode()).hexdigest()
    return cast(
        Assembled, kept(cache_folder(next(iter(functions.values())).__module__) / f"{name[:16]}.object", assemble)
    )
