"""LinCov in the reduced form of the planner's inner loop, for a plan of waypoint burns.

With an optimal filter the estimate's dispersion and the navigation error are uncorrelated. So only the filter's
covariance P needs each reading, and the true dispersion D jumps from burn to burn: D+ = M (D - P) M' + P + B S B'.
The sensors and the burns' errors are the flight's own code. scope.py says for which scenarios that is the whole LinCov.
"""

import math

from fsw.astro.matrices import add_block, copy_corner, set_identity, symmetric_eigen, transform_covariance
from fsw.astro.vectors import (
    IDENTITY,
    ZERO,
    Mat3,
    Motion,
    Vec3,
    dot,
    motion,
    norm,
    store,
    store_motion,
    transpose,
    vec,
    vec_at,
)
from fsw.guidance.waypoint import least_burn
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.burns import apply_burn
from fsw.navigation.layout import VELOCITY
from ground.planner.passive_safety import check_coast, project, zone_size
from ground.planner.sensing import take_readings
from ground.planner.setting import DETOUR, MAX_BURNS, WAYPOINT, Outcome, Outcomes, Setting, burn_count
from ground.planner.suite import Reading, Readings
from ground.planner.survey import (
    FORCED,
    INVERSE,
    NOISE,
    NOISE_IN_POSITION,
    NOISE_IN_VELOCITY,
    TRANSITION,
    look_up,
    state_at,
    times_rows,
)
from ground.safety.zones import Zones

_CUT_SHORT = (0.35, 0.7)  # the shares of a finite burn after which it is missed
_KEPT_ROWS = 7 * (MAX_BURNS + 1)  # for each coast: its state, and then its dispersion


@kernel
def _effect(now: Vector, later: Vector) -> Mat3:
    """Of a burn on the later position."""
    column = scratch_matrix(3, 6)
    for k in range(3):
        for j in range(6):
            column[k, j] = now[INVERSE + 6 * j + 3 + k]
    x, y, z = column[0], column[1], column[2]
    return transpose(
        Mat3(times_rows(later, TRANSITION, x), times_rows(later, TRANSITION, y), times_rows(later, TRANSITION, z))
    )


@kernel
def _steering(setting: Setting, effect: Mat3, duration: float) -> Mat3:
    """The burn that the flight software makes, by the shortfall in position."""
    transition, rate = scratch_matrix(6, 6), setting.orbit_rate
    add_block(transition, 0, 3, effect, 1.0)
    x, y = least_burn(transition, IDENTITY.x, duration, rate), least_burn(transition, IDENTITY.y, duration, rate)
    return transpose(Mat3(x, y, least_burn(transition, IDENTITY.z, duration, rate)))


@kernel
def _burn_variance(suite: Reading, size: float) -> float:
    """On each axis, as the flight filter allows for it."""
    covariance = suite.estimate.covariance
    covariance[VELOCITY, VELOCITY] = 0.0
    apply_burn(suite.estimate, suite.flight, Vec3(size, 0.0, 0.0), False)
    return float(covariance[VELOCITY, VELOCITY])


@kernel
def _disperse(
    setting: Setting, suite: Reading, now: Vector, gain: Vector, delta_v: Vec3, dispersion: Matrix, error: Matrix
) -> float:
    """Carry D and P through a burn whose partials by the estimate are the three rows of `gain`. Returns its spread."""
    mapping, work = scratch_matrix(6, 6), scratch_matrix(6, 6)
    set_identity(mapping)
    for i in range(6):
        for j in range(6):
            dispersion[i, j] -= error[i, j]
            mapping[i, j] += dot(vec_at(now, INVERSE + 6 * i + 3), Vec3(gain[j], gain[6 + j], gain[12 + j]))
    commanded = project(gain, 0, dispersion, 0)
    correction = max(commanded.x.x + commanded.y.y + commanded.z.z, 0.0)
    noise = _burn_variance(suite, math.sqrt(dot(delta_v, delta_v) + correction * setting.errs_on_command))
    transform_covariance(dispersion, mapping, work, 6)
    for i in range(6):
        for j in range(6):
            error[i, j] += noise * dot(vec_at(now, INVERSE + 6 * i + 3), vec_at(now, INVERSE + 6 * j + 3))
            dispersion[i, j] += error[i, j]
    return math.sqrt(correction + 3.0 * noise)


@kernel
def _three_sigma(covariance: Mat3) -> float:
    x, y, z = symmetric_eigen(covariance).values
    return 3.0 * math.sqrt(abs(max(x, y, z)))


@inlined
def _keep(kept: Matrix, index: int, coast: Vector, dispersion: Matrix) -> None:
    store_motion(kept[7 * index], motion(coast))
    copy_corner(dispersion, kept[7 * index + 1 :], 6)


@kernel
def _check_coasts(
    setting: Setting, table: Matrix, zones: Zones, design: Vector, kept: Matrix, outcome: Outcome
) -> None:
    """The later ones first, since they come nearest."""
    burns, room = burn_count(len(design)), math.inf
    if setting.weight:
        room = (outcome.to_beat - math.log(outcome.dv_3sigma + 1e-9)) / setting.weight
        room -= math.log(max(outcome.dispersion / setting.most_dispersion, 1.0))
    for k in range(burns, -1, -1):
        broken = 0.0
        for index in range(len(zones)):
            broken += outcome.breach[index] / zone_size(zones[index])
        if broken > room:
            return
        step, start = k + (k == burns), design[k - 1] if k else 0.0
        overrun = setting.horizon if k < burns or setting.has_sequel else 0.0
        check_coast(setting, table, zones, step, kept[7 * k], kept[7 * k + 1 :], start, design[k], overrun, outcome)
        if k < burns and setting.horizon and 0.0 < setting.longest_pulse < norm(vec(outcome.burns[k])):
            before, partial = motion(kept[7 * k]), scratch_vector(6)
            for share in _CUT_SHORT:
                store_motion(partial, before + (motion(kept[7 * k + 7]) - before) * share)
                check_coast(
                    setting, table, zones, k, partial, kept[7 * k + 1 :], design[k], design[k], overrun, outcome
                )


