"""One flight cycle: the table of contents of the flight software.

It touches no clock, socket, file or random generator, and allocates nothing. The flight process, replay,
LinCov and Monte Carlo all call this one function.
"""

from typing import NamedTuple

from fsw.astro.matrices import block
from fsw.astro.port_frame import frame_of, port_frame, store_frame
from fsw.astro.rotations import quaternion
from fsw.astro.vectors import ZERO, Motion, Vec3, motion, norm, store, store_motion, vec, vec_at
from fsw.control.aiming import Aim, steer_in_time
from fsw.control.attitude_pd import control_spin_up, control_torque, within_torque
from fsw.control.jets import (
    Jets,
    fire,
    forget_measured,
    jets_aim,
    plan_burn,
    shut_down,
    speed_variance,
    unloading_torque,
)
from fsw.control.steering import CONTINUOUS, NO_BURN, PULSE
from fsw.control.thrust import Firing, fit_burn, withhold
from fsw.guidance.pointing import AT_PORT, AT_TARGET
from fsw.guidance.port import manner_of
from fsw.kernels.kernel import apart, kernel, on_demand, portable
from fsw.kernels.memory import bytes_of
from fsw.navigation.burns import add_engine_error, add_repeated_error, allow_for_lag, apply_burn, apply_firing
from fsw.navigation.core import ACCEPTED
from fsw.navigation.ekf import predict, take_measurements
from fsw.navigation.passes import schedule_pass, untracked
from fsw.navigation.plugin import run_plugin_filter
from fsw.navigation.state import (
    Estimate,
    dcm_body_from_ric,
    initialise,
    taken_span,
    update_of,
)
from fsw.parameters import FlightParameters
from fsw.parts import THRUSTERS_BIT
from fsw.protection.corridor import is_misaligned, keep_to_corridor, port_response, store_mating
from fsw.protection.finite import all_finite
from fsw.protection.health import Health, feel_burn, screen_frozen, watch_burn, weigh_readings
from fsw.protection.monitors import trip, watch
from fsw.protection.nozzles import NozzleWatch, watch_nozzles
from fsw.protection.responses import Demand, is_blocked, keep_time, rejoins, respond, settle_response, steer_response
from fsw.protection.state import (
    DELTA_V_BUDGET,
    FAILED_NOZZLE,
    FROZEN_SENSOR,
    MISSED_BURN,
    ON_TABLE,
    POOR_ALIGNMENT,
    REPORT,
    RESUMING,
    RETREATING,
    Protection,
)
from fsw.protection.tube import Tube, fill_tube
from fsw.sequencer.gates import Gates, watch_gates
from fsw.sequencer.sequence import Sequence, advance, postpone, stand_still
from fsw.sequencer.steps import DOCK, GOING_ROUND, IN_RIC, Table
from fsw.telemetry import report_estimate, report_target
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, code
from telemetry_defs.records import Array3, Array6, Array12, Record

STANDBY = code("mode", "standby")
FLYING = code("mode", "flying")
COMPLETE = code("mode", "complete")
ABORTED = code("mode", "aborted")

_AIM_S, _LAST_CYCLES = 10.0, 2.0


class Turn(NamedTuple):
    """In body axes."""

    torque: Vec3  # of the wheels or the attitude thrusters
    error: Vec3  # of the attitude


class FlightState(Record):
    mode: int
    estimate: Estimate
    sequence: Sequence
    origin: Array3
    pointing: int
    delta_v_total: float
    steered_from: Array6  # the estimate before the latest burn
    firing: Firing
    health: Health
    protection: Protection
    awaits_table: bool  # one is scheduled, so the flight goes on past the end of the active one
    tube: Tube
    gates: Gates
    jets: Jets
    nozzle_watch: NozzleWatch
    mating: Array12  # as estimated before the latest burn
    aim: Aim


@portable
def stand_by(state: FlightState, parameters: FlightParameters) -> None:
    """Of a state that is all zero, set all but the estimate."""
    state.mode, state.pointing = STANDBY, parameters.start.pointing
    for axis in range(3):
        state.jets.burn_axis[axis] = parameters.propulsion.burn_axis[axis]


