"""What the filter estimates.

The relative filter is Okasha's (2012, eq. 5.33). The inertial filter has the chaser's own position and velocity in the
first six states, and the target's too. Either has a block of states for each bias: see layout.py.
"""

from typing import Annotated, Any

import numpy as np

from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, relative_partials, ric_to_gcrf
from fsw.astro.matrices import copy_corner, gather_covariance
from fsw.astro.rotations import body_axes, compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import IDENTITY, ZERO, Mat3, Vec3, motion, product, store_motion, transpose, vec_at
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel, portable
from fsw.kernels.memory import member_reader, numbers_of, offsets, places
from fsw.kernels.scratch import scratch_matrix
from fsw.motion.models import choose_motion
from fsw.navigation.core import Square, Update
from fsw.navigation.layout import ATTITUDE, POSITION, SOURCE_SIZES, Layout, lay_out, wanted_blocks
from fsw.parameters import CONSIDERED, FilterTuning, FlightParameters, InitialState, MarkovModel, TargetRotation
from telemetry_defs.plugin_records import FILTER_MEMORY
from telemetry_defs.records import Array3, Array4, Array6, Array6x6, Derived, Floats, Record, at_path, offset_of
from telemetry_defs.suite import MEASUREMENTS, SOURCES


class Coast(Record):
    """One cycle of a linear model. It depends on the target's orbit alone, so a campaign's runs can share it."""

    is_shared: bool  # it may have been put here for the coming cycle, by a flight with the same parameters
    is_known: bool
    time: float  # at its start
    duration: float
    target_before: Array6
    target_after: Array6
    transition: Array6x6
    forced: Array6


class Estimate(Derived):
    """Besides these, it has the value of each bias, as in `gyro_bias`, and the latest update by each measurement."""

    time: float
    state_count: int
    blocks: Layout
    relative_ric: Array6  # the inertial filter derives it from the next two
    chaser_gcrf: Array6
    target_gcrf: Array6  # the relative filter only carries it along
    attitude: Array4

    # Carried along, not estimated.
    taken: int  # a bit for each measurement that the latest cycle had
    ignored: int  # the parts whose readings are taken as absent
    rate_body: Array3
    rate_doubt: float  # rad/s, built up since the gyro's last reading
    commanded_spin_up: Array3  # rad/s^2, body
    target_attitude: Array4
    target_rate_body: Array3
    target_spin_up: Array3  # rad/s^2, in its body axes
    target_inertia_errors: Array6
    knew_target: bool  # its rotation has been known well, since it was last lost
    lost_target: bool  # its attitude could be any, and its covariance has been put at that
    awaits_accelerometer: bool  # the last cycle's burn stands in the estimate as it was commanded
    commanded_burn_body: Array3
    thruster_variance: float
    lag_variance: float  # added to the position's in each of the next `lag_cycles`, for a burn that may be late
    lag_cycles: int
    tracked: int  # the cameras of the active step's pass, as a mask of parts
    pass_start: float
    pass_end: float
    memory: Annotated[Floats, np.dtype((np.float64, FILTER_MEMORY))]  # of a plug-in's filter
    failed_filter: int  # its code, once it has given a number that is not finite

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        biases = {source.field: Array3 for source in SOURCES}
        matrices = dict.fromkeys(("covariance", "transition", "work"), Square)
        return biases | matrices | dict.fromkeys(MEASURED, Update) | {"earth_moon": EarthMoon, "coast": Coast}


MEASURED = tuple(taken.name for taken in MEASUREMENTS)
MEASUREMENT_COUNT = len(MEASURED)
RENEWED = frozenset({"taken", "transition", "work", "coast", *MEASURED})  # by each cycle, before it reads them
_UPDATES, BIAS_PLACES = offsets(Estimate, MEASURED), places(Estimate, (source.field for source in SOURCES))
_MODELS = offsets(FilterTuning, (source.tuning for source in SOURCES))
BEFORE_COVARIANCE = offset_of(Estimate, "covariance") // 8
_update_at, _model_at = member_reader(Update), member_reader(MarkovModel)


