"""Orbit Ephemeris Messages: tables of states, in segments that are never interpolated across."""

import dataclasses
from functools import partial

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.covariance import Covariance
from ground.files.orbit_files.keywords import Item, number_in
from ground.files.orbit_files.rows import Rows
from ground.files.orbit_files.state import KILOMETRE, OrbitState, Propagator, no_propagator
from ground.files.orbit_files.table import Table, Unusable, segments_in
from ground.files.orbit_files.table_state import state_in
from ground.files.orbit_files.timeline import END_TOLERANCE


def state_at(
    segments: list[ccsds.Segment], epoch: Epoch | None, propagate: Propagator = no_propagator, centre: str = "earth"
) -> OrbitState:
    tables: list[Table | Unusable] = []
    for segment in segments:
        try:
            tables += segments_in(_table(segment, centre))
        except InputError as error:
            tables.append(_unusable(segment, error))
    return state_in(tables, epoch, propagate, centre)


def _limit(segment: ccsds.Segment, key: str) -> Epoch | None:
    return ccsds.optional_epoch(segment, f"USEABLE_{key}") or ccsds.optional_epoch(segment, key)


def _unusable(segment: ccsds.Segment, error: InputError) -> Unusable:
    """If its span is not known, it may be the segment that is needed."""
    try:
        start, stop = _limit(segment, "START_TIME"), _limit(segment, "STOP_TIME")
    except InputError:
        raise error from None
    if start is None or stop is None or stop < start:
        raise error
    return Unusable(str(error), start, stop, ccsds.created(segment))


def _table(segment: ccsds.Segment, centre: str) -> Table:
    ccsds.require_about(segment, centre)
    rows = Rows()
    # A line with no digit, such as the titles of the columns, is no state.
    for row in (row for row in segment.fields.rows if any(map(str.isdigit, row.value))):
        with rows.reading(row.line):
            rows.add(*_row(segment, row))
    return dataclasses.replace(
        rows.table(ccsds.identity_of(segment).title, segment.fields.text("REF_FRAME"), KILOMETRE),
        frame_epoch=ccsds.optional_epoch(segment, "REF_FRAME_EPOCH"),
        usable_from=_limit(segment, "START_TIME"),
        usable_to=_limit(segment, "STOP_TIME"),
        created=ccsds.created(segment),
        warnings=_truncation_warnings(segment, rows.epochs) + ccsds.misspellings(segment),
        covariance_near=partial(_nearest_covariance, segment) if segment.covariances else None,
    )


def _row(segment: ccsds.Segment, row: Item) -> tuple[Epoch, list[float]]:
    stamp, *cells = row.value.split()
    if len(cells) not in (6, 9):
        raise InputError(
            f"{row.value[:40]!r} has {len(cells)} values after its epoch, where a state has 6, or 9 with "
            "accelerations. Correct it, or export the file again."
        )
    return ccsds.epoch_in(segment, stamp), [number_in(cell, "the value") for cell in cells[:6]]


def _nearest_covariance(segment: ccsds.Segment, when: Epoch) -> Covariance:
    dated = [(ccsds.epoch_in(segment, block.text("EPOCH")), block) for block in reversed(segment.covariances)]
    epoch, block = min(dated, key=lambda pair: abs(when.seconds_since(pair[0])))
    return ccsds.covariance_in(segment, block, epoch)


def _truncation_warnings(segment: ccsds.Segment, epochs: list[Epoch]) -> tuple[str, ...]:
    declared = ccsds.optional_epoch(segment, "STOP_TIME") or epochs[-1]
    # Some writers state the span that was asked for, and end on the last whole step within it.
    step = epochs[-1].seconds_since(epochs[-2]) if len(epochs) > 1 else 0.0
    if declared.seconds_since(epochs[-1]) < max(step, END_TOLERANCE):
        return ()
    return (
        f"its states end at {epochs[-1].utc_text()}, before its STOP_TIME of {declared.utc_text()}. "
        "Check that the file was not cut short.",
    )
