"""The passes of optical navigation: when the table lets each camera look."""

from fsw.kernels.kernel import kernel
from fsw.navigation.state import Estimate
from fsw.parameters import FilterTuning
from fsw.parts import bit_of
from telemetry_defs.dictionary import Step, code

SCHEDULED = ("camera_earth", "camera_moon", "camera")  # in the order of the values of `track`
EVERY_BODY = sum(map(bit_of, SCHEDULED))
TRACK_ALL = code("track", "all")
_TRACKED = (0, *map(bit_of, SCHEDULED), EVERY_BODY)  # by each value of `track`
_ROUNDING_S = 1e-4


@kernel
def schedule_pass(estimate: Estimate, step: Step, step_end: float) -> None:
    estimate.tracked, estimate.pass_end = _TRACKED[step.track], step_end - step.quiet_s
    estimate.pass_start = estimate.pass_end - step.pass_s


@kernel
def untracked(estimate: Estimate, tuning: FilterTuning, time: float) -> int:
    """The cameras whose readings the schedule leaves out now, as a mask of parts."""
    if not tuning.opnav.cameras:
        return 0
    return EVERY_BODY & ~(estimate.tracked if estimate.pass_start < time - _ROUNDING_S <= estimate.pass_end else 0)
