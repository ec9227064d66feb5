"""The flight software's state as plain values, and back."""

from typing import Any

import numpy as np

from fsw.cycle import ABORTED, FlightState
from fsw.navigation.filter import SENSORS
from fsw.protection.state import RETREATING
from fsw.protection.tube import fill_tube
from fsw.sequencer.tables import NOTHING, Tables, Upload, fill_table
from telemetry_defs.codec import MalformedMessage, Message
from telemetry_defs.records import as_dict, assign
from telemetry_defs.sockets import Refusal

_RENEWED = frozenset({"transition", "work", *SENSORS})  # by each cycle, before it reads them
_BUFFERS = {"active": "flying", "scheduled": "scheduled", "loaded": "loaded"}
_LATEST_TIME_S = 1e10


def state_values(state: FlightState) -> dict[str, Any]:
    """The tube is left out, since the active table's record holds it. The parameters hold the Earth and Moon."""
    estimate, count = as_dict(state.estimate, _RENEWED | {"covariance", "earth_moon"}), state.estimate.state_count
    estimate["covariance"] = state.estimate.covariance[:count, :count].tolist()
    return as_dict(state, {"estimate", "tube"}) | {"estimate": estimate}


def table_values(tables: Tables) -> dict[str, Any]:
    return {key: getattr(tables, name)._asdict() for key, name in _BUFFERS.items()} | {"validated": tables.validated}


def restore(snapshot: Message, state: FlightState, tables: Tables) -> None:
    """Into a fresh state and tables of the same parameters. Kernels trust their indices, so those are checked."""
    count = int(state.estimate.state_count)
    try:
        for key, name in _BUFFERS.items():
            values = snapshot["tables"][key]
            upload = Upload.checked(values["steps"], values["verification"]) if values["steps"] else NOTHING
            if upload.steps and (key != "loaded" or snapshot["tables"]["validated"]):
                tables.check(upload)
            setattr(tables, name, upload)
        tables.validated = bool(snapshot["tables"]["validated"])
        fill_table(tables.active, tables.flying.steps)
        fill_tube(state.tube, tables.flying.verification.get("tube", []))
        estimate = dict(snapshot["state"]["estimate"])
        state.estimate.covariance[:count, :count] = estimate.pop("covariance")
        parts = {"estimate": estimate, "health": _with_every_sensor(snapshot["state"]["health"], state.health)}
        assign(state, {key: item for key, item in snapshot["state"].items() if key != "tube"} | parts)
    except (Refusal, ValueError, TypeError, KeyError, AttributeError, ArithmeticError) as error:
        raise MalformedMessage(f"the snapshot cannot be read: {error}") from None
    if state.estimate.state_count != count or snapshot["cycles"] < 0 or not _is_sound(state, tables):
        raise MalformedMessage("the snapshot holds a state that no flight can have had")


def _with_every_sensor(health: dict[str, Any], fresh: Any) -> dict[str, Any]:
    """Format 2 has rows for three sensors fewer."""
    return {
        key: value + fresh[key][-3:].tolist() if type(value) is list and len(value) == len(fresh[key]) - 3 else value
        for key, value in health.items()
    }


def _is_sound(state: FlightState, tables: Tables) -> bool:
    sequence, protection, time = state.sequence, state.protection, state.estimate.time
    length = sum(step["duration_s"] for step in tables.flying.steps) + 1e3
    stopped_at = protection.paused_at if protection.paused else time
    legs = np.array([sequence.schedule, sequence.leg_start, sequence.leg_end, sequence.next_pulse])
    in_a_step = 0 <= sequence.step < sequence.step_count and state.mode != ABORTED
    return bool(
        0 <= state.mode <= ABORTED
        and 0 <= protection.activity <= RETREATING
        and 0.0 <= time <= _LATEST_TIME_S
        and 0.0 <= stopped_at <= time + length
        and -1 <= sequence.step <= sequence.step_count == len(tables.flying.steps)
        and 0 <= sequence.owing <= sequence.step_count
        and sequence.pulses_fired >= 0
        and 0 <= protection.segment <= max(state.tube.length - 1, 0)
        and state.awaits_table == bool(tables.scheduled.steps)
        and (not in_a_step or np.all(np.abs(legs - stopped_at) <= length))
    )
