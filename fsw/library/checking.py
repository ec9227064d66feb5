"""Validates the loaded table a row at a time, so that no call takes long: its hashes, its record, then its steps."""

import fsw.objections as no
from fsw.executive.buffers import tube_at
from fsw.executive.memory import (
    CERTIFICATE_BYTES,
    SEGMENT_BYTES,
    STEP_BYTES,
    buffer_at,
    certificate_at,
    executive_at,
    steps_at,
)
from fsw.kernels.kernel import Bytes, kernel
from fsw.library.configuration import Configuration
from fsw.library.digests import (
    NEED_FIELDS,
    NIL,
    PLUGINS_FIELD,
    RECORD_FIELDS,
    STEP_FIELDS,
    TUBE_FIELD,
    Digester,
    are_zeros,
    count_given,
    feed_list_head,
    feed_map,
    feed_name,
    feed_numbers,
    feed_pairs,
)
from fsw.library.sha256 import begin, feed, finish
from fsw.objections import Status
from fsw.protection.tube import WIDTH
from fsw.sequencer.certificate import Digests, judge_record
from fsw.sequencer.rules import Tally, judge_step
from telemetry_defs.records import Record

_BEGINNING, _STEPS, _TUBE, _RULES = range(4)


class Check(Record):
    """The progress of a validation. All zero, it has not begun."""

    stage: int
    row: int
    rows: int  # of this stage
    digester: Digester
    digests: Digests
    tally: Tally


@kernel
def _begin_steps(check: Check, buffer: Bytes) -> None:
    count = certificate_at(buffer, 0).step_count
    check.stage, check.row, check.rows = _STEPS, 0, 0
    begin(check.digester.hasher)
    for row in range(count):
        if count_given(STEP_FIELDS[0], STEP_FIELDS[1], buffer[CERTIFICATE_BYTES + row * STEP_BYTES :], 0):
            check.rows = count
            feed_list_head(check.digester, count)
            return
    feed(check.digester.hasher, NIL)


@kernel
def _begin_record(check: Check, buffer: Bytes) -> None:
    """Hash the verification record up to its tube."""
    certificate, digester = certificate_at(buffer, 0), check.digester
    needs, segments = certificate.plugins.count, certificate.segment_count
    has_tube = not are_zeros(buffer, tube_at(buffer, 0), segments * WIDTH)
    check.stage, check.row, check.rows = _TUBE, 0, segments if has_tube else 0
    begin(digester.hasher)
    feed_list_head(digester, count_given(RECORD_FIELDS[0], RECORD_FIELDS[1], buffer, 0) + (needs > 0) + has_tube)
    feed_pairs(digester, RECORD_FIELDS[0], PLUGINS_FIELD, buffer, 0)
    if needs:
        feed_name(digester, PLUGINS_FIELD)
        feed_list_head(digester, needs)
        for need in range(needs):
            feed_map(digester, NEED_FIELDS[0], NEED_FIELDS[1], buffer, need)
    feed_pairs(digester, PLUGINS_FIELD, TUBE_FIELD, buffer, 0)
    if has_tube:
        feed_name(digester, TUBE_FIELD)
        feed_list_head(digester, segments)


@kernel
def _judge_row(check: Check, buffer: Bytes, configuration: Configuration, status: Status) -> int:
    step, parts, law_kind = (
        steps_at(buffer, CERTIFICATE_BYTES, check.rows)[check.row],
        configuration.identity.plugins,
        -1,
    )
    for part in range(parts.count):
        law_kind = configuration.law_kinds[part] if parts.codes[part] == step.law else law_kind
    return judge_step(check.tally, step, check.rows, law_kind, configuration.parameters, status)


@kernel
def check_further(check: Check, memory: Bytes, configuration: Configuration, status: Status) -> int:
    """Do one more slice. Returns CHECKING until the table has passed or has an objection."""
    executive, digester, objection = executive_at(memory, 0), check.digester, 0
    buffer = memory[buffer_at(executive.setup, executive.loaded) :]
    if check.row < check.rows:
        if check.stage == _STEPS:
            feed_map(digester, STEP_FIELDS[0], STEP_FIELDS[1], buffer[CERTIFICATE_BYTES + check.row * STEP_BYTES :], 0)
        elif check.stage == _TUBE:
            feed_numbers(digester, buffer, tube_at(buffer, 0) + check.row * SEGMENT_BYTES, WIDTH)
        else:
            objection = _judge_row(check, buffer, configuration, status)
        check.row += 1
    elif check.stage == _BEGINNING:
        _begin_steps(check, buffer)
    elif check.stage == _STEPS:
        finish(digester.hasher, check.digests.steps)
        _begin_record(check, buffer)
    elif check.stage == _TUBE:
        feed_pairs(digester, TUBE_FIELD, RECORD_FIELDS[1], buffer, 0)
        finish(digester.hasher, check.digests.record)
        certificate = certificate_at(buffer, 0)
        objection = judge_record(certificate, check.digests, configuration.identity, status)
        check.stage, check.row, check.rows = _RULES, 0, certificate.step_count
    else:
        return 0
    return objection or no.CHECKING
