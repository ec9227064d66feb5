"""Calls across a part's border: one kernel that passes its arguments on to the part that a number picks."""

import importlib
import inspect
import linecache
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from fsw.kernels.kernel import inlined

_Function = TypeVar("_Function", bound=Callable[..., Any])


def part_from(package: str, name: str) -> Any:
    """`name` is `module.function`. Write the package as a literal, so that the cache sees what a kernel rests on."""
    module, _, function = name.partition(".")
    return getattr(importlib.import_module(f"{package}.{module}"), function)


def function_from(source: str, name: str, names: dict[str, Any]) -> Any:
    """The function of that name in generated source, which tracebacks and debuggers can show."""
    file = f"<{names['__name__']}.{name}>"
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    exec(compile(source, file, "exec"), names)
    return names[name]


def dispatch(
    parts: Mapping[int, Callable[..., Any]], compiled: Callable[[Any], Any] = inlined
) -> Callable[[_Function], _Function]:
    """Decorates a function that gives only the signature. Its first argument picks the part, which gets the others.

    A number that is not listed picks the last. The call costs next to nothing.
    """

    def build(signature: _Function) -> _Function:
        choice, *arguments = inspect.signature(signature).parameters
        distinct = list(dict.fromkeys(parts.values()))
        lines = [f"def {signature.__name__}({choice}, {', '.join(arguments)}):"]
        for index, function in enumerate(distinct):
            test = " or ".join(f"{choice} == {number}" for number, part in parts.items() if part is function)
            call = f"return part_{index}({', '.join(arguments)})"
            lines.append(f"    {call}" if function is distinct[-1] else f"    if {test}:\n        {call}")
        names = {f"part_{index}": function for index, function in enumerate(distinct)}
        built = function_from("\n".join(lines), signature.__name__, names | {"__name__": signature.__module__})
        built.__annotations__, built.__doc__ = signature.__annotations__, signature.__doc__
        return cast(_Function, compiled(built))

    return build