@kernel
def evaluate(
    setting: Setting,
    table: Matrix,
    readings: Readings,
    zones: Zones,
    form: int,
    design: Vector,
    outcome: Outcome,
    starts_alike: bool = False,
) -> None:
    """Fill an `outcome` whose results are zero.

    `starts_alike` says that the call before had the same setting and the same first burn time, as in a row of a map.
    The readings up to that burn are then not taken again.
    """
    burns, step = burn_count(len(design)), setting.step
    now, later, last = scratch_vector(NOISE), scratch_vector(NOISE), scratch_vector(NOISE)
    coast, goal, gain = scratch_vector(6), scratch_vector(6), scratch_vector(18)
    dispersion, error = scratch_matrix(6, 6), scratch_matrix(6, 6)
    look_up(table, step, design[burns], NOISE, last)
    store_motion(coast, motion(setting.goal) - motion(last[FORCED:]))
    store_motion(goal, Motion(times_rows(last, INVERSE, coast), times_rows(last, INVERSE + 18, coast)))
    look_up(table, step, design[burns - 1], NOISE, last)
    arrival = state_at(last, goal)
    store_motion(coast, motion(setting.start))
    for i in range(6):
        for j in range(6):
            dispersion[i, j] = error[i, j] = setting.start_sigma[i] ** 2 if i == j else setting.start_links[i, j]

    time, suite, kept = 0.0, readings[0], scratch_matrix(_KEPT_ROWS, 6)
    for k in range(burns):
        _keep(kept, k, coast, dispersion)
        if k == 0 and starts_alike:
            copy_corner(suite.first_error, error, 6)
        elif setting.stochastic:
            take_readings(setting, suite, table, coast, time, design[k], dispersion, error)
        if k == 0:
            copy_corner(error, suite.first_error, 6)
        time = design[k]
        look_up(table, step, time, NOISE, now)
        before = state_at(now, coast)
        if k + 1 < burns:
            look_up(table, step, design[k + 1], NOISE, later)
            outcome.longest_leg = max(outcome.longest_leg, design[k + 1] - time)
            effect, coasted = _effect(now, later), state_at(later, coast).position
            steering, shortfall = _steering(setting, effect, design[k + 1] - time), arrival.position - coasted
            if k + 2 < burns:
                choice, base = vec_at(design, burns + 1 + 3 * k), ZERO
                if form == DETOUR:
                    direct = _steering(setting, _effect(now, last), design[burns - 1] - time)
                    base = direct @ (arrival.position - state_at(last, coast).position)
                shortfall = choice - coasted if form == WAYPOINT else effect @ (base + choice)
            delta_v = steering @ shortfall
            if k + 2 == burns:
                outcome.miss = norm(shortfall - effect @ delta_v)
            for j in range(6):
                partials = steering @ Vec3(-later[j], -later[6 + j], -later[12 + j])
                gain[j], gain[6 + j], gain[12 + j] = partials
        else:
            delta_v = arrival.velocity - before.velocity
            for j in range(18):
                gain[j] = -now[TRANSITION + 18 + j]

        for i in range(6):
            coast[i] += dot(vec_at(now, INVERSE + 6 * i + 3), delta_v)
        size = norm(delta_v)
        if setting.stochastic:
            size += 3.0 * _disperse(setting, suite, now, gain, delta_v, dispersion, error)
        outcome.dv_nominal += norm(delta_v)
        outcome.dv_3sigma += size
        outcome.largest_burn = max(outcome.largest_burn, size)
        outcome.thrust = max(outcome.thrust, size / max(design[k + 1] - time, 1.0 / setting.rate_hz))
        outcome.fastest = max(outcome.fastest, norm(before.velocity), norm(before.velocity + delta_v))
        store(outcome.burns[k], delta_v)
        store(outcome.waypoints[k], before.position)

    outcome.dv_spread, outcome.arrival = outcome.dv_3sigma - outcome.dv_nominal, design[burns]
    _keep(kept, burns, coast, dispersion)
    store(outcome.waypoints[burns - 1], arrival.position)
    store(outcome.final_velocity, arrival.velocity)
    if setting.stochastic:
        look_up(table, step, design[burns], INVERSE, last)
        outcome.dispersion = _three_sigma(project(last, TRANSITION, dispersion, NOISE_IN_POSITION))
        outcome.velocity_dispersion = _three_sigma(project(last, TRANSITION + 18, dispersion, NOISE_IN_VELOCITY))
    if len(zones):
        _check_coasts(setting, table, zones, design, kept, outcome)


@kernel
def evaluate_all(
    setting: Setting, table: Matrix, readings: Readings, zones: Zones, form: int, designs: Matrix, outcomes: Outcomes
) -> None:
    for i in range(len(designs)):
        starts_alike = i > 0 and designs[i, 0] == designs[i - 1, 0]
        evaluate(setting, table, readings, zones, form, designs[i], outcomes[i], starts_alike)
