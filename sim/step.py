"""One step of the truth: the table of contents of the simulator. It touches no clock, socket or file."""

import math

from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, rate_ric, ric_to_gcrf
from fsw.astro.matrices import map_motion
from fsw.astro.rotations import (
    attitude_of,
    body_axes,
    compose,
    quaternion,
    rotate,
    store_quaternion,
    turn,
    turn_between,
)
from fsw.astro.vectors import (
    ZERO,
    Motion,
    Vec3,
    closest_approach,
    motion,
    norm,
    store,
    store_motion,
    times,
    transpose,
    vec,
)
from fsw.kernels.kernel import Matrix, Vector, apart, kernel
from sim.actuators.errors import ActuatorErrors, age_actuator, deliver, start_actuator
from sim.actuators.limits import limit_thrust, limit_torque, opens_valve
from sim.actuators.nozzles import NozzleState, fire_nozzles, start_nozzles
from sim.docking import Mating, note_mating, watch_contact
from sim.dynamics.atmosphere import drag_in
from sim.dynamics.cislunar import BODIES, body_struck
from sim.dynamics.drawn import AirDraws, BurnDraws, add_burn_errors, drag_shares, draw_air
from sim.dynamics.rotation import Body, air_torque, tumble
from sim.dynamics.target import TargetDraws, hold_attitude, start_target, tumble_freely
from sim.dynamics.translation import LONGEST_STEP_S, Pair, coast_from, jostle
from sim.faults import THRUSTERS, Outages, is_working, stuck_acceleration
from sim.noise import Stream, gaussian, seed_streams
from sim.parameters import TruthParameters
from sim.sensors.errors import SensorErrors
from sim.sensors.scene import Scene
from sim.sensors.spoiling import FaultMemory, spoil_sensors
from sim.sensors.suite import sense, start_sensors
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket
from telemetry_defs.records import Array3, Array4, Array6, Record

_TARGET = BODIES.index("target")
_FAR_M = 1e12  # in the place of a range that there has not been


class TruthState(Record):
    cycle: int
    target_gcrf: Array6
    relative_ric: Array6
    chaser: Body
    target: Body
    delta_v_total: float
    attitude_impulse: float
    min_range: float
    sensors: SensorErrors
    thrusters: ActuatorErrors
    torquers: ActuatorErrors
    initial_errors: Stream
    initial_target_errors: Stream
    chaser_acceleration: Stream
    target_acceleration: Stream
    faults: FaultMemory
    wheel_momentum: Array3
    main_engine: ActuatorErrors
    struck: int  # the body, if any
    nozzles: NozzleState
    target_draws: TargetDraws
    mating: Mating
    air: AirDraws
    target_burns: BurnDraws

    # From the start of the cycle, after its burn.
    chaser_gcrf: Array6
    sensed_delta_v: Array3
    earlier_position: Array3
    earlier_attitude: Array4


def seeded_truth(seed: int, run: int = 0) -> TruthState:
    """A state for `start_truth`. One from `TruthState.new()` flies the nominal, with every error zero."""
    state = TruthState.new()
    seed_streams(state, seed, run)
    return state


@apart
def _sense(
    state: TruthState, world: TruthParameters, outages: Outages, mean_rate: Vec3, sensed: Vec3, sensors: SensorPacket
) -> None:
    target = motion(state.target_gcrf)
    if world.ideal_attitude:
        store_quaternion(state.chaser.attitude, attitude_of(dcm_ric_from_gcrf(target)))
        store(state.chaser.rate, rate_ric(target))
    own, others = quaternion(state.chaser.attitude), quaternion(state.target.attitude)
    sense(
        state.sensors,
        world,
        state.cycle,
        Scene(target, motion(state.relative_ric), own, mean_rate, sensed, others),
        sensors,
    )
    sensors.contact = state.mating.touched
    if world.nozzles.count:
        store(sensors.wheel_momentum_n_m_s, vec(state.wheel_momentum))
    if len(outages):
        spoil_sensors(outages, state.faults, target, 1.0 / world.rate_hz, sensors)


@kernel
def _drawn_errors(stream: Stream, position_sigma: Vector, velocity_sigma: Vector, mixing: Matrix) -> Motion:
    draws = Motion(gaussian(stream, 1.0), gaussian(stream, 1.0))
    if mixing[0, 0]:
        draws = map_motion(mixing, draws)
    return Motion(times(draws.position, vec(position_sigma)), times(draws.velocity, vec(velocity_sigma)))


