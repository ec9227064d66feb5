"""One flight cycle: the table of contents of the flight software.

It touches no clock, socket, file or random generator, and allocates nothing. The flight process, replay,
LinCov and Monte Carlo all call this one function.
"""

from fsw.astro.kernel import kernel
from fsw.astro.vectors import ZERO, motion, norm, store, store_motion, vec
from fsw.control.attitude_pd import control_spin_up, control_torque
from fsw.control.steering import CONTINUOUS, NO_BURN, PULSE, steer
from fsw.guidance.pointing import aim
from fsw.navigation.burns import apply_burn
from fsw.navigation.core import ACCEPTED
from fsw.navigation.estimate import Estimate, dcm_body_from_ric, has_attitude, initialise
from fsw.navigation.filter import SENSOR_COUNT, predict, take_measurements, update_of
from fsw.parameters import FlightParameters
from fsw.protection.finite import all_finite
from fsw.sequencer.sequence import Sequence, advance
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


def initial_state(parameters: FlightParameters) -> FlightState:
    state = FlightState.new(mode=STANDBY, pointing=parameters.start.pointing)
    initialise(state.estimate, parameters)
    return state


def start_table(state: FlightState, step_count: int) -> None:
    """Fly the table's first `step_count` rows, from the next cycle."""
    state.sequence = Sequence.new(step_count=step_count, step=-1)
    state.mode = FLYING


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
    estimate, sequence = state.estimate, state.sequence
    mode = state.mode

    # Navigation.
    predict(estimate, parameters, sensors)
    take_measurements(estimate, parameters.filter, sensors)
    relative = motion(estimate.relative_ric)
    store_motion(state.steered_from, relative)

    # Sequencing, guidance and translational control.
    burn, delta_v = NO_BURN, ZERO
    if state.mode == FLYING:
        advance(sequence, table, estimate.time, relative.position, parameters.rate_hz)
        steering = steer(parameters, table, sequence, motion(estimate.target_gcrf), relative, vec(state.origin))
        burn, delta_v = steering.burn, steering.delta_v
        store(state.origin, steering.origin)
        if sequence.step < sequence.step_count:
            state.pointing = table[sequence.step].pointing
        else:
            state.mode = COMPLETE
    if burn != NO_BURN:
        apply_burn(estimate, parameters, delta_v, burn == CONTINUOUS)

    # Attitude control.
    torque, pointing_error = ZERO, ZERO
    if has_attitude(estimate):
        wanted = aim(estimate, state.pointing)
        torque, pointing_error = control_torque(parameters, wanted, vec(estimate.rate_body)), wanted.error
        store(estimate.commanded_spin_up, control_spin_up(parameters, wanted, vec(estimate.rate_body)))

    # Protection.
    delta_v_body = dcm_body_from_ric(estimate) @ delta_v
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
    telemetry.step = sequence.step + 1 if state.mode == FLYING else 0
    telemetry.delta_v_total_m_s = state.delta_v_total
    store(telemetry.pointing_error_rad, pointing_error)
    report_estimate(estimate, parameters.filter.gate, telemetry)

    eventful = state.mode != mode or burn == PULSE or (mode == FLYING and sequence.step != sequence.first_step)
    for sensor in range(SENSOR_COUNT):
        eventful |= update_of(estimate, sensor).status > ACCEPTED
    return eventful