def initial_state(parameters: FlightParameters) -> FlightState:
    stand_by(state := FlightState.new(), parameters)
    initialise(state.estimate, parameters)
    return state


@portable
def begin_table(state: FlightState, step_count: int) -> None:
    """Fly the table's first `step_count` rows, from the next cycle. That ends any hold or retreat."""
    bytes_of(state.sequence)[:] = 0
    bytes_of(state.protection)[:] = 0
    bytes_of(state.firing)[:] = 0
    state.sequence.step_count, state.sequence.step = step_count, -1
    state.gates.passed, state.gates.go, state.mode = 0, False, FLYING


def start_table(state: FlightState, step_count: int, tube: list[list[float]] | None = None) -> None:
    """As `begin_table`, with the tube of a verification record."""
    begin_table(state, step_count)
    fill_tube(state.tube, tube or [])


@apart
def navigate(estimate: Estimate, health: Health, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """The filter's part of a cycle. With `note_firing`, it is run again for readings that come late."""
    if parameters.protection.responses[FROZEN_SENSOR]:
        screen_frozen(health, parameters, sensors)
    estimate.ignored = health.inhibited | health.frozen | untracked(estimate, parameters.filter, sensors.time_s)
    feel_burn(health, estimate, parameters, sensors)
    if parameters.filter.part.code:
        run_plugin_filter(estimate, parameters, sensors)
    else:
        predict(estimate, parameters, sensors)
        take_measurements(estimate, parameters.filter, sensors)
    weigh_readings(health, estimate, parameters.filter.gate)


@apart
def note_firing(estimate: Estimate, health: Health, parameters: FlightParameters, firing: Firing) -> None:
    delta_v, has_nozzles = vec(firing.delta_v), parameters.propulsion.nozzles.count > 0
    if firing.fired:
        apply_firing(estimate, parameters, delta_v, block(firing.errors, 0, 0), firing.kind != NO_BURN)
    if firing.kind != NO_BURN and (firing.fired or not has_nozzles):
        if not has_nozzles:
            apply_burn(estimate, parameters, delta_v, firing.kind == CONTINUOUS)
        if firing.earlier:
            add_repeated_error(estimate, parameters, norm(delta_v), firing.earlier)
        if firing.lag:
            allow_for_lag(
                estimate, parameters, norm(delta_v), firing.lag, firing.kind == CONTINUOUS or firing.unfinished
            )
        if parameters.protection.responses[MISSED_BURN]:
            watch_burn(health, estimate, delta_v, firing.kind == PULSE and not firing.earlier)
            if health.information:
                add_engine_error(estimate, parameters, delta_v, health.echo)


@kernel
def _follow_table(state: FlightState, parameters: FlightParameters, table: Table, relative: Motion) -> Demand:
    estimate, sequence = state.estimate, state.sequence
    advance(sequence, table, estimate.time, relative.position, parameters.rate_hz)
    target, origin = motion(estimate.target_gcrf), vec(state.origin)
    steering = steer_in_time(state.aim, parameters, table, sequence, target, relative, origin, state.firing.unfinished)
    store(state.origin, steering.origin)
    if sequence.step < sequence.step_count:
        manner = manner_of(parameters, table, sequence.step)
        state.pointing, state.protection.by_port = table[sequence.step].pointing, manner != IN_RIC
        if manner == GOING_ROUND and state.pointing == AT_PORT:  # or it would look away from the target
            state.pointing = AT_TARGET
        schedule_pass(estimate, table[sequence.step], sequence.leg_end)
    return Demand(steering.burn, steering.delta_v)


@on_demand
def _respond_by_port(state: FlightState, parameters: FlightParameters, table: Table, relative: Motion) -> Demand:
    estimate, protection, sequence = state.estimate, state.protection, state.sequence
    if protection.activity == RESUMING and not (state.health.unsettled or protection.silent):
        protection.activity, protection.paused, sequence.unfinished, sequence.owing = ON_TABLE, False, True, 0
        postpone(sequence, estimate.time - protection.paused_at)
        return _follow_table(state, parameters, table, relative)
    stand_still(sequence)
    if state.health.unsettled or is_blocked(protection, state.health):
        return Demand(NO_BURN, ZERO)
    push = port_response(protection, parameters, frame_of(sequence.port), motion(estimate.target_gcrf), relative)
    return Demand(CONTINUOUS, push / parameters.rate_hz)


@kernel
def _guide(state: FlightState, parameters: FlightParameters, table: Table, contact: bool) -> Demand:
    """By the table, or by the response that has stopped it."""
    estimate, protection = state.estimate, state.protection
    position, velocity = motion(estimate.relative_ric)
    if parameters.actuators.min_delta_v:
        velocity += vec(state.firing.carry)
    if protection.activity == ON_TABLE:
        watch_gates(state.gates, state.sequence, table, estimate.time, contact, parameters.rate_hz)
        if not state.gates.expired:
            return _follow_table(state, parameters, table, Motion(position, velocity))
        protection.activity = RETREATING
    state.gates.go = False  # it was given for a table that has been stopped since
    if protection.by_port:
        keep_to_corridor(protection, estimate, parameters, frame_of(state.sequence.port))
        state.pointing = state.pointing if protection.by_port else AT_TARGET
    if protection.by_port:
        keep_time(protection, state.health, estimate, parameters)
        return _respond_by_port(state, parameters, table, Motion(position, velocity))
    if keep_time(protection, state.health, estimate, parameters):
        state.mode = ABORTED
    elif not (state.health.unsettled or protection.silent) and rejoins(protection, estimate, parameters):
        if estimate.blocks.coasts_in_hold:  # the hold was a coast, and the Moon does not wait
            return _follow_table(state, parameters, table, Motion(position, velocity))
        postpone(state.sequence, estimate.time - protection.paused_at)
        restored = vec_at(protection.paused_state, 3)
        return Demand(
            PULSE, restored - velocity + _follow_table(state, parameters, table, Motion(position, restored))[1]
        )
    stand_still(state.sequence)
    return steer_response(protection, state.health, estimate, parameters, state.firing)


@kernel
def _is_in_budget(state: FlightState, parameters: FlightParameters, table: Table, size: float) -> bool:
    """The burn that would overrun it, or be far larger than planned, is not fired. An abort burn is not held to it."""
    protection, sequence = state.protection, state.sequence
    planned = norm(vec(table[sequence.step].delta_v_m_s)) if 0 <= sequence.step < sequence.step_count else 0.0
    overruns = 0.0 < parameters.actuators.delta_v_budget < state.delta_v_total + size
    if protection.activity != RETREATING and (overruns or 0.0 < parameters.protection.max_correction < size - planned):
        trip(protection, parameters.protection, DELTA_V_BUDGET)
        respond(protection, state.health, parameters, protection.raised & 1 << DELTA_V_BUDGET, state.estimate.time)
        return bool(parameters.protection.responses[DELTA_V_BUDGET] <= REPORT)
    return True


@on_demand
def locate_port(state: FlightState, parameters: FlightParameters) -> None:
    estimate = state.estimate
    turning = quaternion(estimate.target_attitude), vec(estimate.target_rate_body), vec(estimate.target_spin_up)
    store_frame(state.sequence.port, port_frame(parameters.ports, motion(estimate.target_gcrf), *turning))


@kernel
def _is_docking(state: FlightState, table: Table) -> bool:
    sequence = state.sequence
    return bool(state.protection.by_port and table[min(sequence.step, sequence.step_count - 1)].kind == DOCK)


@kernel
def _watch_vehicle(state: FlightState, parameters: FlightParameters, table: Table, sensors: SensorPacket) -> None:
    """A chaser that has lost a force or a torque with a nozzle retreats, whatever that monitor's response."""
    protection, tuning, jets = state.protection, parameters.protection, state.jets
    watches = parameters.propulsion.nozzles.count and tuning.responses[FAILED_NOZZLE]
    if watches and watch_nozzles(state.nozzle_watch, jets, state.health, state.estimate, parameters, sensors):
        trip(protection, tuning, FAILED_NOZZLE)
    if jets.crippled and not state.nozzle_watch.suspects:
        protection.activity = RETREATING
    if (
        protection.activity == ON_TABLE
        and _is_docking(state, table)
        and is_misaligned(tuning.alignment, state.mating, state.health)
    ):
        trip(protection, tuning, POOR_ALIGNMENT)


@kernel
def _steer_attitude(state: FlightState, parameters: FlightParameters) -> Turn:
    estimate = state.estimate
    if not estimate.blocks.has_attitude:
        return Turn(ZERO, ZERO)
    wanted, rate = jets_aim(state.jets, estimate, parameters, state.pointing), vec(estimate.rate_body)
    store(estimate.commanded_spin_up, control_spin_up(parameters, wanted, rate))
    return Turn(control_torque(parameters, wanted, rate), wanted.error)


@kernel
def _by_impulse(state: FlightState, parameters: FlightParameters, table: Table, demand: Demand) -> Turn:
    """For thrust that is equal in every direction."""
    firing = state.firing
    fit_burn(firing, parameters.actuators, demand.burn, demand.delta_v)
    if state.health.inhibited & THRUSTERS_BIT:
        withhold(firing)
    if firing.kind != NO_BURN and not _is_in_budget(state, parameters, table, norm(vec(firing.delta_v))):
        withhold(firing)
    store(state.sequence.remainder, demand.delta_v - vec(firing.delta_v))
    note_firing(state.estimate, state.health, parameters, firing)
    return _steer_attitude(state, parameters)


@kernel
def _keep_aim(sequence: Sequence, firing: Firing, parameters: FlightParameters, wanted: Vec3, is_far: bool) -> None:
    """A long pulse is aimed anew every few cycles, and in each of its last."""
    remainder = wanted - vec(firing.delta_v) - vec(firing.carry)
    stride = max(norm(vec(firing.delta_v)), parameters.actuators.max_delta_v)
    is_long = firing.unfinished and (is_far or norm(remainder) > _LAST_CYCLES * stride)
    sequence.aimed_cycles = (sequence.aimed_cycles - 1) % max(int(_AIM_S * parameters.rate_hz), 1) if is_long else 0
    store(sequence.remainder, remainder)


@on_demand
def _by_nozzles(state: FlightState, parameters: FlightParameters, table: Table, demand: Demand, wheels: Vec3) -> Turn:
    """Wheels, where there are any, turn the chaser and take up the nozzles' torque."""
    estimate, firing, jets, steers = state.estimate, state.firing, state.jets, parameters.propulsion.steers
    dcm, whole = dcm_body_from_ric(estimate), demand.delta_v + vec(firing.carry)
    delta_v = plan_burn(jets, firing, parameters, dcm, demand.burn, demand.delta_v)
    size = min(norm(delta_v), parameters.actuators.max_delta_v)
    is_inhibited = bool(state.health.inhibited & THRUSTERS_BIT)
    if firing.kind != NO_BURN and not (is_inhibited or _is_in_budget(state, parameters, table, size)):
        delta_v, firing.kind, firing.asked, jets.turning = ZERO, NO_BURN, NO_BURN, False
    torque, error = _steer_attitude(state, parameters)
    forget_measured(jets, estimate, parameters, firing.earlier > 0.0)
    if is_inhibited:
        withhold(firing)
        shut_down(jets, firing)
    elif steers:
        fire(jets, firing, parameters, dcm, delta_v, torque)
    else:
        unloading = unloading_torque(jets, parameters, wheels, vec(estimate.rate_body), delta_v != ZERO)
        torque -= fire(jets, firing, parameters, dcm, delta_v, unloading)
    _keep_aim(state.sequence, firing, parameters, whole, jets.turning and jets.is_far)
    state.sequence.aimed_cycles *= not state.aim.work.is_short
    settle_response(state.protection, firing, demand.delta_v)
    note_firing(estimate, state.health, parameters, firing)
    jets.speed_variance = speed_variance(estimate)
    torque = ZERO if steers or not estimate.blocks.has_attitude else within_torque(parameters, torque)
    store(jets.wheel_torque, torque)
    return Turn(torque, error)


@apart
def flight_cycle(
    state: FlightState,
    parameters: FlightParameters,
    table: Table,
    sensors: SensorPacket,
    actuators: ActuatorPacket,
    telemetry: NavigationPacket,
) -> bool:
    """Answer one sensor packet. True if something happened that may deserve an event."""
    estimate, sequence, health, protection = state.estimate, state.sequence, state.health, state.protection
    mode, activity, inhibited, firing = state.mode, protection.activity, health.inhibited, state.firing
    jets, closed, nozzle_count = state.jets, state.jets.closed, parameters.propulsion.nozzles.count

    # Navigation.
    navigate(estimate, health, parameters, sensors)
    if parameters.ports.on:
        locate_port(state, parameters)
        store_mating(estimate, parameters, frame_of(sequence.port), state.mating)

    # Monitors, sequencing and guidance.
    protection.raised, protection.planned, protection.backed_out, state.gates.expired = 0, 0.0, False, False
    demand = Demand(NO_BURN, ZERO)
    if mode == FLYING:
        _watch_vehicle(state, parameters, table, sensors)
        watch(protection, health, estimate, parameters, table, sequence, state.tube)
        if protection.raised:
            respond(protection, health, parameters, protection.raised, estimate.time)
        demand = _guide(state, parameters, table, sensors.contact)
    store_motion(state.steered_from, motion(estimate.relative_ric))

    # Control.
    if nozzle_count:
        torque, pointing_error = _by_nozzles(state, parameters, table, demand, vec(sensors.wheel_momentum_n_m_s))
    else:
        torque, pointing_error = _by_impulse(state, parameters, table, demand)
    if mode == FLYING and protection.activity == ON_TABLE:
        sequence.unfinished = firing.unfinished or state.aim.waits
        if sequence.step == sequence.step_count and not (firing.unfinished or state.awaits_table):
            state.mode = COMPLETE

    # The last guard.
    burn, delta_v_body = firing.kind, dcm_body_from_ric(estimate) @ vec(firing.delta_v)
    if state.mode == ABORTED or not all_finite(
        estimate, delta_v_body + vec(firing.carry) + vec(jets.owed_turn), torque
    ):
        state.mode = ABORTED
        burn, delta_v_body, torque = NO_BURN, ZERO, ZERO
        shut_down(jets, firing)
    state.delta_v_total += norm(delta_v_body)

    # Outputs.
    actuators.cycle = telemetry.cycle = sensors.cycle
    actuators.time_s = telemetry.time_s = sensors.time_s
    actuators.mode = state.mode
    actuators.burn = burn
    store(actuators.delta_v_m_s, delta_v_body)
    store(actuators.torque_n_m, torque)
    for nozzle in range(nozzle_count):
        actuators.on_time_s[nozzle] = jets.on_times[nozzle]
    actuators.closed, actuators.docking = jets.closed, _is_docking(state, table)
    telemetry.step = sequence.step + 1 if state.mode == FLYING and sequence.step < sequence.step_count else 0
    telemetry.delta_v_total_m_s, telemetry.propellant_kg = state.delta_v_total, jets.spent
    store(telemetry.pointing_error_rad, pointing_error)
    report_estimate(estimate, parameters.filter.gate, telemetry)
    if estimate.blocks.spin:
        report_target(estimate, state.mating, telemetry)

    eventful = state.mode != mode or burn == PULSE or (mode == FLYING and sequence.step != sequence.first_step)
    eventful |= protection.raised != 0 or protection.activity != activity or health.inhibited != inhibited
    eventful |= jets.closed != closed or protection.backed_out
    for sensor in range(taken_span(estimate)):
        eventful |= update_of(estimate, sensor).status > ACCEPTED
    return eventful
