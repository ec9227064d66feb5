"""The tube that the ground verified: where the estimate should be, at each time within each step."""

from typing import Annotated, Any

import numpy as np

from fsw.astro.vectors import Vec3, vec_at
from fsw.kernels.kernel import kernel
from fsw.sequencer.steps import MAX_STEPS
from telemetry_defs.dictionary import TubeSegment
from telemetry_defs.records import Floats, Record

MAX_SEGMENTS = MAX_STEPS + 200
WIDTH = TubeSegment.layout().itemsize // 8
STEP, START, END, START_POSITION, END_POSITION, RADIUS, CLOSING, MUST_TRIGGER = (
    offset // 8 for _, offset, *_ in (TubeSegment.layout().fields or {}).values()
)
_ROUNDING_S = 1e-6


class Tube(Record):
    length: int
    rows: Annotated[Floats, np.dtype((np.float64, (MAX_SEGMENTS, WIDTH)))]


def is_tube(rows: list[Any]) -> bool:
    def is_segment(row: Any) -> bool:
        return type(row) is list and len(row) == WIDTH and all(type(x) in (int, float) and abs(x) < 1e18 for x in row)

    return len(rows) <= MAX_SEGMENTS and all(map(is_segment, rows))


def fill_tube(tube: Tube, rows: list[list[float]]) -> None:
    tube.length = len(rows)
    tube.rows[: len(rows)] = np.reshape(rows, (-1, WIDTH))


@kernel
def find_segment(tube: Tube, segment: int, step: int, elapsed: float) -> int:
    """The last segment that has begun, looking on from `segment`."""
    while segment + 1 < tube.length:
        row = tube.rows[segment + 1]
        if row[STEP] > step or (row[STEP] == step and row[START] > elapsed + _ROUNDING_S):
            break
        segment += 1
    return segment


@kernel
def covers(tube: Tube, segment: int, step: int, elapsed: float) -> bool:
    """False in a flight that waits longer for a trigger than the nominal did."""
    row = tube.rows[segment]
    return bool(segment < tube.length and row[STEP] == step and elapsed <= row[END] + _ROUNDING_S)


@kernel
def centre(tube: Tube, segment: int, elapsed: float) -> Vec3:
    row = tube.rows[segment]
    share: float = max(elapsed - row[START], 0.0) / max(row[END] - row[START], _ROUNDING_S)
    return vec_at(row, START_POSITION) * (1.0 - share) + vec_at(row, END_POSITION) * share
