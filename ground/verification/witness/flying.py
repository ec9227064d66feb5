"""The flights that check a verdict: the real flight code on fixed draws, with the monitors watching.

Each flight may have a twin, which flies the same draws scaled down until the flight is linear in them. Scaled up again,
the twin is LinCov's prediction of that flight. So the two differ by what LinCov leaves out, with little sampling error.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from fsw.parameters import FlightParameters
from fsw.protection.state import OFF, REPORT
from fsw.protection.tube import CLOSING, RADIUS
from fsw.sequencer.gates import NO_GO
from ground.compute.workers import Workers, in_order
from ground.flights.flyer import Job
from ground.flights.jobs import job_for
from ground.flights.samples import Samples, fly_samples
from ground.flights.waits import wait_limits
from ground.lincov.nominal import Analysis, drop_min_impulse
from ground.safety.zones import KEEP_OUT
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.sources import error_sources, scaled_world
from ground.verification.progress import Progress
from ground.verification.validity import three_sigma
from telemetry_defs.records import as_dict

SEED = 1_000_003  # far from those that users choose, so that their campaigns are a second opinion

_SMALLEST_SCALE, _LARGEST_SCALE = 1.0 / 30.0, 0.25
_BATCH_WORK, _MOST_BATCH_RUNS = 50_000, 16
_OPEN = 1e17


def _watched(job: Job, scenario: Scenario, tube: list[list[float]]) -> Job:
    """The monitors only report, so every flight ends and counts. The tube is open: its width may yet change."""
    protection = as_dict(scenario.flight.protection)
    protection["responses"] = [OFF if response == OFF else REPORT for response in protection["responses"]]
    rows = [[_OPEN if column in (RADIUS, CLOSING) else x for column, x in enumerate(row)] for row in tube]
    world = job.world | {"nozzles": job.world["nozzles"] | {"propellant": 0.0}}  # to learn how much they need
    return replace(job, flight=job.flight | {"protection": protection}, world=world, tube=rows)


def _made_small(job: Job, scenario: Scenario, scale: float) -> Job:
    world = scaled_world(scenario.world, error_sources(scenario), scale)
    drop_min_impulse(flight := FlightParameters.new(**job.flight), world)
    return replace(job, flight=as_dict(flight), world=as_dict(world), zones=job.zones[:0])


def _twin_scale(analysis: Analysis, cycle_s: float) -> float:
    """A trigger waits for the next cycle, and in a twin that wait is scaled up too."""
    ends = analysis.steps["end"][analysis.steps["triggered"]]
    strides = [math.hypot(*end["truth"][3:]) * cycle_s / (three_sigma(end["dispersion"]) + 1e-12) for end in ends]
    return float(np.clip(10.0 * max(strides, default=0.0), _SMALLEST_SCALE, _LARGEST_SCALE))


class Witnesses:
    """They are flown in fixed batches and kept in order, so the number of workers changes no bit."""

    def __init__(
        self, scenario: Scenario, plan: Plan, analysis: Analysis, workers: Workers, progress: Progress
    ) -> None:
        job = replace(job_for(scenario, replace(plan, verification={}), analysis, SEED), faults=[])
        self.scale = _twin_scale(analysis, 1.0 / scenario.flight.rate_hz)
        self._jobs = _watched(job, scenario, analysis.tube), _made_small(job, scenario, self.scale)
        self._departure, self._workers, self._progress = scenario.departure, workers, progress
        self._parts: tuple[list[Samples], list[Samples]] = ([], [])
        lead_in = self._departure and self._departure.lead_in
        span_s = float(analysis.last.time - (lead_in.state.estimate.time if lead_in else 0.0))
        # What a flight costs, in cycles of the smallest filter. It stands in for a clock.
        self.work = (span_s * scenario.flight.rate_hz + 1.0) * max(len(analysis.covariance) / 16.0, 1.0)

    @property
    def count(self) -> int:
        """Of all the flights, twins too."""
        return sum(len(part) for parts in self._parts for part in parts)

    @property
    def flights(self) -> Samples:
        return self._parts[0][0]

    @property
    def twins(self) -> Samples:
        return self._parts[1][0]

    def fly_without_go(self, flights: int) -> list[Samples]:
        """For each hold that waits, flights in which it gets no go, and each hold before it gets one at its limit."""
        job, size = self._jobs[0], min(math.ceil(_BATCH_WORK / self.work), max(flights // 8, 1))
        job = replace(job, zones=job.zones.compress(job.zones["kind"] == KEEP_OUT))  # a retreat leaves the corridor
        batches, found = [range(start, min(start + size, flights)) for start in range(0, flights, size)], []
        for before in range(holds := len(wait_limits(job.rows))):
            self._progress("Flying the retreat after no go", before * flights, holds * flights)
            tasks = [(job, runs, self._departure, 1.0, [*[math.inf] * before, NO_GO]) for runs in batches]
            flown = in_order(self._workers, fly_samples, tasks, lambda: False)
            found.append(Samples.joined([cast(Samples, each) for _, each in flown]))
        return found

    def fly(self, flights: int, twins: int = 0, reason: str = "") -> None:
        """Until there are that many of each."""
        size, tasks = min(math.ceil(_BATCH_WORK / self.work), _MOST_BATCH_RUNS, max(flights // 8, 1)), []
        for job, parts, wanted, scale in zip(self._jobs, self._parts, (flights, twins), (1.0, self.scale), strict=True):
            starts = range(sum(map(len, parts)), wanted, size)
            tasks += [(job, range(start, min(start + size, wanted)), self._departure, scale) for start in starts]
        total = self.count + sum(len(task[1]) for task in tasks)
        self._progress(reason, self.count, total)
        for (job, *_), flown in in_order(self._workers, fly_samples, tasks, lambda: False):
            self._parts[job is self._jobs[1]].append(cast(Samples, flown))
            self._progress(reason, self.count, total)
        for parts in self._parts:
            parts[:] = [Samples.joined(parts)] if parts else []
