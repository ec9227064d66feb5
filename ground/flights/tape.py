"""Where the campaign's loop leaves the packets of a flight that is recorded, for Python to collect."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket
from telemetry_defs.records import Record

TAPE_CYCLES = 128  # few enough to stay in the processor's cache


class Cycle(Record):
    """Each packet is as its sender made it."""

    sensors: SensorPacket
    sensors_due: int  # the cycle in which the link delivers them; -1 if it loses them
    actuators: ActuatorPacket
    navigation: NavigationPacket
    truth: TruthPacket


class Tape(Record):
    """The loop returns when the tape is full, and after a cycle with an alarm, a pulse or a new step."""

    is_on: bool
    has_event: bool  # in the latest cycle
    length: int
    cycles: Annotated[NDArray[Any], np.dtype((Cycle.layout(), TAPE_CYCLES))]
