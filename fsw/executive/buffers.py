"""The table buffers. A table is loaded, validated, then activated; a refusal leaves the active one."""

import fsw.objections as no
from fsw.cycle import begin_table
from fsw.executive.memory import (
    CERTIFICATE_BYTES,
    NO_BUFFER,
    SEGMENT_BYTES,
    SPARE_SEGMENTS,
    STEP_BYTES,
    Executive,
    buffer_at,
    certificate_at,
    copy_bytes,
    executive_at,
    image_bytes,
)
from fsw.kernels.kernel import Bytes, Text, portable
from fsw.kernels.memory import bytes_of
from fsw.objections import Status, noted
from fsw.parameters import FlightParameters
from fsw.protection.tube import Tube
from fsw.sequencer.certificate import MOST_PARTS, judge_start, same_text
from telemetry_defs.records import offset_of

_TUBE_ROWS = offset_of(Tube, "rows")


@portable
def tube_at(memory: Bytes, at: int) -> int:
    """Where the tube of the buffer at `at` begins."""
    return at + image_bytes(certificate_at(memory, at).step_count + 1, 0)


@portable
def load_table(memory: Bytes, image: Bytes, status: Status) -> int:
    """Copy the image into a buffer that is neither flown nor scheduled."""
    executive = executive_at(memory, 0)
    if len(image) < CERTIFICATE_BYTES:
        return no.TABLE_DAMAGED
    certificate, most_steps = certificate_at(image, 0), executive.setup.most_steps
    steps, segments = certificate.step_count, certificate.segment_count
    if not 1 <= steps <= most_steps:
        return noted(status, no.TABLE_LENGTH, most_steps, steps, 0.0)
    has_room = 0 <= segments <= most_steps + SPARE_SEGMENTS and 0 <= certificate.plugins.count <= MOST_PARTS
    if not has_room or len(image) != image_bytes(steps, segments):
        return no.TABLE_DAMAGED
    buffer = 0
    while buffer in (executive.flying, executive.scheduled):
        buffer += 1
    at, before_tube = buffer_at(executive.setup, buffer), image_bytes(steps, 0)
    copy_bytes(image[:before_tube], memory[at:])
    memory[at + before_tube : at + before_tube + STEP_BYTES] = 0
    copy_bytes(image[before_tube:], memory[tube_at(memory, at) :])
    executive.loaded, executive.validated = buffer, False
    return 0


@portable
def is_loaded(memory: Bytes, name: Text) -> bool:
    executive = executive_at(memory, 0)
    if executive.loaded == NO_BUFFER:
        return False
    return same_text(certificate_at(memory, buffer_at(executive.setup, executive.loaded)).name, name)


@portable
def set_schedule(executive: Executive, buffer: int) -> None:
    executive.scheduled, executive.state.awaits_table = buffer, buffer != NO_BUFFER


@portable
def cancel_schedule(executive: Executive, status: Status) -> None:
    """Call it when the flight is stopped. The scheduled table was verified without that stop."""
    status.cancelled = executive.scheduled != NO_BUFFER
    set_schedule(executive, NO_BUFFER)


@portable
def activate(memory: Bytes, parameters: FlightParameters, buffer: int, time: float, status: Status) -> int:
    """Fly a validated table from the cycle at `time`, which is the next."""
    executive = executive_at(memory, 0)
    state, at = executive.state, buffer_at(executive.setup, buffer)
    certificate, protection = certificate_at(memory, at), state.protection
    objection = judge_start(certificate, parameters, time, state.estimate.relative_ric, status)
    if objection:
        return objection
    silent, restarted, tube = protection.silent, protection.restarted, tube_at(memory, at)
    begin_table(state, certificate.step_count)
    protection.silent, protection.restarted, state.tube.length = silent, restarted, certificate.segment_count
    copy_bytes(memory[tube : tube + certificate.segment_count * SEGMENT_BYTES], bytes_of(state.tube)[_TUBE_ROWS:])
    executive.flying, status.started = buffer, True
    set_schedule(executive, NO_BUFFER)
    return 0


@portable
def schedule(memory: Bytes, parameters: FlightParameters, time: float, status: Status) -> int:
    """Set the validated table aside until its time, in the place of any other. `time` is the next cycle's."""
    executive = executive_at(memory, 0)
    start_s = certificate_at(memory, buffer_at(executive.setup, executive.loaded)).start_time_s
    if not start_s >= time - 0.5 / parameters.rate_hz:
        return noted(status, no.WRONG_START_TIME, start_s, time, 0.0)
    set_schedule(executive, executive.loaded)
    return 0


@portable
def start_if_due(memory: Bytes, parameters: FlightParameters, status: Status) -> None:
    """Call it before each cycle. A scheduled table that is refused at its start time is dropped."""
    executive = executive_at(memory, 0)
    buffer, time = executive.scheduled, executive.time_s
    if buffer == NO_BUFFER:
        return
    if time >= certificate_at(memory, buffer_at(executive.setup, buffer)).start_time_s - 0.5 / parameters.rate_hz:
        set_schedule(executive, NO_BUFFER)
        status.remark = activate(memory, parameters, buffer, time, status)


@portable
def flown_at(executive: Executive) -> int:
    """Where the steps of the active table begin. Before there is one, no step is read."""
    return buffer_at(executive.setup, max(executive.flying, 0)) + CERTIFICATE_BYTES
