"""The dispersion of the true attitude under its control loop: a turn from the nominal in body axes, and its rate.

It follows the other states and acts on none. The loop's partials are differences of the flight software's own.
The torquers' scale error and misalignment act only while the chaser slews, so they get states at the first slew.
"""

from fsw.astro.bodies import mu_of
from fsw.astro.matrices import add_block, add_diagonal, fill, unit_motion
from fsw.astro.rotations import attitude_of, body_axes, compose, quaternion, store_quaternion, turn, turn_between
from fsw.astro.vectors import (
    IDENTITY,
    X_AXIS,
    Vec3,
    cross,
    cross_matrix,
    motion,
    norm,
    store,
    store_motion,
    times,
    vec,
)
from fsw.control.attitude_pd import control_spin_up, control_torque
from fsw.control.jets import jets_aim
from fsw.cycle import FlightState
from fsw.guidance.pointing import AT_PORT, AT_TARGET, MATCH_TARGET
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.layout import ATTITUDE
from fsw.navigation.state import Estimate, dcm_body_from_ric
from fsw.parameters import FlightParameters
from ground.lincov.engine import ERROR, MAX_SIZE, Augmented, add_by_estimate, add_by_rotation_estimate
from ground.lincov.error_model import ErrorModel
from ground.lincov.nozzles import torque_variance
from ground.lincov.port import NUDGES, ROTATION_NUMBERS, keep_rotation, nudge_rotation
from sim.parameters import TruthParameters

_STEPS = (1e-4, 1e-6, 1e-6)  # m, m/s and rad
_NOTICEABLE = 0.1


@kernel
def _spin_up(state: FlightState, parameters: FlightParameters) -> Vec3:
    wanted = jets_aim(state.jets, state.estimate, parameters, state.pointing)
    return control_spin_up(parameters, wanted, vec(state.estimate.rate_body))


