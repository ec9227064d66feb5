"""What a burn does to the estimate. Stastny (2022), eq. 4.43-4.44; Sievers, Zanetti and Woffinden, eq. 14-15.

The accelerometer is read only for a cycle with a burn: in a coast its bias is far larger than drag. It measures what
the engines' biases do, so with one those have no states, and noise covers them until the reading comes.
"""

import math
from typing import NamedTuple

from fsw.astro.frames import dcm_ric_from_gcrf, ric_to_gcrf
from fsw.astro.matrices import add_block, add_diagonal
from fsw.astro.rotations import body_axes, quaternion
from fsw.astro.vectors import (
    IDENTITY,
    ZERO,
    Mat3,
    Motion,
    Vec3,
    cross_matrix,
    diagonal,
    dot,
    motion,
    norm,
    product,
    store,
    store_motion,
    transpose,
    vec,
    vec_at,
)
from fsw.astro.wide import add_dependence
from fsw.kernels.kernel import Vector, kernel
from fsw.navigation.imu import ACCELEROMETER, compensated
from fsw.navigation.layout import ATTITUDE, VELOCITY
from fsw.navigation.state import (
    Estimate,
    bias_of,
    dcm_body_from_ric,
    derive_relative,
)
from fsw.navigation.target_orbit import drag_acceleration
from fsw.parameters import STEADY_ERROR_TIME_S, FlightParameters
from fsw.parts import ACCELEROMETER_BIT
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import ENGINES
from telemetry_defs.suite import source_number


class EngineSources(NamedTuple):
    bias: int
    scale: int
    misalignment: int


THRUSTERS, MAIN_ENGINE = (
    EngineSources(*(source_number(f"{engine}.{error}") for error in EngineSources._fields)) for engine in ENGINES
)


@kernel
def burn_error_by_attitude(estimate: Estimate, delta_v_ric: Vec3) -> Mat3:
    """Partials of the burn [RIC] by the error in the attitude [body] with which it is aimed."""
    return product(cross_matrix(-delta_v_ric), transpose(dcm_body_from_ric(estimate)))


@kernel
def _repeats(parameters: FlightParameters, continuous: bool) -> float:
    """Under continuous control the same error recurs in every cycle, and adds up faster than noise."""
    return STEADY_ERROR_TIME_S * parameters.rate_hz if continuous else 0.0


@kernel
def _thruster_share(parameters: FlightParameters, continuous: bool) -> float:
    tuning = parameters.filter
    return tuning.burn_proportional_noise**2 + tuning.burn_proportional_bias**2 * _repeats(parameters, continuous)


@kernel
def proportional_burn_variance(parameters: FlightParameters, continuous: bool) -> float:
    """The variance that the filter allows on each axis, over the square of the burn."""
    if parameters.filter.has_accelerometer:
        return parameters.filter.accelerometer_scale_error**2 * (1.0 + _repeats(parameters, continuous))
    return _thruster_share(parameters, continuous)


@kernel
def uses_main_engine(parameters: FlightParameters, size: float) -> bool:
    return bool(0.0 < parameters.filter.main_engine.least <= size)


@kernel
def filter_axes_from_body(estimate: Estimate) -> Mat3:
    """The axes of the filter's velocity are GCRF or RIC."""
    if estimate.blocks.inertial:
        return transpose(body_axes(quaternion(estimate.attitude)))
    return transpose(dcm_body_from_ric(estimate))


@kernel
def _add_velocity(estimate: Estimate, change: Vec3) -> None:
    """In the filter's axes."""
    state = estimate.chaser_gcrf if estimate.blocks.inertial else estimate.relative_ric
    store_motion(state, motion(state) + Motion(ZERO, change))
    if estimate.blocks.inertial:
        derive_relative(estimate)


@kernel
def _depend_on(estimate: Estimate, source: int, partials: Mat3) -> None:
    """Add to the velocity's error the partials times a bias, if that has states."""
    if estimate.blocks.first[source]:
        add_dependence(estimate.covariance, VELOCITY, partials, estimate.blocks.first[source], estimate.state_count)


