"""The two table buffers. A table is loaded, validated, then activated; a refusal leaves the active one."""

from typing import Any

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


class Tables:
    def __init__(self, parameters: FlightParameters) -> None:
        self.active: Table = Step.array(MAX_STEPS)
        self.loaded_hash = ""
        self._parameters = parameters
        self._steps: list[Message] = []
        self._verification: Message = {}
        self._validated = False

    def load(self, steps: list[Any], verification: Message) -> None:
        check_form(steps, verification)
        self._steps, self._verification, self._validated = steps, verification, False
        self.loaded_hash = table_hash(steps)

    def validate(self, wanted_hash: str) -> None:
        self._check_loaded(wanted_hash)
        check_verification(self._steps, self._verification, self._parameters)
        check_steps(self._steps, self._parameters)
        self._validated = True

    def activate(self, wanted_hash: str, time: float, relative_ric: Any) -> int:
        """Copy the validated table over the active one, and return its length. Call it between cycles."""
        self._check_loaded(wanted_hash)
        if not self._validated:
            raise Refusal("not_validated", "the loaded table has not passed validation")
        check_start(self._verification, self._parameters, time, relative_ric)
        fill_table(self.active, self._steps)
        return len(self._steps)

    def _check_loaded(self, wanted_hash: str) -> None:
        if not self._steps or wanted_hash != self.loaded_hash:
            raise Refusal("no_table", "that table is not the one loaded: load it again")
