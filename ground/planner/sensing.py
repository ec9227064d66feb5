"""The readings of the planner's inner loop. Truth's sensors say what is seen, and the filter's give partials and noise.

It names no sensor. Readings that come close together count as one better reading, but for those just before a burn
and those at the edge of an outage.
"""

import math

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.rotations import attitude_of, compose, store_quaternion, turn, turn_onto
from fsw.astro.vectors import X_AXIS, ZERO, Motion, dot, motion, norm, store_motion, unit, vec
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel
from fsw.kernels.memory import flags_of
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.ekf import linearise
from ground.planner.passive_safety import project
from ground.planner.setting import Setting
from ground.planner.suite import Reading
from ground.planner.survey import NOISE, NOISE_IN_POSITION, TARGET, TRANSITION, WIDTH, look_up, state_at
from sim.sensors.scene import Scene
from sim.sensors.suite import read_by

_SHARE_OF_THE_REST = 0.5  # of the time until the burn, in one group of readings
_LEAST_HALVED = 0.1  # of the longest group: an outage's edge is found no more finely


@inlined
def _count_by(suite: Reading, index: int, cycle: float) -> float:
    return float(math.floor((cycle + 1e-6) / suite.cycles[index]))


@inlined
def _group(suite: Reading, after: float, until: float) -> tuple[float, float]:
    """The cycles of the first reading after one cycle, and of the last by another, which is no earlier."""
    first, last = math.inf, 0.0
    for index in range(suite.count):
        first = min(first, math.ceil((_count_by(suite, index, after) + 1.0) * suite.cycles[index] - 1e-6))
        last = max(last, math.ceil(_count_by(suite, index, until) * suite.cycles[index] - 1e-6))
    return first, max(first, last)


@kernel
def _look(suite: Reading, time: float, target: Motion, relative: Motion) -> int:
    """Fill the packet, and put the estimate on the truth. Returns a bit for each measurement that there is."""
    attitude, estimate, seen = attitude_of(dcm_ric_from_gcrf(target)), suite.estimate, 0
    if estimate.blocks.has_attitude and norm(relative.position) > 0.0:
        axis = vec(suite.flight.control.sight_axis)
        attitude = compose(attitude, turn(turn_onto(X_AXIS if axis == ZERO else axis, unit(-relative.position))))
    store_quaternion(estimate.attitude, attitude)
    store_motion(estimate.target_gcrf, target)
    store_motion(estimate.relative_ric, relative)
    suite.packet.time_s = estimate.time = time
    scene = Scene(target, relative, attitude, ZERO, ZERO, attitude)
    for index in range(suite.count):
        flags_of(suite.packet)[suite.valid[index]] = False
        read_by(suite.sensors[index], suite.errors, suite.world, suite.sensors[index], scene, suite.packet)
        seen |= flags_of(suite.packet)[suite.valid[index]] << index
    return seen


@inlined
def _measure(suite: Reading, row: Vector, seen: int, after: float, until: float, error: Matrix) -> None:
    """P is kept at time 0, less the random acceleration's part."""
    whole, half, update = scratch_matrix(6, 6), scratch_matrix(6, 6), suite.update
    for i in range(6):
        for j in range(6):
            whole[i, j] = error[i, j] + row[NOISE + 6 * i + j]
    for index in range(suite.count):
        weight = _count_by(suite, index, until) - _count_by(suite, index, after)
        if not (weight and seen >> index & 1):
            continue
        for i in range(6):
            for j in range(6):
                half[i, j] = 0.0
            for k in range(6):
                for j in range(6):
                    half[i, j] += row[TRANSITION + 6 * i + k] * whole[k, j]
            for j in range(i + 1):
                total = 0.0
                for k in range(6):
                    total += half[i, k] * row[TRANSITION + 6 * j + k]
                suite.estimate.covariance[i, j] = suite.estimate.covariance[j, i] = total
        if not linearise(suite.measurements[index], suite.estimate, suite.flight.filter, suite.packet, ZERO, update):
            continue
        for value in range(3):  # one at a time
            partials, gain, size = scratch_vector(6), scratch_vector(6), 0.0
            for k in range(6):
                size += abs(update.jacobian[value, k])
                for j in range(6):
                    partials[j] += update.jacobian[value, k] * row[TRANSITION + 6 * k + j]
            if not size:
                continue
            spread = update.noise_variance[value] / weight
            for k in range(6):
                for j in range(6):
                    gain[j] += partials[k] * whole[k, j]
            for j in range(6):
                spread += gain[j] * partials[j]
            share = 1.0 / spread
            for i in range(6):
                for j in range(6):
                    whole[i, j] -= share * (gain[i] * gain[j])
    for i in range(6):
        for j in range(6):
            error[i, j] = whole[i, j] - row[NOISE + 6 * i + j]


@kernel
def take_readings(
    setting: Setting,
    suite: Reading,
    table: Matrix,
    coast: Vector,
    start: float,
    end: float,
    dispersion: Matrix,
    error: Matrix,
) -> None:
    """Update P by the readings after `start`, up to and with those at `end`."""
    rate, row = suite.world.rate_hz, scratch_vector(WIDTH)
    now, last = float(math.floor(start * rate + 1e-6)), math.floor(end * rate + 1e-6)
    longest = setting.stride * rate
    seen_before, changed_by = -1, math.inf
    while suite.count:
        span = min(longest, _SHARE_OF_THE_REST * (last - now), 0.5 * (changed_by - now))
        first, cycle = _group(suite, now, now + span)
        if first > last:
            break
        look_up(table, setting.step, cycle / rate, WIDTH, row)
        target, relative, seen = motion(row[TARGET:]), state_at(row, coast), -1
        if setting.reach_sigmas:
            outward, spread = unit(relative.position), project(row, TRANSITION, dispersion, NOISE_IN_POSITION)
            further = Motion(outward * (setting.reach_sigmas * math.sqrt(abs(dot(outward, spread @ outward)))), ZERO)
            seen = _look(suite, cycle / rate, target, relative + further)
        seen &= _look(suite, cycle / rate, target, relative)
        if seen != seen_before and seen_before >= 0 and cycle - first > _LEAST_HALVED * longest:
            changed_by = cycle
            continue
        _measure(suite, row, seen, now, cycle, error)
        changed_by = math.inf if seen != seen_before or cycle >= changed_by else changed_by
        now, seen_before = cycle, seen
