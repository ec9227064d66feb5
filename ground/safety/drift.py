"""The nearest that the sigma ellipsoid comes to the target on a free drift. Stastny (2022), section 8.4."""

import math
from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.kernel import kernel, rows_of
from fsw.astro.matrices import add_random_walk, block, copy_corner, transform_covariance
from fsw.astro.scratch import scratch_matrix
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import motion, norm
from fsw.navigation.ltv import ltv_transition
from fsw.parameters import ForceModel
from ground.safety.ellipsoid import ellipsoid_distance
from sim.dynamics.translation import Pair, coast
from sim.parameters import TruthParameters
from telemetry_defs.records import Array6, Array6x6, Record

_LONGEST_STEP_S = 20.0
_TOLERANCE_M = 0.005  # by which the least distance between two samples may undercut both


class DriftStart(Record):
    time: float
    step: int
    missed_burn: bool  # if not, it is a stretch of the plan, and lasts until the next one starts
    target_gcrf: Array6
    relative_ric: Array6
    dispersion: Array6x6


DriftStarts = Annotated[NDArray[Any], rows_of(DriftStart)]


class Nearest(Record):
    distance: float  # NaN, for good, once a drift could not be computed
    time: float
    step: int
    missed_burn: bool
    drift_start: float


@kernel
def search_drift(
    start: DriftStart,
    duration: float,
    world: TruthParameters,
    forces: ForceModel,
    sigmas: float,
    nearest: Nearest,
) -> None:
    """Lower `nearest` if this drift comes nearer. Steps shorten as it closes, so no fast pass slips through."""
    covariance, transition, work = scratch_matrix(6, 6), scratch_matrix(6, 6), scratch_matrix(6, 6)
    copy_corner(start.dispersion, covariance, 6)
    pair, elapsed = Pair(motion(start.target_gcrf), motion(start.relative_ric)), 0.0
    while not math.isnan(nearest.distance):
        position, velocity = pair.chaser
        spread = sigmas * math.sqrt(abs(covariance[0, 0] + covariance[1, 1] + covariance[2, 2]))
        distance = norm(position) - spread  # a lower bound, which dismisses most samples
        if not distance >= nearest.distance:
            distance = ellipsoid_distance(position, block(covariance, 0, 0), sigmas)
        if not distance >= nearest.distance:
            nearest.distance, nearest.time = distance, start.time + elapsed
            nearest.step, nearest.missed_burn, nearest.drift_start = start.step, start.missed_burn, start.time
        if elapsed >= duration or not nearest.distance > 0.0:
            return

        speed = norm(velocity) + sigmas * math.sqrt(abs(covariance[3, 3] + covariance[4, 4] + covariance[5, 5]))
        speed += norm(natural_acceleration(pair.target, pair.chaser)) * _LONGEST_STEP_S
        room = max(distance - nearest.distance, math.sqrt(8.0 * _TOLERANCE_M * distance), _TOLERANCE_M)
        step = min(room / (speed + 1e-12), _LONGEST_STEP_S, duration - elapsed)
        if not step > 0.0:
            nearest.distance = math.nan
            return
        ltv_transition(forces, pair.target, step, transition)
        transform_covariance(covariance, transition, work, 6)
        add_random_walk(covariance, 0, 0, world.environment.accel_noise**2, step)
        pair = coast(world, pair, step)
        elapsed = duration if step == duration - elapsed else elapsed + step
