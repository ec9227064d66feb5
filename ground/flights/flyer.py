"""Flies a batch of runs: the flight cycle and the simulator's step of `proxops run`, fused in one compiled loop."""

import math
import threading
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.vectors import ZERO, Motion, closest_approach, is_finite, motion, norm, store, store_motion, times, vec
from fsw.control.steering import PULSE
from fsw.cycle import COMPLETE, FLYING, FlightState, flight_cycle, initial_state, start_table
from fsw.guidance.escape import drift_rate
from fsw.guidance.port import manner_of
from fsw.kernels.kernel import bind, kernel, on_demand, rows_of, source_hash
from fsw.kernels.scratch import scratch_matrix
from fsw.late import PAST_CYCLES, History, Packets, Past, Pasts, begin_cycle, end_cycle, file_packet
from fsw.navigation.core import REJECTED
from fsw.navigation.state import MEASUREMENT_COUNT, Coast, relative_covariance, update_of
from fsw.needs import require_plugins
from fsw.parameters import FlightParameters
from fsw.protection.state import ON_TABLE
from fsw.sequencer.steps import IN_RIC, Table
from fsw.sequencer.tables import table_of
from ground.compute.workers import give_up_if_stopped
from ground.flights.offsets import attitude_departure, state_departure, turned_error
from ground.flights.peaks import Peaks, note_peaks
from ground.flights.tally import (
    ABORTED,
    COLLISION,
    COMPLETED,
    FAILED,
    BurnTallies,
    MomentTallies,
    RunResult,
    Tally,
    add_attitude,
    add_burn,
    add_consistency,
    add_moment,
)
from ground.flights.tape import TAPE_CYCLES, Tape
from ground.flights.waits import drawn_waits, wait_limits
from ground.lincov.findings import Moment, Moments
from ground.lincov.last_burn import LastBurnWatch
from ground.lincov.timeline import BurnCounter, Slots, Timeline, burn_owner, burn_slot, moment_slot
from ground.safety.zones import KEEP_OUT, Zones, applies, first_broken_by
from sim.dynamics.drawn import add_burn_errors, drag_shares
from sim.dynamics.translation import Pair, coast_from
from sim.faults import Outages, outage_table
from sim.link import (
    SLOTS,
    Link,
    Slot,
    Slots as LinkSlots,
    deliver_sensors,
    has_link_fault,
    pass_actuators,
    post_sensors,
    seeded_link,
)
from sim.parameters import TruthParameters
from sim.step import TruthState, seeded_truth, start_truth, step_truth
from sim.tables import hold_tables
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket
from telemetry_defs.records import Array3, Record, raw_bytes

_this_thread = threading.local()
_CYCLES_AT_A_TIME = 200_000
_SHARED_CYCLES = 2**16  # 30 MB for each thread, if a flight is that long
_DRIFT_ORBITS, _STEPS_IN_AN_ORBIT = 2, 500
_CISLUNAR_ORBIT_S = 43_200.0  # so the drift lasts a day

Coasts = Annotated[NDArray[Any], rows_of(Coast)]


@dataclass(frozen=True)
class Job:
    """All that a worker on any machine needs."""

    code: str  # hash of the source that flies it
    flight: dict[str, Any]
    world: dict[str, Any]
    faults: list[dict[str, Any]]
    rows: list[Message]
    zones: Zones
    seed: int
    nominal_ends: Moments
    nominal_moments: Moments
    tube: list[list[float]] = field(default_factory=list)
    drift_horizon_s: float = 0.0
    tables: dict[str, str] = field(default_factory=dict)  # that the world names


@dataclass
class Batch:
    tally: Tally
    runs: NDArray[Any]  # of RunResult


class Run(Record):
    flight: FlightState
    truth: TruthState
    sensors: SensorPacket
    actuators: ActuatorPacket
    telemetry: NavigationPacket
    report: TruthPacket
    burn_counter: BurnCounter
    burn_sum: Array3
    result: RunResult
    has_link_fault: bool
    link: Link
    history: History
    drift_horizon: float
    burned_in: int  # the step in which the thrusters last gave anything
    under_way: bool  # its truth has been started
    stop_time: float  # it pauses before this cycle; 0 flies to the end
    peaks: Peaks
    tape: Tape  # last, since a new run clears only what lies before it


