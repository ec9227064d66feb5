"""Turns an operator's words into commands, sends them, and formats the answers."""

import contextlib
import math
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import tomli_w

from fsw.plugins.registry import loaded
from ground.cli.printing.terminal import vector_text
from ground.errors import InputError
from ground.files.tables import Section, parse, suggest
from ground.operations.uplink import Uplink
from ground.scenario.faults import AnyFault
from ground.scenario.plan import Plan, check_plan_path, plan_text, write_plan
from ground.scenario.settings import with_settings
from ground.scenario.steps import step_from_row
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message
from telemetry_defs.declarations import Sensor
from telemetry_defs.dictionary import CONTROLS, DICTIONARY, code, label
from telemetry_defs.failures import LinkError, Refusal

_POLL_S = 0.1
_PLAIN = {"hold": "hold", "resume": "resume", "abort": "abort", "reset-filter": "reset_filter", "pause": "pause"}
_PLAIN |= {"go": "go", "status": "dump", "dump-table": "dump"}
_ACTIONS = (*_PLAIN, "inhibit", "enable", "step", "run", "fault")


class _Faults(Section):
    fault: list[AnyFault]


@dataclass(frozen=True)
class Order:
    action: str
    name: str  # in the dictionary
    values: Message
    output: Path | None
    waits: bool  # until the simulator has paused

    @classmethod
    def of(cls, action: str, words: list[str], output: Path | None = None, wait: bool = False) -> Self:
        action = action.replace("_", "-")
        if action not in _ACTIONS:
            raise InputError(f"there is no command '{action}'. {suggest(action, _ACTIONS)}")
        if action != "fault" and len(words) > (action not in _PLAIN):
            raise InputError(f"{action}: '{words[-1]}' is a word too many")
        if output and action != "dump-table":
            raise InputError("-o is for dump-table")
        if output:
            check_plan_path(output)
        name, values = (_PLAIN[action], {}) if action in _PLAIN else _with_words(action, words)
        return cls(action, name, values, output, action == "step" or (action == "run" and wait))


def _with_words(action: str, words: list[str]) -> tuple[str, Message]:
    first = words[0] if words else ""
    if action == "step":
        if first and not (first.isdecimal() and 0 < int(first[:20]) < 10**9):
            raise InputError(f"step: give a whole number of cycles, from 1, not '{first}'")
        return "advance", {"cycles": int(first or 1)}
    if action == "run":
        return "run_until", {"time_s": seconds(first, "run") if first else math.inf}
    if action == "fault":
        if not first:
            raise InputError("fault: give its kind, as in `fault sensor_outage sensor=lidar duration_s=60`")
        text = with_settings(
            tomli_w.dumps({"fault": [{"kind": first}]}), [f"fault.1.{w}" for w in words[1:]], "command"
        )
        return "inject_fault", {"fault": parse(_Faults, text, "command").fault[0].row(), "from_now": True}
    part, plugins = first.replace("-", "_"), [each.name for each in loaded(Sensor)]
    parts = [name for name in DICTIONARY["enums"]["part"] if not name.startswith("plugin_")] + plugins
    if part not in parts:
        raise InputError(f"{action}: name a part{f', not {first!r}' if first else ''}. {suggest(part, parts)}")
    if part in plugins:
        return action, {"part": code("part", "plugin_1"), "sensor": part}
    return action, {"part": code("part", part)}


def seconds(text: str, where: str) -> float:
    with contextlib.suppress(ValueError):
        if 0.0 <= (value := float(text)) < math.inf:
            return value
    raise InputError(f"{where}: give a time in seconds, not '{text}'")


@dataclass(frozen=True)
class Report:
    text: str
    values: dict[str, Any] = field(default_factory=dict)
    remark: str = ""


