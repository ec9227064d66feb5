"""Finds the nozzle that has failed off or stuck on, and closes its valve.

The gyro, and the accelerometer if there is one, show how the chaser's momentum changed. Each nozzle's two ways to fail
predict how that differs from what was commanded, and a cumulative sum of the log-likelihood ratio is kept for each.

Nozzles that give the same torque look alike to a gyro. If one of them is stuck, all are closed, and then opened one by
one until the fault comes back or one is left. If one is dead, the likeliest is closed, and opened if another is found.
"""

from typing import Annotated

import numpy as np

from fsw.astro.matrices import add_diagonal
from fsw.astro.vectors import IDENTITY, ZERO, Vec3, cross, dot, is_finite, norm, store, times, unit, vec
from fsw.control.allocation import Impulse, Terms, allocate, impulse_of
from fsw.control.jets import TORQUE_FIRST, Jets, mass_of
from fsw.kernels.kernel import Vector, kernel, on_demand
from fsw.kernels.scratch import scratch_vector
from fsw.navigation.burns import reads_accelerometer
from fsw.navigation.layout import POSITION, VELOCITY
from fsw.navigation.state import Estimate
from fsw.parameters import FlightParameters
from fsw.protection.health import Health, forget_burn
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Array3, Floats, Record
from telemetry_defs.vehicle_records import MAX_NOZZLES, ForEachNozzle, Nozzles

CONVICTION = 25.0
_MOST_FROM_A_CYCLE = 10.0  # so that it takes three
_LEAST_SIGNATURE = 8.0  # its Mahalanobis square. A fainter one could be made by the nozzles' steady errors
_STEADY_MARGIN, _NOISE_MARGIN = 3.0, 1.5  # times the sigmas
_LEAST_ERROR = 0.02  # of what is commanded
_CLOSE_SECOND = 0.6  # fraction of the strongest evidence: a nozzle with more may be the one that failed
_ALIKE = 0.9  # the cosine of the angle between two torques
_TRIAL_S, _PROBE_CYCLES = 600.0, 7
_OFF, _STUCK = range(2)


class NozzleWatch(Record):
    evidence: Annotated[Floats, np.dtype((np.float64, (2, MAX_NOZZLES)))]
    most_evidence: float
    cycles: int  # in a row with a reading of the gyro
    rate: Array3  # in the cycle before, as are the next two
    on_times: ForEachNozzle
    wheel_torque: Array3
    calm_at: float  # when there last was no evidence
    # Each of the next four has a bit for each nozzle.
    suspects: int  # closed, since one of them is stuck
    probed: int  # the one of them that was opened last
    cleared: int  # the others that were opened
    on_trial: int  # closed, though another may have been at fault
    next_probe: float
    trial_end: float


@kernel
def _gives(jets: Jets, parameters: FlightParameters, closed: int, linear: Vec3, angular: Vec3) -> bool:
    """Whether the open nozzles can give a small pure force or torque. `linear` and `angular` are unit or zero."""
    propulsion, on_times = parameters.propulsion, scratch_vector(MAX_NOZZLES)
    size, arm = 1e-3 * propulsion.nozzles.thrust[0], propulsion.arm
    wanted = Impulse(linear * size, angular * (size * arm))
    terms = Terms(arm, TORQUE_FIRST if propulsion.steers else 1.0, True, 1.0, closed)
    allocate(propulsion.nozzles, wanted, terms, on_times)
    given = impulse_of(propulsion.nozzles, on_times)
    missed = norm(given.linear - wanted.linear) if linear != ZERO else norm(given.angular - wanted.angular) / arm
    return bool(missed < 0.2 * size)


