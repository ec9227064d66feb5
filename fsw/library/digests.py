"""Feeds a hasher the very bytes that `records.digest` packs, from a table in fixed memory.

That is msgpack. A map is a list of its sorted [name, value] pairs, a number is text, and what is blank is left out.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fsw.kernels.kernel import Bytes, kernel
from fsw.kernels.memory import member_reader
from fsw.library.numerals import Numeral, spell
from fsw.library.sha256 import Hasher, feed
from fsw.sequencer.certificate import Certificate, Parts
from telemetry_defs.dictionary import Step, fields_of
from telemetry_defs.records import Record, offset_of

NIL = 0xC0
_FLOAT, _INTEGER, _FLAG, _TEXT, _FLOATS, _APART = range(6)
_NAME, _NAME_LENGTH, _KIND, _OFFSET, _SIZE, _STRIDE = range(6)
_names, _rows = bytearray(), list[tuple[int, ...]]()


def _add(name: str, layout: Any, offset: int, stride: int = 0) -> None:
    kinds = {"float64": _FLOATS if layout.shape else _FLOAT, "int64": _INTEGER, "bool": _FLAG, "int8": _TEXT}
    kind = kinds.get(layout.base.name, _APART)
    _rows.append((len(_names), len(name), kind, offset, layout.shape[0] if layout.shape else 1, stride))
    _names.extend(name.encode())


def _listed(kind: type[Record], names: Iterable[str]) -> tuple[int, int]:
    """Add the fields to the table, and return their range in it. One that the record lacks is fed separately."""
    first, layout = len(_rows), kind.layout()
    for name in sorted(names):
        _add(name, *((layout[name], offset_of(kind, name)) if name in (layout.names or ()) else (np.dtype([]), 0)))
    return first, len(_rows)


STEP_FIELDS = _listed(Step, fields_of("step"))
_SEALED = sorted(fields_of("verification").keys() - {"record_hash"})
RECORD_FIELDS = _listed(Certificate, _SEALED)
PLUGINS_FIELD, TUBE_FIELD = (RECORD_FIELDS[0] + _SEALED.index(name) for name in ("plugins", "tube"))
NEED_FIELDS = len(_rows), len(_rows) + 3
for _name in ("code", "file", "name"):
    _row = Parts.array(1)[f"{_name}s"][0]
    _add(_name, np.dtype((_row.dtype, _row.shape[1:])), offset_of(Certificate, f"plugins.{_name}s"), _row.strides[0])
_NAMES, _FIELDS = np.array(_names, np.uint8), np.array(_rows)


class Digester(Record):
    hasher: Hasher
    numeral: Numeral


class _Float(Record):
    value: float


class _Integer(Record):
    value: int


_float_at, _integer_at = member_reader(_Float), member_reader(_Integer)


@kernel
def feed_list_head(digester: Digester, length: int) -> None:
    if length >= 16:
        feed(digester.hasher, 0xDC)
        feed(digester.hasher, length >> 8)
    feed(digester.hasher, length if length >= 16 else 0x90 | length)


@kernel
def _feed_text(digester: Digester, text: Bytes) -> None:
    length = 0
    while length < len(text) and text[length]:
        length += 1
    if length >= 32:
        feed(digester.hasher, 0xD9)
    feed(digester.hasher, length if length >= 32 else 0xA0 | length)
    for index in range(length):
        feed(digester.hasher, text[index])


@kernel
def _feed_number(digester: Digester, value: float) -> None:
    if value == 0.0:
        feed(digester.hasher, NIL)
        return
    spell(digester.numeral, value)
    feed(digester.hasher, 0xA0 | digester.numeral.length)
    for index in range(digester.numeral.length):
        feed(digester.hasher, digester.numeral.text[index])


@kernel
def are_zeros(data: Bytes, at: int, count: int) -> bool:
    index = 0
    while index < count and _float_at(data, at + 8 * index).value == 0.0:
        index += 1
    return index == count


@kernel
def feed_numbers(digester: Digester, data: Bytes, at: int, count: int) -> None:
    if are_zeros(data, at, count):
        feed(digester.hasher, NIL)
        return
    feed_list_head(digester, count)
    for index in range(count):
        _feed_number(digester, _float_at(data, at + 8 * index).value)


@kernel
def _is_given(field: int, data: Bytes, item: int) -> bool:
    kind, at = _FIELDS[field, _KIND], _FIELDS[field, _OFFSET] + item * _FIELDS[field, _STRIDE]
    if kind in (_FLOAT, _FLOATS):
        return not are_zeros(data, at, _FIELDS[field, _SIZE])
    return bool(_integer_at(data, at).value != 0 if kind == _INTEGER else kind != _APART and data[at] != 0)


@kernel
def count_given(first: int, end: int, data: Bytes, item: int) -> int:
    """How many of those fields are not blank. `item` picks one of a certificate's plug-ins."""
    count = 0
    for field in range(first, end):
        count += _is_given(field, data, item)
    return count


@kernel
def feed_name(digester: Digester, field: int) -> None:
    """Feed the start of a field's [name, value] pair."""
    feed_list_head(digester, 2)
    feed(digester.hasher, 0xA0 | _FIELDS[field, _NAME_LENGTH])
    for index in range(_FIELDS[field, _NAME_LENGTH]):
        feed(digester.hasher, _NAMES[_FIELDS[field, _NAME] + index])


@kernel
def feed_pairs(digester: Digester, first: int, end: int, data: Bytes, item: int) -> None:
    for field in range(first, end):
        if not _is_given(field, data, item):
            continue
        kind, at = _FIELDS[field, _KIND], _FIELDS[field, _OFFSET] + item * _FIELDS[field, _STRIDE]
        feed_name(digester, field)
        if kind == _TEXT:
            _feed_text(digester, data[at : at + _FIELDS[field, _SIZE]])
        elif kind == _FLOATS:
            feed_numbers(digester, data, at, _FIELDS[field, _SIZE])
        elif kind == _FLOAT:
            _feed_number(digester, _float_at(data, at).value)
        else:
            _feed_number(digester, float(_integer_at(data, at).value) if kind == _INTEGER else 1.0)


@kernel
def feed_map(digester: Digester, first: int, end: int, data: Bytes, item: int) -> None:
    count = count_given(first, end, data, item)
    if count:
        feed_list_head(digester, count)
        feed_pairs(digester, first, end, data, item)
    else:
        feed(digester.hasher, NIL)
