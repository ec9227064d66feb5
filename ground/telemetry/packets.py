"""Reads a log's numeric messages into arrays of records, a block at a time."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from telemetry_defs.codec import MalformedMessage, PacketCodec, decode
from telemetry_defs.dictionary import (
    ActuatorPacket,
    NavigationPacket,
    SensorPacket,
    TimingPacket,
    TruthPacket,
    fields_of,
    type_of,
)
from telemetry_defs.log import Entry, LogError, LogReader
from telemetry_defs.records import Floats

BLOCK_MESSAGES = 8192
_RECORDS = {
    "navigation": NavigationPacket,
    "truth": TruthPacket,
    "sensors": SensorPacket,
    "actuators": ActuatorPacket,
    "timing": TimingPacket,
}
MESSAGES = (*_RECORDS, "health", "error")  # the last is made here, from the first two
_HEALTH = np.dtype(
    [(key, type_of(field)) for key, field in fields_of("health").items() if type_of(field) in ("int", "float")]
)
SIGMA_OF = {"position_m": "position_sigma_m", "velocity_m_s": "velocity_sigma_m_s"}  # fields of `navigation`
_ROTATION = ("target_attitude_rad", "target_rate_rad_s")
_ERROR = np.dtype([("cycle", int), *((key, float, 3) for key in (*SIGMA_OF, *SIGMA_OF.values(), *_ROTATION))])
_MOST_UNPAIRED = 16 * BLOCK_MESSAGES


class Packets(NamedTuple):
    times: Floats
    records: NDArray[Any]

    def select(self, rows: Any) -> "Packets":
        return Packets(self.times[rows], self.records[rows])


Block = dict[str, Packets]  # by the message's name


def joined(parts: Iterable[Packets]) -> Packets:
    times, records = zip(*parts, strict=True)
    return Packets(np.concatenate(times), np.concatenate(records, dtype=records[0].dtype))


class Unpacker:
    """Takes a log's entries in order. Truth and navigation come in separate batches, so each waits for the other."""

    def __init__(self, wanted: Container[str] = MESSAGES) -> None:
        self._wanted, self._pairs = wanted, "error" in wanted
        self._codecs = {name: PacketCodec(name, record.new()) for name, record in _RECORDS.items()}
        self._unpaired: Block = {}

    def unpack(self, entries: list[Entry]) -> Block:
        by_name = defaultdict(list)
        for entry in entries:
            by_name[entry[0]].append(entry)
        block = {
            name: self._decode(name, by_name[name])
            for name in MESSAGES[:-1]
            if name in by_name and (name in self._wanted or (self._pairs and name in ("navigation", "truth")))
        }
        if self._pairs and (errors := self._pair(block)):
            block["error"] = errors
        return {name: packets for name, packets in block.items() if name in self._wanted and len(packets.times)}

    def _decode(self, name: str, entries: list[Entry]) -> Packets:
        times, packets = np.array([entry[1] for entry in entries]), [entry[2] for entry in entries]
        if name == "health":
            rows = [tuple(fields_in(name, data)[key] for key in _HEALTH.names or ()) for data in packets]
            return Packets(times, np.array(rows, _HEALTH))
        records = self._codecs[name].decode_many(packets)
        if name == "sensors":  # one that came late is logged after its time
            stamps = records["time_s"]
            times = np.where(np.abs(stamps - times) > 1e-6, stamps.round(9), times)
            return Packets(times, records).select(np.argsort(times, kind="stable"))
        return Packets(times, records)

    def _pair(self, block: Block) -> Packets | None:
        waiting = self._unpaired
        for name in {"navigation", "truth"} & block.keys():
            parts = [waiting[name], block[name]] if name in waiting else [block[name]]
            waiting[name] = joined(parts).select(slice(-_MOST_UNPAIRED, None))
        if "navigation" in waiting and "truth" not in waiting:  # there may never be any
            waiting["navigation"] = waiting["navigation"].select(slice(-BLOCK_MESSAGES * 2, None))
        if len(waiting) < 2:
            return None
        errors = navigation_errors(waiting["navigation"], waiting["truth"])
        if not len(errors.times):
            return None
        for name, packets in waiting.items():
            waiting[name] = packets.select(packets.records["cycle"] > errors.records["cycle"][-1])
        return errors


def _turns(start: Floats, end: Floats) -> Floats:
    """The rotation vector from each quaternion to its partner, in the body's own axes."""
    scalar = np.sum(start * end, axis=1, keepdims=True)
    vector = start[:, :1] * end[:, 1:] - end[:, :1] * start[:, 1:] - np.cross(start[:, 1:], end[:, 1:])
    half_angle = np.arctan2(np.linalg.norm(vector, axis=1, keepdims=True), np.abs(scalar))
    return np.asarray(np.copysign(2.0, scalar) * vector / np.sinc(half_angle / np.pi))


def navigation_errors(navigation: Packets, truth: Packets) -> Packets:
    """The message `error`, for each cycle that has both."""
    estimates, truths = navigation.records, truth.records
    cycles, own, other = np.intersect1d(estimates["cycle"], truths["cycle"], return_indices=True)
    errors = np.zeros(len(cycles), _ERROR)
    errors["cycle"] = cycles
    with np.errstate(all="ignore"):
        for key, sigma in SIGMA_OF.items():
            errors[key], errors[sigma] = estimates[key][own] - truths[key][other], estimates[sigma][own]
        attitudes, rates = estimates["target_attitude"][own], estimates["target_rate_rad_s"][own]
        errors["target_attitude_rad"] = errors["target_rate_rad_s"] = np.nan
        if attitudes.any():  # they are zero unless the filter has the target's rotation
            errors["target_attitude_rad"] = _turns(truths["target_attitude"][other], attitudes)
            errors["target_rate_rad_s"] = rates - truths["target_rate_rad_s"][other]
    return Packets(navigation.times[own], errors)


def is_within_3sigma(errors: Floats, sigmas: Floats) -> NDArray[np.bool_]:
    """For each axis. The allowance is for the rounding on an axis whose sigma is zero."""
    return np.abs(errors) <= 3.0 * sigmas + 1e-9


def fields_in(channel: str, data: bytes) -> dict[str, Any]:
    name, values = decode(data)
    if name != channel:
        raise MalformedMessage(f"expected {channel}, got {name}")
    return values


def unreadable(log: LogReader, error: MalformedMessage) -> LogError:
    return LogError(f"{log.path}: it holds a message that this release cannot read: {error}")


def entry_blocks(log: LogReader, start: int = 0, end: int | None = None) -> Iterator[list[Entry]]:
    """The log's entries, in blocks. After each block, the log's `bytes_read` is where that block ended."""
    block: list[Entry] = []
    try:
        for entries in log.chunks(start):
            block += entries
            if end is not None and log.bytes_read >= end:
                break
            if len(block) >= BLOCK_MESSAGES:
                yield block
                block = []
    except LogError:
        yield block  # what came before the damage
        raise
    yield block


def packets_in(log: LogReader, name: str) -> Iterator[Packets]:
    """The packets of one message, through the whole log."""
    unpacker = Unpacker({name})
    try:
        for entries in entry_blocks(log):
            yield from unpacker.unpack(entries).values()
    except MalformedMessage as error:
        raise unreadable(log, error) from None
