"""Long work in slices, between which a process can keep its deadlines. Each `yield` ends a slice."""

import hashlib
import itertools
from collections.abc import Generator, Mapping
from typing import Any, TypeVar

import msgpack

from telemetry_defs.records import canonical

_Result = TypeVar("_Result")
Sliced = Generator[None, None, _Result]
_NOTHING = msgpack.packb(None)


def finished(work: Sliced[_Result]) -> _Result:
    """Do all of it now."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        result: _Result = end.value
        return result


def sliced_digest(values: Any, depth: int) -> Sliced[str]:
    """As `records.digest`, with a slice for each value at that depth."""
    return hashlib.sha256((yield from _packed(values, depth))).hexdigest()


def _packed(value: Any, depth: int) -> Sliced[bytes]:
    items = []
    if depth and isinstance(value, Mapping):
        for name in sorted(value):
            if (item := (yield from _packed(value[name], depth - 1))) != _NOTHING:
                items.append(msgpack.Packer().pack_array_header(2) + msgpack.packb(name) + item)
    elif depth and isinstance(value, list | tuple):
        for member in value:
            items.append((yield from _packed(member, depth - 1)))
    else:
        yield
        return bytes(msgpack.packb(canonical(value)))
    is_empty = all(item == _NOTHING for item in items)
    return bytes(_NOTHING if is_empty else msgpack.Packer().pack_array_header(len(items)) + b"".join(items))


def packing(value: Any, depth: int) -> Sliced[bytes]:
    """As `msgpack.packb`, with a slice for each value at that depth."""
    if not (depth and isinstance(value, dict | list)):
        yield
        return bytes(msgpack.packb(value))
    packer = msgpack.Packer()
    parts = [packer.pack_map_header(len(value)) if isinstance(value, dict) else packer.pack_array_header(len(value))]
    for item in itertools.chain(*value.items()) if isinstance(value, dict) else value:
        parts.append((yield from packing(item, depth - 1)))
    return b"".join(parts)
