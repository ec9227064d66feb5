"""One flight cycle: the table of contents of the flight software.

It touches no clock, socket, file or random generator, and allocates nothing. The flight process, replay,
LinCov and Monte Carlo all call this one function.
"""

from fsw.astro.vectors import ZERO, Motion, motion, norm, store, store_motion, vec, vec_at
from fsw.control.attitude_pd import control_spin_up, control_torque
from fsw.control.steering import CONTINUOUS, NO_BURN, PULSE, steer
from fsw.control.thrust import Firing, fit_burn, withhold
from fsw.guidance.pointing import aim
from fsw.kernels.kernel import kernel
from fsw.navigation.burns import add_engine_error, add_repeated_error, allow_for_lag, apply_burn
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
from fsw.protection.finite import all_finite
from fsw.protection.health import Health, feel_burn, screen_frozen, watch_burn, weigh_readings
from fsw.protection.monitors import trip, watch
from fsw.protection.responses import Demand, keep_time, rejoins, respond, steer_response
from fsw.protection.state import DELTA_V_BUDGET, FROZEN_SENSOR, MISSED_BURN, ON_TABLE, REPORT, RETREATING, Protection
from fsw.protection.tube import Tube, fill_tube
from fsw.sequencer.sequence import Sequence, advance, postpone, stand_still
from fsw.sequencer.steps import Table
from fsw.telemetry import report_estimate
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, code
from telemetry_defs.records import Array3, Array6, Record

STANDBY = code("mode", "standby")
FLYING = code("mode", "flying")
COMPLETE = code("mode", "complete")
ABORTED = code("mode", "aborted")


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


def initial_state(parameters: FlightParameters) -> FlightState:
    state = FlightState.new(mode=STANDBY, pointing=parameters.start.pointing)
    initialise(state.estimate, parameters)
    return state


def start_table(state: FlightState, step_count: int, tube: list[list[float]] | None = None) -> None:
    """Fly the table's first `step_count` rows, from the next cycle. That ends any hold or retreat."""
    state.sequence = Sequence.new(step_count=step_count, step=-1)
    state.protection, state.firing = Protection.new(), Firing.new()
    fill_tube(state.tube, tube or [])
    state.mode = FLYING


@kernel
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


@kernel
def note_firing(estimate: Estimate, health: Health, parameters: FlightParameters, firing: Firing) -> None:
    if firing.kind != NO_BURN:
        delta_v = vec(firing.delta_v)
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
    steering = steer(parameters, table, sequence, motion(estimate.target_gcrf), relative, vec(state.origin))
    store(state.origin, steering.origin)
    if sequence.step < sequence.step_count:
        state.pointing = table[sequence.step].pointing
        schedule_pass(estimate, table[sequence.step], sequence.leg_end)
    return Demand(steering.burn, steering.delta_v)


@kernel
def _guide(state: FlightState, parameters: FlightParameters, table: Table) -> Demand:
    """By the table, or by the response that has stopped it."""
    estimate, protection = state.estimate, state.protection
    position, velocity = motion(estimate.relative_ric)
    if parameters.actuators.min_delta_v:
        velocity += vec(state.firing.carry)
    if protection.activity == ON_TABLE:
        return _follow_table(state, parameters, table, Motion(position, velocity))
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
def _check_budget(state: FlightState, parameters: FlightParameters, table: Table) -> None:
    """The burn that would overrun it, or be far larger than planned, is not fired. An abort burn is not held to it."""
    protection, sequence, size = state.protection, state.sequence, norm(vec(state.firing.delta_v))
    planned = norm(vec(table[sequence.step].delta_v_m_s)) if 0 <= sequence.step < sequence.step_count else 0.0
    overruns = 0.0 < parameters.actuators.delta_v_budget < state.delta_v_total + size
    if protection.activity != RETREATING and (overruns or 0.0 < parameters.protection.max_correction < size - planned):
        trip(protection, parameters.protection, DELTA_V_BUDGET)
        respond(protection, state.health, parameters, protection.raised & 1 << DELTA_V_BUDGET, state.estimate.time)
        if parameters.protection.responses[DELTA_V_BUDGET] > REPORT:
            withhold(state.firing)


@kernel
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

    # Navigation.
    navigate(estimate, health, parameters, sensors)

    # Monitors, sequencing, guidance and translational control.
    protection.raised, protection.planned = 0, 0.0
    demand = Demand(NO_BURN, ZERO)
    if mode == FLYING:
        watch(protection, health, estimate, parameters, table, sequence, state.tube)
        if protection.raised:
            respond(protection, health, parameters, protection.raised, estimate.time)
        demand = _guide(state, parameters, table)
    store_motion(state.steered_from, motion(estimate.relative_ric))
    fit_burn(firing, parameters.actuators, demand.burn, demand.delta_v)
    if health.inhibited & THRUSTERS_BIT:
        withhold(firing)
    if firing.kind != NO_BURN:
        _check_budget(state, parameters, table)
    if mode == FLYING and protection.activity == ON_TABLE:
        sequence.unfinished = firing.unfinished
        if sequence.step == sequence.step_count and not (firing.unfinished or state.awaits_table):
            state.mode = COMPLETE
    note_firing(estimate, health, parameters, firing)

    # Attitude control.
    torque, pointing_error = ZERO, ZERO
    if estimate.blocks.has_attitude:
        wanted = aim(estimate, state.pointing)
        torque, pointing_error = control_torque(parameters, wanted, vec(estimate.rate_body)), wanted.error
        store(estimate.commanded_spin_up, control_spin_up(parameters, wanted, vec(estimate.rate_body)))

    # The last guard.
    burn, delta_v_body = firing.kind, dcm_body_from_ric(estimate) @ vec(firing.delta_v)
    if state.mode == ABORTED or not all_finite(estimate, delta_v_body, torque):
        state.mode = ABORTED
        burn, delta_v_body, torque = NO_BURN, ZERO, ZERO
    state.delta_v_total += norm(delta_v_body)

    # Outputs.
    actuators.cycle = telemetry.cycle = sensors.cycle
    actuators.time_s = telemetry.time_s = sensors.time_s
    actuators.mode = state.mode
    actuators.burn = burn
    store(actuators.delta_v_m_s, delta_v_body)
    store(actuators.torque_n_m, torque)
    telemetry.step = sequence.step + 1 if state.mode == FLYING and sequence.step < sequence.step_count else 0
    telemetry.delta_v_total_m_s = state.delta_v_total
    store(telemetry.pointing_error_rad, pointing_error)
    report_estimate(estimate, parameters.filter.gate, telemetry)

    eventful = state.mode != mode or burn == PULSE or (mode == FLYING and sequence.step != sequence.first_step)
    eventful |= protection.raised != 0 or protection.activity != activity or health.inhibited != inhibited
    for sensor in range(taken_span(estimate)):
        eventful |= update_of(estimate, sensor).status > ACCEPTED
    return eventful
