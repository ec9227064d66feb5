"""A free drift, sample by sample, for drawing. The verdict does not use it."""

import math
from typing import NamedTuple

import numpy as np

from fsw.astro.matrices import block
from fsw.astro.vectors import store
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from ground.safety.drift import LONGEST_STEP_S, DriftStart, Search, drift_on, start_drift
from ground.safety.ellipsoid import ellipsoid_distance
from telemetry_defs.records import Floats


class Trace(NamedTuple):
    times: Floats
    positions: Floats
    nearest: Floats  # the distance of the safety ellipsoid from the target's centre


@kernel
def trace_drift(start: DriftStart, interval: float, search: Search, out: Matrix) -> None:
    covariance, steps = scratch_matrix(7, 7), math.ceil(interval / LONGEST_STEP_S)
    pair = start_drift(start, covariance)
    for sample in range(len(out)):
        store(out[sample], pair.chaser.position)
        out[sample, 3] = ellipsoid_distance(pair.chaser.position, block(covariance, 0, 0), search.sigmas)
        for step in range(steps):
            pair = drift_on(search, pair, covariance, start.time + (sample + step / steps) * interval, interval / steps)


def traced(start: DriftStart, duration_s: float, search: Search, samples: int) -> Trace:
    out = np.zeros((samples, 4))
    trace_drift(start, duration_s / (samples - 1), search, out)
    return Trace(start.time + np.linspace(0.0, duration_s, samples), out[:, :3], out[:, 3])