@inlined
def taken_span(estimate: Estimate) -> int:
    """The measurements from this number on were all absent in the latest cycle."""
    span = 0
    while estimate.taken >> span:
        span += 1
    return span


@inlined
def update_of(estimate: Estimate, sensor: int) -> Update:
    return _update_at(estimate, _UPDATES[sensor])


@kernel
def bias_of(estimate: Estimate, source: int) -> Vec3:
    """A bias of fewer values uses the first. It stays zero unless it is estimated."""
    return vec_at(numbers_of(estimate), BIAS_PLACES[source])


@inlined
def model_of(tuning: FilterTuning, source: int) -> MarkovModel:
    return _model_at(tuning, _MODELS[source])


@portable
def forget_biases(estimate: Estimate) -> None:
    numbers = numbers_of(estimate)
    for place in BIAS_PLACES:
        numbers[place : place + 3] = 0.0


def start_spread(start: InitialState) -> Floats:
    """6 x 6: each column is one sigma of an initial error of the chaser, in the state that `start` gives them of."""
    return _spread(np.r_[start.position_sigma, start.velocity_sigma], start.mixing)


def _spread(sigmas: Floats, mixing: Floats) -> Floats:
    return sigmas[:, None] * mixing if mixing.any() else np.diag(sigmas)


def inertial_spread(start: InitialState) -> Floats:
    """12 x 12: each column is one sigma of an initial error, in the chaser's and the target's GCRF states."""
    target, partials = motion(start.target_gcrf), np.zeros((6, 12))
    relative_partials(target, motion(start.relative_ric), partials)
    of_target = np.kron(np.eye(2), np.transpose(dcm_ric_from_gcrf(target)))
    of_target = of_target @ _spread(
        np.r_[start.target_position_sigma, start.target_velocity_sigma], start.target_mixing
    )
    of_relative = start_spread(start)
    if start.own_axes:
        own_axes = dcm_ric_from_gcrf(ric_to_gcrf(target, motion(start.relative_ric)))
        of_chaser = np.hstack([np.kron(np.eye(2), np.transpose(own_axes)) @ of_relative, np.zeros((6, 6))])
    else:
        of_chaser = np.linalg.solve(partials[:, :6], np.hstack([of_relative, -partials[:, 6:] @ of_target]))
    return np.block([[of_chaser], [np.zeros((6, 6)), of_target]])


def rotation_spread(rotation: TargetRotation, rate_body: Floats) -> Floats:
    """Each column is one sigma of an initial error, in the target's attitude, its rate and its inertia."""
    spread = np.diag(np.r_[[rotation.attitude_sigma] * 3, rotation.rate_sigma, [rotation.inertia_sigma] * 6])
    spread[3:6, :3] = np.cross(np.eye(3), rate_body) * rotation.attitude_sigma * rotation.holds  # it turns with RIC
    return spread if rotation.inertia_sigma else spread[:6, :6]


def initialise(estimate: Estimate, parameters: FlightParameters) -> None:
    """Lay the states out, and start on the nominal."""
    choose_motion(estimate.blocks, parameters)
    estimate.state_count = lay_out(estimate.blocks, wanted := wanted_blocks(parameters.filter))
    estimate.blocks.correlated = CONSIDERED in wanted.values() and parameters.protection.allows_for_biases
    start_on_nominal(estimate, parameters)


