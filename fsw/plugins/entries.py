"""Joins a part's functions into its one entry, and checks the shape of what each gives."""

import dis
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsw.astro.vectors import Vec3, vec_at
from fsw.kernels.cache import cache_folder
from fsw.kernels.dispatch import function_from
from fsw.kernels.foreign import GIVEN_LENGTH, Entry, NotCompiled, Shape, add_entry, result_shape
from fsw.kernels.kernel import Matrix, Vector
from fsw.kernels.plain import IS_PLAIN
from fsw.kernels.scratch import scratch_matrix
from fsw.plugins.calls import (
    FUNCTION,
    FUNCTIONS,
    KEYS,
    Leg,
    Scene,
    State,
    View,
    Wanted,
    take_gains,
    take_leg,
    take_scene,
    take_state,
    take_view,
    take_wanted,
)
from fsw.plugins.filter_calls import FILTER_LENGTH, Belief, Coast, Reading, take_belief, take_coast, take_reading
from fsw.plugins.functions import Functions, place_of
from fsw.plugins.registry import Part
from telemetry_defs.declarations import Filter, Key, PluginError
from telemetry_defs.plugin_records import GAIN_SHAPE


class _Role(NamedTuple):
    given: tuple[Any, ...]  # before the keys
    rows: int  # of the result; 0 is one for each of the sensor's fields
    width: int
    wanted: str


_ROLES = {
    "read": _Role((Scene,), 0, 1, "a number for each of its {} fields"),
    "sees": _Role((Scene,), 1, 1, "True or False"),
    "predict": _Role((View,), 0, 1, "a number for each of its {} fields"),
    "jacobian": _Role((View,), 0, 6, "six partials, by position and by velocity, for each of its {} fields"),
    "path": _Role((Leg,), 3, 3, "three vectors: a position, a velocity and an acceleration"),
    "burn": _Role((State,), 1, 3, "one vector: the velocity after the burn"),
    "control": _Role((State, Wanted), 1, 3, "one vector: the acceleration"),
    "points": _Role((Belief,), 1, 1, "how many rows of belief.points it filled"),
    "propagate": _Role((Belief, Coast), 1, 0, "nothing"),
    "update": _Role((Belief, Reading), 1, 0, "nothing"),
}


def keys_type(keys: Sequence[Key]) -> Any:
    fields = [(key.name, float if key.size == 1 else Vec3) for key in keys]
    return NamedTuple("Keys", fields)


def _leaves(shape: Shape, path: str = "") -> Iterator[tuple[str, str]]:
    """The subscripts of each, and what it is."""
    if isinstance(shape, str):
        yield path, shape
    for index, member in enumerate(() if isinstance(shape, str) else shape):
        yield from _leaves(member, f"{path}[{index}]")


def _subscripts(part: Part, name: str, function: Any, shape: Shape) -> list[str]:
    role, leaves = _ROLES[name], list(_leaves(shape))
    if not role.width:
        if shape not in ("none", "NoneType"):
            raise PluginError(
                f"{place_of(function)}: {function.__name__} of the {part.title} must return nothing: "
                "it leaves its results in belief.correction and belief.covariance"
            )
        return []
    rows = role.rows or len(getattr(part.declaration, "fields", ()))
    widths = [len(list(_leaves(row))) for row in (() if isinstance(shape, str) else shape)]
    others = [kind for _, kind in leaves if kind != "number"]
    if others or not (widths == [role.width] * rows or (rows == 1 and len(leaves) == role.width)):
        found = f"{len(leaves)} number{'s' * (len(leaves) != 1)}" + f", in groups of {widths}" * (
            max(widths, default=0) > 1
        )
        found = others[0].replace("none", "None") if others else found
        raise PluginError(
            f"{place_of(function)}: {function.__name__} of the {part.title} must give {role.wanted.format(rows)}, "
            f"in a tuple or a Vec3. It gives {found}"
        )
    return [path for path, _ in leaves]


def _arguments(part: Part, name: str) -> str:
    given = [f"take_{kind.__name__.lower()}(given)" for kind in _ROLES[name].given]
    keys, place = [], KEYS
    for key in part.declaration.keys:
        keys.append(f"given[{place}]" if key.size == 1 else f"vec_at(given, {place})")
        place += key.size
    return ", ".join([*given, f"Keys({', '.join(keys)})", *["gains"] * (name == "control")])


