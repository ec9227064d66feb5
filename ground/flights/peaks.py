"""How near a flight comes to tripping each monitor, whether or not it does."""

from typing import Annotated

import numpy as np

from fsw.astro.port_frame import frame_of
from fsw.astro.vectors import dot, motion, norm, unit, vec
from fsw.cycle import FlightState
from fsw.guidance.port import seen_as
from fsw.kernels.kernel import kernel
from fsw.navigation.state import taken_span
from fsw.protection.tube import MAX_SEGMENTS, centre, covers, find_segment
from ground.flights.tally import RunResult
from telemetry_defs.dictionary import NavigationPacket
from telemetry_defs.records import Floats, Record

STRAYING, CLOSING, FILTER_BOUND = range(3)


class Peaks(Record):
    """In each segment of the tube: the three figures that the monitors hold against it, at their largest."""

    is_on: bool
    segment: int
    rows: Annotated[Floats, np.dtype((np.float64, (MAX_SEGMENTS, 3)))]


@kernel
def note_peaks(
    peaks: Peaks,
    result: RunResult,
    state: FlightState,
    telemetry: NavigationPacket,
    step: int,
    elapsed: float,
    manner: int,
) -> None:
    """After a cycle that began `elapsed` into `step`."""
    for sensor in range(taken_span(state.estimate)):
        result.strikes = max(result.strikes, state.health.strikes[sensor])
    result.evidence = max(result.evidence, state.health.evidence)
    result.nozzle_evidence = max(result.nozzle_evidence, state.nozzle_watch.most_evidence)
    result.longest_gap = max(result.longest_gap, state.estimate.time - state.health.fixed_at)
    peaks.segment = find_segment(state.tube, peaks.segment, step, elapsed)
    if covers(state.tube, peaks.segment, step, elapsed):
        position, velocity = seen_as(manner, frame_of(state.sequence.port), motion(state.steered_from))
        row = peaks.rows[peaks.segment]
        bound = 3.0 * norm(vec(telemetry.position_sigma_m))
        row[STRAYING] = max(row[STRAYING], norm(position - centre(state.tube, peaks.segment, elapsed)) - bound)
        row[CLOSING] = max(row[CLOSING], -dot(unit(position), velocity) - 3.0 * norm(vec(telemetry.velocity_sigma_m_s)))
        row[FILTER_BOUND] = max(row[FILTER_BOUND], bound)
