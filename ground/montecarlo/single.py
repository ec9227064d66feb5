"""One flight in this process, cleared, flown and judged as `proxops run` does it in lockstep."""

import os
from dataclasses import dataclass, replace
from typing import Any

from ground.compute.compiling import CAMPAIGN, ensure_compiled, needed_by
from ground.errors import InputError
from ground.flights.jobs import job_for
from ground.montecarlo.recording import Recording, planned_bytes, record_flight
from ground.operations.consistency import share_inside
from ground.operations.summary import Flight, end_of, flight_summary
from ground.operations.zone_watch import zone_failures
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.telemetry.story import FlownTable, Story
from ground.verification.clearance import check_record, check_starts_a_flight, check_verified
from ground.verification.verdict import Verdict
from ground.verification.verify import check_flyable, verify
from telemetry_defs.ending import Ending
from telemetry_defs.failures import Refusal
from telemetry_defs.records import as_dict

_latest_verdict: dict[str, Verdict] = {}  # by all that went into it


@dataclass(frozen=True)
class Flown:
    summary: dict[str, Any]  # what `run --json` prints
    story: Story
    recording: Recording | None  # None if the plan was refused


def _check_memory(scenario: Scenario, plan: Plan) -> None:
    """The packets are held in memory, and their channels need as much again."""
    needed = 2 * planned_bytes(plan.rows, scenario.flight.rate_hz)
    if hasattr(os, "sysconf") and needed > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")) > 0:
        raise InputError(
            f"{plan.source}: its packets need {needed / 1e9:.1f} GB, and this machine has "
            f"{memory / 1e9:.1f} GB. Fly it with `proxops run`, and read the channels that you need with read_log"
        )


def _verdict_on(scenario: Scenario, plan: Plan) -> Verdict:
    """The latest is kept, since a script flies one plan on many seeds, and verifying it takes longer than a flight."""
    question = repr((scenario.file, as_dict(scenario.flight), as_dict(scenario.world), plan.source, plan.rows))
    if (verdict := _latest_verdict.get(question)) is None:
        check_flyable(scenario, plan)
        _check_memory(scenario, plan)
        ensure_compiled(needed_by(scenario.flight))
        verdict = verify(scenario, plan, recalls=True)
        _latest_verdict.clear()
        _latest_verdict[question] = verdict
    return verdict


def fly_single(scenario: Scenario, plan: Plan, seed: int, run: int) -> Flown:
    check_starts_a_flight(plan)
    try:
        warnings = check_record(scenario, plan)
        check_verified(verdict := _verdict_on(scenario, plan))
    except Refusal as refusal:
        return Flown(flight_summary(Flight(Ending("refused", str(refusal)))) | {"warnings": []}, Story(), None)
    ensure_compiled(CAMPAIGN)
    return _fly(scenario, verdict, seed, run, warnings)


def _fly(scenario: Scenario, verdict: Verdict, seed: int, run: int, warnings: list[str]) -> Flown:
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
        file=scenario.file,
        world=scenario.world,
    )
    end_m = end_of(verdict.analysis.last)
    summary = flight_summary(flight, end_m, requirements.final_dispersion_3sigma_m) | {"warnings": warnings}
    starts = [event.time_s for event in story.events if event.name == "step_started"]
    summary["failures"] += zone_failures([truth], starts, requirements, len(plan.steps))
    return Flown(summary, story, recording)
