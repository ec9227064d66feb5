"""The functions of a plug-in that fly, and all that they refer to."""

from collections.abc import Callable, Iterator
from enum import Enum, EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fsw.astro.vectors import Vec3
from fsw.kernels.foreign import for_any_arguments
from fsw.kernels.kernel import kernel
from fsw.plugins.calls import FUNCTIONS
from fsw.plugins.registry import Declaration
from telemetry_defs.declarations import PluginError

_LIBRARIES = ("math", "numpy", "proxops", "fsw", "builtins")


@kernel
def _vec3(x: float, y: float, z: float) -> Vec3:
    """Stands in for Vec3. Compiled code would keep the 0 of `Vec3(x, 0, 0)` an integer, which makes another type."""
    return Vec3(x, y, z)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def place_of(function: Any) -> str:
    return f"{function.__code__.co_filename}, line {function.__code__.co_firstlineno}"


class Functions:
    def __init__(self, part: Declaration, path: str) -> None:
        self._path = path
        self.declared: dict[str, FunctionType] = {}
        self.constants: list[Any] = []  # as plain values
        self._called: dict[FunctionType, dict[str, FunctionType]] = {}
        for name in FUNCTIONS:
            if (function := getattr(part, name, None)) is not None:
                if not (own := self._own(function)):
                    raise PluginError(f"{path}: {part.name}: {name} must be a function that this file defines")
                self.declared[name] = own
                self._follow(own)

    def _own(self, item: Any) -> FunctionType | None:
        item = getattr(item, "py_func", item)
        return item if isinstance(item, FunctionType) and item.__code__.co_filename == self._path else None

    def _follow(self, function: FunctionType) -> None:
        if function in self._called:
            return
        called = self._called[function] = {}
        used = {name: function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        self.constants.append(_plain([function.__defaults__ or (), *(function.__kwdefaults__ or {}).values()]))
        for name, item in (used | {name: cell.cell_contents for name, cell in cells}).items():
            if own := self._own(item):
                called[name] = own
                self._follow(own)
            elif isinstance(item, ModuleType | FunctionType) or hasattr(item, "py_func"):
                home = item.__name__ if isinstance(item, ModuleType) else item.__module__
                if home.partition(".")[0] not in _LIBRARIES:
                    raise PluginError(
                        f"{place_of(function)}: {function.__name__} uses {name}, from {home}. Flight code may use "
                        "math, numpy's scalar functions, proxops.parts and this file, which a plan's hash covers"
                    )
            else:
                self.constants.append(_plain(item))

    def compiled(self) -> dict[str, Any]:
        """Each declared function, with the file's other functions ready to compile where it calls them."""
        scopes = {function: dict(function.__globals__) for function in self._called}
        twins = {function: for_any_arguments(_within(function, scope)) for function, scope in scopes.items()}
        for function, scope in scopes.items():
            scope |= {name: _vec3 for name, item in scope.items() if item is Vec3}
            scope |= {name: twins[callee] for name, callee in self._called[function].items()}
        return {name: twins[function] for name, function in self.declared.items()}


def _within(function: FunctionType, scope: dict[str, Any]) -> Callable[..., Any]:
    return FunctionType(function.__code__, scope, function.__name__, function.__defaults__, function.__closure__)


def _plain(item: Any) -> Any:
    """Whatever the compiler may build into the code, as text that is the same in every process."""
    if isinstance(item, tuple | list | EnumType):
        return [_plain(each) for each in item]
    if isinstance(item, np.ndarray | np.generic):
        return _plain(item.tolist())
    if isinstance(item, Enum):
        return _plain(item.value)
    return repr(item) if isinstance(item, int | float | complex | str | bytes | None) else ""
