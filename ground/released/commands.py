"""Commands and table buffers on a flight state of one's own, outside the executive."""

from typing import Any

import fsw.objections as no
from fsw.cycle import FlightState
from fsw.executive import actions
from fsw.executive.memory import setup_of
from fsw.objections import Status, text_of
from fsw.orders import part_code, part_names
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import MAX_STEPS, Table
from fsw.sequencer.tables import NOTHING, Upload, Uploads, fill_table
from fsw.sequencer.validation import check_start
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import Step


def hold(state: FlightState) -> None:
    no.check(actions.hold(state, status := Status.new()), status)


def resume(state: FlightState) -> None:
    no.check(actions.resume(state, status := Status.new()), status)


def abort(state: FlightState) -> str | None:
    no.check(actions.abort(state, status := Status.new()), status)
    return text_of(status.remark, status) or None


def set_inhibited(state: FlightState, parameters: FlightParameters, part: str, inhibited: bool) -> None:
    objection = actions.set_inhibited(state, setup_of(parameters), part_code(part, parameters), inhibited)
    no.check(objection, Status.new(), **part_names({"sensor": part, "part": 0}, parameters))


def reset_filter(state: FlightState, parameters: FlightParameters) -> None:
    no.check(actions.reset_filter(state, setup_of(parameters), parameters), Status.new())


note_restart = actions.note_restart


def bridge_restart(state: FlightState, parameters: FlightParameters, time: float) -> None:
    actions.bridge_restart(state, setup_of(parameters), parameters, time)


class Tables(Uploads):
    def __init__(self, parameters: FlightParameters) -> None:
        self.active: Table = Step.array(MAX_STEPS)
        super().__init__(parameters)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "flying":
            fill_table(self.active, value.steps)
        super().__setattr__(name, value)

    @property
    def loaded_hash(self) -> str:
        return self.loaded.table_hash

    def load(self, steps: list[Any], verification: Message) -> None:
        self.loaded, self.validated = Upload.checked(steps, verification), False

    def validate(self, wanted_hash: str) -> None:
        self.check(self._named(wanted_hash, must_be_valid=False))
        self.validated = True

    def activate(self, wanted_hash: str, time: float, relative_ric: Any) -> int:
        """Copy the validated table over the active one, and return its length."""
        self._start(self._named(wanted_hash), time, relative_ric)
        return len(self.flying.steps)

    def schedule(self, wanted_hash: str, time: float) -> None:
        upload = self._named(wanted_hash)
        if not (start_s := upload.verification["start_time_s"]) >= time - 0.5 / self.parameters.rate_hz:
            no.check(no.WRONG_START_TIME, Status.new(values=[start_s, time, 0.0]))
        self.scheduled = upload

    def activate_scheduled(self, time: float, relative_ric: Any) -> None:
        upload, self.scheduled = self.scheduled, NOTHING
        self._start(upload, time, relative_ric)

    def _start(self, upload: Upload, time: float, relative_ric: Any) -> None:
        check_start(upload.verification, self.parameters, time, relative_ric)
        self.flying, self.scheduled = upload, NOTHING

    def _named(self, wanted_hash: str, must_be_valid: bool = True) -> Upload:
        if not self.loaded.steps or wanted_hash != self.loaded_hash:
            no.check(no.NO_TABLE, Status.new())
        if must_be_valid and not self.validated:
            no.check(no.NOT_VALIDATED, Status.new())
        return self.loaded


def table_values(tables: Uploads) -> dict[str, Any]:
    held = {"active": tables.flying, "scheduled": tables.scheduled, "loaded": tables.loaded}
    return {key: upload._asdict() for key, upload in held.items()} | {"validated": tables.validated}
