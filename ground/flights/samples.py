"""Flies runs and keeps each one's own figures, where a campaign keeps only their sums."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground.flights.departing import Departer
from ground.flights.flyer import Job, finish, flyer_for
from ground.flights.tally import BurnTallies, MomentTallies, RunResult
from ground.lincov.nominal import Departure
from telemetry_defs.records import Floats

POSITION, VELOCITY, ERROR, ATTITUDE, DELAY, NEES = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12), 12, 13


@dataclass(frozen=True)
class Samples:
    """A row for each flight. States are departures from the nominal, and NaN where the flight did not get."""

    runs: NDArray[Any]  # of RunResult
    ends: Floats  # at each step's end, in the columns named above
    moments: Floats
    peaks: Floats  # in each segment of the tube
    burns: BurnTallies  # summed over the flights

    def __len__(self) -> int:
        return len(self.runs)

    @classmethod
    def joined(cls, parts: "list[Samples]") -> "Samples":
        burns = parts[0].burns.copy()
        for part in parts[1:]:
            burns.view(np.float64)[:] += part.burns.view(np.float64)
        rows = (np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)[:-1])
        return cls(*rows, burns)  # type: ignore[call-arg]


def _taken_from(tallies: MomentTallies) -> Floats:
    """One flight's, which leaves them empty."""
    nees = np.where(tallies["nees_flights"] > 0.0, tallies["nees"], np.nan)
    parts = tallies["truth"]["first"], tallies["error"]["first"][:, :3], tallies["attitude"]["first"][:, :3]
    values = np.column_stack([*parts, tallies["time"], nees])
    values[tallies["flights"] != 1.0] = np.nan
    tallies.view(np.uint8)[:] = 0
    return values


def fly_samples(
    job: Job, runs: range, departure: Departure | None = None, scale: float = 1.0, waits: Sequence[float] = ()
) -> Samples:
    """`scale` is that of the job's errors, which the departure's must share. `waits` replace the first ones drawn."""
    flyer, results = flyer_for(job), RunResult.array(len(runs))
    departer = departure and departure.lead_in and Departer(job, departure.lead_in, departure.time_s, scale)
    ends, moments, peaks = [], [], []
    for index, number in enumerate(runs):
        departer.start(flyer, number) if departer else flyer.start(number)
        flyer.run.flight.gates.waits[: len(waits)] = waits
        flyer.run.peaks.is_on = bool(job.tube)
        results[index] = finish(flyer)
        ends.append(_taken_from(flyer.tally.ends))
        moments.append(_taken_from(flyer.tally.moments))
        peaks.append(flyer.run.peaks.rows[: len(job.tube)].copy())
    return Samples(results, np.array(ends), np.array(moments), np.array(peaks), flyer.tally.burns.copy())
