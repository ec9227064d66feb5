"""proxops.h: the library's constants, records and functions, from the dictionary and the flight software's source."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, get_type_hints

import fsw.objections as no
from fsw.executive.commands import KINDS, Command
from fsw.library.entries import ENTRIES
from fsw.library.program import REQUESTS
from fsw.sequencer.certificate import Certificate
from ground.building.layouts import Types, comment
from telemetry_defs import VERSION
from telemetry_defs.dictionary import DICTIONARY, SensorPacket, Step, TubeSegment

_ENUMS = ("mode", "burn", "measurement", "part", "step_kind", "pointing", "frame", "track", "trigger")
_INPUTS = {"configuration", "image", "command", "tick", "sensors"}
_VALUE = re.compile(r"\{([abc])(:[^}]*)?\}")

_OPENING = """/* The flight software of proxops {version}. `proxops build` wrote this file: do not edit it.

   The library has no heap and no state of its own. Give each call the same memory, and make one call at a time.
   Units are SI. Link proxops.o and libm. */
#ifndef PROXOPS_H
#define PROXOPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif
"""
_DATA = """/* The library's own. Keep it in static storage: it is far larger than a stack. */
typedef struct {
    int64_t words[PROXOPS_MEMORY_BYTES / 8];
} proxops_memory_t;

/* In parameters.c. */
extern const proxops_configuration_t proxops_configuration;
/* In table.c: the verified table's image, which begins with its certificate, and the size of that image. */
extern const proxops_certificate_t *const proxops_table;
extern const int64_t proxops_table_bytes;
"""
_CHECKS = """#ifdef __cplusplus
}
#define PROXOPS_ASSERT static_assert
#else
#define PROXOPS_ASSERT _Static_assert
#endif

/* The compiler must lay each record out as the library does. */
#define PROXOPS_SIZE(type, bytes) PROXOPS_ASSERT(sizeof(type) == bytes, "the size of " #type)
#define PROXOPS_OFFSET(type, field, at) PROXOPS_ASSERT(offsetof(type, field) == at, "an offset in " #type)"""


def _enum(prefix: str, notes: Mapping[str, str], summary: str = "") -> Iterator[str]:
    yield from [*comment(summary), "enum {"]
    for number, (name, note) in enumerate(notes.items()):
        yield from comment(note, "    ")
        yield f"    PROXOPS_{prefix}{name.upper()} = {number},"
    yield from ("};", "")


def _objections() -> dict[str, str]:
    names = {value: name for name, value in vars(no).items() if name.isupper() and type(value) is int} | {0: "OK"}
    return {
        names[number]: _VALUE.sub(lambda found: f"<values[{'abc'.index(found[1])}]>", objection.text)
        for number, objection in enumerate(no.OBJECTIONS)
    }


def _prototype(symbol: str, entry: Callable[..., int], types: Types) -> Iterator[str]:
    function = inspect.unwrap(entry)
    hints: dict[str, Any] = get_type_hints(function)
    del hints["return"]
    special = {"memory": "proxops_memory_t", "image": types.add(Certificate), "sensors": types.add(SensorPacket)}
    arguments = [
        f"int64_t {name}"
        if hint is int
        else f"{'const ' * (name in _INPUTS)}{special.get(name) or types.add(hint)} *{name}"
        for name, hint in hints.items()
    ]
    yield from comment(inspect.getdoc(function) or "")
    yield f"int {symbol}("
    yield ",\n".join(f"    {argument}" for argument in arguments) + ");\n"


def header(figures: Mapping[str, tuple[int | str, str]]) -> str:
    """`figures` are this build's macros, each with its value and its note."""
    types, lines = Types(), [_OPENING.format(version=VERSION)]
    for name, (value, note) in figures.items():
        lines += [*comment(note), f"#define PROXOPS_{name} " + (f'"{value}"' if isinstance(value, str) else str(value))]
    lines.append("")
    lines += _enum("", _objections(), "What each function returns. The status has the values that a text names.")
    lines += _enum("COMMAND_", KINDS, "The kinds of command.")
    lines += _enum("REQUEST_", dict.fromkeys(REQUESTS, ""), "What `proxops run --program` asks of main.c.")
    for enum in _ENUMS:
        lines += _enum(f"{enum.upper()}_", dict.fromkeys(DICTIONARY["enums"][enum], ""))
    for kind in (SensorPacket, Command, Step, TubeSegment):
        types.add(kind)
    prototypes = [line for symbol, entry in ENTRIES.items() for line in _prototype(symbol, entry, types)]
    return "\n".join([*lines, *types.definitions, _DATA, *prototypes, _CHECKS, *types.assertions, "", "#endif", ""])
