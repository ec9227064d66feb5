"""The flight software's state as plain values, and back."""

import itertools
from typing import Any

import msgpack
import numpy as np

from fsw.cycle import ABORTED, FlightState
from fsw.format_3 import migrated_state
from fsw.guidance.escape import ESCAPES, WAYS
from fsw.navigation.state import RENEWED
from fsw.protection.state import RETREATING
from fsw.protection.tube import fill_tube
from fsw.sequencer.tables import NOTHING, Upload, Uploads
from telemetry_defs.codec import MalformedMessage, Message
from telemetry_defs.failures import Refusal
from telemetry_defs.log_feed import LOG_FORMAT
from telemetry_defs.records import as_dict, assign
from telemetry_defs.slices import Sliced, packing
from telemetry_defs.vehicle_records import MAX_NOZZLES

_LEFT_OUT = {"covariance", "blocks", "earth_moon"}
_BUFFERS = {"active": "flying", "scheduled": "scheduled", "loaded": "loaded"}
_LATEST_TIME_S = 1e10


def state_values(state: FlightState) -> dict[str, Any]:
    """The state, less what `restore` rebuilds: the tube from the table's record, and the rest from the parameters.

    Unfinished targeting is left out too, and starts again.
    """
    estimate, count = as_dict(state.estimate, RENEWED | _LEFT_OUT), state.estimate.state_count
    estimate["covariance"] = state.estimate.covariance[:count, :count].tolist()
    return as_dict(state, {"estimate", "tube", "aim"}) | {"estimate": estimate, "format": LOG_FORMAT}


class SnapshotPacker:
    """Keeps each table packed, since a long one takes milliseconds, and checkpoints are written in flight."""

    def __init__(self) -> None:
        self._packed: list[tuple[Upload, bytes]] = []

    def preparing(self, upload: Upload) -> Sliced[None]:
        packed = yield from packing(upload._asdict(), 3)
        self._packed = [*self._packed[-len(_BUFFERS) :], (upload, packed)]

    def pack(self, values: Message, tables: Uploads) -> bytes:
        """The values, and the tables after them."""
        packer, uploads, kept = msgpack.Packer(), [getattr(tables, name) for name in _BUFFERS.values()], self._packed
        own = [
            next((data for known, data in kept if known is each), b"") or packer.pack(each._asdict())
            for each in uploads
        ]
        self._packed = [*zip(uploads, own, strict=True)]
        parts = [packer.pack_map_header(len(values) + 1), *map(packer.pack, itertools.chain(*values.items()))]
        parts += [packer.pack("tables"), packer.pack_map_header(len(own) + 1)]
        parts += itertools.chain(*zip(map(packer.pack, _BUFFERS), own, strict=True))
        return b"".join([*parts, packer.pack("validated"), packer.pack(tables.validated)])


def restore(snapshot: Message, state: FlightState, tables: Uploads) -> None:
    """Restore into a fresh state and tables of the same parameters. Indices are checked, since kernels trust them."""
    count = int(state.estimate.state_count)
    try:
        for key, name in _BUFFERS.items():
            values = snapshot["tables"][key]
            upload = Upload.checked(values["steps"], values["verification"]) if values["steps"] else NOTHING
            if upload.steps and (key != "loaded" or snapshot["tables"]["validated"]):
                tables.check(upload)
            setattr(tables, name, upload)
        tables.validated = bool(snapshot["tables"]["validated"])
        fill_tube(state.tube, tables.flying.verification.get("tube", []))
        values = {key: item for key, item in snapshot["state"].items() if key != "tube"}
        if values.pop("format", None) is None:
            values = migrated_state(values, tables.parameters, state.health)
        estimate = {key: item for key, item in values["estimate"].items() if key not in RENEWED | _LEFT_OUT}
        state.estimate.covariance[:count, :count] = values["estimate"]["covariance"]
        assign(state, values | {"estimate": estimate})
    except (Refusal, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise MalformedMessage(f"the snapshot cannot be read: {error}") from None
    if state.estimate.state_count != count or snapshot["cycles"] < 0 or not _is_sound(state, tables):
        raise MalformedMessage("the snapshot holds a state that no flight can have had")


def _is_sound(state: FlightState, tables: Uploads) -> bool:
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
        and state.gates.passed >= 0
        and 0 <= protection.search.best <= protection.search.tried <= max(ESCAPES, WAYS)
        and 0 <= state.jets.closed < 1 << MAX_NOZZLES
        and not (protection.by_port and not sequence.step_count)
        and 0 <= protection.segment <= max(state.tube.length - 1, 0)
        and state.awaits_table == bool(tables.scheduled.steps)
        and (not in_a_step or np.all(np.abs(legs - stopped_at) <= length))
    )
