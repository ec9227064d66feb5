"""Flies a cycle's burn and torque on nozzles.

What an on-time under a nozzle's minimum would have given is saved up, and both control loops count it as given.
A chaser that cannot thrust in every direction turns its burn axis along a pulse, burns, and turns back.
"""

import math

from fsw.astro.matrices import add_block, fill
from fsw.astro.vectors import (
    IDENTITY,
    ZERO,
    Mat3,
    Vec3,
    angle_between,
    dot,
    norm,
    store,
    times,
    transpose,
    unit,
    vec,
)
from fsw.control.allocation import Impulse, Terms, allocate, impulse_of
from fsw.control.steering import NO_BURN, PULSE
from fsw.control.thrust import Firing
from fsw.guidance.pointing import Aim, aim_along, vehicle_aim
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.state import Estimate, relative_covariance
from fsw.parameters import STEADY_ERROR_TIME_S, FlightParameters, Propulsion
from telemetry_defs.records import Array3, Record
from telemetry_defs.vehicle_records import MAX_NOZZLES, ForEachNozzle, Nozzles

TORQUE_FIRST = 5.0  # the weight of a torque's error, where nothing else can make it up
# A burn starts within the first angle of its direction, pauses beyond the second, and is a new one beyond the third.
_LIGHT_RAD, _PAUSE_RAD, _ANOTHER_RAD = math.radians(2.0), math.radians(10.0), math.radians(60.0)
_LAST_SHARE, _LAST_CYCLES = 0.15, 3.0  # of a burn: when so little is left, its direction is held
_NEGLIGIBLE_M_S = 1e-15
_LEAST_CYCLES = 0.1  # cycles of thrust: a smaller pulse is not worth a slew
_UNLOAD_FROM, _UNLOAD_TO, _UNLOAD_S = 0.4, 0.05, 20.0  # shares of a wheel's capacity, and the time constant


class Jets(Record):
    on_times: ForEachNozzle  # of the latest cycle, as are the next two
    wheel_torque: Array3
    is_full: bool  # they could not give all of the burn
    recent: ForEachNozzle  # the delta-v that each has given lately, over which its steady errors add up
    earlier: ForEachNozzle  # `recent`, before the latest cycle
    speed_variance: float  # the filter's velocity variance after the latest cycle
    spent: float  # kg
    owed_turn: Array3  # N m s, saved up
    unloading: bool
    closed: int  # a bit for each nozzle whose valve is shut
    crippled: bool  # a failure has taken away a force or a torque
    burn_axis: Array3
    # A pulse for which the chaser turns.
    turning: bool
    direction: Array3  # RIC
    largest: float  # the largest size that the pulse has had
    lit: bool  # the burn axis is on the pulse's direction, so the nozzles may fire
    is_far: bool  # from the attitude in which it may begin


@kernel
def mass_of(jets: Jets, nozzles: Nozzles) -> float:
    return max(nozzles.mass - jets.spent, 0.01 * nozzles.mass)


@kernel
def _turn_and_burn(jets: Jets, parameters: FlightParameters, dcm: Mat3, delta_v: Vec3, goes_on: bool) -> Vec3:
    """The delta-v to give now, in body axes. It leaves `turning` true for as long as the pulse is not over."""
    axis, size, most = vec(jets.burn_axis), norm(delta_v), parameters.actuators.max_delta_v
    least = max(_LEAST_CYCLES * most, parameters.actuators.min_delta_v)
    last = max(_LAST_SHARE * jets.largest, _LAST_CYCLES * most)
    is_another = angle_between(delta_v, vec(jets.direction)) > _ANOTHER_RAD and size > 0.5 * last
    if is_another or not (goes_on and jets.turning):
        jets.lit, jets.largest = False, 0.0
    jets.largest, jets.turning = max(jets.largest, size), jets.lit or size >= least
    if not jets.lit or size > last:
        store(jets.direction, unit(delta_v))
    off = angle_between(axis, dcm @ vec(jets.direction))
    jets.is_far = not jets.lit and off > 2.0 * _LIGHT_RAD
    jets.lit = jets.turning and off < (_PAUSE_RAD if jets.lit else _LIGHT_RAD)
    return axis * max(dot(axis, dcm @ delta_v), 0.0) if jets.lit else ZERO


