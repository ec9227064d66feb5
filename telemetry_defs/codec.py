"""Messages as msgpack: one map, whose key `message` names its definition in the dictionary."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from telemetry_defs.dictionary import DEFINITIONS, DICTIONARY, fields_of, type_of
from telemetry_defs.records import Record, assign, raw_bytes
from telemetry_defs.slices import Sliced

Message = dict[str, Any]

_PYTHON_TYPES: dict[str, tuple[type, ...]] = {
    "float": (float, int),
    "int": (int,),
    "bool": (bool,),
    "text": (str,),
    "list": (list,),
    "map": (dict,),
}
_FLOAT64, _INT64, _FALSE = b"\xcb", b"\xd3", b"\xc2"
MAX_MESSAGE_BYTES = 8 * 2**20  # all that a link carries
_MOST_VALUES = 2**18  # ten times those of the longest table; one byte of msgpack can cost 70 of memory
_DEEPEST_NESTING = 32  # far from Python's recursion limit, which msgpack's own limit would let a reader reach
_LONGEST_COMPLAINT = 500
_MAPS, _ARRAYS = {*range(0x80, 0x90), 0xDE, 0xDF}, {*range(0x90, 0xA0), 0xDC, 0xDD}  # by their first bytes
_ROW_DEPTH = 3  # of a tube's row in its message


class MalformedMessage(ValueError):
    """Bytes that are not a message of the dictionary."""


def encode(message: str, /, **values: Any) -> bytes:
    check_fields(message, values)
    return bytes(msgpack.packb({"message": message, **_completed(message, values)}))


def decode(data: bytes) -> tuple[str, Message]:
    """The message's name and its fields, checked against the dictionary."""
    with _reading(data):
        values = msgpack.unpackb(data, **_limits(_counter()))
    name = values.pop("message", None) if isinstance(values, dict) else None
    if not isinstance(name, str) or name not in DEFINITIONS:
        raise MalformedMessage("not a message of the dictionary")
    check_fields(name, values)
    return name, _completed(name, values)


def decoding_table(data: bytes) -> Sliced[Message]:
    """As `decode`, in slices, for a message that begins as `load_table` does."""
    unpacker = msgpack.Unpacker(**_limits(count := _counter()))

    def bounded(length: int) -> int:
        return len(count(range(length)))

    def unpacking(depth: int) -> Sliced[Any]:
        kind = data[unpacker.tell()] if depth else None
        if kind in _MAPS:
            pairs = {}
            for _ in range(bounded(unpacker.read_map_header())):
                if type(key := unpacker.unpack()) not in (str, bytes):
                    raise ValueError("a key is no text")
                pairs[key] = yield from unpacking(depth - 1)
            return pairs
        if kind in _ARRAYS:
            items = []
            for _ in range(bounded(unpacker.read_array_header())):
                items.append((yield from unpacking(depth - 1)))
            return items
        yield
        if type(value := unpacker.unpack()) in (list, dict) and not _is_shallow([[value]]):
            raise ValueError("it is nested too deep")
        return value

    with _reading(data):
        unpacker.feed(data)
        values: Message = yield from unpacking(_ROW_DEPTH)
        if unpacker.tell() != len(data) or values.pop("message", None) != "load_table":
            raise ValueError("it is not one load_table")
    check_fields(
        "load_table", {key: type(item)() if type(item) in (list, dict) else item for key, item in values.items()}
    )
    return values


def prefix_of(name: str) -> bytes:
    """The bytes with which this release starts every message of that name."""
    packer = msgpack.Packer()
    return bytes(packer.pack_map_header(len(fields_of(name)) + 1) + packer.pack("message") + packer.pack(name))


def _completed(name: str, values: Message) -> Message:
    """A field that a later format added is zero in the messages of earlier ones."""
    for key, field in fields_of(name).items():
        if key not in values and "group" in field:
            values[key] = _completed(field["group"], {})
        elif key not in values:
            zero = _PYTHON_TYPES[type_of(field)][0]()
            values[key] = [zero] * field["size"] if "size" in field else zero
    return values


@contextlib.contextmanager
def _reading(data: bytes) -> Iterator[None]:
    if len(data) > MAX_MESSAGE_BYTES:
        raise MalformedMessage(f"a message has at most {MAX_MESSAGE_BYTES} bytes, not {len(data)}")
    try:
        # msgpack reserves what an array claims, at every level. Skipping builds nothing, and proves the claims true.
        scout = msgpack.Unpacker(max_buffer_size=len(data) + 1)
        scout.feed(data)
        scout.skip()
        del scout
        yield
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise MalformedMessage(f"not msgpack that can be read: {error}") from None


def _counter() -> Callable[[Any], Any]:
    """It is shown each container of one message."""
    total = 0

    def count(container: Any) -> Any:
        nonlocal total
        total += len(container) + 1
        if total > _MOST_VALUES:
            raise ValueError(f"it holds more than {_MOST_VALUES} values")
        return container

    return count


def _limits(count: Callable[[Any], Any]) -> dict[str, Any]:
    return {"list_hook": count, "object_hook": count, "max_array_len": _MOST_VALUES, "max_map_len": _MOST_VALUES}


