"""The safety tree of the planner's inner loop. It measures only breaches, so it can stride past all else."""

import math

from fsw.astro.matrices import block
from fsw.astro.vectors import Mat3, norm
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel, portable
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from ground.planner.setting import Outcome, Setting
from ground.planner.survey import INVERSE, NOISE_IN_POSITION, NOISE_IN_VELOCITY, TRANSITION, look_up, state_at
from ground.safety.zones import KEEP_OUT, MAX_ZONES, SPEED_LIMIT, Zone, Zones, applies, room, standing

_LONGEST_TURN_RAD = 0.6  # of the orbit, in one stride


@portable
def zone_size(zone: Zone) -> float:
    """The breach of the zone that counts as a violation of 1 in the inner loop."""
    return (abs(zone.max_speed) if zone.kind == SPEED_LIMIT else zone.radius) + 1e-9


@inlined
def project(row: Vector, first: int, covariance: Matrix, noise: int) -> Mat3:
    """R C R', for three rows of six from `first`; plus the 3 x 3 matrix at `noise`, unless that is 0."""
    out, half = scratch_matrix(3, 3), scratch_matrix(3, 6)
    for i in range(3):
        for k in range(6):
            for j in range(6):
                half[i, j] += row[first + 6 * i + k] * covariance[k, j]
        for j in range(i + 1):
            total = row[noise + 3 * i + j] if noise else 0.0
            for k in range(6):
                total += half[i, k] * row[first + 6 * j + k]
            out[i, j] = out[j, i] = total
    return block(out, 0, 0)


@kernel
def check_coast(
    setting: Setting,
    table: Matrix,
    zones: Zones,
    step: int,
    coast: Vector,
    dispersion: Matrix,
    start: float,
    end: float,
    overrun: float,
    outcome: Outcome,
) -> None:
    """Add the breaches of one coast, and of the drift that it becomes if the burn at its end is missed.

    `dispersion` is at time 0, less the random acceleration's part.
    """
    row, least, time, n = scratch_vector(INVERSE), scratch_vector(MAX_ZONES), start, setting.orbit_rate
    while True:
        look_up(table, setting.step, time, INVERSE, row)
        state = state_at(row, coast)
        of_position = project(row, TRANSITION, dispersion, NOISE_IN_POSITION)
        of_velocity = project(row, TRANSITION + 18, dispersion, NOISE_IN_VELOCITY)
        leeway = math.inf
        for index in range(len(zones)):
            zone = zones[index]
            if applies(zone, step, time > end):
                now = standing(zone, state, of_position, of_velocity, setting.sigmas, least[index])
                least[index] = min(least[index], now.margin)
                outcome.broken_samples += now.margin < 0.0
                tolerance = setting.slack * zone.radius - (0.1 * least[index] if zone.kind == KEEP_OUT else 0.0)
                leeway = min(leeway, room(zone, now, least[index], tolerance))
        if time >= end + overrun or not leeway < math.inf:
            break

        speed = norm(state.velocity) + setting.sigmas * math.sqrt(
            abs(of_velocity.x.x + of_velocity.y.y + of_velocity.z.z)
        )
        height = abs(state.position.x) + abs(state.position.z) + setting.sigmas * math.sqrt(abs(of_position.x.x))
        acceleration = 3.0 * n * n * height + 2.0 * n * speed
        stride = 2.0 * leeway / (speed + math.sqrt(speed * speed + 2.0 * acceleration * leeway))
        if not stride > 0.0:
            least[0] = math.nan
            break
        time = min(time + min(max(stride, 1e-3 / n), _LONGEST_TURN_RAD / n), end if time < end else end + overrun)
    for index in range(len(zones)):
        outcome.breach[index] -= least[index]
