"""Faults that a scenario or an operator injects. Only the simulator knows of them."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.vectors import ZERO, Vec3, vec
from fsw.kernels.kernel import kernel, rows_of
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.records import Array6, Record, assign
from telemetry_defs.vehicle_records import MAX_NOZZLES

PARTS = (*(sensor.name for sensor in SENSORS), "thrusters", "link")
THRUSTERS, LINK = PARTS.index("thrusters"), PARTS.index("link")
KINDS = ("outage", "bias", "freeze", "outliers", "stuck", "delay", "loss", "nozzle_off", "nozzle_stuck")
OUTAGE, BIAS, FREEZE, OUTLIERS, STUCK, DELAY, LOSS, NOZZLE_OFF, NOZZLE_STUCK = range(len(KINDS))


class Outage(Record):
    """One fault of any kind."""

    part: int
    start: float
    end: float
    kind: int
    offset: Array6  # of a reading, in the order and units of its fields. Or a stuck thruster's acceleration
    probability: float  # of an outlier or a loss
    delay: float
    jitter: float  # the most by which a delay is longer
    nozzle: int  # from 1


Outages = Annotated[NDArray[Any], rows_of(Outage)]


def outage_table(faults: list[dict[str, Any]]) -> Outages:
    """From maps of an Outage's fields, with `part` one of PARTS and `kind`, by default an outage, one of KINDS."""
    table = Outage.array(len(faults))
    for row, fault in zip(table, faults, strict=True):
        assign(row, fault | {"part": PARTS.index(fault["part"]), "kind": KINDS.index(fault.get("kind", "outage"))})
        if not (
            np.isfinite([*row.offset, row.start, row.probability, row.delay, row.jitter]).all() and row.end > row.start
        ):
            raise ValueError("a fault needs finite numbers, and an end after its start")
    return table


@kernel
def is_active(fault: Outage, kind: int, time: float) -> bool:
    return fault.kind == kind and fault.start <= time < fault.end


@kernel
def is_working(outages: Outages, part: int, time: float) -> bool:
    working = True
    for outage in outages:
        working &= not (outage.part == part and is_active(outage, OUTAGE, time))
    return working


@kernel
def stuck_acceleration(faults: Outages, time: float) -> Vec3:
    """The acceleration [m/s^2, body] of the thrusters that are stuck on."""
    total = ZERO
    for fault in faults:
        total += vec(fault.offset) if is_active(fault, STUCK, time) else ZERO
    return total


@kernel
def failed_nozzles(faults: Outages, kind: int, time: float) -> int:
    """A mask with a bit for each nozzle that has that kind of fault."""
    mask = 0
    for fault in faults:
        if is_active(fault, kind, time) and 1 <= fault.nozzle <= MAX_NOZZLES:
            mask |= 1 << fault.nozzle - 1
    return mask