@kernel
def start_truth(state: TruthState, world: TruthParameters, outages: Outages, sensors: SensorPacket) -> None:
    """Draw the truth about the nominal state, and give the first sensor packet."""
    start, stream = world.start, state.initial_errors
    position_error, velocity_error = _drawn_errors(stream, start.position_sigma, start.velocity_sigma, start.mixing)
    attitude_error = turn(gaussian(stream, start.attitude_sigma))
    target, stream = motion(start.target_gcrf), state.initial_target_errors
    gcrf_from_ric = transpose(dcm_ric_from_gcrf(target))
    errors = _drawn_errors(stream, start.target_position_sigma, start.target_velocity_sigma, start.target_mixing)
    target_error = Motion(gcrf_from_ric @ errors.position, gcrf_from_ric @ errors.velocity)
    store_motion(state.target_gcrf, target + target_error)
    relative = motion(start.relative_ric) + Motion(position_error, velocity_error)
    if start.own_axes:
        chaser = ric_to_gcrf(target, motion(start.relative_ric))
        gcrf_from_own = transpose(dcm_ric_from_gcrf(chaser))
        chaser += Motion(gcrf_from_own @ position_error, gcrf_from_own @ velocity_error)
        relative = gcrf_to_ric(target + target_error, chaser)
    store_motion(state.relative_ric, relative)
    store_quaternion(state.chaser.attitude, compose(quaternion(world.chaser.attitude), attitude_error))
    store(state.chaser.rate, vec(world.chaser.rate_body))
    store_quaternion(state.target.attitude, quaternion(world.target.attitude))
    store(state.target.rate, vec(world.target.rate_body))
    store_motion(state.chaser_gcrf, ric_to_gcrf(motion(state.target_gcrf), motion(state.relative_ric)))
    state.min_range, state.mating.outside_range = norm(vec(state.relative_ric)), math.inf
    if world.target_rotation.on:
        start_target(state.target, state.target_draws, world.target_rotation, motion(state.target_gcrf))
    draw_air(state.air, world.air)
    start_nozzles(state.nozzles, world.nozzles)
    start_sensors(state.sensors, world)
    start_actuator(state.thrusters, world.thrusters)
    start_actuator(state.main_engine, world.main_engine)
    start_actuator(state.torquers, world.torquers)
    _sense(state, world, outages, vec(state.chaser.rate), ZERO, sensors)


@kernel
def _report_mating(mating: Mating, out: TruthPacket) -> None:
    out.contact, out.min_outside_range_m = mating.touched, min(mating.outside_range, _FAR_M)
    store(out.port_position_m, vec(mating.state))
    store(out.port_velocity_m_s, vec(mating.state[3:]))
    store(out.port_turn_rad, vec(mating.state[6:]))
    store(out.port_rate_rad_s, vec(mating.state[9:]))


@kernel
def _report(state: TruthState, time: float, out: TruthPacket) -> None:
    out.cycle, out.time_s = state.cycle, time
    relative, target = motion(state.relative_ric), motion(state.target_gcrf)
    store(out.position_m, relative.position)
    store(out.velocity_m_s, relative.velocity)
    store(out.target_position_m, target.position)
    store(out.target_velocity_m_s, target.velocity)
    store_quaternion(out.attitude, quaternion(state.chaser.attitude))
    store(out.rate_rad_s, vec(state.chaser.rate))
    store_quaternion(out.target_attitude, quaternion(state.target.attitude))
    out.delta_v_total_m_s = state.delta_v_total
    out.attitude_impulse_n_m_s = state.attitude_impulse
    out.min_range_m = state.min_range
    store(out.wheel_momentum_n_m_s, vec(state.wheel_momentum))
    out.propellant_kg = state.nozzles.spent
    store(out.target_rate_rad_s, vec(state.target.rate))