def code_hash() -> str:
    return source_hash(__name__)


@on_demand
def _drift_after_abort(run: Run, parameters: FlightParameters, world: TruthParameters, zones: Zones) -> None:
    """For two orbits, or the drift horizon if that is longer. The keep-out zones are those of its last real burn."""
    pair, result = Pair(motion(run.truth.target_gcrf), motion(run.truth.relative_ric)), run.result
    step = 2.0 * math.pi / drift_rate(parameters.forces, pair.target) / _STEPS_IN_AN_ORBIT
    step = _CISLUNAR_ORBIT_S / _STEPS_IN_AN_ORBIT if world.environment.earth_moon.on else step
    result.drift_range = norm(pair.chaser.position)
    steps = max(_DRIFT_ORBITS * _STEPS_IN_AN_ORBIT, math.ceil(run.drift_horizon / step)) if step > 1.0 else 0
    for count in range(steps):
        before, time = pair.chaser.position, run.sensors.time_s + count * step
        pair = coast_from(world, pair, time, step, step, drag_shares(run.truth.air))
        pair = add_burn_errors(run.truth.target_burns, world.target_burns, pair, time, time + step)
        result.drift_range = min(result.drift_range, closest_approach(before, pair.chaser.position))
        for index in range(0 if result.broken_zone else len(zones)):
            zone, scale = zones[index], vec(zones[index].scale)
            nearest = closest_approach(times(scale, before), times(scale, pair.chaser.position))
            if (
                applies(zone, run.burned_in, True)
                and zone.kind == KEEP_OUT
                and not zone.in_port
                and nearest < zone.radius
            ):
                result.broken_zone = index + 1


@kernel
def _tape_sensors(run: Run, link_slots: LinkSlots) -> None:
    cycle, slot = run.tape.cycles[run.tape.length], link_slots[run.sensors.cycle % SLOTS]
    cycle.sensors, cycle.sensors_due = run.sensors, run.sensors.cycle
    if run.has_link_fault:
        cycle.sensors_due = slot.sensors_due if slot.has_sensors else -1


@kernel
def _tape_answer(run: Run) -> None:
    cycle, state = run.tape.cycles[run.tape.length], run.flight
    cycle.actuators, cycle.navigation = run.actuators, run.telemetry
    run.tape.has_event = state.protection.raised != 0 or state.sequence.step != state.sequence.first_step
    run.tape.has_event |= run.actuators.burn == PULSE and not state.firing.earlier


@kernel
def _tape_truth(run: Run) -> None:
    run.tape.cycles[run.tape.length].truth = run.report
    run.tape.length += 1


