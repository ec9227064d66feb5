"""One flight in this process, cleared, flown and judged as `proxops run` does it in lockstep."""

import os
from dataclasses import dataclass, replace
from typing import Any

from ground.errors import InputError
from ground.montecarlo.campaign import job_for
from ground.montecarlo.recording import Recording, record_flight
from ground.montecarlo.tape import Cycle
from ground.operations.consistency import share_inside
from ground.operations.summary import Flight, flight_summary
from ground.operations.zone_watch import zone_failures
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.telemetry.story import FlownTable, Story
from ground.verification.clearance import check_verified
from ground.verification.verdict import Verdict
from telemetry_defs.ending import Ending
from telemetry_defs.records import as_dict
from telemetry_defs.sockets import Refusal


@dataclass(frozen=True)
class Flown:
    summary: dict[str, Any]  # what `run --json` prints
    story: Story
    recording: Recording | None  # None if the plan was refused


def check_memory(scenario: Scenario, plan: Plan) -> None:
    """The packets are held in memory, and their channels need as much again."""
    cycles = sum(row["duration_s"] for row in plan.rows) * scenario.flight.rate_hz
    needed = 2 * cycles * Cycle.layout().itemsize
    if hasattr(os, "sysconf") and needed > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")) > 0:
        raise InputError(
            f"{plan.source}: its {cycles:,.0f} cycles need {needed / 1e9:.1f} GB, and this machine has "
            f"{memory / 1e9:.1f} GB. Fly it with `proxops run`, and read the channels that you need with read_log"
        )


def refused(refusal: Refusal) -> Flown:
    return Flown(flight_summary(Flight(Ending("refused", str(refusal)))) | {"warnings": []}, Story(), None)


def fly_single(scenario: Scenario, verdict: Verdict, seed: int, run: int) -> Flown:
    """Refusal unless the verdict is a yes."""
    check_verified(verdict)
    plan, requirements = verdict.plan, scenario.file.requirements
    job = job_for(scenario, plan, verdict.analysis, seed)
    recording = record_flight(replace(job, zones=job.zones[:0]), run)  # the zones are checked below, as a log's are
    story, truth, navigation = Story(), recording.cycles["truth"], recording.cycles["navigation"]
    story.scenario, story.parameters = scenario.file, scenario.flight
    story.tables.append(FlownTable(0.0, plan.verification["table_hash"][:12], plan.rows, plan.verification))
    story.take(recording.entries)
    flight = Flight(
        recording.ending,
        as_dict(truth[-1]),
        share_inside(truth, navigation),
        keep_out_radius_m=requirements.keep_out_radius_m or 0.0,
        alarms=[*story.alarms.values()],
        tables_flown=1,
        health=story.health,
        last_navigation=as_dict(navigation[-1]),
    )
    end_m = verdict.analysis.last.truth[:3].tolist()
    summary = flight_summary(flight, end_m, requirements.final_dispersion_3sigma_m) | {"warnings": []}
    starts = [event.time_s for event in story.events if event.name == "step_started"]
    summary["failures"] += zone_failures([truth], starts, requirements, len(plan.steps))
    return Flown(summary, story, recording)
