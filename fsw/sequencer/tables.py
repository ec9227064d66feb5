"""Tables as they were uploaded, and as the images that the executive takes."""

from typing import Any, NamedTuple

import numpy as np

from fsw.kernels.kernel import Bytes
from fsw.parameters import FlightParameters
from fsw.protection.tube import WIDTH
from fsw.sequencer.images import certificate_of, put_step
from fsw.sequencer.steps import Table
from fsw.sequencer.validation import checking_form, checking_record, checking_steps
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import Step
from telemetry_defs.records import raw_bytes
from telemetry_defs.slices import Sliced, finished, sliced_digest


def fill_table(table: Table, steps: list[Message]) -> None:
    for index, step in enumerate(steps):
        put_step(table, index, step)


def table_of(steps: list[Message]) -> Table:
    table = Step.array(len(steps))
    fill_table(table, steps)
    return table


class Upload(NamedTuple):
    steps: list[Message]
    verification: Message
    table_hash: str

    @classmethod
    def checked(cls, steps: list[Any], verification: Message) -> "Upload":
        return finished(reading(steps, verification))


NOTHING = Upload([], {}, "")


def reading(steps: list[Any], verification: Message) -> Sliced[Upload]:
    yield from checking_form(steps, verification)
    return Upload(steps, verification, (yield from sliced_digest(steps, 1)))


def validating(upload: Upload, parameters: FlightParameters) -> Sliced[None]:
    yield from checking_record(upload.table_hash, upload.verification, parameters)
    yield from checking_steps(upload.steps, parameters)


def imaging(upload: Upload) -> Sliced[Bytes]:
    """The table's image: its certificate, its steps and its tube, one after another."""
    table, segments = Step.array(len(upload.steps)), upload.verification.get("tube", [])
    tube = np.zeros((len(segments), WIDTH))
    for index, step in enumerate(upload.steps):
        put_step(table, index, step)
        yield
    for index, segment in enumerate(segments):
        tube[index] = segment
        yield
    certificate = certificate_of(upload.verification, upload.table_hash, len(table))
    return np.concatenate([raw_bytes(certificate), table.view(np.uint8), tube.ravel().view(np.uint8)])


class Uploads:
    """Which table is loaded, which waits for its time, and which is flown."""

    def __init__(self, parameters: FlightParameters) -> None:
        self.loaded = self.scheduled = self.flying = NOTHING
        self.validated = False
        self.parameters = parameters

    def check(self, upload: Upload) -> None:
        finished(validating(upload, self.parameters))
