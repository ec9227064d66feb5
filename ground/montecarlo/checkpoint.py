"""What an unfinished campaign has flown so far, kept so that the same command goes on from there."""

import contextlib
import os
import zipfile

import numpy as np

from fsw.kernels.kernel import cache_root
from ground.flights.flyer import Batch, Job
from ground.flights.tally import Tally
from telemetry_defs.records import digest


class Checkpoint:
    """Named for all that fixes the result. One that cannot be read or written costs time, nothing else."""

    def __init__(self, job: Job, runs: int) -> None:
        flights = [job.code, job.flight, job.world, job.faults, job.rows, job.tube, job.zones.tobytes().hex()]
        name = digest([*flights, str(job.seed), str(runs)])
        self.path = cache_root() / "campaigns" / f"{name[:32]}.npz"

    def load(self) -> Batch | None:
        try:
            with np.load(self.path) as saved:
                return Batch(Tally(saved["ends"], saved["moments"], saved["burns"]), saved["runs"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, flown: Batch) -> bool:
        draft = self.path.with_suffix(f".{os.getpid()}.npz")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(draft, runs=flown.runs, **vars(flown.tally))
            draft.replace(self.path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            return False
        return True

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
