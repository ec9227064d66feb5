"""Fails each nozzle of a docking off, and then on, and prints how the flights end, as a Markdown table.

    python benchmarks/nozzle_faults.py [SCENARIO] [--runs 30] [--set KEY=VALUE]...

In a third of a nozzle's runs the fault starts at any time, in a third in the last 400 s, and else in the last 40.
"""

import argparse
import contextlib
from dataclasses import replace

import numpy as np

from fsw.protection.state import FAILED_NOZZLE
from ground.compute.compiling import CAMPAIGN, EVERYTHING, ensure_compiled
from ground.compute.workers import Cores, in_order
from ground.flights.flyer import Flyer, finish, fly_batch
from ground.flights.jobs import job_for
from ground.flights.tally import ABORTED, COLLISION
from ground.safety.zones import SPEED_LIMIT
from ground.scenario.contact import is_captured
from ground.scenario.load import load_scenario
from ground.verification.docking import limits_of
from ground.verification.verify import verify

LAST_S = (np.inf, 400.0, 40.0)
TITLES = (
    "fault",
    "starts",
    "runs",
    "found",
    "wrongly",
    "captured",
    "retreated",
    "touched outside limits",
    "collided",
    "in a zone",
)


def flown(job, kind, nozzle, run, start_s):
    fault = {"part": "thrusters", "kind": kind, "nozzle": nozzle, "start": start_s, "end": np.inf}
    flyer = Flyer(replace(job, faults=[fault]))
    flyer.start(run)
    return np.array(finish(flyer)), int(flyer.run.flight.jets.closed)


def row(scenario, kind, span_s, flights):
    runs, wrong = np.array([run for run, _ in flights]), sum(is_wrong for _, is_wrong in flights)
    captured = runs["touched"] & is_captured(runs["contact"], limits_of(scenario))
    aborted, radius = runs["outcome"] == ABORTED, scenario.file.sphere_radius_m
    intrudes = (runs["broken_zone"] > 0) | (runs["outside_range"] < radius) | (aborted & (runs["drift_range"] < radius))
    found = runs["alarms"] >> FAILED_NOZZLE & 1
    counts = (found, [wrong], captured, aborted, runs["touched"] & ~captured, runs["outcome"] == COLLISION, intrudes)
    when = "at any time" if span_s == np.inf else f"in the last {span_s:g} s"
    return f"| {kind.removeprefix('nozzle_')} | {when} | {len(runs)} | {' | '.join(str(np.sum(c)) for c in counts)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="iss-docking")
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--set", action="append", default=[])
    options = parser.parse_args()
    ensure_compiled(EVERYTHING + CAMPAIGN)
    scenario, random = load_scenario(options.scenario, options.set), np.random.default_rng(0)
    verdict = verify(scenario, recalls=True)
    assert verdict.verified, verdict.failures
    job = job_for(scenario, verdict.plan, verdict.analysis, 0)
    job = replace(job, zones=job.zones.compress(job.zones["kind"] != SPEED_LIMIT))  # no limit binds a stuck nozzle
    ends_s = fly_batch(job, range(options.runs)).runs["end_time"]
    print("|", " | ".join(TITLES), "|\n" + "|---" * len(TITLES) + "|")
    with contextlib.closing(Cores()) as workers:
        for kind in ("nozzle_off", "nozzle_stuck"):
            for first, span_s in enumerate(LAST_S):
                tasks = [
                    (job, kind, nozzle, run, ends_s[run] - random.uniform(0.0, min(span_s, ends_s[run])))
                    for nozzle in range(1, scenario.world.nozzles.count + 1)
                    for run in range(first, options.runs, len(LAST_S))
                ]
                results = in_order(workers, flown, tasks, lambda: False)
                flights = [(run, bool(closed & ~(1 << task[2] - 1))) for task, (run, closed) in results]
                print(row(scenario, kind, span_s, flights), flush=True)


if __name__ == "__main__":
    main()