@kernel
def plan_burn(jets: Jets, firing: Firing, parameters: FlightParameters, dcm: Mat3, burn: int, delta_v: Vec3) -> Vec3:
    """The delta-v to ask of the nozzles in this cycle. `dcm` turns RIC into the body axes, in which it is."""
    goes_on = firing.unfinished and burn == PULSE
    firing.earlier = firing.earlier + norm(vec(firing.delta_v)) * (firing.kind == PULSE) if goes_on else 0.0
    delta_v += vec(firing.carry)
    firing.asked, firing.kind, firing.demand = burn, burn, norm(delta_v) * (burn != NO_BURN)
    if vec(jets.burn_axis) != ZERO and burn == PULSE:
        wanted = _turn_and_burn(jets, parameters, dcm, delta_v, goes_on)
        firing.kind = NO_BURN if jets.turning and not jets.lit else PULSE
        return wanted
    jets.turning = False
    if vec(parameters.propulsion.burn_axis) != ZERO:  # thrust to one side alone cannot hold a path
        firing.kind = NO_BURN
        return ZERO
    return dcm @ delta_v


@kernel
def jets_aim(jets: Jets, estimate: Estimate, parameters: FlightParameters, pointing: int) -> Aim:
    """The attitude error and the wanted rate, for a chaser with or without nozzles."""
    if jets.turning:
        wanted = aim_along(estimate, vec(jets.burn_axis), vec(jets.direction))
    else:
        wanted = vehicle_aim(estimate, parameters, pointing)
    if not parameters.propulsion.steers:
        return wanted
    owed, inertia = vec(jets.owed_turn), vec(parameters.chaser_inertia)
    return Aim(wanted.error, wanted.rate - Vec3(owed.x / inertia.x, owed.y / inertia.y, owed.z / inertia.z))


@kernel
def unloading_torque(jets: Jets, parameters: FlightParameters, wheels: Vec3, rate: Vec3, is_burning: bool) -> Vec3:
    """The torque that dumps the total angular momentum, which a slew does not change. In a burn it is nearly free."""
    capacity = parameters.propulsion.wheel_capacity
    momentum = wheels + times(vec(parameters.chaser_inertia), rate)
    largest = max(abs(momentum.x), abs(momentum.y), abs(momentum.z))
    jets.unloading = capacity > 0.0 and largest > capacity * (_UNLOAD_TO if jets.unloading else _UNLOAD_FROM)
    if not (jets.unloading or (is_burning and capacity > 0.0 and largest > capacity * _UNLOAD_TO)):
        return ZERO
    time, most = max(_UNLOAD_S, 4.0 / parameters.rate_hz), 0.25 * parameters.actuators.max_torque
    return -momentum / max(time, largest / most if most else 0.0)


@kernel
def terms_of(jets: Jets, propulsion: Propulsion, cycle: float, is_burning: bool) -> Terms:
    is_first = propulsion.steers or (jets.unloading and not is_burning)
    return Terms(
        propulsion.arm, TORQUE_FIRST if is_first else 1.0, jets.turning or not jets.crippled, cycle, jets.closed
    )


@kernel
def add_nozzle_errors(nozzles: Nozzles, jets: Jets, out: Matrix) -> None:
    """The covariance that the latest cycle adds to the velocity, in body axes. Steady errors add up."""
    for i in range(nozzles.count):
        if jets.on_times[i]:
            size, along = jets.recent[i] - jets.earlier[i], vec(nozzles.direction[i])
            steady = size * (jets.recent[i] + jets.earlier[i])
            across = nozzles.misalignment[i] ** 2 * steady
            more = (nozzles.proportional_noise[i] * size) ** 2 + nozzles.scale_error[i] ** 2 * steady - across
            add_block(out, 0, 0, Mat3(along * along.x, along * along.y, along * along.z), more)
            add_block(out, 0, 0, IDENTITY, across)


