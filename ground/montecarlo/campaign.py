"""Hands out a campaign's runs in batches, and adds them up in order.

The batches depend only on the plan. So the result is the same to the last bit on any number of workers, and
however often the campaign is interrupted.
"""

import math
import time
from collections.abc import Callable

from ground.compute.workers import Workers, in_order
from ground.flights.flyer import Batch, empty_batch, fly_batch
from ground.flights.jobs import job_for
from ground.flights.tally import RunResult
from ground.lincov.nominal import Analysis
from ground.montecarlo.checkpoint import Checkpoint
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan

_BATCH_CYCLES, _MOST_BATCH_RUNS = 200_000, 25
_SAVE_INTERVAL_S = 2.0


class Campaign:
    def __init__(self, scenario: Scenario, plan: Plan, analysis: Analysis, runs: int, seed: int) -> None:
        """Picks up from the checkpoint of the same campaign, if there is one."""
        self._job = job_for(scenario, plan, analysis, seed)
        cycles = sum(row["duration_s"] for row in plan.rows) * scenario.flight.rate_hz + 1
        self._batch_runs = min(math.ceil(_BATCH_CYCLES / cycles), _MOST_BATCH_RUNS)
        self._checkpoint = Checkpoint(self._job, runs)
        saved = self._checkpoint.load() or empty_batch(self._job, range(0))
        self._tally, self._results = saved.tally, RunResult.array(runs)
        self._results[: len(saved.runs)] = saved.runs
        self.runs = runs
        self.done = self.resumed = len(saved.runs)
        self.saved = self.resumed  # runs in the checkpoint
        self.cycles_per_s = 0.0

    @property
    def flown(self) -> Batch:
        return Batch(self._tally, self._results[: self.done])

    def fly(self, workers: Workers, should_stop: Callable[[], bool], progress: Callable[[float], None]) -> None:
        """Until every run is flown or `should_stop` says so. Whatever ends it early, what is flown is saved."""
        starts = range(self.done, self.runs, self._batch_runs)
        tasks = ((self._job, range(start, min(start + self._batch_runs, self.runs))) for start in starts)
        began = last_save = time.perf_counter()
        try:
            for (_, runs), flown in in_order(workers, fly_batch, tasks, should_stop):
                batch = flown or empty_batch(self._job, runs)
                self._tally.add(batch.tally)
                self._results[runs.start : runs.stop] = batch.runs
                self.done = runs.stop
                progress(self.done)
                if time.perf_counter() > last_save + _SAVE_INTERVAL_S:
                    self._save()
                    last_save = time.perf_counter()
        finally:
            self.cycles_per_s = int(self.flown.runs["cycles"][self.resumed :].sum()) / (time.perf_counter() - began)
            if self.done < self.runs:
                self._save()
            else:
                self._checkpoint.remove()

    def _save(self) -> None:
        if self.done > self.saved and self._checkpoint.save(self.flown):
            self.saved = self.done