@kernel
def reconfigure(jets: Jets, parameters: FlightParameters, is_final: bool) -> None:
    """Find whether the open nozzles can do all that the whole set could. If not, choose an axis to burn along."""
    native, spare = vec(parameters.propulsion.burn_axis), ZERO
    jets.crippled = native != ZERO and not _gives(jets, parameters, jets.closed, native, ZERO)
    for index in range(6):
        axis = IDENTITY[index // 2] * (1.0 - 2.0 * (index % 2))
        pushes = _gives(jets, parameters, jets.closed, axis, ZERO)
        spare = axis if pushes and spare == ZERO else spare
        jets.crippled |= native == ZERO and not pushes
        jets.crippled |= parameters.propulsion.steers and not _gives(jets, parameters, jets.closed, ZERO, axis)
    store(jets.burn_axis, spare if is_final and jets.crippled and spare != ZERO else native)


@kernel
def _scatter(parameters: FlightParameters, on_times: Vector, with_arm: bool) -> float:
    """The variance of the impulse, or of the angular impulse, that sound nozzles give."""
    nozzles, total = parameters.propulsion.nozzles, 0.0
    for i in range(nozzles.count):
        if on_times[i]:
            share = nozzles.proportional_noise[i] ** 2 + nozzles.scale_error[i] ** 2 + nozzles.misalignment[i] ** 2
            arm = dot(vec(nozzles.position[i]), vec(nozzles.position[i])) if with_arm else 1.0
            total += max(share, _LEAST_ERROR**2) * (nozzles.thrust[i] * on_times[i]) ** 2 * arm
    return total * _STEADY_MARGIN**2


@kernel
def _angular_residual(
    watch: NozzleWatch, jets: Jets, estimate: Estimate, parameters: FlightParameters, mean: Vector
) -> tuple[Vec3, Vec3]:
    """The residual [N m s] and its inverse variance. Gyro readings are means, so it spans half of two cycles."""
    inertia, cycle, rate = vec(parameters.chaser_inertia), 1.0 / parameters.rate_hz, vec(estimate.rate_body)
    middle, wheels = (rate + vec(watch.rate)) * 0.5, (vec(jets.wheel_torque) + vec(watch.wheel_torque)) * 0.5
    gyroscopic, change = cross(middle, times(inertia, middle)), times(inertia, rate - vec(watch.rate))
    residual = change + (gyroscopic - wheels) * cycle - impulse_of(parameters.propulsion.nozzles, mean).angular
    steady = _LEAST_ERROR * (norm(gyroscopic) + norm(wheels)) + parameters.protection.stray_torque
    steady = (_STEADY_MARGIN * steady * cycle) ** 2 + _scatter(parameters, mean, True)
    x, y, z = times(inertia, inertia) * (2.0 * (_NOISE_MARGIN * parameters.filter.gyro_random_walk) ** 2 / cycle)
    return residual, Vec3(1.0 / (x + steady), 1.0 / (y + steady), 1.0 / (z + steady))


@kernel
def _linear_residual(
    jets: Jets, estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket
) -> tuple[Vec3, float]:
    """The residual [N s] and its inverse variance, which is zero without a reading of the accelerometer."""
    sensed = vec(sensors.accelerometer_delta_v_m_s)
    if not (parameters.filter.has_accelerometer and reads_accelerometer(estimate, sensors) and is_finite(sensed)):
        return ZERO, 0.0
    tuning, cycle, mass = parameters.filter, 1.0 / parameters.rate_hz, mass_of(jets, parameters.propulsion.nozzles)
    steady = (
        tuning.accelerometer_bias.sigma + tuning.accelerometer_constant_bias.sigma + parameters.protection.stray_push
    )
    variance = (_STEADY_MARGIN * steady * cycle) ** 2 + (_NOISE_MARGIN * tuning.accelerometer_noise) ** 2 * cycle
    residual = sensed * mass - impulse_of(parameters.propulsion.nozzles, jets.on_times).linear
    return residual, 1.0 / (variance * mass**2 + _scatter(parameters, jets.on_times, False))


@kernel
def _weigh(
    watch: NozzleWatch, jets: Jets, estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket
) -> None:
    nozzles, cycle, mean = parameters.propulsion.nozzles, 1.0 / parameters.rate_hz, scratch_vector(MAX_NOZZLES)
    for i in range(nozzles.count):
        mean[i] = 0.5 * (jets.on_times[i] + watch.on_times[i])
    angular, weights = _angular_residual(watch, jets, estimate, parameters, mean)
    linear, weight = _linear_residual(jets, estimate, parameters, sensors)
    misfit = dot(angular, times(weights, angular)) + weight * dot(linear, linear)
    if not watch.most_evidence and misfit < 0.25 * _LEAST_SIGNATURE:  # no signature can gain from so little
        return
    watch.most_evidence = 0.0
    for i in range(nozzles.count):
        push = vec(nozzles.direction[i]) * nozzles.thrust[i]
        twist = cross(vec(nozzles.position[i]), push)
        for way in (_OFF, _STUCK):
            # The time by which it would have fired too long: as the gyro sees it, and as the accelerometer does.
            turned, pushed = cycle * way - mean[i], cycle * way - jets.on_times[i]
            size = dot(twist, times(weights, twist)) * turned**2 + weight * dot(push, push) * pushed**2
            gain = dot(twist, times(weights, angular)) * turned + weight * dot(push, linear) * pushed - 0.5 * size
            gain *= min(_MOST_FROM_A_CYCLE / (0.5 * misfit + 1e-300), 1.0) if gain > 0.0 else 1.0
            is_tried = (jets.closed | (watch.cleared if way == _STUCK else 0)) >> i & 1
            total = watch.evidence[way, i] + (gain if size >= _LEAST_SIGNATURE else min(gain, 0.0))
            watch.evidence[way, i] = total if total > 0.0 and not is_tried else 0.0
            watch.most_evidence = max(watch.most_evidence, watch.evidence[way, i])


@kernel
def _twist(nozzles: Nozzles, nozzle: int) -> Vec3:
    return unit(cross(vec(nozzles.position[nozzle]), vec(nozzles.direction[nozzle])))


@kernel
def _convict(watch: NozzleWatch, jets: Jets, nozzles: Nozzles, time: float) -> int:
    """Close those that may be stuck, or else the likeliest to be dead. Returns the likeliest of all."""
    culprit, stuck, alike = 0, 0, 0
    for i in range(nozzles.count):
        culprit = i if watch.most_evidence in (watch.evidence[_OFF, i], watch.evidence[_STUCK, i]) else culprit
        stuck |= (watch.evidence[_STUCK, i] > _CLOSE_SECOND * watch.most_evidence) << i
        watch.evidence[_OFF, i] = watch.evidence[_STUCK, i] = 0.0
    for i in range(nozzles.count):
        alike |= (abs(dot(_twist(nozzles, i), _twist(nozzles, culprit))) > _ALIKE) << i
    stuck = watch.probed if stuck & watch.probed else stuck
    blameless = watch.suspects | (watch.on_trial & alike if time < watch.trial_end else 0)
    watch.cleared = watch.cleared | blameless if watch.suspects else 0
    watch.on_trial, watch.trial_end = stuck or 1 << culprit, time + _TRIAL_S
    jets.closed = jets.closed & ~blameless | watch.on_trial
    watch.suspects, watch.probed, watch.most_evidence = stuck, 0, 0.0
    return culprit


@kernel
def _probe(watch: NozzleWatch, jets: Jets) -> None:
    """The suspect that was opened last has done no harm. Open the next, unless it is the only one left."""
    first = watch.suspects & -watch.suspects
    watch.cleared |= watch.probed
    if first == watch.suspects:
        watch.on_trial, watch.suspects, watch.probed, watch.cleared = first, 0, 0, 0
    else:
        watch.probed, watch.suspects, jets.closed = first, watch.suspects & ~first, jets.closed & ~first


@on_demand
def watch_nozzles(
    watch: NozzleWatch,
    jets: Jets,
    health: Health,
    estimate: Estimate,
    parameters: FlightParameters,
    sensors: SensorPacket,
) -> bool:
    """Call it after the filter, and before this cycle's on-times are chosen. True if it has found a fault."""
    nozzles, time, cycle = parameters.propulsion.nozzles, estimate.time, 1.0 / parameters.rate_hz
    watch.cycles = watch.cycles + 1 if estimate.blocks.has_attitude and not estimate.rate_doubt else 0
    if watch.cycles > 2:
        _weigh(watch, jets, estimate, parameters, sensors)
    store(watch.rate, vec(estimate.rate_body))
    store(watch.wheel_torque, vec(jets.wheel_torque))
    for i in range(nozzles.count):
        watch.on_times[i] = jets.on_times[i]
    if not watch.most_evidence and watch.cycles > 2:
        watch.calm_at = time
    is_found = bool(watch.most_evidence >= CONVICTION)
    if is_found:  # the filter has missed whatever that nozzle did meanwhile
        elapsed, watch.cycles = min(time - watch.calm_at, 10.0 * cycle), 1
        missed = nozzles.thrust[_convict(watch, jets, nozzles, time)] / mass_of(jets, nozzles) * elapsed
        add_diagonal(estimate.covariance, VELOCITY, VELOCITY, missed**2)
        add_diagonal(estimate.covariance, POSITION, POSITION, (0.5 * missed * elapsed) ** 2)
        forget_burn(health)
        health.altered = True
    elif watch.suspects and time >= watch.next_probe:
        _probe(watch, jets)
    else:
        return False
    watch.next_probe = time + _PROBE_CYCLES * cycle
    reconfigure(jets, parameters, not watch.suspects)
    return is_found
