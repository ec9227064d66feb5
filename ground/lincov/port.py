"""The target's rotation in LinCov, and dispersions as they are seen from its port.

A chaser that follows a tumbling port ends anywhere in RIC. So in a step of the port's frame, each flight is turned
until its target lies as the nominal's does. On the way round into that frame, only its range is compared.
"""

import math

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import add_block, add_diagonal, fill, set_column
from fsw.astro.port_frame import PortFrame, frame_of, store_frame
from fsw.astro.rotations import body_axes, compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import IDENTITY, ZERO, Motion, cross, dot, motion, norm, product, store, transpose, unit, vec
from fsw.cycle import FlightState, locate_port
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.memory import numbers_of, places
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.state import Estimate, dcm_body_from_ric
from fsw.navigation.target_rotation import LOST_VARIANCE, lost_rate_variance, target_spin_up
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import GOING_ROUND, IN_PORT, IN_RIC
from ground.lincov.engine import CLOCK, MAX_SIZE, Augmented, add_by_truth, add_shared_walk, relative_dispersion
from telemetry_defs.records import Floats
from telemetry_defs.vehicle_records import Ports

ROTATION_NUMBERS = 16  # of the estimate: the target's attitude, rate, angular acceleration and inertia
NUDGES = np.repeat([1e-6, 1e-7, 1e-4, 1e-4], 3)
(_FIRST,) = places(Estimate, ["target_attitude"]).tolist()


@kernel
def keep_rotation(estimate: Estimate, kept: Vector) -> None:
    for i in range(ROTATION_NUMBERS):
        kept[i] = numbers_of(estimate)[_FIRST + i]


@kernel
def nudge_rotation(state: FlightState, parameters: FlightParameters, kept: Vector, column: int) -> None:
    """Set the estimate to what was kept, with one state nudged; with none, if `column` is negative."""
    estimate = state.estimate
    for i in range(ROTATION_NUMBERS):
        numbers_of(estimate)[_FIRST + i] = kept[i]
    is_free = column >= 0 and not parameters.filter.target_rotation.holds
    before = target_spin_up(estimate, parameters) if is_free else ZERO
    if 0 <= column < 3:
        turned = compose(quaternion(estimate.target_attitude), turn(IDENTITY[column] * NUDGES[column]))
        store_quaternion(estimate.target_attitude, turned)
    elif column >= 6:
        estimate.target_inertia_errors[column - 6] += NUDGES[column]
    elif column >= 3:
        estimate.target_rate_body[column - 3] += NUDGES[column]
    if is_free:
        store(estimate.target_spin_up, vec(estimate.target_spin_up) + target_spin_up(estimate, parameters) - before)
    if parameters.ports.on:
        locate_port(state, parameters)


@kernel
def add_rotation_noise(
    augmented: Augmented, estimate: Estimate, parameters: FlightParameters, density: float, duration: float
) -> None:
    """Where the filter has given the attitude up for lost, the errors are as it takes them to be."""
    add_shared_walk(augmented, augmented.spin, augmented.spin_error, density, duration)
    if estimate.lost_target:
        covariance, first = augmented.covariance, augmented.spin_error
        for i in range(first, first + 6):
            for j in range(augmented.state_count):
                covariance[i, j] = covariance[j, i] = 0.0
        add_diagonal(covariance, first, first, LOST_VARIANCE)
        add_diagonal(covariance, first + 3, first + 3, lost_rate_variance(estimate, parameters.filter.target_rotation))


@kernel
def target_turn_sigma(augmented: Augmented) -> float:
    """The sigma [rad] of the target's true attitude, about the axis where it is largest."""
    variance = 0.0
    for k in range(augmented.spin, augmented.spin + 3):
        variance = max(variance, augmented.covariance[k, k])
    return math.sqrt(variance)


@kernel
def look_from(
    augmented: Augmented, state: FlightState, parameters: FlightParameters, manner: int, relative: Motion
) -> None:
    """Choose the frame in which dispersions are given from now on."""
    if not parameters.ports.on:
        return
    view, estimate, frame = augmented.seen, state.estimate, frame_of(state.sequence.port)
    position, velocity = relative
    store_frame(view.port, frame)
    origin = position - transpose(frame.axes) @ vec(state.mating)
    store_frame(view.zone_port, PortFrame(frame.axes, origin, frame.rate, frame.spin_up))
    view.manner, view.blur = manner, 0.0 if manner == IN_PORT else target_turn_sigma(augmented)
    ric_from_target = product(
        dcm_ric_from_gcrf(motion(estimate.target_gcrf)), transpose(body_axes(quaternion(estimate.target_attitude)))
    )
    fill(view.body_from_target, 0.0)
    add_block(view.body_from_target, 0, 0, product(dcm_body_from_ric(estimate), ric_from_target), 1.0)
    fill(view.partials, 0.0)
    out, whole_rate = unit(position), ric_from_target @ vec(estimate.target_rate_body)
    across, own = (velocity - out * dot(out, velocity)) / norm(position), velocity - cross(frame.rate, position)
    for k in range(3):
        if manner == GOING_ROUND:
            set_column(view.partials, k, Motion(out * out[k], out * across[k]))
            set_column(view.partials, 3 + k, Motion(ZERO, out * out[k]))
        else:
            axis = ric_from_target @ IDENTITY[k]
            moved, quickened = cross(position, axis), cross(axis, whole_rate)
            turned = cross(position, quickened) + cross(own, axis) + cross(frame.rate, moved)
            view.partials[k, k] = view.partials[3 + k, 3 + k] = 1.0
            set_column(view.partials, 6 + k, Motion(moved, turned))
            set_column(view.partials, 9 + k, Motion(ZERO, moved))