@kernel
def _depend_on_accelerometer(estimate: Estimate, duration: float, burn_body: Vec3) -> None:
    """The error that integrating it adds. With both negated, that is taken back."""
    axes, sources = filter_axes_from_body(estimate), ACCELEROMETER
    by_bias, by_scale = product(axes, diagonal(Vec3(1.0, 1.0, 1.0) * -duration)), product(axes, diagonal(-burn_body))
    _depend_on(estimate, sources.bias, by_bias)
    _depend_on(estimate, sources.constant_bias, by_bias)
    _depend_on(estimate, sources.scale, by_scale)
    _depend_on(estimate, sources.markov_scale, by_scale)
    _depend_on(estimate, sources.misalignment, product(axes, cross_matrix(-burn_body)))


@kernel
def engine_for(parameters: FlightParameters, size: float) -> EngineSources:
    return MAIN_ENGINE if uses_main_engine(parameters, size) else THRUSTERS


@kernel
def engine_partials(engine: EngineSources, burn_body: Vec3) -> tuple[tuple[int, Mat3], ...]:
    """Of the burn that it gives, by each of its biases."""
    return (engine.bias, IDENTITY), (engine.scale, diagonal(burn_body)), (engine.misalignment, cross_matrix(-burn_body))


@kernel
def _depend_on_engine(estimate: Estimate, engine: EngineSources, burn_body: Vec3) -> None:
    """The error that its biases add, and as much of that as is estimated."""
    first = estimate.blocks.first
    if first[engine.bias] or first[engine.scale] or first[engine.misalignment]:
        axes, surplus = filter_axes_from_body(estimate), ZERO
        for source, partials in engine_partials(engine, burn_body):
            _depend_on(estimate, source, product(axes, partials))
            surplus += partials @ bias_of(estimate, source)
        _add_velocity(estimate, axes @ surplus)


@kernel
def add_engine_error(estimate: Estimate, parameters: FlightParameters, delta_v_ric: Vec3, errors: Vector) -> None:
    """Carry a vector of the states' errors through a burn."""
    engine, first, surplus = engine_for(parameters, norm(delta_v_ric)), estimate.blocks.first, ZERO
    if first[engine.bias] or first[engine.scale] or first[engine.misalignment]:
        for source, partials in engine_partials(engine, dcm_body_from_ric(estimate) @ delta_v_ric):
            surplus += partials @ vec_at(errors, first[source]) if first[source] else ZERO
        store(errors[VELOCITY:], vec_at(errors, VELOCITY) + filter_axes_from_body(estimate) @ surplus)


@kernel
def apply_burn(estimate: Estimate, parameters: FlightParameters, delta_v_ric: Vec3, continuous: bool) -> None:
    """Add a commanded burn to the estimate, and its errors to the covariance."""
    tuning, cycle = parameters.filter, 1.0 / parameters.rate_hz
    by_attitude, delta_v = burn_error_by_attitude(estimate, delta_v_ric), delta_v_ric
    burn_body = dcm_body_from_ric(estimate) @ delta_v_ric
    if estimate.blocks.inertial:
        gcrf_from_ric = transpose(dcm_ric_from_gcrf(motion(estimate.target_gcrf)))
        by_attitude, delta_v = product(gcrf_from_ric, by_attitude), gcrf_from_ric @ delta_v_ric
    _add_velocity(estimate, delta_v)
    if estimate.blocks.has_attitude:
        add_dependence(estimate.covariance, VELOCITY, by_attitude, ATTITUDE, estimate.state_count)
    if tuning.has_accelerometer:
        _depend_on_accelerometer(estimate, cycle, burn_body)
    else:
        _depend_on_engine(estimate, engine_for(parameters, norm(delta_v_ric)), burn_body)

    square = dot(delta_v_ric, delta_v_ric)
    variance = _thruster_share(parameters, continuous) * square
    variance += tuning.burn_noise**2 + tuning.burn_bias**2 * _repeats(parameters, continuous)
    if uses_main_engine(parameters, norm(delta_v_ric)):
        variance = tuning.main_engine.proportional_noise**2 * square + tuning.main_engine.noise**2
    if tuning.has_accelerometer:
        estimate.awaits_accelerometer, estimate.thruster_variance = True, variance
        store(estimate.commanded_burn_body, burn_body)
        variance += proportional_burn_variance(parameters, continuous) * square + tuning.accelerometer_noise**2 * cycle
    add_diagonal(estimate.covariance, VELOCITY, VELOCITY, variance)


