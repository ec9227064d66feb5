"""What each kind of fault does to any declared sensor's readings."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.rotations import compose, quaternion, rotate, turn, wrap_angle
from fsw.astro.vectors import Motion, Vec3, store, transpose, vec, vec_at
from fsw.kernels.kernel import Vector, kernel, on_demand
from fsw.kernels.memory import flags_of, numbers_of, offsets
from sim.faults import BIAS, FREEZE, OUTLIERS, PARTS, Outage, Outages, is_active, is_working
from sim.noise import Stream, uniform
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Floats, Record, offset_of
from telemetry_defs.suite import READINGS, packet_key

_KINDS = ("number", "angle", "elevation", "direction", "attitude", "gcrf", "integral")
_NUMBER, _ANGLE, _ELEVATION, _DIRECTION, _ATTITUDE, _GCRF, _INTEGRAL = range(len(_KINDS))

# For each reading: its sensor, its flag, and the span of its numbers.
_SENSORS = np.array([PARTS.index(sensor.name) for sensor, _ in READINGS])
_FLAGS = offsets(SensorPacket, (f"{reading.name}_valid" for _, reading in READINGS))
_FIRSTS = _FLAGS // 8 + 1
_ENDS = _FIRSTS + [sum(field.size for field in reading.fields) for _, reading in READINGS]
# For each field: its reading, its kind, its place, and the place and size of its share of an offset.
_FIELDS = np.array(
    [
        (
            number,
            _KINDS.index(field.kind),
            offset_of(SensorPacket, packet_key(reading, field)) // 8,
            sum(min(earlier.size, 3) for earlier in reading.fields[:index]),
            min(field.size, 3),
        )
        for number, (_, reading) in enumerate(READINGS)
        for index, field in enumerate(reading.fields)
    ]
)


class FaultMemory(Record):
    chance: Stream
    has_reading: Annotated[NDArray[np.int64], np.dtype((np.int64, len(READINGS)))]
    numbers: Annotated[Floats, np.dtype((np.float64, int(_ENDS[-1])))]  # the last of each, laid out as in a packet


@kernel
def blank_sensors(outages: Outages, sensors: SensorPacket) -> None:
    for reading in range(len(_FLAGS)):
        flags_of(sensors)[_FLAGS[reading]] &= is_working(outages, _SENSORS[reading], sensors.time_s)


@kernel
def _is_hit(fault: Outage, reading: int, sensors: SensorPacket) -> bool:
    return bool(_SENSORS[reading] == fault.part and flags_of(sensors)[_FLAGS[reading]])


@kernel
def _shift(values: Vector, kind: int, size: int, offset: Vec3, target: Motion, cycle_s: float) -> None:
    if kind == _DIRECTION:
        store(values, rotate(turn(offset), vec(values)))
    elif kind == _ATTITUDE:  # not normalised again, which would thaw a frozen one's last bits
        turned = compose(quaternion(values), turn(offset))
        values[0] = turned.scalar
        store(values[1:], turned.vector)
    elif kind == _ANGLE:
        values[0] = wrap_angle(values[0] + offset.x)
    elif kind == _ELEVATION:
        values[0] = min(max(values[0] + offset.x, -math.pi / 2), math.pi / 2)
    else:
        if kind == _GCRF:  # its offset is in RIC
            offset = transpose(dcm_ric_from_gcrf(target)) @ offset
        for k in range(size):
            values[k] += offset[k] * (cycle_s if kind == _INTEGRAL else 1.0)


@on_demand
def spoil_sensors(faults: Outages, memory: FaultMemory, target: Motion, cycle_s: float, sensors: SensorPacket) -> None:
    """Apply every sensor fault. An outlier is the offset with a random sign."""
    time, numbers = sensors.time_s, numbers_of(sensors)
    blank_sensors(faults, sensors)
    for fault in faults:
        for reading in range(len(_FLAGS)):
            is_hit, scale = _is_hit(fault, reading, sensors), 1.0 if is_active(fault, BIAS, time) else 0.0
            if is_hit and is_active(fault, OUTLIERS, time) and uniform(memory.chance) < fault.probability:
                scale = math.copysign(1.0, uniform(memory.chance) - 0.5)
            for field in range(len(_FIELDS) if is_hit and scale else 0):
                owner, kind, place, share, size = _FIELDS[field]
                if owner == reading:
                    _shift(numbers[place:], kind, size, vec_at(fault.offset, share) * scale, target, cycle_s)
    for recalls in (True, False):
        for fault in faults:
            for reading in range(len(_FLAGS) if fault.kind == FREEZE else 0):
                if not _is_hit(fault, reading, sensors):
                    continue
                for index in range(_FIRSTS[reading], _ENDS[reading]):
                    if not recalls:
                        memory.numbers[index] = numbers[index]
                    elif is_active(fault, FREEZE, time) and memory.has_reading[reading]:
                        numbers[index] = memory.numbers[index]
                memory.has_reading[reading] |= not recalls
