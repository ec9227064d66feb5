"""The executive's memory as Python reads and restores it."""

from fsw.executive.buffers import flown_at, load_table
from fsw.executive.memory import (
    BUFFERS,
    EXECUTIVE_BYTES,
    NO_BUFFER,
    Executive,
    buffer_at,
    executive_at,
    late_packets,
    steps_at,
)
from fsw.kernels.kernel import Bytes
from fsw.late import History
from fsw.navigation.core import MAX_STATES
from fsw.objections import Status, text_of
from fsw.protection.tube import Tube
from fsw.sequencer.steps import Table
from fsw.sequencer.tables import Uploads, imaging
from telemetry_defs.codec import MalformedMessage
from telemetry_defs.records import offset_of
from telemetry_defs.slices import finished


def history_in(memory: Bytes) -> History:
    """The history of late packets, or a blank one if none is kept."""
    return late_packets(memory).history if executive_at(memory, 0).setup.keeps_history else History.new()


def place_tables(memory: Bytes, tables: Uploads) -> None:
    """Load the tables into the buffers of an executive that has none yet."""
    executive, status = executive_at(memory, 0), Status.new()
    for role in ("flying", "scheduled", "loaded"):
        executive.loaded = NO_BUFFER
        if (upload := getattr(tables, role)).steps:
            if objection := load_table(memory, finished(imaging(upload)), status):
                raise MalformedMessage(f"the snapshot cannot be read: {text_of(objection, status)}")
            setattr(executive, role, executive.loaded)
    executive.validated = tables.validated


def flown_table(memory: Bytes) -> Table:
    executive = executive_at(memory, 0)
    return steps_at(memory, flown_at(executive), executive.setup.most_steps + 1)


def changing_spans(memory: Bytes) -> list[tuple[int, int]]:
    """The byte ranges that a step or a command changes, and that events, health or a snapshot then read."""
    executive = executive_at(memory, 0)
    covariance, work = (offset_of(Executive, f"state.estimate.{name}") for name in ("covariance", "work"))
    tube, row_bytes = offset_of(Executive, "state.tube"), 8 * MAX_STATES
    spans = [
        (0, offset_of(Executive, "setup")),
        (offset_of(Executive, "state"), covariance + int(executive.state.estimate.state_count) * row_bytes),
        (work + MAX_STATES * row_bytes, tube),
        (tube + Tube.layout().itemsize, EXECUTIVE_BYTES),
    ]
    if executive.setup.keeps_history:  # only its counters are read
        history = int(buffer_at(executive.setup, BUFFERS))
        spans.append((history + offset_of(History, "late"), history + History.layout().itemsize))
    return spans