@kernel
def actuate(
    state: TruthState, world: TruthParameters, outages: Outages, actuators: ActuatorPacket, report: TruthPacket
) -> None:
    """Carry out this cycle's commands, and report its state."""
    time, duration, environment = state.cycle / world.rate_hz, 1.0 / world.rate_hz, world.environment
    target, attitude = motion(state.target_gcrf), quaternion(state.chaser.attitude)
    sensed, torque, command = stuck_acceleration(outages, time) * duration, ZERO, vec(actuators.delta_v_m_s)
    stray = ZERO
    if world.nozzles.count:
        thrust = fire_nozzles(state.nozzles, world.nozzles, outages, actuators, time, duration)
        sensed, stray = sensed + thrust.delta_v, thrust.torque
    elif actuators.burn and is_working(outages, THRUSTERS, time) and opens_valve(world.thrusters, command):
        if 0.0 < world.main_engine.least <= norm(command):
            sensed += deliver(state.main_engine, world.main_engine, command)
        else:
            sensed += deliver(state.thrusters, world.thrusters, limit_thrust(world.thrusters, command))
    if sensed != ZERO:
        impulse = rotate(attitude, sensed)
        burned = motion(state.relative_ric) + Motion(ZERO, dcm_ric_from_gcrf(target) @ impulse)
        store_motion(state.relative_ric, burned)
        state.delta_v_total += norm(impulse)
    _report(state, time, report)
    if world.ports.on:
        state.mating.armed = actuators.docking
        note_mating(state.mating, world.ports, target, motion(state.relative_ric), state.chaser, state.target)
        _report_mating(state.mating, report)

    chaser, drag = ric_to_gcrf(target, motion(state.relative_ric)), drag_shares(state.air)
    if not world.ideal_attitude:
        torque = deliver(state.torquers, world.torquers, vec(actuators.torque_n_m))
        torque = limit_torque(world.torquers, torque, state.wheel_momentum, vec(state.chaser.rate), duration)
        if world.has_attitude_thrusters:
            state.attitude_impulse += (abs(torque.x) + abs(torque.y) + abs(torque.z)) * duration
        torque += air_torque(world.chaser, environment, attitude, chaser, time) * drag.chaser + stray
        if world.has_accelerometer and environment.drag:
            sensed += (
                body_axes(attitude)
                @ drag_in(environment, time, chaser, world.chaser.ballistic * drag.chaser)
                * duration
            )
    store(state.chaser.torque, torque)
    on_target = air_torque(world.target, environment, quaternion(state.target.attitude), target, time)
    store(state.target.torque, on_target * drag.target)
    store_motion(state.chaser_gcrf, chaser)
    store(state.sensed_delta_v, sensed)
    store(state.earlier_position, vec(state.relative_ric))
    store_quaternion(state.earlier_attitude, attitude)


@kernel
def _move(state: TruthState, world: TruthParameters) -> None:
    duration, environment, target = 1.0 / world.rate_hz, world.environment, motion(state.target_gcrf)
    pair, time = Pair(target, motion(state.relative_ric)), state.cycle * duration
    after = coast_from(world, pair, time, duration, LONGEST_STEP_S, drag_shares(state.air))
    if world.target_burns.count:
        after = add_burn_errors(state.target_burns, world.target_burns, after, time, time + duration)
    store_motion(state.target_gcrf, after.target)
    store_motion(state.relative_ric, after.chaser)
    start, end, inertia = target.position, after.target.position, vec(world.target.inertia)
    if not world.target_rotation.on:
        tumble(state.target, environment, inertia, vec(state.target.torque), start, end, duration)
    elif not world.target_rotation.holds:
        tumble_freely(state.target, state.target_draws, world, start, end)
    if not world.ideal_attitude:
        start, end = vec(state.chaser_gcrf), ric_to_gcrf(after.target, after.chaser).position
        tumble(state.chaser, environment, vec(world.chaser.inertia), vec(state.chaser.torque), start, end, duration)


@kernel
def relate(state: TruthState) -> None:
    """For outside dynamics, which move the two vehicles in GCRF."""
    store_motion(state.relative_ric, gcrf_to_ric(motion(state.target_gcrf), motion(state.chaser_gcrf)))


@kernel
def observe(state: TruthState, world: TruthParameters, outages: Outages, sensors: SensorPacket) -> None:
    """Once the vehicles have moved: add the random acceleration, and give the next cycle's sensor packet."""
    duration, pair = 1.0 / world.rate_hz, Pair(motion(state.target_gcrf), motion(state.relative_ric))
    pair = jostle(world.environment, pair, state.target_acceleration, state.chaser_acceleration, duration)
    store_motion(state.target_gcrf, pair.target)
    store_motion(state.relative_ric, pair.chaser)
    state.min_range = min(state.min_range, closest_approach(vec(state.earlier_position), pair.chaser.position))
    state.cycle += 1
    if world.target_rotation.holds:
        hold_attitude(state.target, state.target_draws, world.target_rotation, pair.target, state.cycle * duration)
    if world.ports.on:
        watch_contact(
            state.mating, world.ports, pair.target, pair.chaser, state.chaser, state.target, state.earlier_position
        )
        state.struck = _TARGET if state.mating.crashed else state.struck
    age_actuator(state.thrusters, world.thrusters, duration)
    age_actuator(state.main_engine, world.main_engine, duration)
    if world.environment.earth_moon.on and not state.struck:
        chaser = ric_to_gcrf(pair.target, pair.chaser)
        state.struck = body_struck(world.environment.earth_moon, state.cycle * duration, chaser.position)
    mean_rate = turn_between(quaternion(state.earlier_attitude), quaternion(state.chaser.attitude)) / duration
    _sense(state, world, outages, mean_rate, vec(state.sensed_delta_v), sensors)


@apart
def step_truth(
    state: TruthState,
    world: TruthParameters,
    outages: Outages,
    actuators: ActuatorPacket,
    report: TruthPacket,
    sensors: SensorPacket,
) -> None:
    """Carry out this cycle's commands, report its state, then advance to the next cycle's sensor packet."""
    actuate(state, world, outages, actuators, report)
    _move(state, world)
    observe(state, world, outages, sensors)
