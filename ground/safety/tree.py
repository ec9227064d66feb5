"""The safety tree: the plan is its trunk, and each missed burn starts a branch. Stastny (2022), section 8.1.2."""

import math

import numpy as np

from fsw.astro.kernel import Vector, kernel
from fsw.parameters import ForceModel
from ground.safety.drift import DriftStart, DriftStarts, Nearest, search_drift
from sim.parameters import TruthParameters


@kernel
def search_drifts(
    starts: DriftStarts,
    durations: Vector,
    world: TruthParameters,
    forces: ForceModel,
    sigmas: float,
    nearest: Nearest,
) -> None:
    for i in range(len(starts)):
        search_drift(starts[i], durations[i], world, forces, sigmas, nearest)


class SafetyTree:
    """Takes the drifts in batches, in order of time, so that memory does not grow with the plan."""

    def __init__(self, world: TruthParameters, forces: ForceModel, sigmas: float, horizon_s: float) -> None:
        self.nearest = Nearest.new(distance=math.inf)
        self.branch_count = 0
        self._settings = (world, forces, sigmas, self.nearest)
        self._horizon_s = horizon_s
        self._open_stretch = DriftStart.array(0)

    def add(self, starts: DriftStarts) -> None:
        missed = starts["missed_burn"]
        trunk = np.concatenate([self._open_stretch, starts[~missed]], dtype=starts.dtype)
        search_drifts(trunk, np.diff(trunk["time"], append=trunk["time"][-1:]), *self._settings)
        self._open_stretch = trunk[-1:]
        if self._horizon_s > 0.0:
            branches = starts[missed]
            search_drifts(branches, np.full(len(branches), self._horizon_s), *self._settings)
            self.branch_count += len(branches)
