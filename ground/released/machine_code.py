"""The two steps of compiling, for a function that is linked with all of its callees from the first."""

import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

from fsw.kernels import bitcode as first_step, machine_code as second_step
from fsw.kernels.compiled import whole_module


class Bitcode(NamedTuple):
    signature: Any
    description: Any
    module: bytes


class MachineCode(NamedTuple):
    signature: Any
    description: Any
    environment: Any
    object_file: bytes


def to_bitcode(function: Callable[..., Any], argument_types: tuple[Any, ...], options: dict[str, Any]) -> Bitcode:
    own = first_step.to_bitcode(
        function, first_step.symbol_of("released", f"f{uuid.uuid4().hex}"), argument_types, options
    )
    description = first_step.described(own.symbol, function, argument_types, own.result)
    return Bitcode(own.result(*argument_types), description, whole_module(own).as_bitcode())


def _whole(bitcode: Bitcode) -> list[first_step.Bitcode]:
    return [first_step.Bitcode(bitcode.description.mangled_name, bitcode.description.restype, True, (), bitcode.module)]


def linkable(bitcode: Bitcode) -> Any:
    return first_step.Callee(bitcode.description.mangled_name, True, lambda: second_step.linked(_whole(bitcode)))


def to_machine_code(bitcode: Bitcode) -> MachineCode:
    code = second_step.to_machine_code(bitcode.description, _whole(bitcode), [])
    return MachineCode(bitcode.signature, bitcode.description, None, code.object_file)


def load(code: MachineCode) -> Any:
    own = second_step.MachineCode(code.description.restype, (), code.object_file)
    return second_step.load(own, code.description, code.signature)
