"""Control allocation: distributes an impulse and an angular impulse among the nozzles, for the least propellant.

It is a linear program of six rows, solved by the simplex method with bounded variables. What the nozzles cannot give is
made up by variables that cost far more than propellant: first by giving less of the force in its own direction, and
only then by an error in a force or a torque. The number of pivots is bounded, and every step is a valid answer.
"""

import math
from typing import NamedTuple

from fsw.astro.vectors import ZERO, Vec3, cross, is_finite, norm, unit, vec
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel
from fsw.kernels.lanes import combine_rows
from fsw.kernels.scratch import blank_matrix, scratch_vector
from telemetry_defs.vehicle_records import MAX_NOZZLES, Nozzles

# The cost of each newton second, where one of propellant costs about 1.
SHORTFALL_COST, ERROR_COST = 100.0, 1000.0
MOST_PIVOTS = 100
_WIDTH = MAX_NOZZLES + 8  # the nozzles, the shortfall and six errors, in whole lanes
_PRICES, _ROWS = 6, 9  # the last two rows only pad the table for `combine_rows`
_TINY = 1e-9
# The sign with which a variable may leave its bound. An error may go either way, and one in the basis has none.
_RISES, _FALLS, _BASIC = 1.0, -1.0, 0.0


class Impulse(NamedTuple):
    """In body axes."""

    linear: Vec3  # N s
    angular: Vec3  # N m s


class Terms(NamedTuple):
    arm: float  # m, by which an angular impulse is divided
    torque_weight: float  # of its error, beside a force's
    keeps_direction: bool  # if not, it gives whichever components of the force it can
    longest: float  # on-time
    closed: int  # a bit for each nozzle


@kernel
def impulse_of(nozzles: Nozzles, on_times: Vector) -> Impulse:
    linear, angular = ZERO, ZERO
    for i in range(nozzles.count):
        if on_times[i]:
            push = vec(nozzles.direction[i]) * (nozzles.thrust[i] * on_times[i])
            linear, angular = linear + push, angular + cross(vec(nozzles.position[i]), push)
    return Impulse(linear, angular)


@inlined
def _pivot(table: Matrix, row: int, column: int, cost: float, width: int) -> None:
    combine_rows(table, _PRICES + 1, False, Vec3(1.0 / table[row, column], 0.0, 0.0), table, row, width)
    for other in range(_PRICES + 1):
        factor = table[other, column] - (cost if other == _PRICES else 0.0)
        if other == row or factor != 0.0:
            share = Vec3(0.0, 1.0 if other == row else -factor, 0.0)
            combine_rows(table, other, other != row, share, table, _PRICES, width)


@kernel
def allocate(nozzles: Nozzles, wanted: Impulse, terms: Terms, on_times: Vector) -> float:
    """Fill `on_times`. Returns the size of the linear impulse that it leaves out along its own direction."""
    count, size = nozzles.count, norm(wanted.linear)
    errors, width = count + 1, count + 7
    table, basis = blank_matrix(_ROWS, _WIDTH), scratch_vector(6)
    costs, bounds, values, moves = (
        scratch_vector(_WIDTH),
        scratch_vector(_WIDTH),
        scratch_vector(_WIDTH),
        scratch_vector(_WIDTH),
    )
    for row in range(_ROWS):
        for j in range(width + -width % 4):
            table[row, j] = 0.0
    for j in range(count + 1):
        push, twist = unit(wanted.linear), ZERO
        costs[j], bounds[j] = SHORTFALL_COST, size * terms.keeps_direction
        if j < count:
            push = vec(nozzles.direction[j])
            twist = cross(vec(nozzles.position[j]), push) / terms.arm
            costs[j] = nozzles.exhaust_speed[0] / nozzles.exhaust_speed[j]
            bounds[j] = 0.0 if terms.closed >> j & 1 else nozzles.thrust[j] * terms.longest
        moves[j] = _RISES if bounds[j] > 0.0 else _BASIC
        for k in range(3):
            table[k, j], table[3 + k, j] = push[k], twist[k]
    for row in range(6):
        j, value = errors + row, wanted.linear[row] if row < 3 else wanted.angular[row - 3] / terms.arm
        costs[j], bounds[j] = ERROR_COST * (1.0 if row < 3 else terms.torque_weight), math.copysign(math.inf, value)
        table[row, j], basis[row], values[j] = 1.0, j, value
        combine_rows(table, _PRICES, True, Vec3(math.copysign(costs[j], value), 0.0, 0.0), table, row, width)

    for _ in range(MOST_PIVOTS):
        entering, best = -1, _TINY * ERROR_COST
        for j in range(width):
            price = table[_PRICES, j] if j < errors else abs(table[_PRICES, j])
            if (price - costs[j]) * moves[j] > best:
                entering, best = j, (price - costs[j]) * moves[j]
        if entering < 0:
            break
        sign = moves[entering]
        if entering >= errors:
            sign = math.copysign(1.0, table[_PRICES, entering])
            bounds[entering] = sign * math.inf

        # Each variable lies between zero and its bound. Find the first that the move takes to either.
        stride, leaving, end = abs(bounds[entering]), -1, 0.0
        for row in range(6):
            j, slope = int(basis[row]), -sign * table[row, entering]
            if abs(slope) > _TINY:
                limit = bounds[j] if slope * bounds[j] > 0.0 else 0.0
                room = max((limit - values[j]) / slope, 0.0)
                is_steeper = leaving >= 0 and abs(slope) > abs(table[leaving, entering])
                if room < stride or (room == stride and is_steeper):  # ties broken by order could go round for ever
                    stride, leaving, end = room, row, limit
        if not stride < math.inf:
            break
        for row in range(6):
            values[int(basis[row])] -= sign * stride * table[row, entering]
        values[entering] += sign * stride
        if leaving < 0:
            moves[entering] = -sign
            continue
        j = int(basis[leaving])
        values[j], moves[j], moves[entering], basis[leaving] = end, _FALLS if end else _RISES, _BASIC, entering
        _pivot(table, leaving, entering, costs[entering] * (sign if entering >= errors else 1.0), width)

    is_sound = is_finite(wanted.linear + wanted.angular)
    for j in range(count):
        on_times[j] = min(values[j] / nozzles.thrust[j], terms.longest) if values[j] > 0.0 and is_sound else 0.0
    return float(values[count]) if values[count] > _TINY * size else 0.0