@kernel
def _round_down(nozzles: Nozzles, on_times: Vector) -> Impulse:
    """Returns what the on-times that are too short would have given."""
    short = scratch_vector(MAX_NOZZLES)
    for i in range(nozzles.count):
        if on_times[i] < nozzles.min_on[i]:
            short[i], on_times[i] = on_times[i], 0.0
    return impulse_of(nozzles, short)


@kernel
def speed_variance(estimate: Estimate) -> float:
    covariance = scratch_matrix(6, 6)
    relative_covariance(estimate, covariance)
    return float(covariance[3, 3] + covariance[4, 4] + covariance[5, 5])


@kernel
def forget_measured(jets: Jets, estimate: Estimate, parameters: FlightParameters, goes_on: bool) -> None:
    """Decay each nozzle's recent delta-v, as measurements reduce the velocity error that its biases caused."""
    memory = 1.0 if goes_on else math.exp(-1.0 / (STEADY_ERROR_TIME_S * parameters.rate_hz))
    variance = speed_variance(estimate)
    memory *= variance / jets.speed_variance if 0.0 < variance < jets.speed_variance else 1.0
    for i in range(parameters.propulsion.nozzles.count):
        jets.earlier[i] = jets.recent[i] = jets.recent[i] * memory if jets.recent[i] > _NEGLIGIBLE_M_S else 0.0


@kernel
def keep_accounts(jets: Jets, firing: Firing, parameters: FlightParameters) -> None:
    """Count the propellant that the on-times spend, and find the covariance of their errors."""
    nozzles = parameters.propulsion.nozzles
    mass = mass_of(jets, nozzles)
    firing.fired = False
    for i in range(nozzles.count):
        impulse = nozzles.thrust[i] * jets.on_times[i]
        jets.recent[i] = jets.earlier[i] + impulse / mass
        jets.spent += impulse / nozzles.exhaust_speed[i]
        firing.fired |= impulse > 0.0
    fill(firing.errors, 0.0)
    add_nozzle_errors(nozzles, jets, firing.errors)


@kernel
def fire(jets: Jets, firing: Firing, parameters: FlightParameters, dcm: Mat3, delta_v: Vec3, torque: Vec3) -> Vec3:
    """Choose the on-times for a delta-v and a torque in body axes. Returns the mean torque that they give."""
    propulsion, nozzles, cycle = parameters.propulsion, parameters.propulsion.nozzles, 1.0 / parameters.rate_hz
    mass = mass_of(jets, nozzles)
    wanted = Impulse(delta_v * mass, torque * cycle + vec(jets.owed_turn))
    owed, shortfall = wanted, 0.0
    for i in range(nozzles.count):
        jets.on_times[i] = 0.0
    if norm(wanted.linear) + norm(wanted.angular) / propulsion.arm > 0.5 * parameters.actuators.min_delta_v * mass:
        terms = terms_of(jets, propulsion, cycle, firing.kind != NO_BURN)
        shortfall = allocate(nozzles, wanted, terms, jets.on_times)
        owed = _round_down(nozzles, jets.on_times)
    given, back = impulse_of(nozzles, jets.on_times), transpose(dcm)
    store(firing.delta_v, back @ given.linear / mass)
    store(firing.carry, back @ owed.linear / mass if vec(propulsion.burn_axis) == ZERO else ZERO)
    store(jets.owed_turn, owed.angular if propulsion.steers or torque != ZERO else ZERO)
    jets.is_full = shortfall > 0.0
    firing.unfinished = firing.asked == PULSE and (jets.is_full or (jets.turning and not jets.lit))
    jets.turning &= firing.unfinished
    keep_accounts(jets, firing, parameters)
    return given.angular / cycle


@kernel
def shut_down(jets: Jets, firing: Firing) -> None:
    """Fire nothing in this cycle, and owe nothing."""
    for i in range(len(jets.on_times)):
        jets.on_times[i] = 0.0
    store(jets.owed_turn, ZERO)
    jets.turning = jets.is_full = firing.fired = False
