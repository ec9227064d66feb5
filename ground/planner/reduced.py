"""LinCov in the reduced form of the planner's inner loop, for a plan of waypoint burns.

With an optimal filter the estimate's dispersion and the navigation error are uncorrelated. So only the filter's
covariance P needs each reading, and the true dispersion D jumps from burn to burn: D+ = M (D - P) M' + P + B S B'.
It leaves out attitude and lasting errors, so whatever it proposes goes to the full LinCov.
"""

import math

from fsw.astro.matrices import add_block, set_identity, symmetric_eigen, transform_covariance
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
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M, across
from ground.planner.passive_safety import check_coast, project
from ground.planner.setting import DETOUR, WAYPOINT, Outcome, Outcomes, Setting, burn_count
from ground.planner.survey import (
    CAMERA,
    FORCED,
    GPS,
    INVERSE,
    LIDAR,
    NOISE,
    NOISE_IN_POSITION,
    SUN,
    TRANSITION,
    Reading,
    Readings,
    look_up,
    state_at,
    times_rows,
)
from ground.safety.zones import Zones


@inlined
def _read(setting: Setting, reading: Reading, coast: Vector, error: Matrix) -> None:
    """Update P, which like D is kept less the random acceleration's part, by one reading if there is one."""
    a, tuning = reading.to_position, setting.filter
    position = vec(reading.forced)
    for j in range(6):
        position += Vec3(a[0, j], a[1, j], a[2, j]) * coast[j]
    distance = norm(position)
    rows, variances = IDENTITY, Vec3(1.0, 1.0, 1.0) * tuning.position_noise**2
    if reading.sensor == GPS:
        variances = Vec3(1.0, 1.0, 1.0) * setting.gps_variance
    elif reading.sensor == LIDAR:
        if not SHORTEST_RANGE_M < distance <= setting.lidar_max_range:
            return
        rows = across(position)
        variances = Vec3(tuning.lidar_range_noise**2, tuning.lidar_angle_noise**2, tuning.lidar_angle_noise**2)
    elif reading.sensor == CAMERA:
        dazzled = -dot(position, vec(reading.sun)) > setting.sun_cosine * distance
        if dazzled or position.x > reading.limb_cosine * distance or distance < SHORTEST_RANGE_M:
            return
        rows, variances = across(position), Vec3(math.inf, 1.0, 1.0) * tuning.camera_noise**2

    partials, projected, spread = scratch_matrix(3, 6), scratch_matrix(3, 6), scratch_matrix(3, 3)
    for j in range(6):
        partials[0, j], partials[1, j], partials[2, j] = rows @ Vec3(a[0, j], a[1, j], a[2, j])
    for i in range(3):
        for k in range(6):
            for j in range(6):
                projected[i, j] += partials[i, k] * (error[k, j] + reading.noise[k, j])
        for j in range(i + 1):
            for k in range(6):
                spread[i, j] += projected[i, k] * partials[j, k]
    if reading.sensor == CAMERA:  # the flight filter's second-order term
        y, z = spread[0, 0] * spread[1, 1] + spread[1, 0] ** 2, spread[0, 0] * spread[2, 2] + spread[2, 0] ** 2
        variances += Vec3(0.0, y, z) / distance**2
    for i in range(1 if reading.sensor == CAMERA else 0, 3):  # one value at a time
        weight = 1.0 / (spread[i, i] + variances[i] / reading.weight)
        for k in range(6):
            for j in range(6):
                error[k, j] -= weight * (projected[i, k] * projected[i, j])
        for later in range(i + 1, 3):
            for j in range(6):
                projected[later, j] -= weight * spread[later, i] * projected[i, j]
            for j in range(i + 1, later + 1):
                spread[later, j] -= weight * spread[later, i] * spread[j, i]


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
def _disperse(setting: Setting, now: Vector, gain: Vector, delta_v: Vec3, dispersion: Matrix, error: Matrix) -> float:
    """Carry D and P through a burn whose partials by the estimate are the three rows of `gain`. Returns its spread."""
    mapping, work, tuning = scratch_matrix(6, 6), scratch_matrix(6, 6), setting.filter
    set_identity(mapping)
    for i in range(6):
        for j in range(6):
            dispersion[i, j] -= error[i, j]
            mapping[i, j] += dot(vec_at(now, INVERSE + 6 * i + 3), Vec3(gain[j], gain[6 + j], gain[12 + j]))
    commanded = project(gain, 0, dispersion, 0)
    correction = max(commanded.x.x + commanded.y.y + commanded.z.z, 0.0)
    noise = tuning.burn_proportional_noise**2 * (dot(delta_v, delta_v) + correction * setting.errs_on_command)
    noise += tuning.burn_noise**2
    transform_covariance(dispersion, mapping, work, 6)
    for i in range(6):
        for j in range(6):
            error[i, j] += noise * dot(vec_at(now, INVERSE + 6 * i + 3), vec_at(now, INVERSE + 6 * j + 3))
            dispersion[i, j] += error[i, j]
    return math.sqrt(correction + 3.0 * noise)


@kernel
def evaluate(
    setting: Setting, table: Matrix, readings: Readings, zones: Zones, form: int, design: Vector, outcome: Outcome
) -> None:
    """Fill a zeroed `outcome`."""
    burns, step = burn_count(len(design)), setting.step
    now, later, last = scratch_vector(SUN), scratch_vector(SUN), scratch_vector(SUN)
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

    time, taken = 0.0, 0
    for k in range(burns):
        check_coast(setting, table, zones, k, coast, dispersion, time, design[k], setting.horizon, outcome)
        time = design[k]
        while setting.stochastic and taken < len(readings) and readings[taken].time <= time + 1e-9:
            _read(setting, readings[taken], coast, error)
            taken += 1
        look_up(table, step, time, NOISE, now)
        before = state_at(now, coast)
        if k + 1 < burns:
            look_up(table, step, design[k + 1], NOISE, later)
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
            size += 3.0 * _disperse(setting, now, gain, delta_v, dispersion, error)
        outcome.dv_nominal += norm(delta_v)
        outcome.dv_3sigma += size
        outcome.largest_burn = max(outcome.largest_burn, size)
        store(outcome.burns[k], delta_v)
        store(outcome.waypoints[k], before.position)

    overrun = setting.horizon if setting.has_sequel else 0.0
    check_coast(setting, table, zones, burns + 1, coast, dispersion, time, design[burns], overrun, outcome)
    store(outcome.waypoints[burns - 1], arrival.position)
    store(outcome.final_velocity, arrival.velocity)
    look_up(table, step, design[burns], INVERSE, last)
    x, y, z = symmetric_eigen(project(last, TRANSITION, dispersion, NOISE_IN_POSITION)).values
    outcome.dispersion = 3.0 * math.sqrt(abs(max(x, y, z)))


@kernel
def evaluate_all(
    setting: Setting, table: Matrix, readings: Readings, zones: Zones, form: int, designs: Matrix, outcomes: Outcomes
) -> None:
    for i in range(len(designs)):
        evaluate(setting, table, readings, zones, form, designs[i], outcomes[i])
