"""Where the executive runs: in this process here, or in the program of `proxops build` in fsw/library/program.py."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fsw.objections as no
from fsw.executive.actions import distance_by_port, locate_by_port
from fsw.executive.buffers import is_loaded, load_table
from fsw.executive.commands import VALIDATE, Command, obey
from fsw.executive.memory import Setup, executive_at, memory_bytes, setup_of, start
from fsw.executive.stepping import Tick, step
from fsw.kernels.kernel import Bytes, bind, prepare
from fsw.kernels.machine import this_machine
from fsw.objections import Status, clear
from fsw.parameters import FlightParameters
from fsw.sequencer.tables import Upload, validating
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket
from telemetry_defs.slices import Sliced


class Processor:
    """Each call leaves its result in `status`."""

    def __init__(self, parameters: FlightParameters, setup: Setup | None = None) -> None:
        self.parameters, setup = parameters, setup_of(parameters) if setup is None else setup
        self.memory: Bytes = np.full(memory_bytes(setup) // 8, 0, np.int64).view(np.uint8)  # paged in now
        self.status, self.actuators, self.navigation = Status.new(), ActuatorPacket.new(), NavigationPacket.new()
        start(self.memory, setup, parameters)
        if parameters.ports.on:  # commands call these two, and must not wait for the compiler
            prepare(distance_by_port)
            prepare(locate_by_port)

    @property
    def machine(self) -> str:
        return this_machine()

    def stepper(self, tick: Tick, packets: NDArray[Any]) -> Callable[[], bool]:
        """A call that runs one step on the current contents of `tick` and `packets`, and fills the output packets."""
        return bind(step, self.memory, self.parameters, tick, packets, self.actuators, self.navigation, self.status)

    def load(self, image: Bytes) -> None:
        clear(self.status)
        self.status.objection = load_table(self.memory, image, self.status)

    def validating(self, loaded: Upload) -> Sliced[None]:
        """Raises the Refusal of the loaded table, if it has one. Only after this may `validate_table` be given."""
        return validating(loaded, self.parameters)

    def command(self, command: Command) -> None:
        clear(self.status)
        if command.kind != VALIDATE:
            with np.errstate(all="ignore"):
                self.status.objection = obey(self.memory, self.parameters, command, self.status)
        elif is_loaded(self.memory, command.table):
            executive_at(self.memory, 0).validated = True
        else:
            self.status.objection = no.NO_TABLE

    def refresh(self) -> None:
        """Bring `memory` up to date, before the flight state is read from it."""

    def overwrite(self) -> None:
        """Go on from `memory`, once a snapshot has been restored into it."""


ProcessorMaker = Callable[[FlightParameters], Processor]


def processor_maker(program: str | None) -> ProcessorMaker:
    """For the program that this command starts or, without one, for this process."""
    if program is None:
        return Processor
    from fsw.library.program import Program  # which imports this module

    return partial(Program, program)