def start_on_nominal(estimate: Estimate, parameters: FlightParameters) -> None:
    start, blocks = parameters.start, estimate.blocks
    estimate.earth_moon = parameters.forces.earth_moon
    estimate.relative_ric = start.relative_ric
    estimate.attitude = start.attitude
    estimate.target_gcrf = start.target_gcrf
    estimate.target_attitude = start.target_attitude
    estimate.target_rate_body = start.target_rate_body
    variances = np.zeros(estimate.state_count)
    if blocks.has_attitude:
        variances[ATTITUDE : ATTITUDE + 3] = start.attitude_sigma**2
    for source, first in zip(SOURCES, blocks.first.tolist(), strict=True):
        if first:
            variances[first : first + source.size] = at_path(parameters.filter, source.tuning).sigma ** 2
    estimate.covariance[: len(variances), : len(variances)] = np.diag(variances)
    estimate.covariance[:ATTITUDE, :ATTITUDE] = start_spread(start) @ start_spread(start).T
    if blocks.spin:
        spread = rotation_spread(parameters.filter.target_rotation, start.target_rate_body)
        states = slice(blocks.spin, blocks.spin + len(spread))
        estimate.covariance[states, states] = spread @ spread.T
    if blocks.inertial:
        store_motion(estimate.chaser_gcrf, ric_to_gcrf(motion(start.target_gcrf), motion(start.relative_ric)))
        both, spread = np.r_[POSITION : POSITION + 6, blocks.target : blocks.target + 6], inertial_spread(start)
        estimate.covariance[np.ix_(both, both)] = spread @ spread.T


@kernel
def copy_estimate(source: Estimate, out: Estimate) -> None:
    """All but what each cycle renews, and the unused part of the covariance."""
    numbers, copies = numbers_of(source), numbers_of(out)
    taken = out.taken  # it goes with the updates
    for i in range(BEFORE_COVARIANCE):
        copies[i] = numbers[i]
    out.taken = taken
    copy_corner(source.covariance, out.covariance, source.state_count)


@kernel
def derive_relative(estimate: Estimate) -> None:
    store_motion(estimate.relative_ric, gcrf_to_ric(motion(estimate.target_gcrf), motion(estimate.chaser_gcrf)))


@kernel
def relative_covariance(estimate: Estimate, out: Matrix) -> None:
    """The 6 x 6 covariance of the relative state, in RIC."""
    if estimate.blocks.inertial:
        partials = scratch_matrix(6, 12)
        relative_partials(motion(estimate.target_gcrf), motion(estimate.relative_ric), partials)
        gather_covariance(estimate.covariance, POSITION, estimate.blocks.target, partials, out)
    else:
        copy_corner(estimate.covariance, out, 6)


@kernel
def dcm_body_from_ric(estimate: Estimate) -> Mat3:
    if not estimate.blocks.has_attitude:
        return IDENTITY
    gcrf_from_ric = transpose(dcm_ric_from_gcrf(motion(estimate.target_gcrf)))
    return product(body_axes(quaternion(estimate.attitude)), gcrf_from_ric)


@kernel
def correct(estimate: Estimate, correction: Vector) -> None:
    """Fold an error state into the estimate; attitude by multiplication (eq. 5.37)."""
    blocks = estimate.blocks
    if blocks.inertial:
        store_motion(estimate.chaser_gcrf, motion(estimate.chaser_gcrf) + motion(correction))
        store_motion(estimate.target_gcrf, motion(estimate.target_gcrf) + motion(correction[blocks.target :]))
        derive_relative(estimate)
    else:
        store_motion(estimate.relative_ric, motion(estimate.relative_ric) + motion(correction))
    if blocks.has_attitude:
        turned = compose(quaternion(estimate.attitude), turn(vec_at(correction, ATTITUDE)))
        store_quaternion(estimate.attitude, turned)
    if blocks.spin:
        turned = compose(quaternion(estimate.target_attitude), turn(vec_at(correction, blocks.spin)))
        store_quaternion(estimate.target_attitude, turned)
        for k in range(3):
            estimate.target_rate_body[k] += correction[blocks.spin + 3 + k]
        for k in range(6 if blocks.inertia else 0):
            estimate.target_inertia_errors[k] += correction[blocks.inertia + k]
    for index in range(blocks.source_count):
        source = blocks.sources[index]
        if blocks.is_estimated[source]:
            for k in range(SOURCE_SIZES[source]):
                numbers_of(estimate)[BIAS_PLACES[source] + k] += correction[blocks.first[source] + k]


@kernel
def sensor_axes(estimate: Estimate, misalignment: Vec3) -> Mat3:
    """From RIC."""
    dcm = dcm_body_from_ric(estimate)
    return dcm if misalignment == ZERO else product(body_axes(turn(misalignment)), dcm)
