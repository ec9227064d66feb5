"""The table buffers. A table is loaded, validated, then activated; a refusal leaves the active one."""

from typing import Any, NamedTuple

from fsw.parameters import FlightParameters
from fsw.sequencer.steps import MAX_STEPS, Table
from fsw.sequencer.validation import check_form, check_start, check_steps, check_verification, table_hash
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import Step
from telemetry_defs.records import assign
from telemetry_defs.sockets import Refusal


def fill_table(table: Table, steps: list[Message]) -> None:
    for index, step in enumerate(steps):
        assign(table[index], step)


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
        check_form(steps, verification)
        return cls(steps, verification, table_hash(steps))


NOTHING = Upload([], {}, "")


class Tables:
    def __init__(self, parameters: FlightParameters) -> None:
        self.active: Table = Step.array(MAX_STEPS)
        self.loaded = self.scheduled = self.flying = NOTHING
        self.validated = False
        self.parameters = parameters

    @property
    def loaded_hash(self) -> str:
        return self.loaded.table_hash

    def load(self, steps: list[Any], verification: Message) -> None:
        self.loaded, self.validated = Upload.checked(steps, verification), False

    def validate(self, wanted_hash: str) -> None:
        self._check_loaded(wanted_hash)
        self.check(self.loaded)
        self.validated = True

    def check(self, upload: Upload) -> None:
        check_verification(upload.steps, upload.verification, self.parameters)
        check_steps(upload.steps, self.parameters)

    def activate(self, wanted_hash: str, time: float, relative_ric: Any) -> int:
        """Copy the validated table over the active one, and return its length. Call it between cycles."""
        self._start(self._ready(wanted_hash), time, relative_ric)
        return len(self.flying.steps)

    def schedule(self, wanted_hash: str, time: float) -> None:
        """Set the validated table aside until its time, in the place of any other. `time` is the next cycle's."""
        upload = self._ready(wanted_hash)
        if not upload.verification["start_time_s"] >= time - 0.5 / self.parameters.rate_hz:
            start = upload.verification["start_time_s"]
            raise Refusal(
                "wrong_start_time", f"the plan was verified to start at {start:g} s, and it is now {time:g} s"
            )
        self.scheduled = upload

    def activate_scheduled(self, time: float, relative_ric: Any) -> None:
        """It gets one chance."""
        upload, self.scheduled = self.scheduled, NOTHING
        self._start(upload, time, relative_ric)

    def _start(self, upload: Upload, time: float, relative_ric: Any) -> None:
        check_start(upload.verification, self.parameters, time, relative_ric)
        fill_table(self.active, upload.steps)
        self.flying, self.scheduled = upload, NOTHING

    def _ready(self, wanted_hash: str) -> Upload:
        self._check_loaded(wanted_hash)
        if not self.validated:
            raise Refusal("not_validated", "the loaded table has not passed validation")
        return self.loaded

    def _check_loaded(self, wanted_hash: str) -> None:
        if not self.loaded.steps or wanted_hash != self.loaded_hash:
            raise Refusal("no_table", "that table is not the one loaded: load it again")
