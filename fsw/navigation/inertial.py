"""The process model of the filter on both vehicles' inertial states. Sievers, Zanetti and Woffinden, section II."""

import math

from fsw.astro.cislunar_frames import gcrf_transition
from fsw.astro.earth import J2, MU, RADIUS
from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import add_block, add_random_walk, block, get_column, set_column, set_identity
from fsw.astro.vectors import Z_AXIS, Motion, Vec3, dot, motion, norm, product, store_motion
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.attitude_motion import add_markov_noise, decay_state, markov_decay
from fsw.navigation.core import Update
from fsw.navigation.estimate import (
    ACCELEROMETER_BIAS,
    GPS_BIASES,
    LIDAR_BIAS,
    OPNAV_POINTING,
    POSITION,
    RADIUS_BIASES,
    TARGET_POSITION,
    Estimate,
    derive_relative,
    is_cislunar,
)
from fsw.navigation.target_orbit import LONGEST_STEP_S, propagate_orbit
from fsw.parameters import FilterTuning, FlightParameters, ForceModel, MarkovModel


@kernel
def _tide(forces: ForceModel, position: Vec3, offset: Vec3) -> Vec3:
    """The change of gravity over `offset`, to first order, with J2."""
    radius = norm(position)
    up = position / radius
    height = dot(up, offset)
    level, s = offset - up * height, up.z
    tide = up * (2.0 * height) - level
    if forces.zonal_degree >= 2:
        oblateness = (
            (up * (4.0 * height) - level) * (1.0 - 5.0 * s * s)
            + Z_AXIS * (8.0 * s * height - 2.0 * level.z)
            + up * (10.0 * s * level.z)
        )
        tide += oblateness * (1.5 * J2 * (RADIUS / radius) ** 2)
    return tide * (MU / radius**3)


@kernel
def orbit_transition(forces: ForceModel, ballistic: float, state: Motion, duration: float, out: Matrix) -> Motion:
    """Propagate one vehicle, and fill its 6 x 6 transition matrix by the Runge-Kutta-Nystrom rule."""
    set_identity(out)
    steps = math.ceil(duration / LONGEST_STEP_S)
    for _ in range(steps):
        h = duration / steps
        end = propagate_orbit(forces, ballistic, state, h)
        middle = (state.position + end.position) * 0.5 + (state.velocity - end.velocity) * (h / 8.0)
        for column in range(6):
            p, v = get_column(out, column)
            a = _tide(forces, state.position, p)
            b = _tide(forces, middle, p + v * (0.5 * h) + a * (h * h / 8.0))
            c = _tide(forces, end.position, p + v * h + b * (0.5 * h * h))
            set_column(
                out, column, Motion(p + v * h + (a + b * 2.0) * (h * h / 6.0), v + (a + b * 4.0 + c) * (h / 6.0))
            )
        state = end
    return state


@kernel
def _length_bias(tuning: FilterTuning, index: int) -> MarkovModel:
    return (tuning.opnav.earth_radius_bias, tuning.opnav.moon_radius_bias, tuning.ranging.range_bias)[index]


@kernel
def propagate_vehicles(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    """Adds to a zeroed transition matrix."""
    forces, tuning, coast = parameters.forces, parameters.filter, scratch_matrix(6, 6)
    for first in (POSITION, TARGET_POSITION):
        state = estimate.chaser_gcrf if first == POSITION else estimate.target_gcrf
        ballistic = forces.chaser_ballistic if first == POSITION else forces.target_ballistic
        if is_cislunar(estimate):
            end = gcrf_transition(forces.earth_moon, estimate.time - duration, motion(state), duration, coast)
        else:
            end = orbit_transition(forces, ballistic, motion(state), duration, coast)
        store_motion(state, end)
        for i in range(6):
            for j in range(6):
                estimate.transition[first + i, first + j] = coast[i, j]
    derive_relative(estimate)
    decay_state(estimate, estimate.accelerometer_bias, ACCELEROMETER_BIAS, tuning.accelerometer_bias, duration)
    for i in range(3):
        estimate.transition[LIDAR_BIAS + i, LIDAR_BIAS + i] = markov_decay(
            tuning.lidar_angle_bias if i else tuning.lidar_range_bias, duration
        )
    for i in range(12):
        gps = tuning.gps if i < 6 else tuning.target_gps
        model = gps.position_bias if i % 6 < 3 else gps.velocity_bias
        estimate.transition[GPS_BIASES + i, GPS_BIASES + i] = markov_decay(model, duration)
    if is_cislunar(estimate):
        decay_state(estimate, estimate.opnav_pointing, OPNAV_POINTING, tuning.opnav.pointing, duration)
        for i in range(3):
            decay = markov_decay(_length_bias(tuning, i), duration)
            estimate.length_biases[i] *= decay
            estimate.transition[RADIUS_BIASES + i, RADIUS_BIASES + i] = decay


@kernel
def add_vehicle_noise(covariance: Matrix, tuning: FilterTuning, duration: float) -> None:
    """The vehicles share the random acceleration of their relative motion."""
    for first in (POSITION, TARGET_POSITION):
        add_random_walk(covariance, first, first, 0.5 * tuning.accel_noise**2, duration)
    add_markov_noise(covariance, ACCELEROMETER_BIAS, 3, tuning.accelerometer_bias, duration)
    add_markov_noise(covariance, LIDAR_BIAS, 1, tuning.lidar_range_bias, duration)
    add_markov_noise(covariance, LIDAR_BIAS + 1, 2, tuning.lidar_angle_bias, duration)
    for receiver, gps in enumerate((tuning.gps, tuning.target_gps)):
        add_markov_noise(covariance, GPS_BIASES + 6 * receiver, 3, gps.position_bias, duration)
        add_markov_noise(covariance, GPS_BIASES + 6 * receiver + 3, 3, gps.velocity_bias, duration)
    if tuning.opnav.cameras or tuning.ranging.range_noise:
        add_markov_noise(covariance, OPNAV_POINTING, 3, tuning.opnav.pointing, duration)
        for i in range(3):
            add_markov_noise(covariance, RADIUS_BIASES + i, 1, _length_bias(tuning, i), duration)


@kernel
def sight_to_inertial(estimate: Estimate, update: Update) -> None:
    """Turn a line of sight's partials by the relative position into partials by each vehicle's position."""
    by_relative = block(update.jacobian, 0, POSITION)
    by_chaser = product(by_relative, dcm_ric_from_gcrf(motion(estimate.target_gcrf)))
    add_block(update.jacobian, 0, POSITION, by_relative, -1.0)
    add_block(update.jacobian, 0, POSITION, by_chaser, 1.0)
    add_block(update.jacobian, 0, TARGET_POSITION, by_chaser, -1.0)