@kernel
def _view_rows(augmented: Augmented, rows: Matrix) -> None:
    """Add the partials of the six states as they are seen."""
    for i in range(6):
        for k in range(6):
            add_by_truth(augmented, rows[i], k, augmented.seen.partials[i, k])
            rows[i, augmented.spin + k] += augmented.seen.partials[i, 6 + k]


@kernel
def _covariance_of(augmented: Augmented, rows: Matrix, count: int, out: Matrix) -> None:
    half, size = scratch_matrix(6, MAX_SIZE), augmented.state_count
    for i in range(count):
        for k in range(size):
            for j in range(size if rows[i, k] else 0):
                half[i, j] += rows[i, k] * augmented.covariance[k, j]
        for other in range(i + 1):
            total = 0.0
            for j in range(size):
                total += half[i, j] * rows[other, j]
            out[i, other] = out[other, i] = total


@kernel
def viewed_dispersion(augmented: Augmented, out: Matrix) -> None:
    if augmented.seen.manner == IN_RIC:
        relative_dispersion(augmented, out)
    else:
        rows = scratch_matrix(6, MAX_SIZE)
        _view_rows(augmented, rows)
        _covariance_of(augmented, rows, 6, out)


@kernel
def viewed_attitude(augmented: Augmented, out: Matrix) -> None:
    """The dispersion of the chaser's attitude, in body axes."""
    rows = scratch_matrix(3, MAX_SIZE)
    add_diagonal(rows, 0, augmented.attitude, 1.0)
    for i in range(3 if augmented.seen.manner == IN_PORT else 0):
        store(rows[i][augmented.spin :], -vec(augmented.seen.body_from_target[i]))
    _covariance_of(augmented, rows, 3, out)


@kernel
def add_by_distance(augmented: Augmented, row: Vector) -> None:
    """Partials of the true distance from the port's plane. The view must be that of the port."""
    rows, axis = scratch_matrix(6, MAX_SIZE), vec(augmented.seen.port)
    _view_rows(augmented, rows)
    for j in range(augmented.state_count):
        row[j] += axis.x * rows[0, j] + axis.y * rows[1, j] + axis.z * rows[2, j]


def turn_sigma_at_a_time(augmented: Augmented) -> float:
    """As `target_turn_sigma`, without what the flights' spread in time adds."""
    covariance, turns = augmented.covariance, slice(augmented.spin, augmented.spin + 3 * bool(augmented.spin))
    variances = covariance.diagonal()[turns] - covariance[turns, CLOCK] ** 2 / (covariance[CLOCK, CLOCK] + 1e-300)
    return math.sqrt(variances.max(initial=0.0))


def contact_covariance(augmented: Augmented, estimate: Estimate, ports: Ports) -> Floats:
    """Of the ports' relative position, velocity, attitude and rate at contact. The view must be that of the port."""
    size, view = int(augmented.state_count), augmented.seen
    states, axes = np.eye(size), view.port[:9].reshape(3, 3)
    own, others = states[augmented.attitude :][:6], states[augmented.spin :][:6]
    relative = augmented.relative @ np.vstack([states[:6], states[augmented.target :][:6]])
    seen = view.partials @ np.vstack([relative, others])
    port_from_body = np.array(body_axes(quaternion(ports.chaser.frame)))
    turned, rate = (port_from_body @ (own[k : k + 3] - view.body_from_target @ others[k : k + 3]) for k in (0, 3))
    rate = rate + np.cross(turned.T, port_from_body @ estimate.rate_body).T
    arm = port_from_body @ ports.chaser.position
    rows = np.vstack(
        [axes @ seen[:3] + np.cross(turned.T, arm).T, axes @ seen[3:] + np.cross(rate.T, arm).T, turned, rate]
    )
    return np.asarray(rows @ augmented.covariance[:size, :size] @ rows.T)