def _entry(part: Part, callees: dict[str, Any], keys: Any, subscripts: dict[str, list[str]]) -> Entry:
    lines = ["def entry(given, result):"]
    for name in callees:
        lines.append(f"    if given[{FUNCTION}] == {FUNCTIONS.index(name)}:")
        if name == "control":
            lines += [f"        gains = scratch_matrix{GAIN_SHAPE}", "        take_gains(given, gains)"]
        lines.append(f"        of_{name} = {name}({_arguments(part, name)})")
        lines += [f"        result[{k}] = of_{name}{path}" for k, path in enumerate(subscripts[name])]
    takers = (
        take_gains,
        take_leg,
        take_scene,
        take_state,
        take_view,
        take_wanted,
        vec_at,
        take_belief,
        take_coast,
        take_reading,
    )
    names = {"__name__": __name__, "Keys": keys, "scratch_matrix": scratch_matrix} | {
        each.__name__: each for each in takers
    }
    entry: Entry = function_from("\n".join(lines), "entry", names | callees)
    return entry


def _refusal(part: Part, function: Any, error: NotCompiled) -> PluginError:
    lines = [line for file, line in error.places if file == part.path]
    if undefined := re.search(r"name '(\w+)' is not defined", str(error)):  # numba gives no line for that
        lines += [
            each.positions.lineno or 0
            for each in dis.get_instructions(function)
            if each.argval == undefined[1] and each.positions
        ]
    place = f"{part.path}, line {lines[0]}" if lines else place_of(function)
    return PluginError(f"{place}: {function.__name__} of the {part.title} does not compile: {error}")


def _check_arguments(part: Part, name: str, function: Any) -> None:
    wanted = [*(kind.__name__.lower() for kind in _ROLES[name].given), "keys", *["gains"] * (name == "control")]
    if function.__code__.co_argcount != len(wanted):
        raise PluginError(
            f"{place_of(function)}: {function.__name__} of the {part.title} must take ({', '.join(wanted)})"
        )


def _compiled_entry(part: Part, functions: Functions) -> Entry:
    keys, callees, subscripts = keys_type(part.declaration.keys), functions.compiled(), {}
    for name, function in functions.declared.items():
        try:
            shape = result_shape(callees[name], (*_ROLES[name].given, keys, *[Matrix] * (name == "control")))
        except NotCompiled as error:
            raise _refusal(part, function, error) from None
        subscripts[name] = _subscripts(part, name, function, shape)
    return _entry(part, callees, keys, subscripts)


def _shape_of(value: Any) -> Shape:
    if isinstance(value, tuple):
        return tuple(map(_shape_of, value))
    return "number" if isinstance(value, int | float | np.number | np.bool_) else type(value).__name__


def _plain_entry(part: Part, functions: Functions) -> Entry:
    """Without the compiler, a shape is known only once there is a result."""

    def checked(name: str, function: Any) -> Any:
        def call(*arguments: Any) -> Vector:
            _subscripts(part, name, function, _shape_of(value := function(*arguments)))
            return np.array([] if value is None else _numbers(value), float)

        return call

    callees = {name: checked(name, function) for name, function in functions.declared.items()}
    counts = {
        name: (_ROLES[name].rows or len(getattr(part.declaration, "fields", ()))) * _ROLES[name].width
        for name in callees
    }
    subscripts = {name: [f"[{k}]" for k in range(count)] for name, count in counts.items()}
    return _entry(part, callees, keys_type(part.declaration.keys), subscripts)


def _numbers(value: Any) -> list[float]:
    return [number for each in value for number in _numbers(each)] if isinstance(value, tuple) else [value]


def install(part: Part, functions: Functions) -> None:
    """Compile the part, or load it from the cache, so that kernels can call it by its code."""
    for name, function in functions.declared.items():
        _check_arguments(part, name, function)
    make = _plain_entry if IS_PLAIN else _compiled_entry
    length = FILTER_LENGTH if isinstance(part.declaration, Filter) else GIVEN_LENGTH
    try:
        add_entry(
            part.code, lambda: make(part, functions), cache_folder(__name__) / f"{part.name}-{part.code}.code", length
        )
    except NotCompiled as error:
        raise PluginError(f"{part.path}: the {part.title} does not compile: {error}") from None