@kernel
def fly_on(
    run: Run,
    parameters: FlightParameters,
    world: TruthParameters,
    table: Table,
    faults: Outages,
    zones: Zones,
    slots: Slots,
    nominal_ends: Moments,
    nominal_moments: Moments,
    ends: MomentTallies,
    moments: MomentTallies,
    burns: BurnTallies,
    link_slots: LinkSlots,
    pasts: Pasts,
    delivered: Packets,
    coasts: Coasts,
) -> bool:
    """Fly on for a while. True once the flight is over."""
    state, sequence, report, result = run.flight, run.flight.sequence, run.report, run.result
    tape, is_taped, ports = run.tape, run.tape.is_on, world.ports
    if not run.under_way:
        run.under_way = True
        start_truth(run.truth, world, faults, run.sensors)
    for _ in range(_CYCLES_AT_A_TIME):
        before = motion(run.truth.relative_ric)
        if not (is_taped or is_finite(before.position + before.velocity)):  # `proxops run` flies on, too
            result.outcome = FAILED
            return True
        sensors, carried = run.sensors, vec(state.firing.carry)
        if run.has_link_fault:
            post_sensors(run.link, link_slots, faults, world.rate_hz, run.sensors)
        if is_taped:
            _tape_sensors(run, link_slots)
        if run.has_link_fault:
            sensors, run.history.cycle = delivered[0], run.sensors.cycle
            while deliver_sensors(run.link, link_slots, delivered):
                file_packet(run.history, pasts, state, sensors)
            begin_cycle(run.history, pasts, state, parameters, delivered)
        flown, elapsed = sequence.step, sensors.time_s - sequence.leg_start
        is_shared = result.cycles < len(coasts)
        if is_shared and coasts[result.cycles].is_known:
            state.estimate.coast = coasts[result.cycles]
        state.estimate.coast.is_shared = is_shared
        eventful = flight_cycle(state, parameters, table, sensors, run.actuators, run.telemetry)
        if is_shared and state.estimate.coast.is_known and not coasts[result.cycles].is_known:
            coasts[result.cycles] = state.estimate.coast
        if run.peaks.is_on:
            manner = manner_of(parameters, table, min(max(flown, 0), sequence.step_count - 1))
            note_peaks(run.peaks, result, state, run.telemetry, flown, elapsed, manner)
        if is_taped:
            _tape_answer(run)
        if run.has_link_fault:
            end_cycle(run.history, pasts, state)
            pass_actuators(run.link, link_slots, faults, world.rate_hz, run.actuators)
        step_truth(run.truth, world, faults, run.actuators, report, run.sensors)
        if is_taped:
            _tape_truth(run)
        result.cycles += 1
        store(result.final_position, before.position)
        if report.delta_v_total_m_s > result.delta_v:
            run.burned_in = max(min(sequence.step, sequence.step_count - 1), 0)
        result.min_range, result.delta_v = report.min_range_m, report.delta_v_total_m_s
        result.alarms, on_table = state.protection.tripped, state.protection.activity == ON_TABLE
        if state.mode != FLYING and state.mode != COMPLETE and not result.min_range < world.collision_range:
            result.outcome, result.retreated = ABORTED, state.protection.under_way
            _drift_after_abort(run, parameters, world, zones)
            return True

        if eventful:
            for sensor in range(MEASUREMENT_COUNT):
                result.rejected += update_of(state.estimate, sensor).status == REJECTED
            for index in range(max(sequence.first_step, 0), sequence.step):
                nominal, error = nominal_ends[index], before - motion(state.steered_from)
                offset, error = (
                    state_departure(nominal, ports, report, before),
                    turned_error(nominal, ports, report, error),
                )
                add_moment(ends[index], offset, error, report.time_s - nominal.time)
                if not world.ideal_attitude:
                    add_attitude(ends[index], attitude_departure(nominal, ports, report))
        after = Motion(before.position, vec(report.velocity_m_s))
        if len(zones) and not result.broken_zone:
            onward = vec(run.truth.relative_ric) if state.mode == FLYING else after.position
            step = min(sequence.step, sequence.step_count - 1) if on_table else run.burned_in
            in_port = Motion(vec(report.port_position_m), vec(report.port_velocity_m_s))
            result.broken_zone = first_broken_by(zones, step, after, onward, in_port, vec(run.truth.mating.state)) + 1
        if state.firing.asked and on_table:  # a finite burn counts whole, and thrust that is saved up counts at once
            so_far = vec(run.burn_sum) if state.firing.earlier else ZERO
            store(run.burn_sum, so_far + (after.velocity - before.velocity) + (vec(state.firing.carry) - carried))
            slot = -1 if state.firing.unfinished else burn_slot(slots, run.burn_counter, burn_owner(sequence, table))
            if slot >= 0:
                add_burn(burns[slot], vec(run.burn_sum))
        moment = moment_slot(slots, sequence, world.rate_hz) if on_table else -1
        if moment >= 0:
            nominal, error = nominal_moments[moment], after - motion(state.estimate.relative_ric)
            offset = state_departure(nominal, ports, report, after)
            add_moment(
                moments[moment], offset, turned_error(nominal, ports, report, error), report.time_s - nominal.time
            )
            covariance = scratch_matrix(6, 6)
            relative_covariance(state.estimate, covariance)
            add_consistency(moments[moment], covariance, error)

        has_hit = result.min_range < world.collision_range or run.truth.struck > 0
        if has_hit or state.mode == COMPLETE or report.contact:
            last = nominal_ends[len(nominal_ends) - 1]
            seen = after if last.manner == IN_RIC else motion(last.truth) + state_departure(last, ports, report, after)
            store_motion(result.last_state, seen)
            result.outcome = COLLISION if has_hit else COMPLETED
            return True
        if 0.0 < run.stop_time <= run.sensors.time_s + 0.5 / world.rate_hz:
            return True
        if is_taped and (tape.has_event or tape.length == TAPE_CYCLES):
            break
    return False


