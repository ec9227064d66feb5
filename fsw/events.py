"""Turns what a cycle did into the dictionary's events."""

import math
from collections.abc import Iterator
from typing import Any

from fsw.control.steering import PULSE
from fsw.cycle import ABORTED, COMPLETE, FLYING, FlightState
from fsw.navigation.core import ACCEPTED
from fsw.navigation.filter import SENSORS
from fsw.sequencer.steps import Table
from telemetry_defs.dictionary import ActuatorPacket, label

Event = tuple[str, dict[str, Any]]


def cycle_events(state: FlightState, table: Table, actuators: ActuatorPacket, mode_before: int) -> Iterator[Event]:
    for sensor in SENSORS:
        status = getattr(state.estimate, sensor).status
        if status > ACCEPTED:
            yield "measurement_rejected", {"sensor": sensor, "status": label("measurement", status)}
    if mode_before == FLYING:
        yield from _step_events(state, table)
    if actuators.burn == PULSE:
        yield "pulse_fired", {"delta_v_m_s": math.hypot(*actuators.delta_v_m_s)}
    if state.mode != mode_before and state.mode in (COMPLETE, ABORTED):
        yield "table_completed" if state.mode == COMPLETE else "flight_aborted", {}


def _step_events(state: FlightState, table: Table) -> Iterator[Event]:
    sequence = state.sequence
    for index in range(sequence.first_step, sequence.step):
        if index >= 0 and (ended := table[index]).trigger:
            if sequence.triggered or index > sequence.first_step:
                condition = {
                    "trigger": label("trigger", ended.trigger),
                    "threshold_m": float(ended.trigger_m),
                }
                yield "trigger_fired", {"step": index + 1, **condition}
            else:
                yield "trigger_timed_out", {"step": index + 1}
        if index + 1 < sequence.step_count:
            yield "step_started", {"step": index + 2, "kind": label("step_kind", table[index + 1].kind)}