@kernel
def note_pointing(model: ErrorModel, state: FlightState, parameters: FlightParameters, world: TruthParameters) -> None:
    """Note the attitude loop's partials, after the flight cycle. It perturbs the estimate, and restores it exactly."""
    estimate, pointing = state.estimate, state.pointing
    attitude, relative, rate = quaternion(estimate.attitude), motion(estimate.relative_ric), vec(estimate.rate_body)
    nominal, inertia = _spin_up(state, parameters), vec(world.chaser.inertia)
    fill(model.spin_up, 0.0)
    for column in range(0 if pointing == AT_TARGET else 6, 9):
        step = _STEPS[column // 3]
        if column < 6:
            store_motion(estimate.relative_ric, relative + unit_motion(column) * step)
        else:
            store_quaternion(estimate.attitude, compose(attitude, turn(IDENTITY[column - 6] * step)))
        change = (_spin_up(state, parameters) - nominal) / step
        model.spin_up[0, column], model.spin_up[1, column], model.spin_up[2, column] = change
        store_motion(estimate.relative_ric, relative)
    estimate.attitude[0] = attitude.scalar
    store(estimate.attitude[1:], attitude.vector)
    if estimate.blocks.spin and pointing in (AT_PORT, MATCH_TARGET):
        kept = scratch_vector(ROTATION_NUMBERS)
        keep_rotation(estimate, kept)
        for column in range(12 if estimate.blocks.inertia else 6):
            nudge_rotation(state, parameters, kept, column)
            change = (_spin_up(state, parameters) - nominal) / NUDGES[column]
            model.spin_up[0, 9 + column], model.spin_up[1, 9 + column], model.spin_up[2, 9 + column] = change
        nudge_rotation(state, parameters, kept, -1)
    model.rate_gain = 2.0 * parameters.control.damping_ratio * parameters.control.attitude_frequency
    store(model.torque, control_torque(parameters, jets_aim(state.jets, estimate, parameters, pointing), rate))
    store(model.nozzle_torque, torque_variance(world.nozzles, state.jets, parameters))
    gradient = (
        3.0
        * mu_of(parameters.forces.primary)
        / norm(vec(estimate.target_gcrf)) ** 3
        * world.environment.gravity_gradient
    )
    dcm = dcm_body_from_ric(estimate)
    store_quaternion(model.attitude, attitude_of(dcm))
    up = dcm @ X_AXIS
    for column in range(3):
        moved = cross(up, IDENTITY[column])
        torque = (cross(moved, times(inertia, up)) + cross(up, times(inertia, moved))) * gradient
        for k in range(3):
            model.gravity_gradient[k, column] = torque[k] / inertia[k]


@kernel
def _admit_torquer_errors(augmented: Augmented, model: ErrorModel, world: TruthParameters, spin_up: float) -> None:
    """Give them states once they could move the attitude noticeably. Until then they correlate with no state."""
    covariance, first, size = augmented.covariance, augmented.attitude, augmented.state_count
    scale, turned = world.torquers.scale_error, world.torquers.misalignment
    variance = covariance[first, first] + covariance[first + 1, first + 1] + covariance[first + 2, first + 2]
    if (max(scale, turned) * spin_up * 2.0 / model.rate_gain**2) ** 2 > _NOTICEABLE**2 * variance:
        model.torque_scale, augmented.state_count = size, size + 6
        for i in range(size, size + 6):
            for j in range(size + 6):
                covariance[i, j] = covariance[j, i] = 0.0
            covariance[i, i], augmented.mapping[i, i] = (scale if i < size + 3 else turned) ** 2, 1.0


@kernel
def coast_attitude(augmented: Augmented, model: ErrorModel, world: TruthParameters, estimate: Estimate) -> None:
    """Add a cycle's partials to the mapping, which must hold those of the gyro's errors that the filter lacks."""
    mapping, first, cycle = augmented.mapping, augmented.attitude, 1.0 / world.rate_hz
    torque, inertia = vec(model.torque), vec(world.chaser.inertia)
    if not model.torque_scale:
        _admit_torquer_errors(augmented, model, world, norm(torque) / min(inertia))
    spin_up, error = scratch_matrix(3, MAX_SIZE), ERROR + ATTITUDE
    for k in range(3):
        for axis in range(6):
            add_by_estimate(augmented, spin_up[k], axis, model.spin_up[k, axis])
        for axis in range(3):
            spin_up[k, first + axis] += model.spin_up[k, 6 + axis] + model.gravity_gradient[k, axis]
            spin_up[k, error + axis] -= model.spin_up[k, 6 + axis]
        for state in range(augmented.spin_count):
            add_by_rotation_estimate(augmented, spin_up[k], state, model.spin_up[k, 9 + state])
        spin_up[k, first + 3 + k] -= model.rate_gain
        for j in range(ATTITUDE + 3, augmented.state_count - ERROR):  # an error of the gyro also enters the rate loop
            drift = estimate.transition[ATTITUDE + k, j] if j < estimate.state_count else mapping[error + k, ERROR + j]
            spin_up[k, ERROR + j] += model.rate_gain * drift / cycle
        if model.torque_bias:
            spin_up[k, model.torque_bias + k] += 1.0 / inertia[k]
        if model.torque_scale:
            spin_up[k, model.torque_scale + k] += torque[k] / inertia[k]
            store(spin_up[k][model.torque_scale + 3 :], cross_matrix(-torque)[k] / inertia[k])
    add_diagonal(mapping, first, first, -1.0)
    add_block(mapping, first, first, body_axes(turn(vec(estimate.rate_body) * cycle)), 1.0)
    add_diagonal(mapping, first, first + 3, cycle)
    lag = 1.0 / (1.0 - 0.5 * model.rate_gain * cycle)  # the gyro gives the mean rate of the cycle before
    for k in range(3):
        for j in range(augmented.state_count):
            mapping[first + k, j] += spin_up[k, j] * lag * 0.5 * cycle**2
            mapping[first + 3 + k, j] += spin_up[k, j] * lag * cycle


@kernel
def _add_impulse(covariance: Matrix, first: int, cycle: float, variance: float) -> None:
    """Add a random angular impulse about one axis, spread evenly over the cycle."""
    for row, by_row in ((first, 0.5 * cycle), (first + 3, 1.0)):
        for column, by_column in ((first, 0.5 * cycle), (first + 3, 1.0)):
            covariance[row, column] += by_row * by_column * variance


@kernel
def add_attitude_noise(augmented: Augmented, model: ErrorModel, world: TruthParameters) -> None:
    """Add the noise of the torques, and that of the gyro, to which the control loop responds."""
    covariance, first, cycle = augmented.covariance, augmented.attitude, 1.0 / world.rate_hz
    torquers, lag = world.torquers, 1.0 / (1.0 - 0.5 * model.rate_gain * cycle)
    impulse = ((torquers.proportional_noise * norm(vec(model.torque))) ** 2 + torquers.noise**2) * cycle**2
    impulse += world.environment.torque_noise**2 * cycle
    for k in range(3):
        error = ERROR + ATTITUDE + k
        variance = (impulse + model.nozzle_torque[k]) / world.chaser.inertia[k] ** 2
        variance += model.rate_gain**2 * model.noise[error]
        _add_impulse(covariance, first + k, cycle, variance * lag**2)
        for row, share in ((first + k, 0.5 * cycle), (first + 3 + k, 1.0)):
            covariance[row, error] += share * model.rate_gain * lag * model.noise[error]
            covariance[error, row] = covariance[row, error]


@kernel
def set_turn_rates(rates: Vector, model: ErrorModel, estimate: Estimate, rate_hz: float) -> None:
    """How fast the nominal's attitude changes within the RIC frame, in which flights are compared."""
    store(rates, turn_between(quaternion(model.attitude), attitude_of(dcm_body_from_ric(estimate))) * rate_hz)
    store(rates[3:], vec(estimate.commanded_spin_up))