def check_fields(name: str, values: Any) -> None:
    """Raise MalformedMessage unless `values` holds the fields that `name` declares. Those with `since` may lack."""
    fields = fields_of(name)
    if not isinstance(values, dict):
        raise MalformedMessage(f"{name} must be a map")
    if odd := [key for key in values.keys() ^ fields.keys() if "since" not in fields.get(key, ())]:
        keys = ", ".join(sorted(map(str, odd)))
        raise MalformedMessage(f"{name} lacks, or should not have: {keys[:_LONGEST_COMPLAINT]}")
    for key, field in fields.items():
        if key not in values:
            continue
        value = values[key]
        if "group" in field:
            check_fields(field["group"], value)
        elif "size" in field:
            if not (isinstance(value, list) and len(value) == field["size"]) or not all(
                _fits(item, field) for item in value
            ):
                raise MalformedMessage(f"{name}.{key} must be {field['size']} numbers")
        elif not _fits(value, field):
            raise MalformedMessage(f"{name}.{key} is not a valid {field.get('enum', type_of(field))}")


def _fits(value: Any, field: dict[str, Any]) -> bool:
    if type(value) not in _PYTHON_TYPES[type_of(field)]:
        return False
    if "enum" in field:
        return bool(0 <= value < len(DICTIONARY["enums"][field["enum"]]))
    if isinstance(value, int):
        return -(2**63) <= value < 2**63
    return type(value) not in (list, dict) or _is_shallow(value)


def _is_shallow(container: Any) -> bool:
    level = [container]
    for _ in range(_DEEPEST_NESTING):
        contents = (outer.values() if type(outer) is dict else outer for outer in level)
        level = [item for items in contents for item in items if type(item) in (list, dict)]
        if not level:
            return True
    return False


class PacketCodec:
    """Encodes and decodes one record of numbers, many times faster than a general msgpack call.

    With every number written at full width, a packet is a fixed template with holes, and coding is
    a byte shuffle. Any msgpack reader reads the result; packets from other writers take the slow path.
    """

    def __init__(self, name: str, record: Record) -> None:
        self._name = name
        self._record = record
        self._memory = raw_bytes(record)
        self._wire = bytearray(prefix_of(name))
        self._moves: list[tuple[int, int, int]] = []  # wire offset, memory offset, bits that hold the value
        self._lay_out_fields(msgpack.Packer(), record.dtype, 0)  # type: ignore[attr-defined]
        self._template = bytes(self._wire)
        self._holes, self._sources, bits = (np.array(column) for column in zip(*self._moves, strict=True))
        self._buffer = np.frombuffer(self._wire, dtype=np.uint8)
        self._tags = self._buffer[self._holes]
        self._fixed_bits = np.full(len(self._wire), 0xFF, dtype=np.uint8)
        self._fixed_bits[self._holes] = 0xFF ^ bits

    def _lay_out_fields(self, packer: Any, layout: np.dtype[Any], start: int) -> None:
        for key, (member, offset, *_) in (layout.fields or {}).items():
            self._wire += packer.pack(key)
            if member.names:
                self._wire += packer.pack_map_header(len(member.names))
                self._lay_out_fields(packer, member, start + offset)
                continue
            if member.shape:
                self._wire += packer.pack_array_header(member.shape[0])
            for at in range(start + offset, start + offset + member.itemsize, member.base.itemsize):
                self._lay_out_number(member.base.kind, at)

    def _lay_out_number(self, kind: str, at: int) -> None:
        if kind == "b":
            self._moves.append((len(self._wire), at, 0x01))
            self._wire += _FALSE
            return
        self._wire += _FLOAT64 if kind == "f" else _INT64
        order = range(7, -1, -1) if sys.byteorder == "little" else range(8)
        self._moves += [(len(self._wire) + place, at + byte, 0xFF) for place, byte in enumerate(order)]
        self._wire += bytes(8)

    def encode(self) -> bytes:
        """The record as it stands."""
        self._buffer[self._holes] = self._memory.take(self._sources) | self._tags
        return bytes(self._wire)

    def try_decode(self, data: bytes) -> bool:
        """Fill the record if `data` has this codec's own form."""
        if len(data) != len(self._template):
            return False
        received = np.frombuffer(data, dtype=np.uint8)
        if (received & self._fixed_bits).tobytes() != self._template:
            return False
        self._memory[self._sources] = received.take(self._holes) ^ self._tags
        return True

    def decode(self, data: bytes) -> None:
        """Fill the record from any msgpack form of its packet."""
        if not self.try_decode(data):
            name, values = decode(data)
            if name != self._name:
                raise MalformedMessage(f"expected {self._name}, got {name}")
            assign(self._record, values)

    def decode_many(self, packets: list[bytes]) -> NDArray[Any]:
        """An array of records, one for each packet."""
        layout, width = self._record.dtype, len(self._template)  # type: ignore[attr-defined]
        if all(len(data) == width for data in packets):
            wire = np.frombuffer(b"".join(packets), np.uint8).reshape(-1, width)
            if (wire & self._fixed_bits).tobytes() == self._template * len(packets):
                places, bits = np.zeros(layout.itemsize, np.intp), np.zeros(layout.itemsize, np.uint8)
                places[self._sources], bits[self._sources] = self._holes, ~self._fixed_bits[self._holes]
                return np.asarray((wire.take(places, axis=1) & bits).view(layout).reshape(-1))
        records = np.zeros(len(packets), layout)
        for index, data in enumerate(packets):
            self.decode(data)
            records[index] = self._record
        return records
