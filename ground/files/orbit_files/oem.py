"""Orbit Ephemeris Messages: tables of states, in segments that are never interpolated across."""

import itertools
from dataclasses import dataclass

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.interpolation import interpolate
from ground.files.orbit_files.state import KILOMETRE, Array, OrbitState

# Estimated interpolation errors [m] above which the user is warned, and refused.
_NOTABLE_ERROR, _UNUSABLE_ERROR = 1.0, 1000.0
# Spans are printed to the microsecond, and an end copied from a message must lie inside.
_END_TOLERANCE = 1e-6
_MOST_SPANS_LISTED = 4


@dataclass(frozen=True)
class _Table:
    segment: ccsds.Segment
    epochs: list[Epoch]
    states: Array
    start: Epoch
    stop: Epoch

    def covers(self, epoch: Epoch) -> bool:
        return self.start.plus(-_END_TOLERANCE) <= epoch <= self.stop.plus(_END_TOLERANCE)


def state_at(segments: list[ccsds.Segment], epoch: Epoch | None) -> OrbitState:
    tables = sorted(map(_table, segments), key=lambda table: table.start)
    when = epoch or tables[0].start
    covering = [table for table in tables if table.covers(when)]
    if not covering:
        ccsds.require_earth_centre(tables[0].segment)
        raise InputError(
            f"{when.utc_text()} is outside the ephemeris, which covers {_spans(tables)}. "
            "Choose an epoch inside, or use a file that covers this one."
        )
    # Segments meet at manoeuvres. A flight that starts there follows the later one.
    table = covering[-1]
    ccsds.require_earth_centre(table.segment)
    state, error = interpolate(np.array([each.seconds_since(when) for each in table.epochs]), table.states)
    warnings = _accuracy_warnings(table, when, error) + _truncation_warnings(table)
    return ccsds.gcrf_state(table.segment, when, state, warnings)


def _table(segment: ccsds.Segment) -> _Table:
    epochs = [ccsds.epoch_in(segment, text) for text in segment.data.state_vector_epochs]
    if not epochs:
        raise InputError("one of its segments holds no states. Export the file again.")
    states = KILOMETRE * segment.data.state_vector_numpy[:, :6]
    keep = [0]
    for row, (earlier, later) in enumerate(itertools.pairwise(epochs), start=1):
        if later > earlier:
            keep.append(row)
        elif later < earlier or not np.array_equal(states[row], states[row - 1]):
            raise InputError(
                f"the state at {later.utc_text()} is not later than the one before it. "
                "Put the states in order, and start a new segment at a manoeuvre."
            )
    metadata = segment.metadata
    start = max(epochs[0], ccsds.epoch_in(segment, metadata.useable_start_time or metadata.start_time))
    stop = min(epochs[-1], ccsds.epoch_in(segment, metadata.useable_stop_time or metadata.stop_time))
    if stop < start:
        raise InputError(
            f"the states from {epochs[0].utc_text()} to {epochs[-1].utc_text()} lie outside their "
            "segment's start and stop times. Correct those times."
        )
    return _Table(segment, [epochs[row] for row in keep], states[keep], start, stop)


def _spans(tables: list[_Table]) -> str:
    spans = [f"{table.start.utc_text()} to {table.stop.utc_text()}" for table in tables]
    if len(spans) > _MOST_SPANS_LISTED:
        spans[_MOST_SPANS_LISTED - 1 : -1] = ["further segments"]
    return ", then ".join(spans)


def _accuracy_warnings(table: _Table, when: Epoch, error: float) -> tuple[str, ...]:
    if error <= _NOTABLE_ERROR:
        return ()
    nearest = min(filter(table.covers, table.epochs), key=lambda e: abs(e.seconds_since(when)), default=None)
    advice = f", or one of the file's own epochs, such as {nearest.utc_text()}" if nearest else ""
    message = (
        f"its states are too sparse or too rough around {when.utc_text()}: interpolation may be off by "
        f"about {error:.0f} m. Use a file with shorter steps{advice}."
    )
    if error > _UNUSABLE_ERROR:
        raise InputError(message)
    return (message,)


def _truncation_warnings(table: _Table) -> tuple[str, ...]:
    declared = ccsds.epoch_in(table.segment, table.segment.metadata.stop_time)
    # Some writers state the span that was asked for, and end on the last whole step within it.
    step = table.epochs[-1].seconds_since(table.epochs[-2]) if len(table.epochs) > 1 else 0.0
    if declared.seconds_since(table.epochs[-1]) < max(step, _END_TOLERANCE):
        return ()
    return (
        f"its states end at {table.epochs[-1].utc_text()}, before its STOP_TIME of {declared.utc_text()}. "
        "Check that the file was not cut short.",
    )
