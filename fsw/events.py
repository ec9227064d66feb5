"""Turns what a cycle did into the dictionary's events."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fsw.astro.vectors import vec
from fsw.control.steering import PULSE
from fsw.cycle import ABORTED, COMPLETE, FLYING, FlightState
from fsw.guidance.plugin import blamed_part
from fsw.navigation.core import ACCEPTED
from fsw.navigation.state import MEASURED
from fsw.parameters import MONITORS, FlightParameters
from fsw.plugins.registry import Part, part_with
from fsw.protection.state import HOLDING, ON_TABLE, RESUMING, RETREATING
from fsw.sequencer.steps import DOCK, Table
from fsw.sequencer.validation import kind_of
from telemetry_defs.dictionary import ActuatorPacket, label, labels_in

Event = tuple[str, dict[str, Any]]

CAUSES = {
    "stale_navigation": "the position has not been measured for too long",
    "rejected_readings": "the filter keeps rejecting a sensor's readings",
    "frozen_sensor": "a sensor repeats one reading, which is being ignored",
    "outside_tube": "the chaser has strayed from the verified tube",
    "keep_out": "the chaser is about to enter the keep-out zone",
    "closing_speed": "the chaser is closing too fast",
    "missed_burn": "a burn did not happen",
    "missed_trigger": "a step ran out of time before its trigger fired",
    "silent_simulator": "no sensor packets are coming",
    "delta_v_budget": "the next burn would overrun the delta-v budget",
    "failed_nozzle": "a nozzle has failed off or is stuck on",
    "poor_alignment": "contact is near, and would be outside its limits or cannot be foreseen",
}
_ACTIVITY_EVENTS = {HOLDING: "hold_started", ON_TABLE: "table_resumed", RETREATING: "retreat_started"}


class Posture(NamedTuple):
    """What commands and monitors both change."""

    activity: int
    inhibited: int
    closed: int = 0

    @classmethod
    def of(cls, state: FlightState) -> "Posture":
        return cls(int(state.protection.activity), int(state.health.inhibited), int(state.jets.closed))


def nozzles_in(mask: int) -> list[int]:
    """The numbers, from 1, of the nozzles whose bits are set."""
    return [bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1]


def posture_events(before: Posture, after: Posture) -> Iterator[Event]:
    for nozzle in nozzles_in(before.closed & ~after.closed):
        yield "nozzle_opened", {"nozzle": nozzle}
    for nozzle in nozzles_in(after.closed & ~before.closed):
        yield "nozzle_closed", {"nozzle": nozzle}
    for part in labels_in("part", after.inhibited & ~before.inhibited):
        yield "part_inhibited", {"part": part}
    for part in labels_in("part", before.inhibited & ~after.inhibited):
        yield "part_enabled", {"part": part}
    if after.activity not in (before.activity, RESUMING):
        yield _ACTIVITY_EVENTS[after.activity], {}


def monitor_events(state: FlightState, parameters: FlightParameters) -> Iterator[Event]:
    for monitor in labels_in("monitor", int(state.protection.raised)):
        response = label("response", parameters.protection.responses[MONITORS.index(monitor)])
        also = " or protection.max_correction_m_s" * bool(
            monitor == "delta_v_budget" and parameters.protection.max_correction
        )
        yield "monitor_tripped", {"monitor": monitor, "cause": CAUSES[monitor] + also, "response": response}


def cycle_events(state: FlightState, table: Table, actuators: ActuatorPacket, mode_before: int) -> Iterator[Event]:
    for sensor in MEASURED:
        status = getattr(state.estimate, sensor).status
        if status > ACCEPTED:
            yield "measurement_rejected", {"sensor": sensor, "status": label("measurement", status)}
    if mode_before == FLYING:
        yield from _step_events(state, table)
    protection, firing = state.protection, state.firing
    if state.gates.expired:
        yield (
            "no_contact" if table[state.sequence.step].kind == DOCK else "no_go",
            {"step": int(state.sequence.step) + 1},
        )
    if protection.backed_out:
        yield "corridor_left", {}
    if protection.planned:
        yield "escape_planned", {"delta_v_m_s": float(protection.planned), "margin_m": float(protection.margin)}
    is_left_out = state.jets.burn_axis.any() and not firing.fired  # it was not worth a turn
    if actuators.burn == PULSE and not (firing.earlier or is_left_out):
        size = float(firing.demand) if firing.unfinished else math.hypot(*actuators.delta_v_m_s)
        yield "pulse_fired", {"delta_v_m_s": size}
    if state.mode != mode_before and state.mode == COMPLETE:
        yield "table_completed", {}
    elif state.mode != mode_before and state.mode == ABORTED:
        retreated = protection.under_way and state.estimate.time >= protection.deadline
        if not retreated and (part := failed_plugin(state, table)):
            yield "plugin_failed", {"part": part.title, "file": part.file}
        yield "retreat_completed" if retreated else "flight_aborted", {}


def failed_plugin(state: FlightState, table: Table) -> Part | None:
    """The filter that failed, or the part that turned a finite estimate into a demand that is not."""
    sequence = state.sequence
    if state.estimate.failed_filter:
        return part_with(int(state.estimate.failed_filter))
    if math.isfinite(state.firing.demand) or not np.isfinite(state.steered_from).all():
        return None
    step = table[min(max(sequence.step, 0), sequence.step_count - 1)]
    return blamed_part(
        step, vec(state.origin), sequence.leg_end - sequence.leg_start, sequence.time - sequence.leg_start
    )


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
        if sequence.released and index == sequence.first_step:
            yield ("contact", {}) if table[index].kind == DOCK else ("go_given", {"step": index + 1})
        if index + 1 < sequence.step_count:
            yield "step_started", {"step": index + 2, "kind": kind_of(following := table[index + 1])}
            if following.wait_for_go:
                yield "waiting_for_go", {"step": index + 2, "limit_s": float(following.duration_s)}