def carry_out(order: Order, addresses: Addresses, timeout_s: float) -> Report:
    server = "sim" if order.name in CONTROLS else "fsw"
    with contextlib.closing(Uplink(addresses, timeout_s, server=server)) as uplink:
        if order.action == "dump-table":
            return _table(uplink.ask("dump", "snapshot"), order.output)
        if order.action == "status":
            snapshot = uplink.ask("dump", "snapshot")
            return _status(uplink.heard.get("health") or uplink.ask("dump", "health"), snapshot)
        uplink.command(order.name, **order.values)
        if server == "fsw":
            return Report(f"{order.action}: accepted", remark=uplink.remark)
        try:
            status = uplink.heard.get("simulator_status") or uplink.ask("ask_status", "simulator_status")
            while order.waits and not status["paused"]:
                time.sleep(_POLL_S / 4.0)
                status = uplink.ask("ask_status", "simulator_status")
        except LinkError:
            return Report(f"{order.action}: accepted", remark="the simulator ended before it paused")
        pace = "is paused" if status["paused"] else "runs"
        return Report(f"{order.action}: accepted. The simulator {pace} at {status['time_s']:g} s", status)


def _table(snapshot: Message, output: Path | None) -> Report:
    active = snapshot["tables"]["active"]
    if not active["steps"]:
        raise Refusal("no_table", "no table is active")
    try:
        plan = Plan("the active table", [step_from_row(row) for row in active["steps"]], active["verification"])
    except ValueError:
        raise InputError("the active table holds a row that no [[step]] gives, so it is no plan file") from None
    steps = [step.model_dump(exclude_unset=True) for step in plan.steps]
    if output:
        write_plan(plan, output)
    text = f"Wrote {output}" if output else plan_text(plan).rstrip()
    return Report(text, {"table_hash": active["table_hash"], "steps": steps, "verification": plan.verification})


def _status(health: Message, snapshot: Message) -> Report:
    state, scheduled = snapshot["state"]["estimate"]["relative_ric"], snapshot["tables"]["scheduled"]["verification"]
    known = [number if math.isfinite(number) else None for number in state]
    values = health | {key: label(key, health[key]) for key in ("mode", "activity")}
    values |= {"position_m": known[:3], "velocity_m_s": known[3:], "scheduled_s": scheduled.get("start_time_s")}
    doing = "step {step}" if values["activity"] == "table" else "{activity}, in step {step}"
    lines = {
        "Time": "{time_s:g} s",
        "Mode": "{mode}" + f": {doing}" * (values["mode"] == "flying"),
        "Table": (values["table_hash"][:12] or "none")
        + ", and {scheduled_hash:.12} from {scheduled_s:g} s" * bool(scheduled),
        "Estimate": f"{vector_text(state[:3], 2)} m, {vector_text(state[3:], 4)} m/s, RIC",
        "Delta-v": "{delta_v_total_m_s:.4f} m/s",
        **({"Go": "the hold waits for it until {go_by_s:g} s"} if values["go_by_s"] else {}),
        **({"Closed nozzles": ", ".join(map(str, values["closed_nozzles"]))} if values["closed_nozzles"] else {}),
        "Tripped": ", ".join(values["tripped"]) or "none",
        "Inhibited": ", ".join(values["inhibited"]) or "none",
        "Sensor packets": "{late_packets} late, {lost_packets} lost, {repeated_packets} repeated",
        "Loop": "{missed_deadlines} missed deadlines, {dropped_messages} dropped messages",
    }
    return Report("\n".join(f"{title:16}{line.format(**values)}" for title, line in lines.items()), values)


def await_activation(uplink: Uplink, plan: Plan) -> None:
    """Raises Refusal if the plan is no longer scheduled, and did not start."""
    while (tables := uplink.ask("dump", "snapshot")["tables"])["scheduled"]["verification"] == plan.verification:
        time.sleep(_POLL_S)
    if tables["active"]["verification"] != plan.verification:
        raise Refusal("outside_dispersion", "the plan did not start: the flight had left its path. Its events say how")
