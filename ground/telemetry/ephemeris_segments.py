"""Chooses the states of an exported ephemeris, and cuts it into segments that can be interpolated.

A segment ends at each pulse, and where a long burn starts or stops. Control that fires in every cycle, or
nearly, stays within one segment, whose states are closer together from then on.
"""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ground.telemetry.export import next_multiple

# A burn ends a segment if it is this many times the largest in the few cycles before it, or in those after.
_STANDS_OUT, _NEAR_CYCLES = 4.0, 4
_SMALLEST_BURN_M_S = 1e-5
_POWERED_STEP_S = 10.0
_FEWEST_STATES = 6
_MOST_SPARE_STATES = 64


class Cycle(NamedTuple):
    time_s: float
    before: list[float]  # the state before the cycle's burn
    after: list[float]
    burn_m_s: float


class Row(NamedTuple):
    segment: int
    time_s: float
    state: list[float]
    is_powered: bool  # by a burn within the segment


def rows_of(cycles: Iterable[Cycle], every_s: float) -> Iterator[Row]:
    for _, rows in itertools.groupby(_every_row(cycles), lambda row: row.segment):
        yield from _filled_if_short(rows, every_s)


def _every_row(cycles: Iterable[Cycle]) -> Iterator[Row]:
    behind, ahead = deque([0.0], _NEAR_CYCLES), deque[Cycle]()
    segment, is_first = 0, True
    for newest in itertools.chain(cycles, [None] * _NEAR_CYCLES):
        if newest:
            ahead.append(newest)
        if not ahead or (newest and len(ahead) <= _NEAR_CYCLES):
            continue
        time_s, before, after, burn = ahead.popleft()
        burns = burn >= _SMALLEST_BURN_M_S
        quieter = min(max(behind), max((each.burn_m_s for each in ahead), default=burn))
        if burns and burn > _STANDS_OUT * quieter and not is_first:
            yield Row(segment, time_s, before, False)
            segment, burns = segment + 1, False
        yield Row(segment, time_s, after, burns and not is_first)
        behind.append(burn)
        is_first = False


def _filled_if_short(rows: Iterator[Row], every_s: float) -> Iterator[Row]:
    """A polynomial needs several states, so a short segment gets more than `every_s` would give it."""
    spare: list[Row] = []

    def noted() -> Iterator[Row]:
        stride = 1
        for count, row in enumerate(rows):
            if count % stride == 0:
                spare.append(row)
                if len(spare) > _MOST_SPARE_STATES:
                    spare[:], stride = spare[::2], 2 * stride
            yield row

    thinned = _thinned(noted(), every_s)
    first = list(itertools.islice(thinned, _FEWEST_STATES))
    if len(first) == _FEWEST_STATES:
        yield from itertools.chain(first, thinned)
        return
    choice = [row for row in spare if row.time_s < first[-1].time_s] + first[-1:]
    places = {round(index * (len(choice) - 1) / (_FEWEST_STATES - 1)) for index in range(_FEWEST_STATES)}
    is_powered = any(row.is_powered for row in first)
    yield from (choice[place]._replace(is_powered=is_powered) for place in sorted(places))


def _thinned(rows: Iterator[Row], every_s: float) -> Iterator[Row]:
    """A segment's first and last rows, and those that are due. One close to either end would spoil a polynomial."""
    last = first = next(rows)
    yield first
    held, held_step_s, latest_s, is_powered = None, 0.0, first.time_s, False
    for last in rows:
        is_powered |= last.is_powered
        step_s = min(every_s, _POWERED_STEP_S) if is_powered else every_s
        if last.time_s >= next_multiple(latest_s, step_s) and last.time_s - first.time_s >= step_s / 4:
            if held:
                yield held
            held, held_step_s = last._replace(is_powered=is_powered), step_s
            latest_s = last.time_s
    if held and last.time_s - held.time_s >= held_step_s / 4 and last.time_s > held.time_s:
        yield held
    if last is not first:
        yield last._replace(is_powered=is_powered)
