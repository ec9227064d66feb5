"""The executive in another program, on this machine or under an emulator, that answers on its standard streams.

A request is two little-endian 64-bit integers, its kind and a size or an offset, and then its records as they lie in
memory. The `main.c` of `proxops build` is the other end.
"""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fsw.objections as no
from fsw.executive.commands import VALIDATE, Command
from fsw.executive.stepping import Tick
from fsw.executive.views import changing_spans
from fsw.kernels.kernel import Bytes
from fsw.library.configuration import RELEASE, Configuration
from fsw.library.entries import HEAD_BYTES, Head
from fsw.library.pipe import Pipe
from fsw.objections import Status
from fsw.parameters import FlightParameters
from fsw.processor import Processor
from fsw.protection.changes import protection_changes
from fsw.sequencer.images import naming, put_text
from fsw.sequencer.tables import Upload
from fsw.sequencer.validation import names_parameters, refuse
from telemetry_defs.failures import LinkError
from telemetry_defs.lifetime import ProgramError
from telemetry_defs.records import as_dict, offset_of, raw_bytes
from telemetry_defs.slices import Sliced

REQUESTS = ("start", "load_table", "command", "step", "read", "write")
GREETING_BYTES = 256  # its first output: the release, a space and the machine, then zeros


class Program(Processor):
    """`memory` is a copy of the program's, of which `refresh` fetches what changes."""

    def __init__(self, command: str, parameters: FlightParameters) -> None:
        self._pipe = pipe = Pipe(command)
        release, _, self._machine = pipe.greeting(GREETING_BYTES).rstrip(b"\0").decode(errors="replace").partition(" ")
        if release != RELEASE:
            raise ProgramError(f"{command}: this release did not build it. Run `proxops build` again")
        built, status = Configuration.new(), Status.new()
        self._ask("start", 0, [], [raw_bytes(status)])
        if status.objection:
            raise ProgramError(f"{command}: {no.text_of(status.objection, status)}")
        self._read(offset_of(Head, "configuration"), raw_bytes(built))
        flown = FlightParameters.new(**as_dict(built.parameters))  # another install may have rounded them otherwise
        changes = protection_changes(as_dict(flown.protection), parameters.protection)
        if changes or not names_parameters(naming(flown), parameters):
            raise ProgramError(f"{command}: it was built for another scenario, or with other --set values")
        super().__init__(flown, built.setup)
        self._is_fresh = True

    @property
    def machine(self) -> str:
        return self._machine

    def _ask(self, kind: str, number: int, sent: list[Any], answer: list[Any]) -> None:
        self._pipe.exchange(b"".join([struct.pack("<qq", REQUESTS.index(kind), number), *sent]), answer)

    def _read(self, offset: int, out: Bytes) -> None:
        self._ask("read", offset, [struct.pack("<q", len(out))], [out])

    def stepper(self, tick: Tick, packets: NDArray[Any]) -> Callable[[], bool]:
        status, rows = self.status, packets.view(np.uint8).reshape(len(packets), -1)
        answer = [raw_bytes(record) for record in (status, self.actuators, self.navigation)]
        outputs = [np.empty_like(each) for each in answer[1:]]

        def step() -> bool:
            self._is_fresh = False
            self._ask("step", 0, [raw_bytes(tick), rows[: tick.packets]], [answer[0], *outputs])
            if status.objection in (no.NO_HISTORY, no.LATE_START):  # no later step would fare better
                raise LinkError(f"the program cannot fly this: {no.text_of(status.objection, status)}")
            if not status.objection:
                answer[1][:], answer[2][:] = outputs
            return bool(status.objection or status.eventful or status.started or status.remark)

        return step

    def load(self, image: Bytes) -> None:
        self.refresh()  # so that the copy goes to the same buffer
        super().load(image)  # which also keeps back one that the program has no room for
        if not self.status.objection:
            self._ask("load_table", len(image), [image], [raw_bytes(self.status)])

    def validating(self, loaded: Upload) -> Sliced[None]:
        command, status = Command.new(kind=VALIDATE), Status.new(objection=no.CHECKING)
        put_text(command.table, loaded.table_hash)
        while status.objection == no.CHECKING:
            self._ask("command", 0, [raw_bytes(command)], [raw_bytes(status)])
            yield
        refuse(status.objection, status, loaded.steps, loaded.verification)

    def command(self, command: Command) -> None:
        self._is_fresh = False
        self._ask("command", 0, [raw_bytes(command)], [raw_bytes(self.status)])

    def refresh(self) -> None:
        if not self._is_fresh and self._pipe.is_open:  # the flight's last `health` is wanted, even if it is stale
            for start, end in changing_spans(self.memory):
                self._read(HEAD_BYTES + start, self.memory[start:end])
        self._is_fresh = True

    def overwrite(self) -> None:
        self._ask("write", HEAD_BYTES, [struct.pack("<q", len(self.memory)), self.memory], [])
