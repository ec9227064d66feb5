"""What a LinCov run writes down as it goes. States and covariances are relative, in RIC."""

from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.port_frame import StoredFrame, frame_of, store_frame
from fsw.astro.rotations import attitude_of, store_quaternion
from fsw.astro.vectors import Motion, store_motion
from fsw.kernels.kernel import kernel, rows_of
from fsw.navigation.state import Estimate, dcm_body_from_ric, relative_covariance
from fsw.sequencer.steps import IN_RIC
from ground.lincov.engine import Augmented, relative_dispersion, relative_error
from ground.lincov.port import target_turn_sigma, viewed_attitude, viewed_dispersion
from ground.safety.drift import DriftStart
from telemetry_defs.records import Array3x3, Array4, Array6, Array6x6, Record


class Moment(Record):
    reached: bool
    time: float
    step: int
    truth: Array6
    estimate: Array6
    dispersion: Array6x6
    navigation_error: Array6x6
    filter_covariance: Array6x6
    readings: int  # a mask of the filter's sensors that were used since the moment before
    attitude: Array4  # estimated, from RIC
    attitude_dispersion: Array3x3  # in body axes; zero if attitude is ideal
    manner: int  # the frame in which the dispersions are given: see port.py
    port: StoredFrame


class StepResult(Record):
    start_time: float
    end: Moment  # before any burn there; only the filter's own covariance already allows for that burn
    time_sigma: float  # of the end, from the start of the flight
    length_sigma: float  # of the step's own length
    triggered: bool
    trigger_sigma: float  # m, of the quantity watched
    trigger_bend: float  # 3 sigma of the speed at which flights cross the threshold, over that speed
    least_margin: float  # while it had not fired, in those sigmas; at its start if it fired at once
    sight_spread: float  # the most that the position's sigma has been, over the range, at a line-of-sight reading
    delta_v: float  # nominal
    delta_v_spread: float  # sum over the burns of the root of the trace
    miss: float  # m, the largest forced on a pulse by a singular transfer time
    miss_transfer_time: float
    saturated_time: float  # for which PD control asks for more than the thrust limit, at 3 sigma but not nominally
    burn_lag: float  # m, which LinCov omits: how far the 3 sigma part of the last pulse moves the chaser as it burns
    bend: float  # sum over a plug-in's burns of the linearisation error at one sigma, as a share
    bend_count: int
    short_time: float  # for which continuous control asks for more than the thrusters give, even on the nominal
    trigger_depth: float  # the most sigmas by which the nominal passes the threshold, were it to fly on to its limit


class BurnResult(Record):
    reached: bool
    spread: float
    time: float  # when it ends
    delta_v: float  # nominal


Moments = Annotated[NDArray[Any], rows_of(Moment)]
StepResults = Annotated[NDArray[Any], rows_of(StepResult)]
BurnResults = Annotated[NDArray[Any], rows_of(BurnResult)]


@kernel
def note_moment(
    out: Moment, augmented: Augmented, filtered: Estimate, step: int, truth: Motion, estimate: Motion
) -> None:
    out.reached, out.time, out.step = True, filtered.time, step
    store_motion(out.truth, truth)
    store_motion(out.estimate, estimate)
    out.manner = augmented.seen.manner
    store_frame(out.port, frame_of(augmented.seen.port))
    viewed_dispersion(augmented, out.dispersion)
    relative_error(augmented, out.navigation_error)
    relative_covariance(filtered, out.filter_covariance)
    store_quaternion(out.attitude, attitude_of(dcm_body_from_ric(filtered)))
    if augmented.attitude:
        viewed_attitude(augmented, out.attitude_dispersion)


@kernel
def note_drift(out: DriftStart, augmented: Augmented, time: float, step: int, target: Motion, relative: Motion) -> None:
    out.time, out.step, out.flying_step = time, step, step
    store_motion(out.target_gcrf, target)
    store_motion(out.relative_ric, relative)
    store_frame(out.port, frame_of(augmented.seen.zone_port))
    out.blur = augmented.seen.blur
    viewed_dispersion(augmented, out.dispersion)
    if augmented.seen.manner != IN_RIC:
        out.sway = target_turn_sigma(augmented)
        relative_dispersion(augmented, out.ric_dispersion)
