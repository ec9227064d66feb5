"""What a LinCov run writes down as it goes."""

from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.kernel import Matrix, kernel, rows_of
from fsw.astro.vectors import Motion, store_motion
from ground.lincov.engine import DISPERSION, ERROR, Augmented
from ground.safety.drift import DriftStart
from telemetry_defs.records import Array6, Array6x6, Record


class StepResult(Record):
    """At the step's end, before any burn there; only the filter's own covariance already allows for that burn."""

    start_time: float
    end_time: float
    time_sigma: float  # of end_time, from the start of the flight
    length_sigma: float  # of the step's own length
    triggered: bool
    trigger_sigma: float  # m, of the quantity watched
    least_margin: float  # while it had not fired, in those sigmas; at its start if it fired at once
    truth: Array6
    estimate: Array6
    dispersion: Array6x6
    navigation_error: Array6x6
    filter_covariance: Array6x6
    delta_v: float  # nominal
    delta_v_spread: float  # sum over the burns of the root of the trace
    miss: float  # m, the largest forced on a pulse by a singular transfer time
    miss_transfer_time: float


StepResults = Annotated[NDArray[Any], rows_of(StepResult)]


@kernel
def _copy_six(source: Matrix, first: int, out: Matrix) -> None:
    for i in range(6):
        for j in range(6):
            out[i, j] = source[first + i, first + j]


@kernel
def note_covariances(result: StepResult, augmented: Augmented, filter_covariance: Matrix) -> None:
    _copy_six(augmented.covariance, DISPERSION, result.dispersion)
    _copy_six(augmented.covariance, ERROR, result.navigation_error)
    _copy_six(filter_covariance, 0, result.filter_covariance)


@kernel
def note_drift(out: DriftStart, augmented: Augmented, time: float, step: int, target: Motion, relative: Motion) -> None:
    out.time, out.step = time, step
    store_motion(out.target_gcrf, target)
    store_motion(out.relative_ric, relative)
    _copy_six(augmented.covariance, DISPERSION, out.dispersion)
