"""Turns this machine's bitcode into an object file for any little-endian processor, and bounds its stack.

The bitcode has offsets for pointers of 8 bytes built in. So on a 32-bit target each pointer keeps a slot of that size.
"""

import pickle
import re
import sys
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

_FRAME = re.compile(r"stack frame size \((\d+)\) exceeds limit \(\d+\) in function '(.+)'")
_DEFINITION = re.compile(r'^define [^@]*@"?([^"(]+)"?\((.*?)\n}', re.MULTILINE | re.DOTALL)
_CALL = re.compile(r'\bcall [^@%\n]*([@%])"?([^"(\n]+)"?\((.*)')
_ENTRY_PREFIX = "proxops_entry_"  # of the functions that are called through a pointer
_CALL_BYTES, _ARGUMENT_BYTES = 32, 8  # that a call may push beyond its caller's frame
_LIBM = {
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "sqrt", "cbrt", "hypot", "erf", "erfc"),
    *("fmod", "floor", "ceil", "trunc", "rint", "round", "fabs", "copysign", "ldexp", "frexp", "nextafter"),
    *("memset", "memcpy", "memmove"),
}


class NotAssembled(Exception):
    pass


class Target(NamedTuple):
    triple: str
    cpu: str = ""  # without one, the code runs on any of its kind

    @classmethod
    def of(cls, triple: str | None, cpu: str | None) -> "Target":
        """By default this machine. The CPU may be `native`."""
        return cls(triple or llvm.get_process_triple(), llvm.get_host_cpu_name() if cpu == "native" else cpu or "")

    def check(self) -> None:
        llvm.initialize_all_targets()
        try:
            llvm.Target.from_triple(self.triple)
        except RuntimeError:
            example = "aarch64-linux-gnu or thumbv7em-none-eabihf"
            raise NotAssembled(f"LLVM knows no such processor. A target is a triple, such as {example}") from None


class Assembled(NamedTuple):
    code: bytes  # the object file
    stack_bytes: dict[str, int]  # the most that each function takes, without libm's own

    @classmethod
    def of(cls, output: bytes, remarks: str) -> "Assembled":
        """From what `serve` wrote to its two streams."""
        complaints = [line for line in remarks.splitlines() if line.strip() and not _FRAME.search(line)]
        if complaints or not output:
            raise NotAssembled(complaints[0].removesuffix(" (ignoring processor)") if complaints else "LLVM gave up")
        code, symbols, calls = pickle.loads(output)
        frames = {name: int(size) for size, name in _FRAME.findall(remarks)}

        @cache
        def depth(function: str) -> int:
            below = (pushed + depth(callee) for callee, pushed in calls.get(function, ()))
            return frames.get(function, 0) + max(below, default=0)

        return cls(code, {symbol: _CALL_BYTES + depth(symbol) for symbol in symbols})


def _machine(target: Target) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    parts = llvm.get_triple_parts(target.triple)
    processor, _, rest = target.triple.partition("-")
    triple = target.triple if rest.startswith(parts.Vendor) else f"{processor}-unknown-{rest}"  # GCC's have no vendor
    is_bare = parts.OS in ("unknown", "none")
    options = {"cpu": target.cpu, "opt": 2, "reloc": "static" if is_bare else "pic", "codemodel": "default"}
    if parts.Arch == "riscv64":
        options |= {"features": "+m,+a,+f,+d,+c", "abiname": "lp64d"}
    return llvm.Target.from_triple(triple).create_target_machine(**options), triple


def _layout(machine: Any) -> str:
    layout = str(machine.target_data)
    if layout.startswith("E"):
        sys.exit("it is big-endian, and the parameters and the tables are laid out for little-endian processors")
    if "-p:16" in layout:
        sys.exit("its pointers have 16 bits, and the library needs a megabyte of memory")
    if "-p:32:32" in layout and "-i64:64" not in layout:
        sys.exit("it aligns 64-bit numbers to 4 bytes, and the library's records need 8")
    return layout.replace("-p:32:32", "-p:32:64")


def _calls(text: str) -> dict[str, set[tuple[str, int]]]:
    """Whom each function calls, and how many bytes that may push."""
    bodies = dict(_DEFINITION.findall(text))
    entries = [name for name in bodies if name.startswith(_ENTRY_PREFIX)]
    return {
        name: {
            (callee, _CALL_BYTES + _ARGUMENT_BYTES * (arguments.count(",") + 1))
            for sigil, called, arguments in _CALL.findall(body)
            for callee in ([called] if sigil == "@" else entries)
        }
        for name, body in bodies.items()
    }


def serve() -> None:
    """Take a job on standard input."""
    bitcode, symbols, target = pickle.load(sys.stdin.buffer)
    (machine, triple), module = _machine(target), llvm.parse_bitcode(bitcode)
    module.triple, module.data_layout = triple, _layout(machine)
    for value in (*module.functions, *module.global_variables):
        if not (value.is_declaration or value.name in symbols):
            value.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    wanted = {value.name for value in (*module.functions, *module.global_variables) if value.is_declaration}
    if foreign := sorted(name for name in wanted - _LIBM if not name.startswith("llvm.")):
        sys.exit(f"a plug-in calls {', '.join(foreign)}, and the library may use nothing but libm")
    # LLVM tells a frame's size only as a warning.
    text = re.sub(
        r"^(define .*?\))((?: [a-z_]*unnamed_addr)?)([^()]*{)$",
        r'\1\2 nounwind "warn-stack-size"="0"\3',
        str(module),
        flags=re.M,
    )
    code = machine.emit_object(llvm.parse_assembly(text))
    pickle.dump((code, symbols, _calls(text)), sys.stdout.buffer)
