"""Lays an object's tables end to end, so that one of them holds at each instant, and cuts a track from them."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.interpolation import interpolate
from ground.files.orbit_files.reference_frames import states_to_gcrf
from ground.files.orbit_files.state import Array
from ground.files.orbit_files.table import Table, Unusable

# Spans are printed to the microsecond, and an end copied from a message must lie inside.
END_TOLERANCE = 1e-6
# As many as the widest window of the interpolation.
_SPARE_ROWS = 12
# A damaged row this near to what is used refuses it.
_NEAR_ROWS = 2


class Span(NamedTuple):
    start: Epoch
    stop: Epoch
    table: Table | Unusable


class Arc(NamedTuple):
    times: Array  # s from the epoch
    states: Array  # GCRF
    velocity_errors: Array  # m/s, from rounding, differentiation or interpolation
    follows_burn: bool


def covers(span: Span | Table, epoch: Epoch) -> bool:
    return span.start.plus(-END_TOLERANCE) <= epoch <= span.stop.plus(END_TOLERANCE)


def lay_out(tables: Sequence[Table | Unusable]) -> list[Span]:
    """Where tables overlap, the later issue holds, or else the one that starts later, or else the last."""
    ordered = sorted(tables, key=lambda table: table.start)
    if all(table.created for table in tables):
        ordered.sort(key=lambda table: table.created or Epoch(0))
    spans: list[Span] = []
    for table in ordered:
        start, stop = table.start, table.stop
        first = bisect.bisect_right(spans, start, key=lambda span: span.stop)
        end = max(first, bisect.bisect_left(spans, stop, key=lambda span: span.start))
        before = [span._replace(stop=start) for span in spans[first:end][:1] if span.start < start]
        after = [span._replace(start=stop) for span in spans[first:end][-1:] if span.stop > stop]
        spans[first:end] = [*before, Span(start, stop, table), *after]
    return spans


def usable(span: Span) -> Table:
    if isinstance(span.table, Unusable):
        raise InputError(span.table.cause)
    return span.table


def interpolated(table: Table, when: Epoch) -> tuple[Array, float]:
    """The state in the table's frame, and its likely position error [m]."""
    rows = _rows_around(table, when, when)
    return interpolate(np.array([each.seconds_since(when) for each in table.epochs[rows]]), table.states[rows])


def arcs_of(spans: list[Span], when: Epoch, seconds: float) -> list[Arc]:
    """From the first span, which holds `when`, to the one that holds or follows the end."""
    end = when.plus(max(0.0, min(seconds, spans[-1].stop.seconds_since(when))))
    count = 1
    while count < len(spans) and (spans[count].start <= end or spans[count - 1].stop < end):
        count += 1
    return [
        _arc(span, when, min(max(end, span.start), span.stop), index == 0, index == count - 1)
        for index, span in enumerate(spans[:count])
    ]


def _arc(span: Span, when: Epoch, end: Epoch, is_first: bool, is_last: bool) -> Arc:
    table = usable(span)
    rows = _rows_around(table, when if is_first else span.start, end)
    times = np.array([each.seconds_since(when) for each in table.epochs[rows]])
    states = table.states[rows]
    errors = np.full(len(times), _resolution(states[:, 3:]))
    if table.velocity_errors is not None:
        errors += table.velocity_errors[rows]
    nodes = np.column_stack([times, states, errors])
    if not is_first:
        nodes = _cut(nodes[::-1], table, span.start, when, -1.0)[::-1]
    if not is_last:
        nodes = _cut(nodes, table, span.stop, when, 1.0)
    states = states_to_gcrf(nodes[:, 1:7], table.frame, when, nodes[:, 0], table.frame_epoch)
    if not np.isfinite(states).all():
        raise InputError(f"{table.name} has a state that is not finite. Check the numbers in the file.")
    return Arc(nodes[:, 0], states, nodes[:, 7], table.follows_burn)


def _cut(nodes: Array, table: Table, end: Epoch, when: Epoch, direction: float) -> Array:
    """Drops the nodes past `end`, where another table takes over, and puts one there."""
    time = end.seconds_since(when)
    kept = nodes[direction * (nodes[:, 0] - time) <= END_TOLERANCE]
    if len(kept) and abs(kept[-1, 0] - time) <= END_TOLERANCE:
        return np.asarray(kept)
    state, error = interpolated(table, end)
    step = float(np.median(np.abs(np.diff(nodes[:, 0]))))
    # Two nodes close together would make a polynomial through them swing.
    if len(kept) > 1 and abs(kept[-1, 0] - time) < step / 4:
        kept = kept[:-1]
    return np.vstack([kept, [time, *state, nodes[:, 7].max() + 4 * error / step]])


def _rows_around(table: Table, start: Epoch, stop: Epoch) -> slice:
    first, end = bisect.bisect_left(table.epochs, start), bisect.bisect_right(table.epochs, stop)
    near = table.epochs[max(first - _NEAR_ROWS, 0) : end + _NEAR_ROWS]
    for beside, cause in table.faults:
        if near[0] <= beside <= near[-1]:
            raise InputError(cause)
    return slice(max(first - _SPARE_ROWS, 0), end + _SPARE_ROWS)


def _resolution(velocities: Array) -> float:
    """The last decimal place [m/s] that the file prints. With so many significant digits, the largest has fewest."""
    largest = np.abs(velocities).max(axis=1)
    # A few states may be round numbers by design.
    values = largest if len(largest) > 3 else velocities.ravel()
    for place in (0.1, 0.01, 1e-3, 1e-4, 1e-5):
        if np.abs(values / place - np.round(values / place)).max() < 1e-3:
            return place
    return 0.0
