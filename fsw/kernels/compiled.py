"""The object that stands for a kernel: it types and writes other kernels' calls of it, and loads its machine code."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property, update_wrapper
from typing import Any, cast, get_type_hints

import numba
from numba._dispatcher import Dispatcher
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_constant
from numba.core.registry import CPUDispatcher
from numba.core.typeconv.rules import default_type_manager
from numba.core.typing import make_concrete_template
from numba.extending import models, register_model

from fsw.kernels.bitcode import Bitcode, Callee, call_writer, described, symbol_of, to_bitcode
from fsw.kernels.cache import cache_file, kept, name_in_module
from fsw.kernels.machine_code import (
    MachineCode,
    linked,
    load,
    load_part,
    set_finder,
    shareable,
    to_machine_code,
    to_part,
)
from fsw.kernels.typing import numba_type

_CALLED: dict[str, "Kernel"] = {}  # by symbol, those that have been asked for
KERNELS: list["Kernel"] = []


def kernel_of(symbol: str) -> "Kernel":
    """A module imports what its kernels call, so every callee exists."""
    if symbol not in _CALLED:
        _CALLED.update({each.symbol: each for each in KERNELS if each.py_func.__name__ in symbol})
    return _CALLED[symbol]


def _gathered(symbols: Iterable[str], stops_at_parts: bool) -> tuple[list[Bitcode], list[Any]]:
    """The bitcode of those kernels and all that they call, and the descriptions of the parts that are left out."""
    bitcodes, parts, waiting = [], [], list(symbols)
    seen = set(waiting)
    for symbol in waiting:
        if isinstance(callee := kernel_of(symbol), Part) and stops_at_parts:
            parts.append(callee.description)
        else:
            bitcodes.append(callee.bitcode)
            waiting += [each for each in callee.bitcode.callees if each not in seen]
            seen.update(callee.bitcode.callees)
    return bitcodes, parts


def whole_module(bitcode: Bitcode) -> Any:
    """With all that it calls, parts too, as an LLVM module for another library to link."""
    return shareable(linked([bitcode, *_gathered(bitcode.callees, stops_at_parts=False)[0]]))


class _KernelType(types.Dispatcher):  # type: ignore[misc]
    """A kernel is only ever called, so its callers need not hold its address."""


register_model(_KernelType)(models.OpaqueModel)
lower_constant(_KernelType)(lambda context, *_: context.get_dummy_value())


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """The compiler's lock must be held for all but `prepare` and a call."""

    def __init__(self, function: Callable[..., Any], targetoptions: dict[str, Any]) -> None:
        """Most kernels are neither called from Python nor compiled in a process, so numba's slow set-up is put off."""
        self.py_func, self.targetoptions, self._is_set_up = function, targetoptions, False
        update_wrapper(self, function)
        self._take_calls()
        KERNELS.append(self)
        if function.__defaults__:  # the set-up passes through numba's own defaults, which no call may meet
            self._set_up()

    def _take_calls(self) -> None:
        """numba would give each default a type of its own, and so another signature."""
        code, defaults = self.py_func.__code__, self.py_func.__defaults__ or ()
        names, manager = code.co_varnames[: code.co_argcount], default_type_manager.get_pointer()
        Dispatcher.__init__(self, manager, len(names), True, names, defaults, False, False, False)

    def _set_up(self) -> None:
        with global_compiler_lock:
            if not self._is_set_up:
                self._is_set_up = True
                super().__init__(self.py_func, targetoptions=self.targetoptions)
                self._take_calls()

    def __getattr__(self, name: str) -> Any:
        self._set_up()
        return object.__getattribute__(self, name)

    @property
    def _numba_type_(self) -> Any:
        return _KernelType(self)

    @cached_property
    def symbol(self) -> str:
        """The same in every process."""
        return symbol_of(self.py_func.__module__, name_in_module(self.py_func).replace("-", "_"))

    @cached_property
    def _hints(self) -> dict[str, Any]:
        return get_type_hints(self.py_func, include_extras=True)

    @cached_property
    def arguments(self) -> tuple[Any, ...]:
        code = self.py_func.__code__
        return tuple(numba_type(self._hints[name]) for name in code.co_varnames[: code.co_argcount])

    @property
    def result(self) -> Any:
        return self.bitcode.result

    @cached_property
    def description(self) -> Any:
        return described(self.symbol, self.py_func, self.arguments, self.result)

    @cached_property
    def bitcode(self) -> Bitcode:
        return cast(Bitcode, kept(cache_file(self.py_func, "bitcode"), self._translate))

    def _translate(self, result: Any = None) -> Bitcode:
        if self.is_compiling:
            raise TypeError(f"{self.py_func.__name__} calls itself, which a kernel cannot")
        with self._compiling_counter:
            return to_bitcode(self.py_func, self.symbol, self.arguments, self.targetoptions, result)

    def prepare(self) -> None:
        """Make it ready for calls from Python."""
        with global_compiler_lock:
            if not self.overloads:
                code = kept(cache_file(self.py_func, "code"), self._assemble)
                description = described(self.symbol, self.py_func, self.arguments, code.result)
                self.add_overload(load(code, description, code.result(*self.arguments)))
                self.disable_compile()
                self.parts: tuple[str, ...] = code.parts

    def _assemble(self) -> MachineCode:
        _CALLED[self.symbol] = self
        return to_machine_code(self.description, *_gathered([self.symbol], stops_at_parts=True))

    @property
    def _may_raise(self) -> bool:
        return self.bitcode.may_raise

    @cached_property
    def called_as(self) -> Any:
        """Its signature. From here on, numba can write a call of it."""
        callee = Callee(self.symbol, self._may_raise, cache(lambda: whole_module(self.bitcode)))
        self.targetctx._defns[self].append(call_writer(self.description, callee), self.arguments)
        return self.result(*self.arguments)

    @cached_property
    def _call_template(self) -> Any:
        name = self.py_func.__name__
        return make_concrete_template(f"CallTemplate({name})", key=name, signatures=[self.called_as])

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


class Twinned(Kernel):
    twin: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.twin(*arguments)


class Part(Kernel):
    """One that has machine code of its own. Its result is as annotated, so its callers compile without it."""

    is_usual = True  # most flights call it
    _may_raise = True  # Ctrl-C may come while it is compiled

    @property
    def result(self) -> Any:
        return numba_type(self._hints["return"])

    def _translate(self, result: Any = None) -> Bitcode:
        return super()._translate(self.result)

    def _assemble_part(self) -> MachineCode:
        callees, parts = _gathered(self.bitcode.callees, stops_at_parts=True)
        return to_part(self.description, [self.bitcode, *callees], parts)

    @cached_property
    def code(self) -> MachineCode:
        return cast(MachineCode, kept(cache_file(self.py_func, "part"), self._assemble_part))

    @cached_property
    def loaded(self) -> tuple[Any, int]:
        return load_part(self.code, self.symbol)


def _address_of(symbol: str) -> int:
    with global_compiler_lock:
        return int(kernel_of(symbol).loaded[1])


def load_parts(symbols: Iterable[str]) -> None:
    """And those that they call."""
    waiting = list(symbols)
    for symbol in waiting:
        _address_of(symbol)
        waiting += [each for each in kernel_of(symbol).code.parts if each not in waiting]


set_finder(_address_of)
