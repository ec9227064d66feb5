"""A table's rows, in words."""

import math
from collections.abc import Iterator

from fsw.plugins.registry import controller_with
from fsw.sequencer.validation import kind_of
from ground.report.page import vector
from ground.telemetry.story import is_in_port
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import label

_UNSTEERED = ("coast", "match_velocity", "coelliptic", "burn", "transfer", "correction")


def _control(row: Message) -> str:
    if not row.get("controller"):
        return "PD control"
    return f"{part.name} control" if (part := controller_with(row["controller"])) else "a plug-in's control"


def _velocity(values: list[float]) -> str:
    return "({:.5g}, {:.5g}, {:.5g}) m/s".format(*values)


def _particulars(row: Message, kind: str) -> Iterator[str]:
    if kind == "dock":
        yield f"closing at {row['start_speed_m_s']:g} m/s"
    elif row["has_position"]:
        yield f"{'at' if kind == 'hold' else 'to'} {vector(row['position_m'])} m" + " from the port" * is_in_port(row)
    elif is_in_port(row):
        yield "in the port's frame"
    if kind == "match_velocity":
        yield f"to {_velocity(row['velocity_m_s'])}"
    if kind == "burn":
        yield _velocity(row["delta_v_m_s"])
    if kind == "transfer":
        yield f"to {vector(row['position_m'])} m in {label('frame', row['frame'])}, at {row['arrival_time_s']:g} s"
    if row.get("track"):
        yield f"tracks {label('track', row['track'])}"
    if row["radius_m"]:
        yield f"radius {row['radius_m']:g} m"
    if kind == "safety_ellipse":
        yield f"tilt {math.degrees(row.get('tilt_rad', 0.0)):.3g}°, walk {row.get('walk_m_s', 0.0):.3g} m/s"
    if kind not in _UNSTEERED:
        yield f"{row['pulses']} pulse{'s' * (row['pulses'] > 1)}" if row["pulses"] else _control(row)
    if row.get("wait_for_go"):
        yield "until go"
    if row["trigger"]:
        yield f"until {label('trigger', row['trigger']).replace('_', ' ')} {row['trigger_m']:g} m"


def step_rows(rows: list[Message]) -> list[tuple[int, str, str, str]]:
    """Each one's number, kind, duration and particulars."""
    kinds = (kind_of(row) for row in rows)
    return [
        (number, kind.replace("_", " "), f"{row['duration_s']:.6g}", ", ".join(_particulars(row, kind)))
        for number, (row, kind) in enumerate(zip(rows, kinds, strict=True), 1)
    ]