def empty_batch(job: Job, runs: range) -> Batch:
    """One in which every run has failed."""
    timeline = Timeline.of(table_of(job.rows), job.flight["rate_hz"])
    results = RunResult.array(len(runs))
    results["run"] = runs
    return Batch(Tally.empty(len(job.rows), timeline.moment_count, timeline.burn_count), results)


class Flyer:
    """Flies a job's runs, one at a time. `fly` is `fly_on` on the run that was started last."""

    def __init__(self, job: Job, shared_cycles: int = 0) -> None:
        """In that many cycles, its first run works out the target's orbit and the transition matrix for the others."""
        self.parameters, self.world = FlightParameters.new(**job.flight), TruthParameters.new(**job.world)
        require_plugins(self.parameters, "the campaign")
        hold_tables(self.world, job.tables)
        self.table, self.tally = table_of(job.rows), empty_batch(job, range(0)).tally
        faults = outage_table(job.faults)
        self.run = run = Run.new(
            flight=initial_state(self.parameters), has_link_fault=has_link_fault(faults), history={"end": -1}
        )
        start_table(run.flight, len(self.table), job.tube)
        run.drift_horizon, self._wait_limits = job.drift_horizon_s, wait_limits(job.rows)
        self._seed, self._in_transit = job.seed, (Slot.array(SLOTS), Past.array(PAST_CYCLES), SensorPacket.array(1))
        self._memory = raw_bytes(run)[: -Tape.layout().itemsize]
        self._fresh = self._memory.copy()
        slots = Timeline.of(self.table, self.parameters.rate_hz).slots
        fixed = self.parameters, self.world, self.table, faults, job.zones.copy(), slots
        nominal = (each.astype(Moment.array(0).dtype) for each in (job.nominal_ends, job.nominal_moments))
        self.fly = bind(
            fly_on, run, *fixed, *nominal, *vars(self.tally).values(), *self._in_transit, Coast.array(shared_cycles)
        )

    def start(self, number: int) -> None:
        run, self._memory[:] = self.run, self._fresh
        run.truth, run.result.run = seeded_truth(self._seed, number), number
        if limits := self._wait_limits:
            run.flight.gates.standing, waits = True, drawn_waits(limits, self._seed, number)
            run.flight.gates.waits[: len(waits)] = run.result.waits[: len(waits)] = waits
        if run.has_link_fault:
            run.link = seeded_link(self._seed, number)
            for packets in self._in_transit:
                packets.view(np.uint8)[:] = 0


def finish(flyer: Flyer) -> RunResult:
    """Fly the run that was started to its end. One whose last burn has none has failed."""
    watch = LastBurnWatch(1)
    while not (flyer.fly() or watch.is_endless(flyer.run.flight)):
        give_up_if_stopped()
    run = flyer.run
    result, belief = run.result, run.telemetry
    report, has_port = run.report, flyer.world.ports.on
    result.final_velocity, result.propellant, result.end_time = report.velocity_m_s, report.propellant_kg, report.time_s
    result.outside_range = run.truth.mating.outside_range if has_port else result.min_range
    result.end_target = run.truth.target_gcrf
    if has_port:
        result.touched, result.contact = report.contact, run.truth.mating.state
    if result.outcome not in (COMPLETED, COLLISION):
        result.last_state = np.r_[result.final_position, result.final_velocity]
    result.believed_velocity, result.believed_sigma = belief.velocity_m_s, belief.velocity_sigma_m_s
    return result


def flyer_for(job: Job) -> Flyer:
    """With its tally empty. A thread keeps its last, since making one takes as long as some thousands of cycles."""
    if getattr(_this_thread, "job", None) is not job:
        _this_thread.flyer, _this_thread.job = Flyer(job, _SHARED_CYCLES), job
    flyer: Flyer = _this_thread.flyer
    for tally in vars(flyer.tally).values():
        tally.view(np.uint8)[:] = 0
    return flyer


def fly_batch(job: Job, runs: range) -> Batch:
    flyer = flyer_for(job)
    results = RunResult.array(len(runs))
    for index, number in enumerate(runs):
        flyer.start(number)
        results[index] = finish(flyer)
    return Batch(Tally(*(tally.copy() for tally in vars(flyer.tally).values())), results)
