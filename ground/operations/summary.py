"""Sums up a flight: how it ended, and which requirements it failed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ground.lincov.findings import Moment
from ground.safety.last_burn import last_burn_error
from ground.scenario.contact import QUANTITIES, STATE_KEYS, missed_limits, quantities
from ground.scenario.lighting import is_well_lit, light_at, poor_light
from ground.scenario.requirements import Contact
from ground.scenario.schema import ScenarioFile
from sim.parameters import TruthParameters
from telemetry_defs.codec import Message
from telemetry_defs.ending import Ending


@dataclass(frozen=True)
class Flight:
    ending: Ending
    last_truth: Message | None = None
    share_inside_3sigma: float | None = None
    log: Path | None = None
    keep_out_radius_m: float = 0.0
    alarms: list[Message] = field(default_factory=list)  # the first `monitor_tripped` event of each monitor
    tables_flown: int = 0
    health: Message | None = None  # the last
    last_navigation: Message | None = None
    file: ScenarioFile | None = None  # the scenario, if it is known
    world: TruthParameters | None = None


def ending_of(known: Sequence[Ending], otherwise: Ending) -> Ending:
    """The first ending that is a failure, or else the first of all. Give the simulator's first: it has the counts."""
    ending = ([ending for ending in known if ending.outcome == "failed"] or known or [otherwise])[0]
    return ending._replace(missed_deadlines=max((each.missed_deadlines for each in known), default=0))


def alarm_text(alarm: dict[str, Any]) -> str:
    return "at {time_s:.1f} s, {cause} ({monitor})".format(**alarm)


def _unfinished(flight: Flight, truth: Message) -> Iterator[str]:
    if "thrusters" in (flight.health or {}).get("inhibited", ()):
        yield "the table ended with the thrusters inhibited, so any last burn was not fired"
    estimate = flight.last_navigation
    if truth and estimate and estimate["cycle"] == truth["cycle"]:
        error = last_burn_error(estimate["velocity_m_s"], estimate["velocity_sigma_m_s"], truth["velocity_m_s"])
        if error:
            yield f"the chaser ends {error:.3f} m/s from the velocity that it believes: a last burn may have failed"


def contact_of(truth: Message, limits: Contact) -> dict[str, Any] | None:
    if not truth.get("contact"):
        return None
    values = quantities(np.concatenate([truth[key] for key in STATE_KEYS]))
    return dict(zip(QUANTITIES, values.tolist(), strict=True)) | {"captured": not any(missed_limits(values, limits))}


def _poor_lighting(flight: Flight, truth: Message) -> Iterator[str]:
    if truth and flight.file and flight.world is not None and (required := flight.file.requirements.lighting):
        target = np.array([truth["target_position_m"] + truth["target_velocity_m_s"]])
        phases, is_lit = light_at(flight.world, np.array([truth["time_s"]]), target, np.array([truth["position_m"]]))
        if not is_well_lit(required, phases, is_lit)[0]:
            yield f"at arrival {poor_light(required, phases[0], is_lit[0], flight.file.environment.body)}"


def end_of(last: Moment) -> list[float] | None:
    """Where the nominal ends in RIC. None in the port's frame, where each flight ends somewhere else."""
    return None if last.manner else last.truth[:3].tolist()


def flight_summary(flight: Flight, end_m: list[float] | None = None, limit_m: float | None = None) -> dict[str, Any]:
    """`end_m` is where the nominal ends, and `limit_m` the 3 sigma dispersion required about it."""
    ending, truth, keep_out_radius_m = flight.ending, flight.last_truth or {}, flight.keep_out_radius_m
    if not all(map(math.isfinite, [*truth.get("position_m", ()), truth.get("delta_v_total_m_s", 0.0)])):
        truth = {}
    failures = [] if ending.outcome == "completed" else [ending.detail]
    alarms = [{"time_s": event["time_s"], **event["values"]} for event in flight.alarms]
    if ending.outcome != "completed":
        failures += map(alarm_text, alarms)
    counts = ("late_packets", "lost_packets", "repeated_packets", "dropped_messages")
    if truth and (nearest := truth.get("min_outside_range_m") or truth["min_range_m"]) < keep_out_radius_m:
        failures.append(f"the chaser came within {nearest:.2f} m, inside the {keep_out_radius_m:g} m keep-out radius")
    limits = (flight.file and flight.file.requirements.contact) or Contact()
    if contact := contact_of(truth, limits):
        failures += missed_limits(np.array([contact[key] for key in QUANTITIES]), limits)
    miss = math.dist(truth["position_m"], end_m) if truth and end_m and ending.outcome == "completed" else None
    if miss and limit_m and miss > 2.0 * limit_m:  # 6 sigma, which chance does not explain
        failures.append(f"the chaser ends {miss:.2f} m from the plan's end, over twice the {limit_m:g} m required")
    if ending.outcome == "completed":
        failures += [*(() if contact else _unfinished(flight, truth)), *_poor_lighting(flight, truth)]
    return {
        "outcome": ending.outcome,
        "failures": failures,
        "time_s": truth.get("time_s"),
        "final_position_m": truth.get("position_m"),
        "final_velocity_m_s": truth.get("velocity_m_s"),
        "final_target_position_m": truth.get("target_position_m"),
        "final_miss_m": miss,
        "min_range_m": truth.get("min_range_m"),
        "dv_total_m_s": truth.get("delta_v_total_m_s"),
        "propellant_kg": truth.get("propellant_kg") if flight.file and flight.file.has_nozzles else None,
        "contact": contact,
        "closed_nozzles": (flight.health or {}).get("closed_nozzles", []),
        "navigation_within_3sigma": flight.share_inside_3sigma,
        "cycles": ending.cycles,
        "cycles_per_s": ending.cycles / ending.flying_time_s if ending.flying_time_s else 0.0,
        "missed_deadlines": ending.missed_deadlines,
        "alarms": alarms,
        **{key: (flight.health or {}).get(key, 0) for key in counts},
        "log": str(flight.log.resolve()) if flight.log else None,
    }