@kernel
def apply_firing(
    estimate: Estimate, parameters: FlightParameters, delta_v_ric: Vec3, errors: Mat3, is_burn: bool
) -> None:
    """For nozzles, with the covariance of their errors in body axes.

    What they fire only to turn the chaser is too small for the accelerometer, which is read only for a burn.
    """
    axes = filter_axes_from_body(estimate)
    if is_burn:
        apply_burn(estimate, parameters, delta_v_ric, False)
    else:
        _add_velocity(estimate, axes @ (dcm_body_from_ric(estimate) @ delta_v_ric))
    if is_burn and parameters.filter.has_accelerometer:
        estimate.thruster_variance = errors.x.x + errors.y.y + errors.z.z
        add_diagonal(estimate.covariance, VELOCITY, VELOCITY, estimate.thruster_variance)
    else:
        add_block(estimate.covariance, VELOCITY, VELOCITY, product(product(axes, errors), transpose(axes)), 1.0)


@kernel
def add_repeated_error(estimate: Estimate, parameters: FlightParameters, size: float, earlier: float) -> None:
    """For a later cycle of a finite burn, which repeats the scale error of the `earlier` delta-v."""
    tuning = parameters.filter
    share = tuning.accelerometer_scale_error if tuning.has_accelerometer else tuning.burn_proportional_bias
    add_diagonal(estimate.covariance, VELOCITY, VELOCITY, 2.0 * share**2 * size * earlier)


@kernel
def allow_for_lag(estimate: Estimate, parameters: FlightParameters, size: float, lag: float, continuous: bool) -> None:
    """Until a burn that is `lag` cycles late happens, the estimated position runs ahead of the true one."""
    variance = (size / parameters.rate_hz) ** 2 * lag * (1.0 + lag * _repeats(parameters, continuous))
    estimate.lag_variance = max(variance, estimate.lag_variance if estimate.lag_cycles else 0.0)
    estimate.lag_cycles = estimate.lag_cycles if variance < estimate.lag_variance else math.ceil(lag) + 2


@kernel
def reads_accelerometer(estimate: Estimate, sensors: SensorPacket) -> bool:
    return bool(sensors.accelerometer_valid and not estimate.ignored & ACCELEROMETER_BIT)


@kernel
def sensed_burn_doubt(estimate: Estimate, parameters: FlightParameters, duration: float) -> float:
    """By how much [m/s] a good reading of a good burn may differ from the command."""
    tuning = parameters.filter
    variance = (tuning.accelerometer_bias.sigma * duration) ** 2 + tuning.accelerometer_noise**2 * duration
    variance += (tuning.accelerometer_constant_bias.sigma * duration) ** 2
    return tuning.gate * math.sqrt(variance + estimate.thruster_variance)


@kernel
def sense_burn(estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket, duration: float) -> None:
    """Put the measured burn in the place of the last cycle's command. Call it before anything is propagated.

    The thrusters may give nothing, or twice the command. A reading beyond that is taken for the sensor's fault.
    """
    if not estimate.awaits_accelerometer:
        return
    estimate.awaits_accelerometer = False
    forces, commanded = parameters.forces, vec(estimate.commanded_burn_body)
    axes, chaser, target = filter_axes_from_body(estimate), motion(estimate.chaser_gcrf), motion(estimate.target_gcrf)
    if not estimate.blocks.inertial:
        chaser = ric_to_gcrf(target, motion(estimate.relative_ric))
    drag = drag_acceleration(forces, forces.chaser_ballistic, chaser)
    surplus = axes @ compensated(estimate, ACCELEROMETER, vec(sensors.accelerometer_delta_v_m_s), duration)
    surplus -= (drag if estimate.blocks.inertial else dcm_ric_from_gcrf(target) @ drag) * duration
    surplus -= axes @ commanded
    doubt = sensed_burn_doubt(estimate, parameters, duration)
    if reads_accelerometer(estimate, sensors) and norm(surplus) <= 1.01 * norm(commanded) + doubt:
        _add_velocity(estimate, surplus)
        add_diagonal(estimate.covariance, VELOCITY, VELOCITY, -estimate.thruster_variance)
    else:
        _depend_on_accelerometer(estimate, -1.0 / parameters.rate_hz, -commanded)
